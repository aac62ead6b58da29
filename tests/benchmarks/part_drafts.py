"""Drafts on Slashdot at probability 0.1: opening against the plan, and closing and reporting by advertisers."""
import time
from statistics import median

from builds import BuildServer
from harness import Api
from part_costs import by_followers
from report import code, table

SIZES = (125, 250, 500, 1000)
REPORTS = 50


def timed(call, **fields):
    start = time.monotonic()
    result = call(**fields)
    return time.monotonic() - start, result


def costs_flag(bench, graph):
    file = bench.folder / "draft-costs.csv"
    file.write_text("node,micros\n" + "".join(f"{node},{cost}\n" for node, cost in by_followers(graph)[1].items()))
    return f"--costs {file}"


def report_all(server, name, tokens, **budget):
    """The median time of a report."""
    return median(timed(Api(server.channel, token).SubmitReport, round=name, **budget)[0] for token in tokens)


def opening(bench, server, graph, tokens):
    """Each run has new plans, since a sample is kept for the next round on the same ones."""
    row = table("Opening a draft for two", "Plans", "Flags", "Planning", "Opening",
                "Over 3 times the planning and a second", "Margin of the total")
    counted = "--max-seeds 100"
    cases = [("One", counted), ("Own", counted), ("One", "--max-micros 4000")]
    cases += [("One", f"{counted} {flags}") for flags in (
        "--adoption distance", "--adoption arrival", "--adoption overlap", "--acceptance 0.3")]
    for case, (plans, flags) in enumerate(cases):
        if not bench.wants("opening", plans, flags):
            continue
        costs, runs = "micros" in flags, []
        more = costs_flag(bench, graph) if costs else ""
        for run in range(bench.options.runs):
            name = f"open{case}-{run}"
            names = [f"{name}-{each}" for each in range(2 if plans == "Own" else 1)]
            planning = sum(server.call(f"plan create {plan} --graph {graph.name} {flags} {more} --seed {2 * run + i}")
                           ["build_seconds"] for i, plan in enumerate(names))
            invitations = [{"advertiser": f"a{each}", "plan": names[each] if plans == "Own" else "",
                            **({"cap_micros": 2000} if costs else {"cap": 25})} for each in range(2)]
            took, _ = timed(server.api.OpenRound, name=name, plan=names[0], mechanism="draft", invitations=invitations)
            report_all(server, name, tokens[:2], **({"amount_micros": 2000} if costs else {"seeds": 25}))
            closed = server.api.CloseRound(name=name)
            runs.append((planning, took, closed.reach_margin / closed.total_reach))
        planning, took, margin = map(median, zip(*runs))
        row(plans, code(flags), f"{planning:.2f} s", f"{took:.2f} s", f"{took / (3 * planning + 1):.2f}x",
            f"{margin:.1%}")


def closing(bench, server, graph, tokens):
    row = table("Closing a draft with quotes", "Advertisers", "Closing", "For each advertiser, over the first row's")
    server.call(f"plan create long --graph {graph.name} --max-seeds {2 * SIZES[-1]}")
    first = None
    for size in SIZES:
        runs = []
        for run in range(bench.options.runs):
            name = f"close{size}-{run}"
            server.open_round(name, {f"a{each}": 2 for each in range(size)}, "long", mechanism="draft", quotes=True)
            report_all(server, name, tokens[:size], seeds=2)
            took, closed = timed(server.api.CloseRound, name=name)
            assert not closed.HasField("pending_figures"), closed.pending_figures
            runs.append(took)
        first = first or median(runs) / size
        row(size, f"{median(runs):.3f} s", f"{median(runs) / size / first:.2f}x")


def reporting(bench, server, graph, tokens):
    row = table(f"A report to a draft of {SIZES[-1]:,} advertisers", "Without costs", "With costs", "Over without")
    server.call(f"plan create counted --graph {graph.name} --max-seeds {SIZES[-1]} --time-limit 2s")
    server.call(f"plan create priced --graph {graph.name} {costs_flag(bench, graph)} --max-micros 40000 "
                "--time-limit 2s")
    server.open_round("counted", {f"a{each}": 1 for each in range(SIZES[-1])}, "counted", mechanism="draft")
    server.api.OpenRound(name="priced", plan="priced", mechanism="draft", invitations=[
        {"advertiser": f"a{each}", "cap_micros": 20 + each % 17} for each in range(SIZES[-1])])
    plain = report_all(server, "counted", tokens[:REPORTS], seeds=1)
    priced = report_all(server, "priced", tokens[:REPORTS], amount_micros=20)
    row(f"{1000 * plain:.2f} ms", f"{1000 * priced:.2f} ms", f"{priced / plain:.2f}x")


def run(bench):
    graph = bench.graph("Slashdot", "0.1")
    # A store of its own, since other parts share theirs and this one leaves plans and rounds behind.
    with BuildServer(bench.ours.binaries, bench.folder / "drafts", "--threads", 2) as server:
        graph.create(server)
        tokens = [server.advertiser(f"a{each}") for each in range(SIZES[-1])]
        opening(bench, server, graph, tokens)
        for title, part in (("closing", closing), ("reporting", reporting)):
            if bench.wants(title):
                part(bench, server, graph, tokens)
