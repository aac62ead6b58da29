"""The journal, and what a restore does about rounds and tokens."""
import datetime
import re
import shutil
import time

import pytest

from commitment_twin import commitment_of
from harness import Api, Cli, Server, refusal, wait_until
from restoring import advertisers, broken, flip, lose_disk_and_restore, restore

CAPS = {"a": 9, "b": 9}
CANCELLED = 3


@pytest.fixture
def market(planned):
    planned.tokens = {name: planned.advertiser(name) for name in CAPS}
    return planned


def report(server, who, seeds, name="r"):
    return Api(server.channel, server.tokens[who]).SubmitReport(round=name, seeds=seeds)


@pytest.mark.parametrize("backups", [0, 1])
def test_the_latest_state_has_all_that_followed_the_backup(market, backups):
    market.open_round("r", CAPS)
    report(market, "a", 3)
    for _ in range(backups):
        market.api.CreateBackup()
    report(market, "b", 5)
    market.restart()
    market.cli("graph generate later --nodes 300")
    market.cli("graph generate gone --nodes 300")
    market.cli("graph delete gone")
    edges = market.cli.text("graph export later")
    before = time.time()
    result = market.api.CloseRound(name="r")
    after = time.time()

    printed = lose_disk_and_restore(market)
    assert market.api.GetRound(name="r") == result and market.cli("round verify r")["verified"]
    assert [graph.name for graph in market.api.ListGraphs().graphs] == ["g", "later"]
    assert market.cli.text("graph export later") == edges
    stated = datetime.datetime.fromisoformat(re.search(r"Recovered up to (\S+)Z,", printed)[1] + "+00:00")
    assert before <= stated.timestamp() <= after and "Warning" not in printed


@pytest.mark.parametrize("which", ["latest", "1"])
def test_no_restore_brings_back_a_revoked_token(market, which):
    market.api.CreateBackup()
    rotated = market.api.RotateAdvertiserToken(name="a").token
    market.cli("advertiser disable b")
    market.advertiser("c")
    printed = lose_disk_and_restore(market, which)
    assert refusal(Api(market.channel, market.tokens["a"]).ListRounds)[0] == "UNAUTHENTICATED"
    assert refusal(Api(market.channel, market.tokens["b"]).ListRounds)[1] == "ADVERTISER_DISABLED"
    assert not Api(market.channel, rotated).ListRounds().rounds
    # Those three changes, and the event of the backup itself.
    assert ("c" in advertisers(market)) == (which == "latest") == ("left out: 4" not in printed)


def test_a_round_that_was_drawn_in_a_lost_history_is_held_and_gets_a_new_secret(market):
    opened = market.cli("round open r --plan p --advertiser a=9 --advertiser b=9 --close-in 3s")
    market.open_round("other", CAPS)
    report(market, "a", 3)
    market.api.CreateBackup()
    report(market, "b", 5)
    first = market.cli("round result r --wait")

    assert "other, r" in lose_disk_and_restore(market, "1")
    market.restart()
    held = Cli(market, market.tokens["a"])("round get r")
    assert held["held"] and held["state"] == "STATE_OPEN" and held["commitment"] == opened["commitment"]
    assert "r, held" in market.cli.text("round get r") and market.metrics()["trueseed_rounds_held"] == 2
    assert refusal(report, market, "b", 5)[1] == refusal(market.api.CloseRound, name="r")[1] == "ROUND_HELD"
    assert "future" in market.cli.error("round resume r --close-at 2001-01-01T00:00:00Z")
    assert market.api.CancelRound(name="other").state == CANCELLED
    assert refusal(market.api.ResumeRound, name="other")[1] == "ROUND_NOT_OPEN"

    resumed = market.cli("round resume r --close-in 1h")
    assert resumed["retired_commitments"] == [first["commitment"]] != [resumed["commitment"]]
    assert market.cli("round resume r") == resumed and market.metrics()["trueseed_rounds_held"] == 0
    assert "not held" in market.cli.error("round resume r --close-in 2h")
    report(market, "b", 4)
    assert [len(part.seeds) for part in market.api.CloseRound(name="r").assignments] == [3, 4]
    transcript = market.api.GetRoundTranscript(name="r")
    assert commitment_of(transcript.round, transcript.secret) == resumed["commitment"]
    assert market.cli("round verify r")["verified"]
    assert "retired" in market.cli.error("round verify r --commitment", first["commitment"])


