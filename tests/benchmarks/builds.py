"""A build of trueseed: its own client and server, and plans that are timed within a bound."""
import contextlib
import json
import subprocess

from harness import BIN, Server
from timing import Timing


class BuildServer(Server):
    """A server from any folder of binaries, with the client from the same folder."""

    def __init__(self, binaries, folder, *flags):
        super().__init__(folder, *flags)
        self.binaries = binaries

    def command(self):
        return [self.binaries / word.name if word == BIN / "trueseed-server" else word for word in super().command()]

    def run(self, command, *more, limit=3600):
        return subprocess.run([self.binaries / "trueseed", *command.split(), *map(str, more), "--json"],
                              env=self.cli.env(), capture_output=True, encoding="utf-8", timeout=limit)

    def call(self, command, *more):
        done = self.run(command, *more)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def plan(self, graph, flags, limit, keep=False):
        """Builds the plan "timed", or cancels it once `limit` seconds have passed."""
        try:
            done = self.run(f"plan create timed --graph {graph.name} {flags}", limit=limit)
        except subprocess.TimeoutExpired:
            self.run("plan cancel timed")  # refused if the plan has just ended
            timing = Timing(limit, over=True)
        else:
            if done.returncode == 0:
                plan = json.loads(done.stdout)
                timing = Timing(plan["build_seconds"], seeds=plan["seeds"], plans=[plan])
            else:
                timing = Timing(0, failure=" ".join(done.stderr.split()))
        timing.peak_bytes = self.peak_memory()
        if not keep:
            self.run("plan delete timed")  # refused if it was never created
        return timing


class Build:
    def __init__(self, name, binaries, folder, runs, limit):
        self.name, self.binaries, self.folder, self.runs, self.limit = name, binaries, folder, runs, limit

    @contextlib.contextmanager
    def serving(self, *graphs, threads=2, flags=()):
        """A freshly started server. Its store holds only these graphs, so earlier settings cannot raise its peak."""
        folder = self.folder / ("+".join(graph.name for graph in graphs) or "empty")
        new = not folder.exists()
        server = BuildServer(self.binaries, folder, "--threads", threads, "--advertiser-rate", 1_000_000, *flags)
        if new:
            with server:
                for graph in graphs:
                    graph.create(server)
        with server:
            yield server

    def plan(self, graph, flags, threads=2):
        with self.serving(graph, threads=threads) as server:
            return server.plan(graph, flags, self.limit)

    def contender(self, graph, flags, threads=2):
        """For `in_turn`: the plan with seeds 0, 1, 2 and so on."""
        return self.runs, lambda run: self.plan(graph, f"{flags} --seed {run}", threads)
