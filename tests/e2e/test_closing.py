"""Closes that lack memory, and closes with a disabled advertiser."""
import concurrent.futures
import time

import pytest

from conftest import add_costs_and_own_plan
from harness import Api, Cli, refusal, wait_until
from restoring import lose_disk_and_restore
import trueseed


def restart_when_overdue(server, close_time, *flags):
    server.stop()
    wait_until(lambda: time.time() > close_time)
    server.flags += flags
    return server.start().cli


def test_an_overdue_draft_closes_without_its_figures_and_gets_them_later(planned, tmp_path):
    planned.cli("graph generate large --nodes 100000")
    planned.cli("plan create large --graph large --max-seeds 8 --quality 0.6 --precision 0.1")
    acme = Cli(planned, planned.advertiser("acme"))
    terms = {"plan": "large", "mechanism": "draft", "price_micros": 2_000_000, "quotes": True}
    planned.open_round("manual", {"acme": 4}, **terms)
    close_time = int(time.time()) + 4
    planned.open_round("r", {"acme": 4}, close_time={"seconds": close_time}, **terms)
    acme("round report r 3")
    cli = restart_when_overdue(planned, close_time, "--memory-limit", "2MiB")

    pending = cli("round close r --request-id first")
    part, = pending["assignments"]
    assert (pending["state"], len(part["seeds"]), part["spent_micros"]) == ("STATE_CLOSED", 3, "6000000")
    assert pending["pending_figures"]["reach"] and "memory-limit" in pending["pending_figures"]["failure"]
    assert "is closed" in cli.error("round cancel r") and cli("round verify r")["pending_figures"]["reach"]
    for party in cli, acme:
        for text in party.text("round result r --wait"), party.text("round page r -o -"):
            assert "figures of reach are pending" in text and "±" not in text
            assert ("memory-limit" in text) == (party is cli)
    assert "pending" in acme.text("statement") and acme.text("statement --csv -").strip().endswith(",,")
    with trueseed.Client(planned.address, token=planned.token) as client:
        for reply in client.get_round("r"), client.get_statement():
            assert reply.to_frame()["reach"].isna().all()
    wait_until(lambda: planned.metrics()['trueseed_task_failures_total{task="round_figures"}'])
    cli("round open other --plan p --advertiser acme=1 --close-in 1s")
    assert cli("round result other --wait")["state"] == "STATE_CLOSED"
    assert cli("round close manual")["pending_figures"]["failure"]
    cli("round delete manual")

    del planned.flags[-2:]
    planned.restart()
    wait_until(lambda: "pending_figures" not in cli("round get r"))
    whole = cli("round close r --request-id first")
    assert whole["assignments"][0]["seeds"] == part["seeds"] and whole["assignments"][0]["reach"] >= 3
    assert whole["reports"][0]["most_reach"] >= 3 and whole["end_time"] == pending["end_time"]
    lines = {line["round"]: (line["reach_pending"], line["reach"] > 0) for line in acme("statement")["lines"]}
    assert (lines["r"], lines["manual"]) == ((False, True), (True, False)) and cli("round verify r")["verified"]


def test_a_round_that_cannot_be_drawn_can_be_cancelled(planned):
    planned.cli("plan create long --graph g --max-seeds 130 --quality 0.6 --precision 0.1")
    acme = Cli(planned, planned.advertiser("acme"))
    close_time = int(time.time()) + 3
    planned.open_round("r", {"acme": 4}, plan="long", close_time={"seconds": close_time})
    cli = restart_when_overdue(planned, close_time, "--memory-limit", "2MiB")
    assert "round cancel" in cli.error("round close r") and "is open" in cli.error("round delete r")
    assert "past its closing time" in acme.error("round report r 1")
    assert 'round "r"' in planned.events("task_failed")[0]["message"]
    assert cli("round cancel r")["state"] == "STATE_CANCELLED"
    cli("round delete r")


