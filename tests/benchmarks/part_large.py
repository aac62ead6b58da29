"""The large graph's default plan, single totals, and the cost of each model at that size."""
import functools

import numpy

from bench import default_flags, single_flags, totals
from graphs import WEIGHTED_CASCADE
from harness import simulate
from report import against, certified, code, peak, seconds, table
from timing import in_turn

SINGLE_TOTALS = (("Large", WEIGHTED_CASCADE, 50), ("Large", WEIGHTED_CASCADE, 500), ("Slashdot", WEIGHTED_CASCADE, 50),
                 ("Slashdot", WEIGHTED_CASCADE, 500), ("Slashdot", "0.05", 100))
SIMULATIONS = {"Large": 30, "Slashdot": 300}
MODELS = ((WEIGHTED_CASCADE, "--spread threshold"), (WEIGHTED_CASCADE, "--adoption arrival"),
          (WEIGHTED_CASCADE, "--adoption overlap"), ("column", ""), ("column", "--spread threshold"))


def every_total(bench):
    qualities = [quality for quality in ("0.90", "0.95") if bench.wants("Large default quality", quality)]
    if not qualities:
        return
    row = table("Every total from 1 to 500, on Large", "Quality", "Ours", "On 1 thread", "Certified", "Our peak",
                f"{bench.peer.name}: 1, 50 and 500", "Speed-up", "Its peak")
    graph = bench.graph("Large")
    peer, *timings = in_turn(bench.peer_contender(graph, *totals(graph)),
                             *(bench.ours.contender(graph, f"{default_flags(graph)} --quality {quality}", threads)
                               for quality in qualities for threads in (2, 1)))
    for quality, ours, alone in zip(qualities, timings[::2], timings[1::2]):
        row(quality, seconds(ours), seconds(alone), certified(ours), peak(ours), *against(peer, ours), peak(peer))


def reaches(graph, timings, runs):
    """A cell for each timing's seeds, from one call of the simulator, which is slow to load a large graph."""
    results = iter(simulate(graph.file, [[timing.seeds] for timing in timings if timing.finished],
                            probability=graph.probability, runs=runs))
    return ["{:,.0f} ± {:,.0f}".format(*next(results)[-1]) if timing.finished else "" for timing in timings]


def one_total(bench):
    peer_name = bench.peer.name
    row = table("One total", "Graph", "Probability", "Seeds", "Ours", "On 1 thread", peer_name, "Speed-up",
                *bench.baseline_columns, "Our reach", f"{peer_name}'s reach", "Our peak", f"{peer_name}'s peak")
    for title, probability, total in SINGLE_TOTALS:
        if not bench.wants(title, probability, total, "single"):
            continue
        graph, flags = bench.graph(title, probability), single_flags(total)
        ours, alone, peer, *baselines = in_turn(
            bench.ours.contender(graph, flags), bench.ours.contender(graph, flags, threads=1),
            bench.peer_contender(graph, total), *bench.baseline_contenders(graph, flags))
        row(title, probability, total, seconds(ours), seconds(alone),
            *(cell for other in (peer, *baselines) for cell in against(other, ours)),
            *reaches(graph, (ours, peer), SIMULATIONS[title]), peak(ours), peak(peer))


def models(bench):
    """The column holds the weighted cascade's own probabilities, so all rows do comparable work."""
    @functools.cache
    def column():
        return bench.graph("Large").with_column("own", lambda rows: 1 / numpy.bincount(rows[:, 1])[rows[:, 1]])
    row = table("Other models, 50 seeds on Large", "Probability", "Flags", "Build", "Peak")
    for probability, flags in MODELS:
        if bench.wants("Large models", probability, flags):
            graph = column() if probability == "column" else bench.graph("Large")
            timing, = in_turn(bench.ours.contender(graph, f"{single_flags(50)} {flags}"))
            row(probability, code(flags), seconds(timing), peak(timing))


def run(bench):
    for step in (every_total, one_total, models):
        step(bench)