def test_a_resumed_round_past_its_time_closes_by_itself(market):
    market.cli("round open r --plan p --advertiser a=9 --close-in 2s")
    market.api.CreateBackup()
    first = market.cli("round result r --wait")
    lose_disk_and_restore(market, "1")
    market.cli("round resume r")
    assert market.cli("round result r --wait")["commitment"] != first["commitment"]


def test_a_restored_store_leaves_the_history_that_it_forked_from(market):
    market.api.CreateBackup()
    market.advertiser("abandoned")
    lose_disk_and_restore(market, "1")
    market.advertiser("chosen")
    lose_disk_and_restore(market)
    assert advertisers(market) == ["a", "b", "chosen"]


def test_an_older_backup_and_the_journal_stand_in_for_a_damaged_one(market, tmp_path):
    for name in "cd":
        market.api.CreateBackup()
        market.restart().advertiser(name)
    flip(tmp_path / "backups/private/2/CURRENT", 0)
    assert "--with-journal" in restore(tmp_path / "backups", tmp_path / "copy").stderr
    lose_disk_and_restore(market, "1", "--with-journal")
    assert advertisers(market) == ["a", "b", "c", "d"]


def test_the_server_outlives_its_backup_disk_and_then_closes_the_gap(market, tmp_path):
    backups = tmp_path / "backups"
    assert broken(market) == 0
    backups.rename(tmp_path / "failed")
    backups.write_text("no longer a directory")
    market.advertiser("c")
    market.cli("graph generate h --nodes 50")
    assert broken(market) == 1
    wait_until(lambda: any(entry.get("task") == "journal" for entry in market.log()))
    market.restart().advertiser("d")
    assert broken(market) == 1
    backups.unlink()
    (tmp_path / "failed").rename(backups)
    wait_until(lambda: broken(market) == 0)
    market.advertiser("e")
    assert "Warning" not in lose_disk_and_restore(market)
    assert advertisers(market) == list("abcde") and market.cli.text("graph export h")


def test_changes_made_without_a_backup_directory_are_caught_up(market, tmp_path):
    market.stop()
    with Server(tmp_path) as bare:
        bare.advertiser("c")
    lose_disk_and_restore(market.start())
    assert advertisers(market) == ["a", "b", "c"]


def test_verify_finds_a_damaged_journal_and_the_server_replaces_it(market, tmp_path):
    market.api.CreateBackup()
    market.advertiser("c")
    log, = tmp_path.glob("backups/journal/*/*.log")
    market.restart().advertiser("d")
    flip(log, log.stat().st_size - 20)
    assert log.name in market.cli.error("backup verify")
    wait_until(lambda: broken(market) == 0)
    assert "Warning" not in lose_disk_and_restore(market) and advertisers(market) == list("abcd")


def test_an_old_copy_of_the_store_does_not_start_over_its_journal(market, tmp_path):
    market.stop()
    shutil.copytree(market.data, tmp_path / "snapshot")
    market.start().advertiser("c")
    market.stop()
    shutil.rmtree(market.data)
    (tmp_path / "snapshot").rename(market.data)
    with pytest.raises(AssertionError, match="is an old copy"):
        market.start()
    lose_disk_and_restore(market)
    assert advertisers(market) == ["a", "b", "c"]


def test_the_journal_is_cut_back_to_the_oldest_backup(tmp_path):
    with Server(tmp_path, "--backup-dir", tmp_path / "backups", "--backups-kept", 2) as server:
        for name in "abcde":
            server.restart().cli(f"graph generate {name} --nodes 50")
            server.api.CreateBackup()
        assert [len(list(tmp_path.glob(f"backups/journal/*/*.{kind}"))) for kind in ("log", "blob")] == [2, 1]
        lose_disk_and_restore(server, "4", "--with-journal")
        assert all(server.cli.text(f"graph export {name}") for name in "abcde")
        server.api.CreateBackup()
        assert len(list(tmp_path.glob("backups/journal/*"))) == 1


def test_a_second_open_round_on_a_plan_is_warned_of(market):
    assert not market.open_round("first", CAPS).warnings
    done = market.cli.run("round open second --plan p --advertiser a=9")
    assert done.returncode == 0 and '"first"' in done.stderr and "sold twice" in done.stderr
    assert "first" not in Cli(market, market.tokens["a"]).text("round get second --json")
    for name in "first", "second":
        market.api.CloseRound(name=name)
    assert not market.open_round("third", CAPS).warnings
