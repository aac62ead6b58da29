"""Importing the large graph from a DataFrame, against the command on the same file."""
import time

import pandas

import harness  # noqa: F401 (puts the package on the path)
import trueseed
from report import quotient, seconds, table
from timing import Timing, in_turn


def run(bench):
    if not bench.wants("Large"):
        return
    graph = bench.graph("Large")
    numbers = pandas.DataFrame(graph.rows(), columns=["source", "target"])
    names = pandas.Series(range(graph.nodes)).astype(str).to_numpy()
    frames = {"A DataFrame of integers": numbers, "A DataFrame of strings": numbers.apply(names.take)}

    def timed(frame):
        def once(_):
            with bench.ours.serving() as server, trueseed.Client(server.address, server.token) as client:
                start = time.monotonic()
                server.call("graph import timed", graph.file) if frame is None else client.import_graph("timed", frame)
                timing = Timing(time.monotonic() - start)
                client.delete_graph("timed")
            return timing
        return bench.ours.runs, once
    timings = in_turn(*map(timed, [None, *frames.values()]))
    row = table("Importing Large from Python", "From", "Time", "Over the command's")
    for title, timing in zip(["The command", *frames], timings):
        row(title, seconds(timing), quotient(timing, timings[0]))
