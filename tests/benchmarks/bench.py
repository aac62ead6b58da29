"""What every part works with: the programs, the graphs and the choice of settings."""
import re

import graphs
from builds import Build
from harness import BIN
from ladders import Ladders
from peers import HyperFuser, PacIm, Subsim, Textbook
from timing import one_after_another

TOTALS = (1, 50, 500)


def totals(graph):
    return sorted({min(total, graph.nodes) for total in TOTALS})


def default_flags(graph):
    return f"--max-seeds {totals(graph)[-1]}"


def single_flags(total):
    return f"--min-seeds {total} --max-seeds {total}"


class Bench:
    def __init__(self, options, folder):
        self.options, self.folder = options, folder
        self.ours = Build("Ours", BIN, folder / "ours", options.runs, options.limit)
        self.baselines = [Build("Baseline", options.baseline.resolve(), folder / "baseline", options.baseline_runs,
                                options.baseline_limit)] if options.baseline else []
        self.peer = Subsim(options.subsim, folder, options.limit) if options.subsim else Textbook(folder, options.limit)
        self.sketch_peers = [kind(binary, folder, options.limit)
                             for kind, binary in ((PacIm, options.pacim), (HyperFuser, options.hyperfuser)) if binary]
        self.ladders = Ladders(options.baseline_ladders)
        self.standard = graphs.standard_sources(options.graphs)
        self.further = [graphs.Source(file.name, file, undirected)
                        for files, undirected in ((options.graph, False), (options.undirected_graph, True))
                        for file in files]
        self.real = self.standard + graphs.other_real_sources(options.graphs) + self.further
        self.sources = {source.title: source for source in self.standard}
        if options.large:
            self.sources["Large"] = graphs.Source("Large", options.large)
        self.cleaned = {}

    def wants(self, *cells):
        """Whether --settings chooses the row that begins with these cells."""
        name = " ".join(map(str, cells)).lower()
        return any(all(word in name for word in choice.lower().split()) for choice in self.options.settings)

    def graph(self, source, probability=graphs.WEIGHTED_CASCADE):
        """Takes a source or a title, and cleans its file on first use."""
        source = self.sources.get(source, source)
        if source not in self.cleaned:
            stem = f"g{len(self.cleaned)}-" + re.sub("[^a-z0-9]", "", source.title.lower())[:20]
            with self.ours.serving() as server:
                self.cleaned[source] = graphs.clean(source, server, self.folder / stem)
        return self.cleaned[source].at(probability)

    def settings(self):
        """The title and the graph of each chosen setting of the default plan."""
        for source in self.standard + self.further:
            for probability in graphs.PROBABILITIES:
                if self.wants(source.title, probability):
                    yield source.title, self.graph(source, probability)

    def peer_contender(self, graph, *seed_counts):
        """For `in_turn`: the peer's run for one total, or the sum of its runs for several."""
        def run(_):
            runs = [self.peer.select(graph, seeds) for seeds in seed_counts]
            return runs[0] if len(runs) == 1 else one_after_another(runs)
        return self.options.peer_runs, run

    def baseline_contenders(self, graph, flags):
        return [build.contender(graph, flags) for build in self.baselines]

    @property
    def baseline_columns(self):
        return ("Baseline", "Speed-up over it") if self.baselines else ()
