"""Mishaps around a backup directory: each is refused with a way on, and that way works."""
import contextlib
import os
import pathlib
import re
import shlex
import shutil
import signal
import subprocess
import tarfile
import time

import grpc
import pytest

from conftest import add_small_plan
from harness import BIN, CLEAN_ENV, ROOT, Api, Server, refusal, wait_until
from restoring import (advertisers, backup_ids, broken, days_ahead, files, lose_disk_and_restore, mount, restore,
                       unmount, works)


def refused(server):
    with pytest.raises(AssertionError):
        server.start()
    assert server.process.wait(timeout=30) == 1
    return server.log()[-1]["message"]


def run_advice(message):
    program, *words = shlex.split(re.search("`(trueseed-server .*?)`", message)[1])
    done = subprocess.run([BIN / program, *words], capture_output=True, text=True, timeout=120, env=CLEAN_ENV)
    assert done.returncode == 0, done.stderr


def claim(server, backups):
    return subprocess.run([BIN / "trueseed-server", "--data-dir", server.data, "--backup-dir", backups,
                           "--claim-backup-dir"], capture_output=True, text=True, timeout=120, env=CLEAN_ENV)


@pytest.fixture
def backups(tmp_path):
    return tmp_path / "backups"


@pytest.fixture
def owner(planned):
    """Has advertiser "a", the open round "r", and one backup."""
    planned.first_token = planned.advertiser("a")
    planned.open_round("r", {"a": 5})
    planned.api.CreateBackup()
    return planned


def restored_copy(backups, name, *which):
    copy = Server(backups.parent / name, "--backup-dir", backups)
    assert restore(backups, copy.data, *which).returncode == 0
    return copy


def test_another_store_is_refused_and_changes_nothing(owner, backups, tmp_path):
    other = Server(tmp_path / "other", "--backup-dir", tmp_path / "its-own", "--backups-kept", 1)
    with other:
        other.advertiser("stranger")
    other.flags[1] = backups
    assert "is running" in refused(other)
    owner.stop()
    before = files(backups)
    assert "another store" in refused(other) and "another store" in claim(other, backups).stderr
    assert files(backups) == before and advertisers(owner.start()) == ["a"]


def test_a_start_on_a_lost_disk_prints_the_restore(tmp_path):
    with Server(tmp_path / "it's here", "--backup-dir", tmp_path / "my backups", "--backup-every", "1s") as server:
        server.advertiser("a")
        server.stop()
        shutil.rmtree(server.data)
        assert refused(server) == refused(server)
        run_advice(refused(server))
        assert advertisers(server.start()) == ["a"]


@pytest.mark.parametrize("first", ["old", "restored", "restored twice"])
def test_of_two_copies_only_the_first_to_move_goes_on(owner, backups, first):
    owner.stop(signal.SIGKILL)
    stores = {"old": owner, **{name: restored_copy(backups, name) for name in ("restored", "restored twice")}}
    with stores.pop(first) as winner:
        winner.api.ResumeRound(name="r")
        result = winner.api.CloseRound(name="r")
    for loser in stores.values():
        message = refused(loser)
        assert ("old copy" if first == "old" else "was replaced") in message
        assert claim(loser, backups).returncode == 1
    loser.data.rename(loser.data.with_name("aside"))
    run_advice(message)
    with loser:
        assert loser.api.GetRound(name="r") == result


def test_a_practice_restore_beside_a_running_server_disturbs_nothing(owner, backups):
    before = files(backups)
    drill = restored_copy(backups, "drill")
    assert "is running" in refused(drill) and files(backups) == before
    drill.flags = []
    with drill:
        drill.advertiser("drill")
    assert files(backups) == before and broken(owner) == 0
    owner.advertiser("b")
    owner.stop()
    drill.flags = ["--backup-dir", backups]
    assert "old copy" in refused(drill)
    lose_disk_and_restore(owner.start())
    assert advertisers(owner) == ["a", "b"]


def test_a_copy_that_ran_on_its_own_does_not_come_back(owner, backups, tmp_path):
    owner.stop()
    shutil.copytree(owner.data, tmp_path / "copy/data")
    owner.start().advertiser("real")
    owner.stop()
    with Server(tmp_path / "copy") as copy:
        for number in range(9):
            copy.advertiser(f"practice{number}")
    assert "old copy" in refused(Server(tmp_path / "copy", "--backup-dir", backups))


