"""Whether a plan gets its share of the processors: beside a busy process, and beside a long plan."""
import contextlib
import dataclasses
import subprocess
import sys
import time

from bench import default_flags
from report import quotient, seconds, table
from timing import in_turn

LIMIT = 30  # seconds; a plan that takes longer here has starved
LONG = "--max-seeds 1 --precision 0.0001"


@contextlib.contextmanager
def busy_process():
    """It also ends by itself, in case the benchmark is killed."""
    process = subprocess.Popen([sys.executable, "-c", f"import signal\nsignal.alarm({2 * LIMIT})\nwhile True: pass"])
    try:
        yield
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def long_plan(server, graph):
    """Keeps a plan building, and fails if it ends by itself, since what was measured was then not beside it."""
    server.call(f"plan create long --graph {graph.name} {LONG} --no-wait")
    while server.call("plan get long")["state"] == "STATE_QUEUED":
        time.sleep(0.01)
    time.sleep(0.2)  # to load its graph
    yield
    assert server.call("plan get long")["state"] == "STATE_BUILDING", "the long plan ended too soon"
    server.call("plan cancel long")
    server.call("plan delete long")


def beside_a_process(bench, build):
    graph = bench.graph("Slashdot")

    def plan(seed, beside):
        with build.serving(graph) as server, beside():
            return server.plan(graph, f"{default_flags(graph)} --seed {seed}", min(LIMIT, build.limit))
    return in_turn((build.runs, lambda seed: plan(seed, contextlib.nullcontext)),
                   (build.runs, lambda seed: plan(seed, busy_process)))


def beside_a_plan(bench, build):
    small, other = bench.graph("Facebook"), bench.graph("Slashdot")

    def plan(seed, crowded):
        with build.serving(small, other) as server, long_plan(server, other) if crowded else contextlib.nullcontext():
            start = time.monotonic()
            timing = server.plan(small, f"{default_flags(small)} --seed {seed}", min(LIMIT, build.limit), keep=True)
            wall = time.monotonic() - start
            server.run("plan delete timed")
        return dataclasses.replace(timing, seconds=wall) if timing.finished else timing
    return in_turn((build.runs, lambda seed: plan(seed, False)), (build.runs, lambda seed: plan(seed, True)))


def run(bench):
    row = table("Sharing the machine", "Default plan", "Beside", "Build", "Alone", "Shared", "Shared over alone")
    for plan, beside, measure in (("Slashdot, by `build_seconds`", "One busy process", beside_a_process),
                                  ("Facebook, by wall time", f"A long plan: `{LONG}` on Slashdot", beside_a_plan)):
        if bench.wants(plan, beside):
            for build in (bench.ours, *bench.baselines):
                alone, shared = measure(bench, build)
                row(plan, beside, build.name, seconds(alone), seconds(shared), quotient(shared, alone))
