import concurrent.futures
import json
import pathlib
import shutil
import tarfile
import threading

import pytest

from harness import ROOT, Api, Cli, Server, refusal, wait_until
from restoring import backup_ids, flip, lose_disk_and_restore, restore


def test_a_backup_under_load_restores_plans_and_results(planned, tmp_path):
    tokens = {name: planned.advertiser(name) for name in "abc"}
    results, done = {}, threading.Event()

    def rounds():
        for number in range(5000):
            name = f"r{number}"
            planned.open_round(name, dict.fromkeys(tokens, 9))
            Api(planned.channel, tokens["abc"[number % 3]]).SubmitReport(round=name, seeds=1 + number % 9)
            results[name] = planned.api.CloseRound(name=name)
            if done.wait(0.01):
                return

    def graphs():
        for number in range(500):
            planned.cli(f"graph generate g{number} --nodes 2000")
            if done.is_set():
                return

    with concurrent.futures.ThreadPoolExecutor() as pool:
        load = [pool.submit(rounds), pool.submit(graphs)]
        try:
            wait_until(lambda: len(results) >= 20)
            before = dict(results)
            backup = planned.cli("backup create")
            wait_until(lambda: len(results) >= len(before) + 5)
        finally:
            done.set()
        for worker in load:
            worker.result()
    assert planned.cli("backup verify") == backup == planned.cli("backup list")["backups"][0]

    assert restore(tmp_path / "backups", tmp_path / "copy/data").returncode == 0
    with Server(tmp_path / "copy") as copy:
        assert copy.cli("plan get p") == planned.cli("plan get p")
        closed = [entry.name for entry in copy.api.ListRounds(page_size=1000).rounds if entry.state == 2]
        assert set(before) <= set(closed)
        assert all(copy.api.GetRound(name=name) == results[name] for name in closed)
        assert all(copy.cli(f"round verify {name}")["verified"] for name in closed[-5:])
        assert all(copy.cli.text(f"graph export {graph.name}") for graph in copy.api.ListGraphs().graphs)
        assert Cli(copy, tokens["a"])("round result r0")["assignments"][0]["seeds"]
    assert "holds a store" in restore(tmp_path / "backups", tmp_path / "copy/data").stderr


def test_a_damaged_or_newer_backup_is_refused(planned, tmp_path):
    backups = tmp_path / "backups"
    assert "no backup" in restore(tmp_path / "elsewhere", tmp_path / "copy").stderr
    planned.cli("backup create")
    assert "NOT_FOUND" in planned.cli.error("backup verify 9")
    meta = (backups / "meta/1").read_text()
    (backups / "meta/1").write_text(meta.replace("metadata 33", "metadata 39"))
    assert "newer" in restore(backups, tmp_path / "copy").stderr
    (backups / "meta/1").write_text(meta)
    table, = backups.glob("shared_checksum/*.sst")
    table.write_bytes(b"x" + table.read_bytes()[1:])
    assert "DATA_LOSS" in planned.cli.error("backup verify 1")
    assert "damaged" in restore(backups, tmp_path / "copy", "1").stderr and not (tmp_path / "copy").exists()


@pytest.fixture
def thrifty(tmp_path):
    """Keeps one backup, and has made it."""
    with Server(tmp_path, "--backup-dir", tmp_path / "backups", "--backups-kept", 1) as server:
        server.cli("graph generate g --nodes 400")
        server.cli("backup create")
        yield server


def test_a_damaged_live_log_is_not_backed_up_and_the_store_mends_it(thrifty):
    thrifty.advertiser("a")
    log, = thrifty.data.glob("db/*.log")
    flip(log, 5, 0x40)  # a length, which makes the log seem to end there
    assert log.name in thrifty.cli.error("backup create") and backup_ids(thrifty) == [1]
    wait_until(lambda: thrifty.cli.run("backup create").returncode == 0)
    lose_disk_and_restore(thrifty, str(backup_ids(thrifty)[-1]))
    assert [entry.name for entry in thrifty.api.ListAdvertisers().advertisers] == ["a"]


def test_a_damaged_live_table_pushes_out_no_good_backup(thrifty):
    known = set(thrifty.data.glob("db/*.sst"))
    for name in "hij":
        thrifty.cli(f"graph generate {name} --nodes 400")
    edges = thrifty.cli.text("graph export h")
    tables = set(thrifty.data.glob("db/*.sst")) - known
    assert len(tables) == 3
    for table in tables:  # their order in the store is random, and a scan must notice damage in any place
        sound = table.read_bytes()
        flip(table, 100)
        assert table.name in thrifty.cli.error("backup create") and backup_ids(thrifty) == [1]
        table.write_bytes(sound)
    lose_disk_and_restore(thrifty)
    assert thrifty.cli.text("graph export h") == edges