def test_a_server_that_was_replaced_while_its_disk_was_away_stops(owner, backups, tmp_path):
    backups.rename(moved := tmp_path / "moved")
    wait_until(lambda: broken(owner))
    with restored_copy(moved, "new"):
        pass
    moved.rename(backups)
    assert owner.process.wait(timeout=60) == 1 and "was replaced" in owner.log()[-1]["message"]


def test_tokens_stay_revoked_through_any_row_of_restores(owner):
    late = owner.advertiser("late")
    gone = owner.advertiser("gone")
    owner.api.CreateBackup()
    rotated_late = owner.api.RotateAdvertiserToken(name="late").token
    owner.cli("advertiser delete gone")
    lose_disk_and_restore(owner, "1")
    rotated = owner.api.RotateAdvertiserToken(name="a").token
    for which in "1", "2", "1", "latest", "2":
        lose_disk_and_restore(owner, which)
        assert not any(works(owner, token) for token in (owner.first_token, late, gone))
        assert works(owner, rotated) and works(owner, rotated_late) == (which == "2")


def test_a_revocation_that_only_a_backup_holds_is_kept(owner, tmp_path):
    owner.stop()
    with Server(tmp_path) as bare:
        bare.api.RotateAdvertiserToken(name="a")
        bare.restart().restart()
    lose_disk_and_restore(owner.start(), "1")
    assert not works(owner, owner.first_token)


def test_a_restore_names_the_rounds_that_were_drawn_after_it(owner):
    owner.open_round("undrawn", {"a": 5})
    owner.api.CreateBackup()
    owner.api.CloseRound(name="r")
    for _ in range(2):
        assert "left out: r. Resuming would draw a second result" in lose_disk_and_restore(owner, "2")


def test_an_unmounted_disk_never_looks_well(owner, backups):
    unmount(backups)
    wait_until(lambda: broken(owner))
    for command in "backup verify", "backup create", "backup list", "prune --older-than 0s", "user find 1":
        assert "mount it" in owner.cli.error(command)
    owner.advertiser("b")
    owner.stop()
    assert "mount it" in refused(owner) and not any(backups.iterdir())
    mount(backups)
    assert broken(owner.start()) == 0 and owner.cli("backup verify")
    lose_disk_and_restore(owner)
    assert advertisers(owner) == ["a", "b"]


def test_a_store_moves_to_a_new_directory_and_back_when_told(owner, backups, tmp_path):
    assert "in use" in claim(owner, tmp_path / "new").stderr
    assert "no store" in claim(Server(tmp_path / "typo"), tmp_path / "new").stderr
    for path, name, cause in (tmp_path / "new", "b", "holds none"), (backups, "c", "early backups"):
        owner.stop()
        owner.flags[1] = path
        assert cause in refused(owner)
        run_advice(refused(owner))
        owner.start().advertiser(name)
        assert broken(owner) == 0 and owner.cli("backup verify")
    lose_disk_and_restore(owner)
    assert advertisers(owner) == ["a", "b", "c"]


def test_what_is_dated_in_the_future_stops_no_backup_and_is_erased(server):
    server.stop()
    server.prefix = days_ahead(400)
    server.start().cli("graph import g -", input="erased-user a\na b\n")
    server.cli("plan create p --graph g --max-seeds 1")
    server.advertiser("a")
    server.cli("round open r --plan p --advertiser a=1")
    Api(server.channel, server.api.RotateAdvertiserToken(name="a").token).SubmitReport(round="r", seeds=1)
    server.cli("round close r")
    assert server.api.CreateBackup().create_time.seconds > time.time() + 399 * 86400
    server.stop(signal.SIGKILL)
    server.prefix = []
    server.flags += ["--backup-every", "1h"]
    server.start()
    wait_until(lambda: backup_ids(server) == [1, 2])
    server.cli("graph update g --remove-nodes -", input="erased-user")
    assert server.cli("prune --older-than 1d")["items"] == []
    server.cli("prune --older-than 0s")
    assert server.cli("user find erased-user")["items"] == []


