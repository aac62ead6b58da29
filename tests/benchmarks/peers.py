"""The programs that trueseed is compared with. Each reads a clean edge file with ids from 0."""
import dataclasses
import pathlib
import re
import subprocess
import time

from harness import BIN


@dataclasses.dataclass
class Run:
    seconds: float
    seeds: list
    peak_bytes: int = 0


def measured(words, folder):
    """The output and the peak resident memory of a program."""
    done = subprocess.run(["/usr/bin/time", "-f", "%M", *map(str, words)], cwd=folder, check=True, text=True,
                          capture_output=True, timeout=3600)
    return done.stdout, int(done.stderr.split()[-1]) * 1024


class Textbook:
    name = "textbook OPIM-C"

    def __init__(self, folder):
        self.folder = folder

    def prepare(self, graph):
        return None  # it has no stored form

    def select(self, graph, seeds):
        output, peak = measured([BIN / "trueseed-textbook", graph.file, graph.probability, seeds], self.folder)
        seconds, *chosen = output.split()
        return Run(float(seconds), chosen, peak)


class Subsim:
    name = "SUBSIM"

    def __init__(self, binary, folder):
        self.binary, self.folder = pathlib.Path(binary).resolve(), folder / "peer"
        (self.folder / "graphInfo").mkdir(parents=True)

    def prepare(self, graph):
        """Converts the graph to the peer's stored form, and returns the seconds that took."""
        source = self.folder / "graphInfo" / graph.name
        if not source.exists():
            edges = graph.file.read_bytes()
            source.write_bytes(b"%d %d\n" % (graph.largest_id + 1, edges.count(b"\n")) + edges)
        derived = graph.probability == "weighted-cascade"
        start = time.monotonic()
        measured([self.binary, "-func=format", f"-gname={graph.name}",
                  *(["-pdist=wc"] if derived else ["-pdist=uniform", f"-pedge={graph.probability}"])], self.folder)
        return time.monotonic() - start

    def select(self, graph, seeds):
        time.sleep(1 - time.time() % 1)  # it seeds its generator with the time in seconds
        hist = [] if graph.probability == "weighted-cascade" else ["-hist=1"]
        output, peak = measured([self.binary, "-func=im", f"-gname={graph.name}", f"-seedsize={seeds}", "-eps=0.01",
                                 *hist], self.folder)
        listed, = (self.folder / "result" / "seed").glob(f"seed_{graph.name}_*_k{seeds}_*")
        return Run(float(re.search(r"Time \(sec\): (\S+)", output)[1]), listed.read_text().split(), peak)
