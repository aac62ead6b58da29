"""The reach of our default ladder over the baseline's, by the forward simulator."""
import math
import time

from bench import default_flags, totals
from harness import simulate
from report import seconds, table

PILOT_RUNS = 50
RELATIVE_ERROR = 0.002


def valued(graph, seeds, limit):
    """The mean reach and its standard error, from more and more runs until it is precise or time is up."""
    deadline, runs = time.monotonic() + limit, PILOT_RUNS
    while True:
        start = time.monotonic()
        mean, error = simulate(graph.file, [[seeds]], probability=graph.probability, runs=runs)[0][-1]
        now = time.monotonic()
        needed = runs * (error / mean / RELATIVE_ERROR) ** 2
        affordable = runs * (deadline - now) / (now - start)
        if needed <= 1.2 * runs or affordable <= 1.2 * runs:
            return mean, error
        # Loading takes most of a pilot's time, so a large step is preceded by a longer pilot.
        runs = int(min(1.1 * needed, affordable, 1000 if runs == PILOT_RUNS else math.inf))


def baseline_ladder(bench, graph):
    baseline, = bench.baselines
    timing = bench.ladders.find(graph, baseline.limit) or baseline.plan(graph, default_flags(graph))
    bench.ladders.keep(graph, timing)
    return timing


def run(bench):
    row = table("Reach, with standard errors", "Graph", "Probability", "Total", "Ours", "Baseline",
                "Ours over baseline")
    limit = bench.options.simulation_limit
    for title, graph in bench.settings():
        ours, theirs = bench.ours.plan(graph, default_flags(graph)), baseline_ladder(bench, graph)
        if not (ours.finished and theirs.finished):
            row(title, graph.probability, "", *("" if plan.finished else seconds(plan) for plan in (ours, theirs)), "")
            continue
        for total in totals(graph):
            same = set(ours.seeds[:total]) == set(theirs.seeds[:total])
            above = valued(graph, ours.seeds[:total], limit)
            below = above if same else valued(graph, theirs.seeds[:total], limit)
            ratio = above[0] / below[0]
            error = ratio * math.hypot(above[1] / above[0], below[1] / below[0])
            row(title, graph.probability, total, *("{:,.2f} ± {:,.2f}".format(*reach) for reach in (above, below)),
                "1, the same seeds" if same else f"{ratio:.4f} ± {error:.4f}")
