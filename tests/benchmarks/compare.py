"""Runs trueseed and a peer in turn, and prints medians and ratios as Markdown. See docs/performance.md."""
import argparse
import dataclasses
import gzip
import pathlib
import subprocess
import tempfile
import time
from statistics import median

import numpy

from harness import BIN, Server, simulate, wait_until
from peers import Subsim, Textbook

MB = 1e6


@dataclasses.dataclass
class Graph:
    name: str
    file: pathlib.Path
    largest_id: int
    probability: str = "weighted-cascade"


def clean(name, source, folder):
    """Copies rows `u v` of whole numbers with no repeats, leaving out comments and self-loops."""
    with (gzip.open if source.suffix == ".gz" else open)(source, "rb") as file:
        text = file.read()
    while text.startswith(b"#"):
        text = text[text.index(b"\n") + 1:]
    edges = numpy.fromstring(text, dtype=numpy.int64, sep=" ").reshape(-1, 2)
    loops = edges[:, 0] == edges[:, 1]
    if loops.any():
        text = "".join(f"{u} {v}\n" for u, v in edges[~loops].tolist()).encode()
    (folder / name).write_bytes(text)
    return Graph(name, folder / name, int(edges.max()))


def table(title, *columns):
    print(f"\n### {title}\n\n| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|", flush=True)
    return lambda *cells: print("| " + " | ".join(map(str, cells)) + " |", flush=True)


