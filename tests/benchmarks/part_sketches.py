"""A plan for every total up to 100, against peers that choose 100 seeds on sketches and certify nothing."""
import itertools

from harness import simulate
from part_default import summarise
from report import quotient, seconds, table
from timing import in_turn

SEEDS = 100
SIMULATIONS = 10_000


def run(bench):
    peers = bench.sketch_peers
    row = table(f"{SEEDS} seeds, against peers that certify nothing", "Graph", "Probability", "Ours",
                *(peer.name for peer in peers), "Speed-up over the faster", "Our reach",
                *(f"{peer.name}'s reach" for peer in peers), "Ours over the better")
    rows = []
    for title, probability in itertools.product(("Facebook", "LastFM", "NetHEPT"), ("0.01", "0.1")):
        if not bench.wants(title, probability):
            continue
        graph = bench.graph(title, probability)
        ours, *others = timings = in_turn(
            bench.ours.contender(graph, f"--max-seeds {SEEDS}"),
            *((bench.options.peer_runs, lambda _, peer=peer: peer.select(graph, SEEDS)) for peer in peers))
        results = iter(simulate(graph.file, [[timing.seeds] for timing in timings if timing.finished],
                                probability=probability, runs=SIMULATIONS, in_turn=1))
        reaches = [next(results)[-1] if timing.finished else (0, 0) for timing in timings]
        faster = min(others, key=lambda other: (not other.finished, other.seconds))
        better = max(reach for reach, _ in reaches[1:])
        row(title, probability, *map(seconds, timings), quotient(faster, ours),
            *(f"{reach:,.1f} ± {1.96 * error:.1f}" if reach else "" for reach, error in reaches),
            f"{reaches[0][0] / better:.4f}" if better else "")
        rows.append((f"{title}, {probability}", faster, ours))
    summarise("the faster peer", rows)
