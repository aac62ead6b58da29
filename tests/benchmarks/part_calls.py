"""Calls on a ready plan: large tables, and latency under one client and under many."""
import contextlib
import subprocess

from bench import default_flags, single_flags
from harness import BIN
from part_sharing import long_plan
from report import code, quotient, seconds, table
from timing import Timing


def load(server, clients, calls, *kinds, tokens=()):
    """The median and the 99th percentile of each kind of call, in seconds."""
    output = subprocess.run([BIN / "trueseed-load", str(clients), str(calls), *kinds], check=True, text=True,
                            env={**server.cli.env(), "TRUESEED_LOAD_TOKENS": " ".join(tokens)},
                            stdout=subprocess.PIPE, timeout=600).stdout
    return [tuple(map(float, line.split())) for line in output.splitlines()]


def tables(bench):
    row = table("Large tables on Slashdot", "Flags", "Budgets", "Plan's build", "Allocate", "Build over table")
    for flags, half in (("", 500), ("--adoption overlap --max-hops 1", 500), ("", 2048)):
        if not bench.wants("Slashdot", flags, half):
            continue
        graph = bench.graph("Slashdot")
        with bench.ours.serving(graph) as server:
            plan = server.plan(graph, f"{single_flags(2 * half)} {flags}", bench.ours.limit, keep=True)
            assert plan.finished, seconds(plan)
            allocate = Timing(load(server, 1, 5, f"allocate:timed:{half},{half}")[0][0])
            server.call("plan delete timed")
        row(code(flags), f"{half} and {half}", seconds(plan), seconds(allocate), quotient(plan, allocate))


def latency(bench):
    if not bench.wants("Slashdot"):
        return
    graph = bench.graph("Slashdot")
    with bench.ours.serving(graph) as server:
        server.call(f"plan create served --graph {graph.name} {default_flags(graph)}")
        row = table("One client", "Call", "Median", "In health checks")
        results = load(server, 1, 5000, "health", "allocate:served:30,30", "allocate:served:30,20,10")
        for call, (middle, _) in zip(("Health check", "Allocate 30 and 30", "Allocate 30, 20 and 10"), results):
            row(call, f"{middle * 1e6:.0f} µs", f"{middle / results[0][0]:.2f}")
        tokens = [server.advertiser(f"a{i}") for i in range(32)]
        server.open_round("r", {f"a{i}": 5 for i in range(32)}, plan="served")
        row = table("32 clients", "Call", "Server", "Median", "99th percentile")
        for state, beside in (("idle", contextlib.nullcontext()), ("building a plan", long_plan(server, graph))):
            with beside:
                for call, kind in (("Report", "report:r"), ("Allocate", "allocate:served:30,20,10")):
                    times, = load(server, 32, 300, kind, tokens=tokens)
                    row(call, state, *(f"{time * 1e3:.1f} ms" for time in times))