@pytest.mark.parametrize("harm", ["flip", "cut", "delete", "checksum"])
def test_a_damaged_shared_file_blocks_no_later_backup(planned, tmp_path, harm):
    planned.cli("backup create")
    edges = planned.cli.text("graph export g")
    table, = tmp_path.glob("backups/shared_checksum/*.sst")
    meta = tmp_path / "backups/meta/1"
    {"flip": lambda: flip(table, 100), "cut": lambda: table.write_bytes(b"x"), "delete": table.unlink,
     "checksum": lambda: flip(meta, meta.read_text().index("\n", meta.read_text().index(table.name)) - 1)}[harm]()
    assert table.name in planned.cli.error("backup verify 1")
    assert planned.cli("backup create") == planned.cli("backup verify")
    assert (planned.cli.run("backup verify 1").returncode == 0) == (harm != "checksum"), "the first is mended too"
    lose_disk_and_restore(planned)
    assert planned.cli.text("graph export g") == edges


def test_backups_by_the_clock_keep_the_newest(tmp_path):
    with Server(tmp_path, "--backup-dir", tmp_path / "b", "--backup-every", "1s", "--backups-kept", 2) as server:
        listed = wait_until(lambda: (found := server.api.ListBackups().backups) and found[-1].id >= 3 and found)
        assert len(listed) == 2 and server.api.ListBackups(page_size=1).next_page_token
        assert server.metrics()["trueseed_backup_last_success_timestamp_seconds"] > 0
    with Server(tmp_path) as server:
        assert "--backup-dir" in server.cli.error("backup create")


@pytest.mark.parametrize("path", ["backups", "./backups/", "data/../backups", "link"])
def test_a_backup_directory_may_be_written_in_any_way(tmp_path, monkeypatch, path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "backups").mkdir()
    (tmp_path / "link").symlink_to("backups")
    with Server(pathlib.Path(), "--backup-dir", path) as server:
        server.cli("graph generate g --nodes 50")
        assert server.cli("backup create") == server.cli("backup verify")
        assert server.cli("prune --older-than 0s")["backup"]
        lose_disk_and_restore(server)
        assert server.cli.text("graph export g")


def contains(found, recorded):
    """Later releases may add fields, but not change these."""
    if isinstance(recorded, dict):
        return all(name in found and contains(found[name], value) for name, value in recorded.items())
    if isinstance(recorded, list):
        return len(found) == len(recorded) and all(map(contains, found, recorded))
    return found == recorded


def check_released(server, folder, but=None):
    for step in json.loads((folder / "expected.json").read_text()):
        if step["command"] == but:
            continue
        cli = Cli(server, step.get("token", server.token))
        found = cli.text(step["command"]) if isinstance(step["output"], str) else cli(step["command"])
        assert contains(found, step["output"]), step["command"]


def test_every_released_store_opens_whole(tmp_path):
    """Each fixture holds a data directory, and commands with the output that they gave."""
    fixtures = sorted((ROOT / "tests/fixtures").glob("store-*.tar.xz"))
    assert fixtures
    for fixture in fixtures:
        with tarfile.open(fixture) as archive:
            archive.extractall(tmp_path / fixture.name)
        with Server(tmp_path / fixture.name) as server:
            check_released(server, tmp_path / fixture.name)


def test_a_released_backup_restores_whole_and_goes_on(tmp_path):
    """The fixture holds a backup that release 1 made of the store in store-1."""
    for fixture in "store-1", "backup-1":
        with tarfile.open(ROOT / f"tests/fixtures/{fixture}.tar.xz") as archive:
            archive.extractall(tmp_path)
    shutil.rmtree(tmp_path / "data")
    assert restore(tmp_path / "backups", tmp_path / "data").returncode == 0
    with Server(tmp_path, "--backup-dir", tmp_path / "backups") as server:
        assert server.cli("backup verify 1") and backup_ids(server) == [1, 2]
        check_released(server, tmp_path, but="round close open")
        assert refusal(server.api.CloseRound, name="open")[1] == "ROUND_HELD"
        server.cli("round resume open")
        server.cli("round close open")
        assert server.cli("round verify open")["verified"]


@pytest.mark.parametrize("which", ["latest", "1 --with-journal"])
@pytest.mark.parametrize("fixture", ["backup-2", "store-3"])
def test_a_released_journal_restores_whole(tmp_path, fixture, which):
    """The fixture holds a store, its backup directory, and commands with the output that they gave."""
    with tarfile.open(ROOT / f"tests/fixtures/{fixture}.tar.xz") as archive:
        archive.extractall(tmp_path)
    shutil.rmtree(tmp_path / "data")
    assert "Warning" not in restore(tmp_path / "backups", tmp_path / "data", *which.split()).stdout
    with Server(tmp_path, "--backup-dir", tmp_path / "backups") as server:
        check_released(server, tmp_path)
        assert server.cli("backup verify 1") and server.cli("backup verify")


def test_a_plan_with_no_recorded_ending_claims_none(tmp_path):
    with tarfile.open(ROOT / "tests/fixtures/store-1.tar.xz") as archive:
        archive.extractall(tmp_path)
    with Server(tmp_path) as server:
        plan = server.api.GetPlan(name="wave")
        assert plan.ending == plan.ENDING_UNSPECIFIED and "stopped" not in server.cli.text("plan get wave")
        assert server.api.CreatePlan(name="wave", spec=plan.spec) == server.api.FinishPlan(name="wave") == plan
