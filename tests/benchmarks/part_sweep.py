"""Every real graph at three probabilities under each kind of flag: the wait with a time limit, and without."""
import dataclasses
import time
import types

import numpy

from graphs import PROBABILITIES, WEIGHTED_CASCADE
from report import certified, code, seconds, table

LIMIT = 2
ALLOWED = 3
SEEDS = 100
WORST = 5
UNBOUNDED_LIMIT = 20  # for a plan with no time limit, unless --limit is less
MODELS = ("--adoption wave", "--adoption distance", "--adoption arrival", "--adoption overlap", "--acceptance 0.3",
          "--acceptance 0.3 --max-impressions 3")
THRESHOLDS = ("--spread threshold", "--spread threshold --switching-exponent 0.5")


@dataclasses.dataclass
class Case:
    cells: tuple
    graph: object
    flags: str
    wait: float
    timing: object

    @property
    def cut(self):
        return any(plan["ending"] == "ENDING_TIME_LIMIT" for plan in self.timing.plans)


def lists_of(graph):
    """The poor candidates have a degree of 2 or less, or are the 5 of least degree where too few do."""
    rows = graph.rows()
    followers, follows = (numpy.bincount(ends, minlength=graph.nodes) for ends in rows.T)
    degrees, dice = numpy.maximum(followers, follows), numpy.random.default_rng(0)
    active = numpy.flatnonzero(followers)
    poor = active[numpy.argsort(degrees[active], kind="stable")][:max(5, (degrees[active] <= 2).sum())]
    return types.SimpleNamespace(costs=10 + followers // 5, audiences={
        "narrow": dice.choice(graph.nodes, max(5, graph.nodes // 100), replace=False), "poor": poor,
        "five": dice.choice(poor, 5, replace=False)})


def kinds_of(graph, lists, costs):
    """Each kind's name and flags. A threshold needs in-sums of at most 1, which a constant does not give."""
    most = f"--max-seeds {min(SEEDS, graph.nodes)}"
    for model in MODELS + (THRESHOLDS if graph.probability == WEIGHTED_CASCADE else ()):
        yield code(model), f"{most} {model}"
    yield "Costs", f"--costs {costs} --max-micros 2000"
    yield "An audience of 1%", f"{most} --audience narrow"
    yield "Poor candidates", f"--max-seeds {min(SEEDS, len(lists.audiences['poor']))} --seeds-from poor"
    yield "5 seeds from 5 candidates", "--max-seeds 5 --seeds-from five"


def waited(server, graph, flags, limit):
    """The time from typing the command to its answer, and the plan's timing."""
    start = time.monotonic()
    timing = server.plan(graph, flags, limit, keep=True)
    wait = time.monotonic() - start
    server.run("plan delete timed")
    return wait, timing


def limited_cases(bench, title, graph):
    lists, costs = lists_of(graph), graph.file.with_suffix(".costs")
    kinds = [kind for kind in kinds_of(graph, lists, costs) if bench.wants(title, graph.probability, kind[0])]
    if not kinds:
        return
    costs.write_text("node,micros\n" + "".join(f"{node},{micros}\n" for node, micros in enumerate(lists.costs)))
    with bench.ours.serving(graph) as server:
        for name, members in lists.audiences.items():
            (bench.folder / "members").write_text("".join(f"{node}\n" for node in members))
            server.call(f"audience create {name}", bench.folder / "members")
        for kind, flags in kinds:
            yield Case((title, graph.probability, kind), graph, flags,
                       *waited(server, graph, f"{flags} --time-limit {LIMIT}s", bench.ours.limit))


def show(title, cases):
    row = table(title, "Graph", "Probability", "Case", "Wait", "Over the limit", "Certified", "Reach")
    for case in cases:
        plans = case.timing.plans
        reach = "{total_reach:,.0f} ± {reach_margin:,.0f}".format(**plans[0]) if plans else ""
        row(*case.cells, f"{case.wait:.2f} s" if plans else seconds(case.timing), f"{case.wait / LIMIT:.2f}x",
            certified(case.timing), reach)


def may_be_wanted(bench, title):
    """Spares cleaning a graph where --settings names only others."""
    others = [source.title.lower() for source in bench.real if source.title != title]
    return any(not set(choice.lower().split()) & set(others) for choice in bench.options.settings)


def run(bench):
    cases = [case for source in bench.real if may_be_wanted(bench, source.title) for probability in PROBABILITIES
             for case in limited_cases(bench, source.title, bench.graph(source, probability))]
    cases.sort(key=lambda case: -case.wait)
    cut, failed = [case for case in cases if case.cut], [case for case in cases if not case.timing.finished]
    show(f"With `--time-limit {LIMIT}s`: those that it ended, and the {WORST} longest waits",
         [case for rank, case in enumerate(cases) if case.cut or rank < WORST or not case.timing.finished])
    print(f"\nOf {len(cases)} cases, the limit ended {len(cut)}, {len(failed)} gave no plan, and "
          f"{sum(case.wait > ALLOWED for case in cases)} took over {ALLOWED} s.", flush=True)

    # A plan that the limit did not end is the same without it.
    unlimited = [case for case in cases if not case.cut]
    for case in cut:
        with bench.ours.serving(case.graph) as server:
            unlimited.append(Case(case.cells, case.graph, case.flags,
                                  *waited(server, case.graph, case.flags, min(UNBOUNDED_LIMIT, bench.ours.limit))))
    show(f"With no time limit: the worst {WORST}", sorted(unlimited, key=lambda case: -case.wait)[:WORST])
