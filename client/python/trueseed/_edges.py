"""Graphs from NetworkX, pandas, SciPy and iterables, as the chunks of an upload."""
import dataclasses
import importlib
from typing import Any, Hashable, Iterable, Iterator, Mapping

from . import _schema, _tables
from ._chunks import IDS_PER_CHUNK, ROWS_PER_CHUNK, Numbering, batches, packed, strings
from ._progress import Progress
from ._values import id_of, is_instance, number_of
from .errors import InputError

SOURCES = ("source", "sourceid", "from", "fromnodeid", "src", "followee", "followeeid", "followed", "followedid",
           "following", "followingid", "influencer")
TARGETS = ("target", "targetid", "to", "tonodeid", "dst", "dest", "destination", "follower", "followerid")
VALUES = ("probability", "prob", "p", "weight", "strength", "value")
UNDIRECTED = b"\x28\x01"  # that field of a chunk, set
CHUNK = _schema.POOL.FindMessageTypeByName("trueseed.v1.GraphChunk")


@dataclasses.dataclass(frozen=True)
class EdgeOptions:
    valued: bool = False
    undirected: bool | None = None  # None leaves it to a NetworkX graph, and else to `usually_undirected`
    usually_undirected: bool = False
    source: Hashable | None = None
    target: Hashable | None = None
    value: Hashable | None = None


