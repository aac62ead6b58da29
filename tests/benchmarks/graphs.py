"""The graphs: clean edge files with ids from 0, which trueseed, the peer and the simulator all read alike."""
import csv
import dataclasses
import io
import pathlib

import numpy

WEIGHTED_CASCADE = "weighted-cascade"
PROBABILITIES = (WEIGHTED_CASCADE, "0.01", "0.1")


@dataclasses.dataclass(frozen=True)
class Source:
    title: str
    file: pathlib.Path
    undirected: bool = False
    counts: tuple = None  # the nodes and directed edges that it must have


def standard_sources(folder):
    return [Source("NetHEPT", folder / "NetHEPT-hep.txt", True, (15_233, 62_752)),
            Source("Facebook", folder / "facebook_combined.txt.gz", True, (4_039, 176_468)),
            Source("LastFM", folder / "lastfm_asia_edges.csv", True, (7_624, 55_612)),
            Source("Wiki-Vote", folder / "Wiki-Vote.txt", False, (7_115, 103_689)),
            Source("Slashdot", folder / "soc-Slashdot0902.txt.gz", False, (82_168, 870_161))]


def other_real_sources(folder):
    """Those of the other public graphs that the folder holds."""
    sources = [Source("CollegeMsg", folder / "CollegeMsg.txt.gz"),
               Source("Bitcoin", folder / "soc-sign-bitcoinotc.csv"),
               Source("Thrones", folder / "got-edges.csv", True),
               Source("Marvel", folder / "marvel-unimodal-edges.csv", True),
               Source("Hamster", folder / "out.petster-hamster"),
               Source("Caltech", folder / "socfb-Caltech36.mtx"),
               Source("Blogs", folder / "polblogs.gml"),
               Source("Jazz", folder / "jazz.net"),
               Source("Congress", folder / "congress.edgelist.gz"),
               Source("Twitch", folder / "twitch_DE_edges.csv.gz", True)]
    return [source for source in sources if source.file.exists()]


@dataclasses.dataclass(frozen=True)
class Graph:
    """The file has a row for each edge, and then a self-loop for each node that has none."""
    stem: str
    file: pathlib.Path
    nodes: int
    edges: int
    probability: str = WEIGHTED_CASCADE
    candidates: pathlib.Path = None

    @property
    def name(self):
        return f"{self.stem}-{self.probability}"

    def at(self, probability):
        return dataclasses.replace(self, probability=probability)

    def create(self, server):
        made = server.call(f"graph import {self.name} --no-counts-line --probability {self.probability}", self.file,
                           *(["--candidates", self.candidates] if self.candidates else []))
        assert counts_of(made) == (self.nodes, self.edges), made

    def rows(self):
        return numpy.fromstring(self.file.read_bytes(), dtype=numpy.int64, sep=" ").reshape(-1, 2)

    def barring(self, seeds):
        """The same graph, with these nodes no longer candidates."""
        stem, barred = f"{self.stem}-less{len(seeds)}", set(map(int, seeds))
        file = self.file.with_name(f"{stem}-{self.probability}.candidates")
        file.write_text("".join(f"{node}\n" for node in range(self.nodes) if node not in barred))
        return dataclasses.replace(self, stem=stem, candidates=file)

    def with_column(self, label, values_of):
        """The same graph, with the probabilities that `values_of` gives for an array of rows."""
        stem, rows = f"{self.stem}-{label}", self.rows()
        distinct, which = numpy.unique(values_of(rows).astype(numpy.float32), return_inverse=True)
        values = numpy.array([b"%.7g\n" % value for value in distinct.tolist()])
        ids = id_words(self.nodes, b" ")
        write_columns(self.file.with_name(stem), (ids, rows[:, 0]), (ids, rows[:, 1]), (values, which))
        return Graph(stem, self.file.with_name(stem), self.nodes, self.edges, "column")


@dataclasses.dataclass(frozen=True)
class Generated:
    nodes: int

    @property
    def name(self):
        return f"generated-{self.nodes}"

    def create(self, server):
        server.call(f"graph generate {self.name} --nodes {self.nodes}")


def counts_of(graph):
    return int(graph["node_count"]), int(graph["edge_count"])


def id_words(nodes, end):
    return numpy.array([b"%d%s" % (node, end) for node in range(nodes)])


def write_columns(file, *columns):
    """Each column is an array of words and the index of each row's word. Formatting row by row is far slower."""
    with open(file, "wb") as output:
        for start in range(0, len(columns[0][1]), 1 << 20):
            block = numpy.rec.fromarrays([words[which[start:start + (1 << 20)]] for words, which in columns])
            output.write(block.tobytes().translate(None, b"\0"))


def write_graph(file, nodes, edges):
    alone = numpy.flatnonzero(numpy.bincount(edges.ravel(), minlength=nodes) == 0)
    sources, targets = (numpy.concatenate([ends, alone]) for ends in edges.T)
    write_columns(file, (id_words(nodes, b" "), sources), (id_words(nodes, b"\n"), targets))
    return Graph(file.name, file, nodes, len(edges))


def numbered(export, nodes):
    """The node count and the rows of an exported graph, with ids from 0 in the order of the nodes' names."""
    body = export.read_bytes().split(b"source,target\n", 1)[1]
    if not body.translate(None, b"0123456789,\n"):  # whole numbers need no sort, which is slow on a large graph
        names = numpy.fromstring(body.replace(b",", b" "), dtype=numpy.int64, sep=" ")
        if names.max() < 1 << 25:
            ids = numpy.cumsum(numpy.bincount(names) > 0) - 1
            if ids[-1] + 1 == nodes:  # or else two names, such as 7 and 07, are one number
                return nodes, ids[names].reshape(-1, 2)
    distinct, ids = numpy.unique(numpy.array(list(csv.reader(io.StringIO(body.decode())))).ravel(), return_inverse=True)
    return len(distinct), ids.reshape(-1, 2)


def clean(source, server, file):
    """Reads any format that `graph import` does. Its export has no repeats, and both ways of an undirected edge."""
    made = server.call("graph import source", source.file, *(["--undirected"] if source.undirected else []))
    export = file.with_name("export.csv")
    done = server.run("graph export source --output", export)
    assert done.returncode == 0, done.stderr
    server.call("graph delete source")
    nodes, rows = numbered(export, counts_of(made)[0])
    export.unlink()
    rows = rows[rows[:, 0] != rows[:, 1]]
    keys = numpy.sort(rows[:, 0] * nodes + rows[:, 1])
    graph = write_graph(file, nodes, numpy.column_stack(numpy.divmod(keys, nodes)))
    assert (graph.nodes, graph.edges) == (source.counts or counts_of(made)), (source, graph)
    return graph


def hub_and_star(folder, nodes=250_000):
    """A hub whose community, 14% of the nodes, all reach each other, and a separate star of 3.6%.

    The hub is exactly the best first seed. Samples in its community are huge, so a pilot can afford few of them,
    and may miss the star.
    """
    community, star = nodes * 14 // 100, nodes * 36 // 1000
    edges = [edge for member in range(1, community) for edge in ((0, member), (member, 0))]
    edges += [(community, community + leaf) for leaf in range(1, star)]
    return write_graph(folder / "hub-and-star", nodes, numpy.array(edges)).at("1")