class Comparison:
    def __init__(self, peer, folder, runs):
        self.peer, self.folder, self.runs = peer, folder, runs
        self.server = Server(folder / "server", "--advertiser-rate", 1_000_000)
        self.peer_runs = {}
        self.imported = set()

    def restart(self, threads=2):
        if self.server.process:
            self.server.stop()
        self.server.flags[2:] = ["--threads", str(threads)]
        self.server.start()

    def need(self, graph, for_peer=True):
        if graph.name not in self.imported:
            self.server.cli(f"graph import {graph.name} --probability {graph.probability}", graph.file)
            if for_peer:
                self.peer.prepare(graph)
            self.imported.add(graph.name)

    def plan(self, graph, flags, threads=2, keep=False):
        """Builds a plan on a fresh server, and adds the server's peak memory to it."""
        self.restart(threads)
        plan = self.server.cli(f"plan create timed --graph {graph.name} {flags}")
        plan["peak"] = self.server.peak_memory()
        if not keep:
            self.server.cli("plan delete timed")
        return plan

    def peer_run(self, graph, seeds, run):
        if (graph.name, seeds, run) not in self.peer_runs:
            self.peer_runs[graph.name, seeds, run] = self.peer.select(graph, seeds)
        return self.peer_runs[graph.name, seeds, run]

    def imports(self, large):
        row = table("Import, synced to disk", "Graph", "Ours", "Peer's conversion", "Speed-up", "Server's peak")
        ours, theirs, peaks = [], [], []
        for _ in range(min(self.runs, 3)):
            self.restart()
            start = time.monotonic()
            self.server.cli("graph import timed", large.file)
            ours.append(time.monotonic() - start)
            peaks.append(self.server.peak_memory())
            self.server.cli("graph delete timed")
            theirs.append(self.peer.prepare(large))
        peer = (f"{median(theirs):.2f} s", f"{median(theirs) / median(ours):.1f}x") if theirs[0] else ("none", "")
        row(large.name, f"{median(ours):.2f} s", *peer, f"{median(peaks) / MB:.0f} MB")

    def one_total(self, cases, simulations):
        row = table("One total", "Graph", "Seeds", "Peer", "Ours", "Speed-up", "Ours, 1 thread", "2 threads over 1",
                    "Whole build", "Peer's reach", "Our reach", "Peer's peak", "Our peak")
        for graph, seeds in cases:
            self.need(graph)
            theirs, ours, alone = [], [], []
            for run in range(self.runs):
                flags = f"--min-seeds {seeds} --max-seeds {seeds} --seed {run}"
                theirs.append(self.peer_run(graph, seeds, run))
                ours.append(self.plan(graph, flags))
                alone.append(self.plan(graph, flags, threads=1))
            valued = min(self.runs, 3)
            sets = [[run.seeds] for run in theirs[:valued]] + [[plan["seeds"]] for plan in ours[:valued]]
            totals = [result[-1] for result in simulate(graph.file, sets, probability=graph.probability,
                                                        runs=simulations[graph.name])]
            reaches = ["{:,.0f} ± {:,.0f}".format(*sorted(part)[valued // 2])
                       for part in (totals[:valued], totals[valued:])]
            peer = median(run.seconds for run in theirs)
            two, one = (median(plan["selection_seconds"] for plan in plans) for plans in (ours, alone))
            row(graph.name, seeds, f"{peer:.3f} s", f"{two:.3f} s", f"{peer / two:.1f}x", f"{one:.3f} s",
                f"{one / two:.2f}x", f"{median(plan['build_seconds'] for plan in ours):.3f} s", *reaches,
                f"{median(run.peak_bytes for run in theirs) / MB:.0f} MB",
                f"{median(plan['peak'] for plan in ours) / MB:.0f} MB")

    def all_totals(self, graphs):
        row = table("Every total from 1 to 500", "Graph", "Peer: 1, 50 and 500", "Ours", "Speed-up", "Ours, 1 thread",
                    "2 threads over 1", "Whole build", "Our peak")
        for graph in graphs:
            self.need(graph)
            theirs, ours, alone = [], [], []
            for run in range(self.runs):
                theirs.append(sum(self.peer_run(graph, seeds, run).seconds for seeds in (1, 50, 500)))
                ours.append(self.plan(graph, f"--max-seeds 500 --seed {run}"))
                alone.append(self.plan(graph, f"--max-seeds 500 --seed {run}", threads=1))
            two, one = (median(plan["selection_seconds"] for plan in plans) for plans in (ours, alone))
            row(graph.name, f"{median(theirs):.2f} s", f"{two:.2f} s", f"{median(theirs) / two:.1f}x", f"{one:.2f} s",
                f"{one / two:.2f}x", f"{median(plan['build_seconds'] for plan in ours):.2f} s",
                f"{median(plan['peak'] for plan in ours) / MB:.0f} MB")

    def models(self, large):
        """The column holds the weighted cascade's own probabilities, so all rows do comparable work."""
        edges = numpy.fromfile(large.file, dtype=numpy.int64, sep=" ").reshape(-1, 2)
        column = Graph("column", self.folder / "column", large.largest_id, "column")
        degrees = numpy.bincount(edges[:, 1])
        words = [f" {1 / max(degree, 1):.7g}\n" for degree in range(degrees.max() + 1)]
        with open(column.file, "w") as file:
            for block in numpy.array_split(edges, 100):
                rows = zip(block.tolist(), degrees[block[:, 1]].tolist())
                file.writelines(f"{u} {v}{words[degree]}" for (u, v), degree in rows)
        row = table(f"Other models, 50 seeds on {large.name}", "Probabilities", "Flags", "Selection",
                    "Whole build", "Peak")
        for graph, flags in ((large, ""), (column, ""), (large, "--spread threshold"), (column, "--spread threshold"),
                             (large, "--adoption arrival"), (large, "--adoption overlap")):
            self.need(graph, for_peer=False)
            plans = [self.plan(graph, f"--min-seeds 50 --max-seeds 50 --seed {run} {flags}") for run in range(3)]
            row(graph.probability, flags and f"`{flags}`",
                *(f"{median(plan[key] for plan in plans):.3f} s" for key in ("selection_seconds", "build_seconds")),
                f"{median(plan['peak'] for plan in plans) / MB:.0f} MB")

    def load(self, clients, calls, *kinds, tokens=()):
        output = subprocess.run([BIN / "trueseed-load", str(clients), str(calls), *kinds], check=True, text=True,
                                env={**self.server.cli.env(), "TRUESEED_LOAD_TOKENS": " ".join(tokens)},
                                stdout=subprocess.PIPE, timeout=600).stdout
        return [tuple(map(float, line.split())) for line in output.splitlines()]

    def tables(self, small):
        row = table(f"Large tables on {small.name}", "Flags", "Budgets", "Plan's build", "Allocate", "Build over table")
        self.need(small)
        for flags, half in (("", 500), ("--adoption overlap --max-hops 1", 500), ("", 2048)):
            plan = self.plan(small, f"--max-seeds {2 * half} --min-seeds {2 * half} {flags}", keep=True)
            (seconds, _), = self.load(1, 5, f"allocate:timed:{half},{half}")
            row(flags and f"`{flags}`", f"{half} and {half}", f"{plan['build_seconds']:.3f} s", f"{seconds:.3f} s",
                f"{plan['build_seconds'] / seconds:.1f}x")
            self.server.cli("plan delete timed")

    def latency(self, small):
        self.need(small)
        self.restart()
        cli = self.server.cli
        cli(f"plan create served --graph {small.name} --max-seeds 500")
        row = table("One client", "Call", "Median", "In health checks")
        results = self.load(1, 5000, "health", "allocate:served:30,30", "allocate:served:30,20,10")
        for call, (middle, _) in zip(("Health check", "Allocate 30 and 30", "Allocate 30, 20 and 10"), results):
            row(call, f"{middle * 1e6:.0f} µs", f"{middle / results[0][0]:.2f}")
        tokens = [self.server.advertiser(f"a{i}") for i in range(32)]
        self.server.open_round("r", {f"a{i}": 5 for i in range(32)}, plan="served")
        row = table("32 clients", "Call", "Server", "Median", "99th percentile")
        for state in ("idle", "building a plan"):
            if state != "idle":
                cli(f"plan create busy --graph {small.name} --max-seeds 1 --precision 0.0001 --no-wait")
                wait_until(lambda: cli("plan get busy")["state"] == "STATE_BUILDING")
            for call, kind in (("Report", "report:r"), ("Allocate", "allocate:served:30,20,10")):
                row(call, state, *(f"{seconds * 1e3:.1f} ms" for seconds in self.load(32, 300, kind, tokens=tokens)[0]))
        assert cli("plan cancel busy")["state"] == "STATE_CANCELLED", "the plan ended before the calls did"


def main():
    parts = ("import", "one-total", "all-totals", "models", "tables", "latency")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("small", type=pathlib.Path, help="an edge list such as soc-Slashdot0902.txt.gz")
    parser.add_argument("large", type=pathlib.Path, help="an edge list of about 20 million edges")
    parser.add_argument("--subsim", help="a SUBSIM binary; without one the peer is a textbook OPIM-C")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = pathlib.Path(name)
        small, large = clean("small", options.small, folder), clean("large", options.large, folder)
        dense = dataclasses.replace(small, name="small-0.05", probability="0.05")
        peer = Subsim(options.subsim, folder) if options.subsim else Textbook(folder)
        print(f"Peer: {peer.name}. Medians of {options.runs} runs.")
        comparison = Comparison(peer, folder, options.runs)
        cases = [(large, 50), (large, 500), (small, 50), (small, 500), (dense, 100)]
        steps = (lambda: comparison.imports(large),
                 lambda: comparison.one_total(cases, {large.name: 30, small.name: 300, dense.name: 300}),
                 lambda: comparison.all_totals([large, small]), lambda: comparison.models(large),
                 lambda: comparison.tables(small), lambda: comparison.latency(small))
        with comparison.server:
            for part, step in zip(parts, steps):
                if part in options.only:
                    step()


if __name__ == "__main__":
    main()