@contextlib.contextmanager
def on_small_disk(tmp_path, folder, *flags):
    """A server that sees a disk of 40 MiB at that folder, and a function that fills the disk."""
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", 'mount -t tmpfs -o size=40m disk "$0" && exec "$@"']
    (disk := tmp_path / folder).mkdir()
    if subprocess.run([*prefix, disk, "true"], capture_output=True).returncode != 0:
        pytest.skip("this machine does not allow a private mount, which a small disk needs")
    with Server(tmp_path, *flags, prefix=[*prefix, disk]) as server:
        inside = pathlib.Path(f"/proc/{server.process.pid}/root")
        server.data = inside / server.data.relative_to("/")

        def fill():
            with pytest.raises(OSError), open(inside / disk.relative_to("/") / "filler", "ab", buffering=0) as filler:
                for _ in range(20_000):
                    filler.write(bytes(4096))
        yield server, fill


@pytest.mark.parametrize("command", ["backup delete 1", "prune --older-than 0s"])
@pytest.mark.parametrize("disk", ["backups", "data"])
def test_a_full_disk_can_be_freed(tmp_path, disk, command):
    """On the disk "data", the store and its backups share the room."""
    with on_small_disk(tmp_path, disk, "--backup-dir", tmp_path / disk / "b") as (server, fill):
        server.cli("graph generate big --nodes 150000")
        server.cli("backup create")
        server.cli("graph delete big")
        add_small_plan(server).cli("backup create")
        fill()
        spec = server.api.GetPlan(name="p").spec
        with contextlib.suppress(grpc.RpcError):  # the logs have room set aside, which takes many receipts to use up
            for number in range(30_000):
                server.api.CreatePlan(name="p", spec=spec, request_id=str(number))
                if number % 100 == 0 and broken(server):
                    break
        assert refusal(server.api.CreateBackup)[1] == "DISK_FULL"
        server.cli(command)
        assert 1 not in backup_ids(server)
        wait_until(lambda: server.metrics()["trueseed_store_writable"] and not broken(server))
        assert server.advertiser("a") and server.cli("backup verify")


def test_a_prune_that_keeps_failing_adds_one_backup_at_most(tmp_path):
    with on_small_disk(tmp_path, "data", "--backup-dir", tmp_path / "backups") as (server, fill):
        add_small_plan(server)
        fill()
        for _ in range(4):
            assert refusal(server.api.Prune, older_than_seconds=0)[1] == "DISK_FULL"
        assert backup_ids(server) == [1]
        os.remove(server.data / "filler")
        server.api.Prune(older_than_seconds=0)
        assert backup_ids(server) == [2]


def released(folder, number):
    """A store that this release wrote, and its backup directory."""
    for fixture in {1: ["store-1", "backup-1"], 2: ["backup-2"]}[number]:
        with tarfile.open(ROOT / f"tests/fixtures/{fixture}.tar.xz") as archive:
            archive.extractall(folder)
    return Server(folder, "--backup-dir", folder / "backups")


@pytest.mark.parametrize("release", [1, 2])
@pytest.mark.parametrize("detour", [False, True])
def test_a_released_directory_goes_to_its_own_store_alone(tmp_path, backups, release, detour):
    server, stranger = released(tmp_path, release), Server(tmp_path / "stranger")
    with stranger:
        stranger.advertiser("stranger")
    stranger.flags = server.flags
    assert "nothing shows" in refused(stranger)
    assert "--restore latest" in refused(Server(tmp_path / "new", *server.flags))
    copy = restored_copy(backups, "copy")
    if detour:
        with Server(tmp_path):
            pass
    with server:
        names = advertisers(server)
        assert broken(server) == 0 and all(server.cli(f"backup verify {id}") for id in backup_ids(server))
        lose_disk_and_restore(server)
        assert advertisers(server) == names
    assert "--restore latest" in refused(copy)


def test_a_released_store_that_is_refused_stays_in_its_format(tmp_path, backups):
    server = released(tmp_path, 2)
    with restored_copy(backups, "copy"):
        pass
    assert "was replaced" in refused(server) and (server.data / "format").read_text() == "2\n"