def test_a_watch_of_a_timed_draft_ends_with_its_figures(planned):
    acme = Api(planned.channel, planned.advertiser("acme"))
    assert planned.metrics()['trueseed_allocations_total{mechanism="draft"}'] == 0
    planned.cli("round open r --plan p --advertiser acme=4 --mechanism draft --quotes --close-in 2s")
    acme.SubmitReport(round="r", seeds=3)
    *_, last = acme.WatchRound(name="r")
    assert not last.HasField("pending_figures") and last.assignments[0].reach >= 3 <= last.reports[0].least_reach


@pytest.mark.parametrize("terms, report", [
    ("--plan p --price-micros 100 --quotes --advertiser a=9 --advertiser b=9", 500),
    ("--plan p --price-micros 100 --mechanism draft --advertiser a=9 --advertiser b=9", 500),
    ("--plan priced --micros a=900 --micros b=900", 500)])
def test_the_report_of_one_who_is_disabled_at_the_close_counts_as_zero(planned, terms, report):
    cli = add_costs_and_own_plan(planned).cli
    parties = [Cli(planned, planned.advertiser(name)) for name in "ab"]
    cli(f"round open r {terms}")
    for party in parties:
        party(f"round report r --micros {report}")
    for command in "disable a", "disable b", "enable b":
        cli(f"advertiser {command}")
    closed = cli("round close r")
    assert [entry["voided"] for entry in closed["reports"]] == [True, False]
    assert [bool(part["seeds"]) for part in closed["assignments"]] == [False, True]
    assert [line["spent_micros"] != "0" for line in cli("statement")["lines"]] == [False, True]
    assert cli("round verify r")["voided_advertisers"] == ["a"]
    for command in "round get r", "round verify r", "round page r -o -":
        assert "a: disabled at the close" in cli.text(command)
    assert "disabled" not in parties[1].text("round get r")
    cli("advertiser enable a")
    assert cli("round close r") == closed and parties[0]("round get r")["reports"][0]["voided"]


def test_a_disabling_that_races_with_a_close_is_wholly_before_or_after_it(planned):
    acme, api = Api(planned.channel, planned.advertiser("acme")), planned.api
    with concurrent.futures.ThreadPoolExecutor() as pool:
        for name in map(str, range(30)):
            planned.open_round(name, {"acme": 9})
            acme.SubmitReport(round=name, seeds=2)
            closing = pool.submit(api.CloseRound, name=name)
            api.DisableAdvertiser(name="acme")
            was_open = not api.GetRound(name=name).assignments
            closed = closing.result()
            assert len(closed.assignments[0].seeds) == (0 if closed.reports[0].voided else 2)
            assert closed.reports[0].voided or not was_open
            api.EnableAdvertiser(name="acme")


def test_a_restore_does_not_bring_back_the_report_of_one_who_was_disabled(planned):
    acme = Cli(planned, planned.advertiser("acme"))
    planned.open_round("r", {"acme": 9})
    acme("round report r 2")
    backup = planned.api.CreateBackup()
    planned.cli("advertiser disable acme")
    lose_disk_and_restore(planned, str(backup.id))
    assert refusal(planned.api.CloseRound, name="r")[1] == "ROUND_HELD"
    planned.cli("round resume r")
    assert planned.cli("round close r")["reports"][0]["voided"]


def test_choosing_a_lottery_with_costs_warns_of_what_a_charge_tells(planned):
    cli = add_costs_and_own_plan(planned).cli
    for name in "ab":
        planned.advertiser(name)
    for mechanism in "auto", "lottery", "draft":
        for command in f"round open {mechanism}", "allocate":
            done = cli.run(f"{command} --plan priced --micros a=500 --micros b=500 --mechanism {mechanism}")
            assert done.returncode == 0 and ("exact sum of all reports" in done.stderr) == (mechanism != "draft")
    assert not cli("round get auto")["warnings"] and "exact sum" in cli.text("round open --help")
    assert not cli("allocate --plan p --budget a=1 --budget b=1 --mechanism lottery")["warnings"]
