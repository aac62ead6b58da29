"""Time limits, `plan finish`, and rebuilding a plan that either has ended."""
import json
import math
import os
import pty
import signal
import subprocess

import pytest

from conftest import ENDLESS, cutoff_of, ratio_so_far
from harness import BIN, plan_upload, refusal, request_type, wait_until

# One is cut while it looks for a ladder, and the other while it values one.
UNREACHABLE = "--graph g --max-seeds 40 --quality 0.999 --precision 0.0001"
SPECS = [UNREACHABLE, ENDLESS]


def short_totals(plan):
    """As the ranges state them, which must agree with the ratios."""
    stated = [total for span in plan["short_totals"] for total in range(span["first"], span["last"] + 1)]
    assert stated == [total for total, ratio in enumerate(plan["certified_ratio_by_total"], 1)
                      if total >= plan["spec"]["min_seeds"] and ratio < plan["spec"]["quality"]]
    return stated


def test_a_plan_that_runs_its_course_says_so(planned):
    plan = planned.cli("plan create q --graph g --min-seeds 3 --max-seeds 9 --quality 0.7 --time-limit 1h")
    assert plan["ending"] == "ENDING_QUALITY" and "cutoff" not in plan and not short_totals(plan)
    assert plan["digest"] == planned.cli("plan create r --graph g --min-seeds 3 --max-seeds 9 --quality 0.7")["digest"]
    shown = planned.cli.run("plan get q")
    assert "every total at the quality 0.7" in shown.stdout and shown.stderr == ""
    assert planned.cli("plan finish q") == plan
    assert planned.metrics()['trueseed_plan_endings_total{ending="quality"}'] == 3


@pytest.mark.parametrize("limit, seconds", [("1us", 1e-6), ("30ms", 0.03), ("0.25s", 0.25)])
@pytest.mark.parametrize("spec", SPECS)
def test_a_time_limit_gives_a_plan_that_can_be_rebuilt(shared_server, spec, limit, seconds):
    cli, name = shared_server.cli, f"t{SPECS.index(spec)}-{limit}"
    plan = cli(f"plan create {name} {spec} --time-limit {limit}")
    assert (plan["ending"], plan["spec"]["time_limit_seconds"]) == ("ENDING_TIME_LIMIT", seconds)
    assert plan["certified_ratio"] > 0 and len(plan["seeds"]) == plan["spec"]["max_seeds"]
    assert cli(f"plan create {name} {spec} --time-limit {limit}") == plan
    assert "another spec" in cli.error(f"plan create {name} {spec} --time-limit 1h")
    assert cutoff_of(plan) in cli.text(f"plan get {name}")

    again = cli(f"plan create {name}-again {spec} {cutoff_of(plan)}")
    assert again["ending"] == "ENDING_CUTOFF"
    assert all(again[key] == plan[key] for key in ("digest", "cutoff", "short_totals"))
    assert cli(f"plan create {name}-again {spec} {cutoff_of(plan)}") == again


def test_the_summary_names_what_fell_short(planned):
    plan = planned.cli(f"plan create q {UNREACHABLE} --min-seeds 3 --time-limit 1us")
    assert short_totals(plan) == list(range(3, 41))
    shown = planned.cli.run("plan get q")
    assert "totals 3 to 40" in shown.stdout and "at its time limit of 1us" in shown.stdout
    assert "below the quality 0.999" in shown.stderr and "wider than the precision 0.0001" in shown.stderr
    assert "would not help" not in shown.stdout + shown.stderr
    assert [entry["ending"] for entry in planned.log() if entry.get("plan") == "q"] == ["time_limit"]


def test_a_cutoff_does_not_cut_an_evaluation(planned):
    plan = planned.cli(f"plan create q {ENDLESS} --time-limit 1us")
    planned.cli(f"plan create r {ENDLESS} {cutoff_of(plan)}")
    value = planned.api.Evaluate(plan="r", precision=0.003, assignments=[{"advertiser": "a", "seeds": plan["seeds"]}])
    assert value.reach_margin <= 0.003 * value.total_reach


