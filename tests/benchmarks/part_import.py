"""Importing the large graph, against the peer's conversion to its stored form."""
import time

from report import against, peak, seconds, table
from timing import Timing, in_turn


def run(bench):
    if not bench.wants("Large"):
        return
    row = table("Import, synced to disk", "Graph", "Ours", "Server's peak", "Peer's conversion", "Speed-up")
    graph = bench.graph("Large")

    def importing(build):
        def once(_):
            with build.serving() as server:
                start = time.monotonic()
                server.call("graph import timed", graph.file)
                timing = Timing(time.monotonic() - start, peak_bytes=server.peak_memory())
                server.call("graph delete timed")
            return timing
        return build.runs, once
    timing, peer, *older = in_turn(
        importing(bench.ours), (min(bench.options.peer_runs, 3), lambda _: Timing(bench.peer.prepare(graph) or 0)),
        *map(importing, bench.baselines))
    row("Large", seconds(timing), peak(timing), *(against(peer, timing) if peer.seconds else ("none", "")))
    for baseline in older:
        table("Import, against the baseline", "Baseline", "Speed-up")(*against(baseline, timing))
