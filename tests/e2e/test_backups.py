import concurrent.futures
import json
import subprocess
import tarfile
import threading

from harness import BIN, CLEAN_ENV, ROOT, Api, Cli, Server, wait_until


def restore(backups, data, which="latest"):
    return subprocess.run([BIN / "trueseed-server", "--data-dir", data, "--backup-dir", backups, "--restore", which],
                          capture_output=True, text=True, timeout=120, env=CLEAN_ENV)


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
    assert "no backup" in restore(backups, tmp_path / "copy").stderr
    planned.cli("backup create")
    assert "NOT_FOUND" in planned.cli.error("backup verify 9")
    meta = (backups / "meta/1").read_text()
    (backups / "meta/1").write_text(meta.replace("metadata 31", "metadata 32"))
    assert "newer" in restore(backups, tmp_path / "copy").stderr
    (backups / "meta/1").write_text(meta)
    table, = backups.glob("shared_checksum/*.sst")
    table.write_bytes(b"x" + table.read_bytes()[1:])
    assert "DATA_LOSS" in planned.cli.error("backup verify 1")
    assert "damaged" in restore(backups, tmp_path / "copy", "1").stderr and not (tmp_path / "copy").exists()


def test_backups_by_the_clock_keep_the_newest(tmp_path):
    with Server(tmp_path, "--backup-dir", tmp_path / "b", "--backup-every", "1s", "--backups-kept", 2) as server:
        listed = wait_until(lambda: (found := server.api.ListBackups().backups) and found[-1].id >= 3 and found)
        assert len(listed) == 2 and server.api.ListBackups(page_size=1).next_page_token
        assert server.metrics()["trueseed_backup_last_success_timestamp_seconds"] > 0
    with Server(tmp_path) as server:
        assert "--backup-dir" in server.cli.error("backup create")


def contains(found, recorded):
    """Later releases may add fields, but not change these."""
    if isinstance(recorded, dict):
        return all(name in found and contains(found[name], value) for name, value in recorded.items())
    if isinstance(recorded, list):
        return len(found) == len(recorded) and all(map(contains, found, recorded))
    return found == recorded


def test_every_released_store_opens_whole(tmp_path):
    """Each fixture holds a data directory, and commands with the output that they gave."""
    fixtures = sorted((ROOT / "tests/fixtures").glob("store-*.tar.xz"))
    assert fixtures
    for fixture in fixtures:
        with tarfile.open(fixture) as archive:
            archive.extractall(tmp_path / fixture.name)
        with Server(tmp_path / fixture.name) as server:
            for step in json.loads((tmp_path / fixture.name / "expected.json").read_text()):
                cli = Cli(server, step.get("token", server.token))
                found = cli.text(step["command"]) if isinstance(step["output"], str) else cli(step["command"])
                assert contains(found, step["output"]), step["command"]


def test_a_plan_with_no_recorded_ending_claims_none(tmp_path):
    with tarfile.open(ROOT / "tests/fixtures/store-1.tar.xz") as archive:
        archive.extractall(tmp_path)
    with Server(tmp_path) as server:
        plan = server.api.GetPlan(name="wave")
        assert plan.ending == plan.ENDING_UNSPECIFIED and "stopped" not in server.cli.text("plan get wave")
        assert server.api.CreatePlan(name="wave", spec=plan.spec) == server.api.FinishPlan(name="wave") == plan
