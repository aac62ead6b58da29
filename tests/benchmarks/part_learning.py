"""Learning on the large graph, against its import, and the default plan on what is learned."""
import time

import numpy

from bench import default_flags
from graphs import id_words, write_columns
from report import certified, peak, quotient, seconds, table
from timing import Timing, in_turn

EVENTS = 10_000_000


def cascades(graph, events):
    """Rows of campaign, user and step. Each has 1,000 starters, and an edge has up to 1.2 / in-degree."""
    dice = numpy.random.default_rng(0)
    rows = graph.rows()
    rows = rows[numpy.argsort(rows[:, 0], kind="stable")]
    offsets = numpy.searchsorted(rows[:, 0], numpy.arange(graph.nodes + 1))
    chances = dice.uniform(0, 1.2, graph.nodes)[rows[:, 0]] / numpy.bincount(rows[:, 1])[rows[:, 1]]
    last, parts, campaign = numpy.full(graph.nodes, -1), [], 0
    while events > 0:
        front, step = numpy.unique(dice.integers(graph.nodes, size=1000)), 0
        while len(front):
            last[front] = campaign
            parts.append(numpy.column_stack([numpy.full(len(front), campaign), front, numpy.full(len(front), step)]))
            degrees = offsets[front + 1] - offsets[front]
            edges = numpy.repeat(offsets[front + 1] - degrees.cumsum(), degrees) + numpy.arange(degrees.sum())
            reached = numpy.unique(rows[edges[dice.random(len(edges)) < chances[edges]], 1])
            events, front, step = events - len(front), reached[last[reached] != campaign], step + 1
        campaign += 1
    return numpy.concatenate(parts)


def run(bench):
    if not bench.wants("Large"):
        return
    graph = bench.graph("Large")
    rows, words = cascades(graph, EVENTS), id_words(graph.nodes, b" ")
    logs = {count: bench.folder / f"log-{count}" for count in (EVENTS, EVENTS // 10, EVENTS // 1000)}
    for count, log in logs.items():
        write_columns(log, (words, rows[:count, 0]), (words, rows[:count, 1]),
                      (id_words(1000, b"\n"), rows[:count, 2]))

    def timed(graphs, command, file, undo, build=bench.ours):
        def once(_):
            with build.serving(*graphs) as server:
                start = time.monotonic()
                made = server.call(command, file)
                timing = Timing(time.monotonic() - start, peak_bytes=server.peak_memory())
                server.call(undo.format(**made))
            return timing
        return build.runs, once
    importing, *learnings = in_turn(
        timed([], "graph import timed", graph.file, "graph delete timed"),
        *(timed([graph], f"graph learn {graph.name}", log, "graph delete {name} --graph-version {version}", build)
          for build in (bench.ours, *bench.baselines) for log in logs.values()))
    row = table("Learning on Large, synced to disk", "Work", "Time", "Over the import", "Server's peak")
    titles = [f"{count:,} events{whose}" for whose in ("", ", by the older build") for count in logs]
    for title, timing in zip(["Import", *titles], [importing, *learnings]):
        row(title, seconds(timing), quotient(timing, importing), peak(timing))

    with bench.ours.serving(graph) as server:
        version = server.call(f"graph learn {graph.name}", logs[EVENTS])["version"]
    row = table("The default plan on Large", "Probabilities", "Time", "Certified", "Peak")
    timings = in_turn(*(bench.ours.contender(graph, f"{default_flags(graph)} --graph-version {number}")
                        for number in (1, version)))
    for title, timing in zip(("Weighted cascade", "Learned"), timings):
        row(title, seconds(timing), certified(timing), peak(timing))
    with bench.ours.serving(graph) as server:
        server.call(f"graph delete {graph.name} --graph-version {version}")
