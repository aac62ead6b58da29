"""Backtests around hubs: each follower is exposed in every campaign, so the exposures are the log's size squared."""
import time

import numpy

from graphs import write_graph
from report import quotient, seconds, table
from timing import Timing, in_turn

SIZES = (10_000, 40_000, 160_000)
HUBS = 3


def hub_case(folder, size):
    """All of `size` users follow three hubs. In each of as many campaigns a hub adopts, and then five users do."""
    dice = numpy.random.default_rng(0)
    users = HUBS + numpy.arange(size)
    graph = write_graph(folder / f"hubs-{size}", HUBS + size,
                        numpy.column_stack([numpy.repeat(numpy.arange(HUBS), size), numpy.tile(users, HUBS)]))
    log = folder / f"hubs-{size}.log"
    log.write_text("campaign,user,time\n" + "".join(
        f"{campaign},{campaign % HUBS},0\n" + "".join(f"{campaign},{user},1\n" for user in adopters)
        for campaign, adopters in enumerate(dice.choice(users, (size, 5)).tolist())))
    return graph.at("0.01"), log


def run(bench):
    if not bench.wants("hubs"):
        return

    def contender(graph, log):
        def once(_):
            with bench.ours.serving(graph) as server:
                start = time.monotonic()
                server.call(f"graph backtest {graph.name}", log)
                return Timing(time.monotonic() - start)
        return bench.ours.runs, once
    timings = in_turn(*(contender(*hub_case(bench.folder, size)) for size in SIZES))
    row = table("Backtests around three hubs", "Followers, and campaigns", "Log over the first", "Time",
                "Time over the first")
    for size, timing in zip(SIZES, timings):
        row(f"{size:,}", f"{size // SIZES[0]}x", seconds(timing), quotient(timing, timings[0]))