@pytest.mark.parametrize("spec", SPECS)
def test_finish_gives_the_best_plan_so_far(planned, spec):
    cli = planned.cli
    cli(f"plan create q {spec} --no-wait")
    reached = wait_until(lambda: ratio_so_far(planned, "q"))
    assert "ratio so far" in cli.text("plan get q")
    plan = cli("plan finish q --request-id once")
    assert (plan["state"], plan["ending"], plan["finishing"]) == ("STATE_READY", "ENDING_FINISHED", False)
    assert plan["certified_ratio"] >= reached
    assert cli("plan finish q --request-id once") == cli("plan finish q") == cli(f"plan create q {spec}") == plan
    assert cli(f"plan create again {spec} {cutoff_of(plan)}")["digest"] == plan["digest"]
    assert len(cli("allocate --plan q --budget a=2 --budget b=3")["assignments"]) == 2

    cli("plan delete q")
    cli(f"plan create q {spec} --no-wait")
    planned.api.FinishPlan(name="q", request_id="once")
    assert not cli("plan get q")["finishing"], "a repeat must not reach a later plan of that name"


def test_finish_refuses_a_plan_that_was_abandoned(planned):
    planned.cli(f"plan create crashed {ENDLESS} --no-wait")
    wait_until(lambda: ratio_so_far(planned, "crashed"))
    planned.stop(signal.SIGKILL)
    planned.start().cli(f"plan create cancelled {ENDLESS} --no-wait")
    planned.cli("plan cancel cancelled")
    for name in ("crashed", "cancelled"):
        assert refusal(planned.api.FinishPlan, name=name)[:2] == ("FAILED_PRECONDITION", "PLAN_NOT_READY")


def test_a_finish_outlasts_a_restart(server):
    # This graph's first certificate takes long enough for the stop to come before it.
    server.cli("graph generate g --nodes 200000 --probability 0.1")
    server.api.CreatePlan(name="q", spec={"graph": "g", "max_seeds": 5000, "precision": 0.0001})
    assert server.api.FinishPlan(name="q").finishing
    plan = server.restart().cli("plan get q --wait")
    assert plan["ending"] == "ENDING_FINISHED" and plan["certified_ratio"] > 0
    assert server.metrics()['trueseed_plan_endings_total{ending="finished"}'] == 1
    assert server.restart().cli("plan get q") == plan


def test_the_progress_line_shows_the_ratio(planned):
    reader, terminal = pty.openpty()
    with subprocess.Popen([BIN / "trueseed", *f"plan create q {ENDLESS} --json".split()], env=planned.cli.env(),
                          stderr=terminal, stdout=subprocess.PIPE) as command:
        os.close(terminal)
        try:
            wait_until(lambda: b", ratio 0." in os.read(reader, 4096))
        finally:
            planned.api.FinishPlan(name="q")
        assert json.load(command.stdout)["ending"] == "ENDING_FINISHED"
    os.close(reader)


@pytest.mark.parametrize("seconds", [0, -1, math.nan, math.inf])
def test_the_api_refuses_a_bad_time_limit(shared_server, seconds):
    spec = {"graph": "g", "max_seeds": 2, "time_limit_seconds": seconds}
    code, _, message = refusal(shared_server.api.CreatePlan, name="bad", spec=spec)
    assert code == "INVALID_ARGUMENT" and "time_limit_seconds" in message


def test_an_import_keeps_its_ending_unless_that_is_impossible(planned):
    planned.advertiser("a")
    planned.open_round("closed", {"a": 1})
    planned.api.CloseRound(name="closed")

    def upload(name, **header):
        parts = plan_upload(planned, name, **header)
        return planned.api.ImportPlan(iter(request_type("ImportPlan")(**part) for part in parts))
    strict = planned.api.GetPlan(name="p").spec
    strict.quality = 0.999
    assert "unknown" in refusal(upload, "q", ending=99)[2]
    assert "cutoff" in refusal(upload, "q", ending="ENDING_GAP", cutoff={"walks": 9})[2]
    assert "below" in refusal(upload, "q", ending="ENDING_QUALITY", spec=strict)[2]
    upload("q", ending="ENDING_FINISHED", cutoff={"verdicts": 2, "walks": 9})
    assert "--cutoff 2:9" in planned.cli.text("plan get q")

    upload("silent", spec=strict)
    assert short_totals(planned.cli("plan get silent"))
    shown = planned.cli.run("plan get silent")
    assert "below the quality" in shown.stderr and "stopped" not in shown.stdout + shown.stderr
