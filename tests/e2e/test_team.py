"""Named operators, events and the status."""
import concurrent.futures
import itertools
import json
import random
import subprocess
import threading

import grpc
import pytest

from conftest import ENDLESS
from harness import BIN, Api, Cli, Server, refusal, request_type, wait_until
from restoring import files, lose_disk_and_restore, works


def operator(server, name, role):
    return Cli(server, server.cli(f"operator add {name} --role {role}")["token"])


def told(cli, *flags):
    return [(event["kind"], event["object"], event["actor"]) for event in cli("events", *flags)["events"]]


def test_a_team_shares_a_week_by_its_roles(planned):
    ann, bill, vera = (operator(planned, *each) for each in (("ann", "planner"), ("bill", "billing"),
                                                             ("vera", "viewer")))
    acme, _ = (Cli(planned, planned.advertiser(name)) for name in ("acme", "bolt"))
    start = planned.cli("events")["last_id"]
    ann("round open r --plan p --advertiser acme=5 --advertiser bolt=5 --price 2.50 --close-in 2h")
    acme("round report r 3")
    assert "r: closes" in vera.text("status") and "1 of 2 have yet to report: bolt" in vera.text("status")
    ann("round close r")
    assert ann("round verify r") and "needs the role admin or planner" in vera.error("round verify r")
    assert "open placements: 3" in bill.text("status") and "admin or billing" in ann.error("round settle r")
    bill("round settle r --rest delivered")
    for reader in bill, vera:
        assert reader("payouts")["lines"] and reader.text("statement -o -") and reader.text("round result r")
    assert vera.text("round page r -o -") and bill("status")["unsettled_round_count"] == 0
    assert told(vera, "--after", start) == [
        ("round.opened", "round/r", "operator/ann"), ("report.submitted", "round/r", "advertiser/acme"),
        ("round.closed", "round/r", "operator/ann"), ("placements.marked", "round/r", "operator/bill"),
        ("round.settled", "round/r", "operator/bill")]
    assert ("SettleRound", "operator/bill") in [(call["method"], call["caller"]) for call in planned.events("call")]


def test_the_status_names_plans_held_rounds_and_the_last_backup(planned):
    planned.advertiser("acme")
    for number in range(12):
        planned.open_round(f"r{number}", {"acme": 1})
    backup = planned.cli("backup create")
    lose_disk_and_restore(planned)
    planned.cli("round resume r0")
    planned.cli(f"plan create slow {ENDLESS} --no-wait")
    wait_until(lambda: "slow: building" in planned.cli.text("status"))
    status = planned.cli("status")
    assert (status["open_round_count"], len(status["open_rounds"])) == (12, 10) and status["open_rounds"][9]["held"]
    assert status["last_backup_time"] >= backup["create_time"] and "and 2 more" in planned.cli.text("status")


def test_an_operators_token_is_shown_once_and_stays_revoked_through_a_restore(server):
    tokens = {name: server.cli(f"operator add {name} --role admin --request-id {name}")["token"]
              for name in ("kept", "rotated", "deleted", "demoted")}
    assert server.cli("operator add kept --role admin --request-id kept")["token"] == tokens["kept"]
    assert "ALREADY_EXISTS" in server.cli.error("operator add kept --role viewer")
    assert "planner" in server.cli.error("operator add x --role boss")
    assert not any(token[3:].encode() in content for token in tokens.values()
                   for content in files(server.data).values())
    backup = server.cli("backup create")["id"]
    new = Cli(server, tokens["kept"])("operator rotate rotated")["token"]
    server.cli("operator delete deleted")
    server.cli("operator delete demoted")
    server.cli("operator add demoted --role viewer")
    for _ in range(2):
        lose_disk_and_restore(server, str(backup))
        assert [name for name, token in tokens.items() if works(server, token)] == ["kept"] and works(server, new)
        assert [each["name"] for each in server.cli("operator list")["operators"]] == ["kept", "rotated"]


def test_an_admin_rotates_the_token_in_the_file_but_cannot_bring_an_old_one_back(server):
    admin = operator(server, "root", "admin")
    first = admin("operator rotate --request-id one")["token"]
    assert server.token == first == admin("operator rotate --request-id one")["token"]
    second = admin("operator rotate")["token"]
    assert "not in force" in admin.error("operator rotate --request-id one") and server.token == second


def test_an_advertisers_events_are_the_same_whatever_its_rivals_do(planned):
    feeds = []
    for name, busy in ("calm", False), ("busy", True):
        own, rival = (Cli(planned, planned.advertiser(each)) for each in (name, f"rival-of-{name}"))
        ann = operator(planned, f"ann-{name}", "planner")
        ann(f"round open r --plan p --advertiser {name}=5 --advertiser rival-of-{name}=5")
        for _ in range(4 * busy):
            rival("round report r 4")
        own("round report r 3")
        ann("round close r")
        if busy:
            ann(f"placement mark r failed --advertiser rival-of-{name}")
            ann("placement replace r")
            planned.cli(f"advertiser rotate rival-of-{name}")
        ann("round delete r")
        feeds.append([(event["id"], event["kind"], event["object"], event["actor"].replace(name, "own"))
                      for event in own("events")["events"]])
    assert feeds[0] == feeds[1] == [
        ("1", "round.opened", "round/r", "operator"), ("2", "report.submitted", "round/r", "advertiser/own"),
        ("3", "round.closed", "round/r", "operator"), ("4", "round.deleted", "round/r", "operator")]
    planned.cli("advertiser delete calm")
    assert Cli(planned, planned.advertiser("calm"))("events") == {"events": [], "last_id": "0"}


