"""The programs that trueseed is compared with. Their own clocks time them, and leave out loading."""
import pathlib
import re
import subprocess
import time

import numpy

from graphs import WEIGHTED_CASCADE
from harness import BIN
from timing import Timing

TIMED_OUT = 124  # the exit status of `timeout`


def measured(words, folder, limit, parse):
    """Runs a program for at most `limit` seconds. `parse` gives the seconds and the seeds from its output."""
    done = subprocess.run(["/usr/bin/time", "-f", "%M", "timeout", "--foreground", f"{limit:.3f}", *map(str, words)],
                          cwd=folder, text=True, capture_output=True)
    if done.returncode == TIMED_OUT:
        return Timing(limit, over=True)
    if done.returncode != 0:
        return Timing(0, failure=f"exit status {done.returncode}")
    seconds, seeds = parse(done.stdout)
    return Timing(seconds, seeds=seeds, peak_bytes=int(done.stderr.split()[-1]) * 1024)


class Textbook:
    name = "Textbook OPIM-C"

    def __init__(self, folder, limit):
        self.folder, self.limit = folder, limit

    def prepare(self, graph):
        return None  # it has no stored form

    def select(self, graph, seeds):
        def parse(output):
            seconds, *chosen = output.split()
            return float(seconds), chosen
        return measured([BIN / "trueseed-textbook", graph.file, graph.probability, seeds], self.folder, self.limit,
                        parse)


class Subsim:
    name = "SUBSIM"
    HIST_FROM = 0.05  # the least probability at which -hist=1 is tried too
    FIRST_LIMIT = 10  # seconds for the variant that goes first

    def __init__(self, binary, folder, limit):
        self.binary, self.folder, self.limit = pathlib.Path(binary).resolve(), folder / "peer", limit
        (self.folder / "graphInfo").mkdir(parents=True)
        self.prepared = set()
        self.last_start = {}
        self.plain_won = set()

    def prepare(self, graph):
        """Converts the graph to the peer's stored form, and returns the seconds that took."""
        source = self.folder / "graphInfo" / graph.name
        if not source.exists():  # it reads as many rows as the first line says, and so none of the self-loops
            source.write_bytes(b"%d %d\n" % (graph.nodes, graph.edges) + graph.file.read_bytes())
        derived = graph.probability == WEIGHTED_CASCADE
        start = time.monotonic()
        subprocess.run([self.binary, "-func=format", f"-gname={graph.name}",
                        *(["-pdist=wc"] if derived else ["-pdist=uniform", f"-pedge={graph.probability}"])],
                       cwd=self.folder, check=True, capture_output=True, timeout=3600)
        self.prepared.add(graph.name)
        return time.monotonic() - start

    def select(self, graph, seeds):
        if graph.name not in self.prepared:
            self.prepare(graph)
        if graph.probability == WEIGHTED_CASCADE or float(graph.probability) < self.HIST_FROM:
            return self.variant(graph, seeds, False, self.limit)[0]
        return self.faster_variant(graph, seeds)

    def faster_variant(self, graph, seeds):
        """Plain can take minutes, and -hist=1 sometimes never ends, so each is bounded by the other's time."""
        case, results = (graph.name, seeds), {}
        first, first_limit = case not in self.plain_won, min(self.FIRST_LIMIT, self.limit)
        results[first], wall = self.variant(graph, seeds, first, first_limit)
        limit = 1.1 * wall if results[first].finished else self.limit  # with a tenth for the noise in loading
        results[not first], wall = self.variant(graph, seeds, not first, limit)
        if results[first].over and wall > first_limit:  # given as long, the first might still have won
            results[first], _ = self.variant(graph, seeds, first, wall)
        hist = min(results, key=lambda key: (not results[key].finished, not results[key].over, results[key].seconds))
        (self.plain_won.discard if hist else self.plain_won.add)(case)
        return results[hist]

    def variant(self, graph, seeds, hist, limit):
        """One run's timing, and its wall time with loading."""
        def parse(output):
            listed, = (self.folder / "result" / "seed").glob(f"seed_{graph.name}_subsim_k{seeds}_*")
            return float(re.search(r"Time \(sec\): (\S+)", output)[1]), listed.read_text().split()
        # It seeds its generator with the time in seconds, so a repeat must start in another second.
        case = graph.name, seeds, hist
        time.sleep(max(0, self.last_start.get(case, 0) + 1.1 - time.monotonic()))
        self.last_start[case] = start = time.monotonic()
        timing = measured([self.binary, "-func=im", f"-gname={graph.name}", f"-seedsize={seeds}", "-eps=0.01",
                           f"-hist={hist:d}"], self.folder, limit, parse)
        return timing, time.monotonic() - start


class SketchPeer:
    """Chooses on 256 sketches of an undirected graph with one probability, on 2 threads, and certifies nothing."""
    SKETCHES = 256

    def __init__(self, binary, folder, limit):
        self.binary, self.folder, self.limit = pathlib.Path(binary).resolve(), folder, limit

    def select(self, graph, seeds):
        file = self.folder / f"{graph.name}{self.suffix}"
        if not file.exists():
            file.write_bytes(self.stored_form(graph, graph.rows()[:graph.edges]))
        return measured(["env", "PARLAY_NUM_THREADS=2", "OMP_NUM_THREADS=2", self.binary,
                         *self.arguments(file, graph, seeds)], self.folder, self.limit, self.parse)


class PacIm(SketchPeer):
    name, suffix = "PaC-IM", "_sym.bin"

    @staticmethod
    def stored_form(graph, rows):
        offsets = numpy.searchsorted(rows[:, 0], numpy.arange(graph.nodes + 1))
        size = 8 * (3 + len(offsets)) + 4 * graph.edges
        return (numpy.array([graph.nodes, graph.edges, size, *offsets], dtype="<u8").tobytes()
                + rows[:, 1].astype("<u4").tobytes())

    def arguments(self, file, graph, seeds):
        return [file, "-k", seeds, "-UIC", graph.probability, "-R", self.SKETCHES, "-t", 1]

    @staticmethod
    def parse(output):
        return float(re.search(r"average total time: (\S+)", output)[1]), re.search("seeds: (.*)", output)[1].split()


class HyperFuser(SketchPeer):
    name, suffix = "HyperFuser", "_infuser.txt"

    @staticmethod
    def stored_form(graph, rows):
        lines = (f"{source} {target} {graph.probability}\n" for source, target in rows.tolist())
        return f"{graph.nodes} {graph.edges}\n{''.join(lines)}".encode()

    def arguments(self, file, graph, seeds):
        return ["-M", "HyperFuser", "-K", seeds, "-R", self.SKETCHES, file]

    @staticmethod
    def parse(output):
        rows = [line.split() for line in output.splitlines()]
        return float(rows[-1][2]), [row[0] for row in rows]
