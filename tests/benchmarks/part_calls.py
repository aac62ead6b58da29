"""Calls on a ready plan: large tables, and latency under one client and under many."""
import contextlib
import itertools
import statistics
import subprocess
import tempfile

from bench import default_flags, single_flags
from harness import BIN, wait_until
from part_sharing import long_plan
from report import code, quotient, seconds, table
from timing import Timing, in_turn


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


def journal(bench):
    if not bench.wants("Slashdot"):
        return
    graph = bench.graph("Slashdot")
    with bench.ours.serving(graph) as server:
        server.call(f"plan create journaled --graph {graph.name} {default_flags(graph)}")
        tokens = [server.advertiser(f"j{i}") for i in range(32)]
        server.open_round("journaled", {f"j{i}": 5 for i in range(32)}, plan="journaled")

    def timed(clients, journaled):
        with tempfile.TemporaryDirectory() as folder, \
                bench.ours.serving(graph, flags=("--backup-dir", folder) if journaled else ()) as server:
            wait_until(lambda: server.metrics()["trueseed_journal_broken"] == 0)
            return Timing(load(server, clients, 300, "report:journaled", tokens=tokens)[0][0])
    row = table("Median report, with the journal on the store's disk", "Clients", "No journal", "Journal", "Ratio")
    for clients in (1, 32):
        bare, journaled = in_turn(*((bench.ours.runs, lambda _, on=on: timed(clients, on)) for on in (False, True)))
        row(str(clients), *(f"{time.seconds * 1e3:.2f} ms" for time in (bare, journaled)), quotient(journaled, bare))


def reports(bench):
    """Over both transports, and against a --baseline, which shows what events cost if it has none."""
    if not bench.wants("Slashdot"):
        return
    graph = bench.graph("Slashdot")
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(build.serving(graph, flags=flags)) for build, flags in (
            (bench.ours, ("--http-listen", "127.0.0.1:0")), *((baseline, ()) for baseline in bench.baselines))]
        for server in servers:
            server.call(f"plan create reported --graph {graph.name} {default_flags(graph)}")
            server.tokens = [server.advertiser(f"r{i}") for i in range(32)]
            server.open_round("reported", {f"r{i}": 5 for i in range(32)}, plan="reported")
        ways = [(servers[0], f"json-report:reported:{servers[0].http_address.split(':')[1]}"),
                *((server, "report:reported") for server in servers)]

        def crowd(server, kind):
            return bench.ours.runs, lambda _: Timing(load(server, 32, 300, kind, tokens=server.tokens)[0][0])
        # One client takes the ways in turn, call by call, since a disk's syncs drift by more than they differ.
        kinds = [kind for _, kind in ways[:2]] + [
            f"other-report:reported:{server.address.split(':')[1]}:{server.tokens[0]}" for server in servers[1:]]
        orders = list(itertools.permutations(kinds))
        turns = [dict(zip(order, load(servers[0], 1, 1000, *order, tokens=servers[0].tokens))) for order in orders]
        alone = [Timing(statistics.mean(turn[kind][0] for turn in turns)) for kind in kinds]
        row = table("Median report", "Clients", "gRPC", "JSON over HTTP", "Ratio",
                    *(("Baseline", "gRPC over it") if bench.baselines else ()))
        for clients, (as_json, ours, *baseline) in (1, alone), (32, in_turn(*(crowd(*way) for way in ways))):
            row(str(clients), *(f"{time.seconds * 1e3:.2f} ms" for time in (ours, as_json)), quotient(as_json, ours),
                *(cell for time in baseline for cell in (f"{time.seconds * 1e3:.2f} ms", quotient(ours, time))))
