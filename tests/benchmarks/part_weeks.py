"""Second weeks: the default plan again, with the first plan's best seeds barred from the candidates."""
from bench import default_flags, totals
from graphs import WEIGHTED_CASCADE
from report import certified, peak, quotient, seconds, table
from timing import in_turn

BARRED = (60, 180)


def run(bench):
    row = table("Second weeks", "Graph", "Probability", "Barred", "Build", "Over the first week's", "Certified", "Peak")
    cases = [(source, WEIGHTED_CASCADE) for source in bench.real] + [(bench.sources["Slashdot"], "0.01")]
    slowdowns = []
    for source, probability in cases:
        if not bench.wants(source.title, probability):
            continue
        graph = bench.graph(source, probability)
        first = bench.ours.plan(graph, default_flags(graph))
        if not first.finished:
            row(source.title, probability, 0, seconds(first), "", "", peak(first))
            continue
        counts = [0, *(count for count in BARRED if count < graph.nodes)]
        timings = in_turn(*(bench.ours.contender(graph.barring(first.seeds[:count]) if count else graph,
                                                 f"--max-seeds {min(totals(graph)[-1], graph.nodes - count)}")
                            for count in counts))
        for count, timing in zip(counts, timings):
            slowdown = quotient(timing, timings[0]) if count else ""
            row(source.title, probability, count, seconds(timing), slowdown, certified(timing), peak(timing))
            if slowdown and count == BARRED[-1]:
                slowdowns.append((timing.seconds / timings[0].seconds, f"{slowdown} ({source.title}, {probability})"))
    if slowdowns:
        print(f"\nWith {BARRED[-1]} barred, the worst of {len(slowdowns)} settings is {max(slowdowns)[1]}.", flush=True)
