"""Second weeks: the default plan again, with the first plan's best seeds barred from the candidates."""
from bench import default_flags
from graphs import WEIGHTED_CASCADE
from report import certified, peak, quotient, seconds, table
from timing import in_turn

BARRED = (60, 180)


def run(bench):
    row = table("Second weeks", "Graph", "Probability", "Barred", "Build", "Over the first week's", "Certified", "Peak")
    cases = [(source, WEIGHTED_CASCADE) for source in bench.standard] + [(bench.sources["Slashdot"], "0.01")]
    for source, probability in cases:
        if not bench.wants(source.title, probability):
            continue
        graph = bench.graph(source, probability)
        flags = default_flags(graph)
        first = bench.ours.plan(graph, flags)
        if not first.finished:
            row(source.title, probability, 0, seconds(first), "", "", peak(first))
            continue
        weeks = [graph, *(graph.barring(first.seeds[:count]) for count in BARRED)]
        timings = in_turn(*(bench.ours.contender(week, flags) for week in weeks))
        for count, timing in zip((0, *BARRED), timings):
            row(source.title, probability, count, seconds(timing), quotient(timing, timings[0]) if count else "",
                certified(timing), peak(timing))