class EdgeWriter:
    """For one pass over the edges."""

    def __init__(self, options: EdgeOptions, progress: Progress) -> None:
        self.nodes, self.edge_count = Numbering(1), 0
        self._options, self._progress = options, progress
        self._undirected = options.usually_undirected if options.undirected is None else options.undirected
        self._expected = 0

    def chunks(self, graph: Any) -> Iterator[bytes]:
        if is_instance(graph, "networkx", "Graph"):
            yield from self._networkx(graph)
        elif hasattr(graph, "tocsr"):
            yield from self._matrix(graph)
        elif isinstance(graph, Mapping):
            yield from self.only_nodes(graph)
            yield from self._rows((node, other, others[other] if isinstance(others, Mapping) else None)
                                  for node, others in graph.items()
                                  for other in _tables.cells_of(list(others) if isinstance(others, (set, Mapping))
                                                                else others, 0, "a list of neighbours"))
        else:
            if getattr(graph, "ndim", 0) == 2 and not hasattr(graph, "columns") and graph.shape[1] > 3:
                raise InputError("an array must have a row for each edge; wrap a matrix in scipy.sparse.csr_matrix")
            frames, rows = _tables.frames_or_rows(graph)
            self._expected = len(graph) if hasattr(graph, "__len__") else 0
            for frame in frames:
                yield from self._frame(frame)
            yield from self._rows(rows)

    def only_nodes(self, nodes: Iterable[Any]) -> Iterator[bytes]:
        for node in nodes:
            self.nodes.number(node)
        return self.nodes.declarations()

    def _emit(self, sources: Any, targets: Any, values: Any) -> Iterator[bytes]:
        yield from self.nodes.declarations()
        yield b"".join([packed(2, "I", sources), packed(3, "I", targets),
                        packed(4, "f", values) if self._options.valued else b"",
                        UNDIRECTED if self._undirected else b""])
        self.edge_count += len(sources)
        self._progress.show(self.edge_count / self._expected if self._expected else 0, f"{self.edge_count:,} edges")

    def _value_in(self, row: Any) -> float:
        value = row[2] if len(row) > 2 else None
        if isinstance(value, Mapping):
            names = VALUES if self._options.value is None else [self._options.value]
            value = next((value[name] for name in names if name in value), None)
        return number_of(value, f"the value of the edge from {row[0]!r} to {row[1]!r}")

    def _rows(self, rows: Iterable[Any]) -> Iterator[bytes]:
        number = self.nodes.number
        for batch in batches(rows, ROWS_PER_CHUNK):
            for row in batch:
                _tables.cells_of(row, 2, "(source, target) or (source, target, value)")
            yield from self._emit([number(row[0]) for row in batch], [number(row[1]) for row in batch],
                                  [self._value_in(row) for row in batch] if self._options.valued else None)

    def _networkx(self, graph: Any) -> Iterator[bytes]:
        if len(set(map(id_of, graph))) < len(graph):
            raise InputError("two nodes have the same id as text, as 1 and '1' do; rename one")
        if not graph.is_directed() and self._options.undirected is False:
            raise InputError("the edges of an undirected graph have no direction; give a DiGraph")
        self._undirected = bool(self._options.undirected) or not graph.is_directed()
        self._expected = graph.number_of_edges()
        yield from self.only_nodes(graph)
        yield from self._rows(graph.edges(data=self._options.valued))

    def _matrix(self, matrix: Any) -> Iterator[bytes]:
        if matrix.shape[0] != matrix.shape[-1] or len(matrix.shape) != 2:
            raise InputError(f"the matrix has the shape {matrix.shape}; give a square one")
        numpy, matrix = importlib.import_module("numpy"), matrix.tocsr()
        numbers = numpy.array([self.nodes.number(node) for node in range(matrix.shape[0])], dtype="u4")
        yield from self.nodes.declarations()
        self._expected = matrix.nnz
        for start in range(0, matrix.nnz, ROWS_PER_CHUNK):
            places = numpy.arange(start, min(start + ROWS_PER_CHUNK, matrix.nnz), dtype=matrix.indptr.dtype)
            places = places[matrix.data[places] != 0]
            rows = numpy.searchsorted(matrix.indptr, places, side="right") - 1
            yield from self._emit(numbers[rows], numbers[matrix.indices[places]], matrix.data[places])

    def _columns(self, frame: Any) -> tuple[Any, Any, Any]:
        options = self._options
        if len(frame) > 1 and frame.index.equals(frame.columns) and (len(frame) > 3 or frame.index.dtype == object):
            raise InputError("the DataFrame is an adjacency matrix; give networkx.from_pandas_adjacency() of it")
        source = _tables.find_column(frame, options.source, SOURCES)
        target = _tables.find_column(frame, options.target, TARGETS)
        value = _tables.find_column(frame, options.value, VALUES)
        spare = [label for label in frame.columns if label not in (source, target, value)]
        wanted = (source, target).count(None)
        last_is_value = len(spare) == wanted + 1 and (options.valued or frame[spare[-1]].dtype.kind == "f")
        if wanted and len(spare) != wanted and not (last_is_value and value is None):
            raise InputError(f"cannot tell the ends of an edge among {list(frame.columns)}; give source= and target=")
        source = spare.pop(0) if source is None else source
        target = spare.pop(0) if target is None else target
        if source == target:
            raise InputError(f"column {source!r} cannot be both ends of an edge; give source= and target=")
        if options.valued and value is None and len(spare) != 1:
            raise InputError(f"cannot tell the values among {list(frame.columns)}; give value=")
        return frame[source], frame[target], frame[spare[0] if value is None else value] if options.valued else None

    def _frame(self, frame: Any) -> Iterator[bytes]:
        source, target, value = self._columns(frame)
        sources, targets = _tables.numbered(source, self.nodes), _tables.numbered(target, self.nodes)
        for rows in _tables.slices(frame):
            yield from self._emit(sources(rows), targets(rows),
                                  None if value is None else _tables.floats(value.iloc[rows]))


def ids_of(nodes: Iterable[Any]) -> Iterator[str]:
    if isinstance(nodes, (str, bytes)) or hasattr(nodes, "columns"):
        raise InputError(f"give a list of ids or one column, and not a {type(nodes).__name__}")
    return map(id_of, nodes)


def attribute_chunks(weights: Any, candidates: Iterable[Any] | None) -> Iterator[bytes]:
    """`weights` is a mapping or a Series, by id."""
    for batch in batches(() if weights is None else weights.items(), IDS_PER_CHUNK):
        entries = [{"node": id_of(node), "weight": number_of(weight, f"the weight of {node!r}")}
                   for node, weight in batch]
        yield _schema.build(CHUNK, {"weights": entries}).SerializeToString()
    if candidates is not None:
        chunks = (strings(7, batch) for batch in batches(ids_of(candidates), IDS_PER_CHUNK))
        if (first := next(chunks, None)) is None:
            raise InputError("the list of candidates is empty; name at least one node")
        yield first
        yield from chunks