def test_a_reader_is_told_of_a_prune_or_a_restore_that_it_has_missed(server):
    def last():
        return int(server.cli("events")["last_id"])
    for name in "abc":
        server.advertiser(name)
    server.cli("prune --older-than 0s --copies-only")
    caught_up = last()
    assert server.cli("prune --older-than 0s")["event_count"] == str(caught_up)
    for behind in 0, caught_up - 1:
        assert refusal(server.restart().api.ListEvents, after=behind)[:2] == ("OUT_OF_RANGE", "EVENTS_PRUNED")
    assert told(server.cli) == told(server.cli, "--after", caught_up) == [("store.pruned", "store", "operator")]

    kept, backup = last(), server.cli("backup create")["id"]
    seen = []
    for _ in range(2):
        server.advertiser("undone")
        seen.append(last())
        lose_disk_and_restore(server, str(backup))
        for name in "vwxyz":
            server.advertiser(name)
        for undone in seen:
            assert refusal(server.api.ListEvents, after=undone)[:2] == ("OUT_OF_RANGE", "EVENT_UNKNOWN")
        assert f"go on after {kept}" in server.cli.error("events --follow --after", seen[-1])
        assert told(server.cli, "--after", kept)[0] == ("store.restored", "store", "server")


def test_events_expire(tmp_path):
    with Server(tmp_path, "--keep-events", "1s") as server:
        server.advertiser("acme")
        wait_until(lambda: not server.api.ListEvents().events)
        server.restart().advertiser("bolt")
        assert server.api.ListEvents().last_id == 2


def test_a_wait_ends_with_an_event_of_ones_own_or_with_ones_token(planned):
    acme, bolt = (Api(planned.channel, planned.advertiser(name)) for name in ("acme", "bolt"))
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        first, second = pool.submit(acme.ListEvents, wait_seconds=50), pool.submit(refusal, bolt.ListEvents,
                                                                                   wait_seconds=50)
        wait_until(lambda: planned.metrics()["trueseed_rpc_in_flight"] == 2)
        planned.open_round("r", {"acme": 1})
        assert [event.kind for event in first.result(30).events] == ["round.opened"] and not second.done()
        planned.api.DeleteAdvertiser(name="bolt")
        assert second.result(30)[0] == "UNAUTHENTICATED"


@pytest.mark.parametrize("who", ["operator", "advertiser"])
def test_across_kills_a_follower_sees_each_change_once_and_in_order(planned, tmp_path, who):
    """Each writer reports to its own rounds in turn, so the events' objects tell every report apart."""
    writers, each, rng = 4, 150, random.Random(who)
    token = planned.advertiser("acme")
    planned.flags += ["--advertiser-rate", "100000"]
    planned.restart()
    rounds = [[f"w{writer}-{number}" for number in range(each)] for writer in range(writers)]
    for name in itertools.chain(*rounds):
        planned.open_round(name, {"acme": 1})
    acknowledged, turn = [], threading.Semaphore(0)

    def report_to(names):
        with planned.connect(("grpc.max_reconnect_backoff_ms", 100), ("grpc.initial_reconnect_backoff_ms", 50)) as own:
            stub = Api(own, token)

            def attempt(name):
                report = request_type("SubmitReport")(round=name, seeds=1, request_id=name)
                try:
                    return stub.stub.SubmitReport(report, metadata=stub.metadata, timeout=5, wait_for_ready=True)
                except grpc.RpcError:
                    return None
            for name in names:
                assert turn.acquire(timeout=120)
                wait_until(lambda: attempt(name))
                acknowledged.append(name)

    def seen():
        events = [json.loads(line) for line in output.read_text().split("\n")[:-1]]
        ids = [int(event["id"]) for event in events]
        assert ids == sorted(set(ids))
        return [event["object"].removeprefix("round/") for event in events if event["kind"] == "report.submitted"]
    output = tmp_path / "followed"
    reader = planned.cli if who == "operator" else Cli(planned, token)
    with open(output, "w") as lines, concurrent.futures.ThreadPoolExecutor(writers) as pool, subprocess.Popen(
            [BIN / "trueseed", "events", "--follow", "--json"], env=reader.env(), stdout=lines) as follower:
        try:
            reporting = [pool.submit(report_to, names) for names in rounds]
            for batch in range(6):
                turn.release(100)
                wait_until(lambda: len(acknowledged) >= 100 * batch + rng.randrange(10, 60))
                planned.stop(9)
                planned.start(same_port=True)
                wait_until(lambda: len(seen()) >= 100 * batch)
            for future in reporting:
                future.result(120)
            wait_until(lambda: len(seen()) >= writers * each)
        finally:
            turn.release(writers * each)
            follower.kill()
    assert sorted(seen()) == sorted(acknowledged)
    assert [[name for name in seen() if name in names] for names in rounds] == rounds
