"""How plans share the server's processors, memory and tables."""
import os
import pathlib
import signal

from conftest import ENDLESS, cutoff_of, ratio_so_far
from harness import Server, wait_until

SMALL = "--graph g --max-seeds 40 --quality 0.7 --precision 0.03"


def state(server, name):
    return server.cli(f"plan get {name}")["state"]


def start_long_plans(server, *names):
    """Returns once all but the first have given way to it."""
    for name in names:
        server.cli(f"plan create {name} {ENDLESS} --no-wait")
    for name in names[1:]:
        wait_until(lambda: ratio_so_far(server, name) and state(server, name) == "STATE_QUEUED")


def test_a_small_plan_does_not_wait_for_large_ones(planned):
    names = [f"long{i}" for i in range(20)]
    for name in names:
        planned.cli(f"plan create {name} {ENDLESS} --no-wait")
    assert planned.cli(f"plan create small {SMALL}")["digest"] == planned.cli("plan get p")["digest"]
    assert state(planned, names[0]) == "STATE_BUILDING"
    assert planned.metrics()["trueseed_plans_pending"] == len(names)


def test_long_plans_take_turns_in_order_of_arrival(planned):
    start_long_plans(planned, "c", "b", "a")
    planned.cli("plan cancel c")
    wait_until(lambda: state(planned, "b") == "STATE_BUILDING")
    assert state(planned, "a") == "STATE_QUEUED"
    reached = ratio_so_far(planned, "b")
    assert planned.cli("plan finish b")["certified_ratio"] >= reached
    wait_until(lambda: state(planned, "a") == "STATE_BUILDING")


def test_a_plan_that_gave_way_is_the_same_in_the_end(planned):
    spec = "--graph g --max-seeds 5 --precision 0.0006"
    start_long_plans(planned, "first")
    planned.cli(f"plan create second {spec} --no-wait")
    wait_until(lambda: ratio_so_far(planned, "second") and state(planned, "second") != "STATE_BUILDING")
    planned.cli("plan delete first")
    plan = planned.cli("plan get second --wait")
    assert plan["ending"] == "ENDING_QUALITY" and "cutoff" not in plan
    assert plan["digest"] == planned.cli(f"plan create alone {spec}")["digest"]


def test_a_waiting_plan_answers(planned):
    cli = planned.cli
    start_long_plans(planned, "first", "finished", "cancelled", "deleted")
    assert cli("plan cancel cancelled")["state"] == "STATE_CANCELLED"
    cli("plan delete deleted")
    plans = {"ENDING_FINISHED": cli("plan finish finished"),
             "ENDING_TIME_LIMIT": cli(f"plan create limited {ENDLESS} --time-limit 4s")}
    assert state(planned, "first") == "STATE_BUILDING" and planned.metrics()["trueseed_plans_pending"] == 1
    cli("plan cancel first")
    for ending, plan in plans.items():
        assert plan["ending"] == ending
        assert cli(f"plan create {ending} {ENDLESS} {cutoff_of(plan)}")["digest"] == plan["digest"]


def test_a_waiting_plan_outlasts_a_stop_and_a_crash(planned):
    start_long_plans(planned, "first", "second")
    planned.restart()
    wait_until(lambda: ratio_so_far(planned, "second") and state(planned, "second") == "STATE_QUEUED")
    planned.stop(signal.SIGKILL)
    assert planned.start().cli("plan get first")["failure"]["reason"] == "INTERRUPTED"
    assert planned.cli("plan finish second")["state"] == "STATE_READY"


def test_plans_that_fit_only_alone_are_all_built(tmp_path):
    spec = {"graph": "g", "max_seeds": 50, "quality": 0.95}
    with Server(tmp_path, "--threads", 2) as server:
        server.cli("graph generate g --nodes 20000")
        server.api.CreatePlan(name="alone", spec=spec)
        alone = server.cli("plan get alone --wait")
        drawn = server.metrics()["trueseed_samples_drawn_total"]
        server.flags += ["--memory-limit", str(2 * int(alone["sample_bytes"]) + (8 << 20))]
        names = [f"p{i}" for i in range(8)]
        api = server.restart().api
        for name in names:
            api.CreatePlan(name=name, spec=spec)
        assert {server.cli(f"plan get {name} --wait")["digest"] for name in names} == {alone["digest"]}
        assert server.metrics()["trueseed_samples_drawn_total"] > len(names) * drawn, "some were tried again"


def test_planning_keeps_the_servers_priority(planned):
    start_long_plans(planned, "long")
    wait_until(lambda: ratio_so_far(planned, "long"))
    threads = pathlib.Path(f"/proc/{planned.process.pid}/task").iterdir()
    assert {os.getpriority(os.PRIO_PROCESS, int(thread.name)) for thread in threads} == \
        {os.getpriority(os.PRIO_PROCESS, 0)}


def test_tables_are_kept_for_each_spread_until_the_graph_is_deleted(server, write):
    def reserved_after(flags):
        server.cli(f"plan create p --graph g --max-seeds 3 --quality 0.5 {flags}")
        server.api.Evaluate(plan="p", precision=0.1, assignments=[{"advertiser": "a", "seeds": ["1"]}])
        server.cli("plan delete p")
        return server.metrics()["trueseed_memory_reserved_bytes"]
    edges = write("e.txt", "".join(f"{i % 97} {i * i % 301} {1 + i % 5}\n" for i in range(2000)))
    server.cli("graph import g --probability strength", edges)
    graph = server.metrics()["trueseed_memory_reserved_bytes"]
    cascade = reserved_after("")
    assert graph < cascade == reserved_after("--adoption distance --max-hops 2 --seed 1")
    threshold = reserved_after("--spread threshold")
    assert cascade < threshold < reserved_after("--spread threshold --switching-exponent 0.5")
    server.cli("graph delete g")
    assert server.metrics()["trueseed_memory_reserved_bytes"] == 0
