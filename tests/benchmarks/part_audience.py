"""A random hundredth of the large graph as an audience: what it adds to the store, and to a plan's time."""
import random

from bench import default_flags
from report import certified, peak, quotient, seconds, table
from timing import in_turn


def run(bench):
    if not bench.wants("Large"):
        return
    graph, file = bench.graph("Large"), bench.folder / "audience"
    file.write_text("".join(f"{user}\n" for user in random.Random(0).sample(range(graph.nodes), graph.nodes // 100)))
    with bench.ours.serving(graph) as server:
        def size():
            return sum(path.stat().st_size for path in server.data.glob("db/*"))
        before = size()
        server.call("audience create some", file)
        print(f"\nAn audience of 1% adds {size() / before - 1:.2%} to the store.", flush=True)
    choices = ("", "--audience some", "--audience some --seeds-from some")
    timings = in_turn(*(bench.ours.contender(graph, f"{default_flags(graph)} {flags}") for flags in choices))
    row = table("The default plan on Large", "Flags", "Time", "Over the whole graph's", "Certified", "Peak")
    for flags, timing in zip(choices, timings):
        row(flags, seconds(timing), quotient(timing, timings[0]), certified(timing), peak(timing))
