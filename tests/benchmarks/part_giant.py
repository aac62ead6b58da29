"""Graphs with a giant component: what the later seeds add, and what such a plan costs on the large graph."""
from harness import simulate
from report import certified, peak, quotient, seconds, table
from timing import in_turn

FLAGS = "--max-seeds 100"
# The simulations, and what seeds 2 to 100 add when a plain greedy chooses them on 128 whole worlds.
LATER = {"LastFM": (10_000, 308), "Facebook": (10_000, 271), "Wiki-Vote": (5_000, 279), "Slashdot": (600, 312)}
LARGE_PROBABILITIES = ("0.05", "0.1")


def resolution(timing):
    """Two cells, for the first run."""
    plan = timing.plans[0] if timing.plans else {}
    return plan.get("selection_worlds", ""), f"{plan['later_gain_margin']:.0%}" if "later_gain_margin" in plan else ""


def later_seeds(bench):
    row = table("What seeds 2 to 100 add, at probability 0.1", "Graph", "Build", "Time", "Worlds", "Stated margin",
                "First seed", "The others add", "Of a greedy on 128 worlds")
    for title, (runs, plain) in LATER.items():
        if not bench.wants(title, "0.1 later"):
            continue
        graph, builds = bench.graph(title, "0.1"), [bench.ours, *bench.baselines]
        for build, timing in zip(builds, in_turn(*(build.contender(graph, FLAGS) for build in builds))):
            cells = ["", "", ""]
            if timing.finished:
                ((first, _), (added, error), _), = simulate(graph.file, [[timing.seeds[:1], timing.seeds[1:]]],
                                                            probability=graph.probability, runs=runs, in_turn=1)
                cells = [f"{first:,.0f}", f"{added:.0f} ± {1.96 * error:.0f}", f"{added / plain:.1%}"]
            row(title, build.name, seconds(timing), *resolution(timing), *cells)


def large(bench):
    row = table("100 seeds on Large, with a giant component and without", "Probability", "Time", "Peak", "Certified",
                "Worlds", "Stated margin", "Time over the first row's", "Peak over the first row's")
    graphs = [bench.graph("Large"), *(bench.graph("Large", probability) for probability in LARGE_PROBABILITIES
                                      if bench.wants("Large giant", probability))]
    timings = in_turn(*(bench.ours.contender(graph, FLAGS) for graph in graphs))
    for graph, timing in zip(graphs, timings):
        row(graph.probability, seconds(timing), peak(timing), certified(timing), *resolution(timing),
            quotient(timing, timings[0]), f"{timing.peak_bytes / timings[0].peak_bytes:.2f}x")
