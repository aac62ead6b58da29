"""Graphs from NetworkX, pandas, SciPy and iterables, as the chunks of an upload."""
import dataclasses
import importlib
from typing import Any, Hashable, Iterable, Iterator, Mapping, Set, Sized

from . import _schema
from ._chunks import IDS_PER_CHUNK, ROWS_PER_CHUNK, Numbering, batches, packed, slices, strings
from ._progress import Progress
from ._reading import Shape, TableReader, sample_text
from ._rules import Rules
from ._tables import Part, is_repeatable, is_row, parts_of
from ._values import id_of, is_instance, number_of
from .errors import InputError

ATTRIBUTES = ("probability", "prob", "p", "weight", "strength", "value")  # of a NetworkX edge
VIEWS = "networkx.classes.reportviews"
UNDIRECTED = b"\x28\x01"  # that field of a chunk, set
CHUNK = _schema.POOL.FindMessageTypeByName("trueseed.v1.GraphChunk")


@dataclasses.dataclass(frozen=True)
class EdgeOptions:
    value_role: str | None = None  # "probability" or "strength", if the edges need values
    undirected: bool | None = None  # None leaves it to a NetworkX graph, and else to `usually_undirected`
    usually_undirected: bool = False
    source: Hashable | None = None
    target: Hashable | None = None
    value: Hashable | None = None


class EdgeWriter:
    """For one pass over the edges."""

    def __init__(self, options: EdgeOptions, rules: Rules, progress: Progress) -> None:
        self.nodes, self.edge_count = Numbering(1), 0
        self._options, self._rules, self._progress = options, rules, progress
        self._undirected = options.usually_undirected if options.undirected is None else options.undirected
        self._expected = 0

    def chunks(self, graph: Any) -> Iterator[bytes]:
        if is_instance(graph, "networkx", "Graph"):
            yield from self._networkx(graph)
        elif is_instance(graph, VIEWS, "OutEdgeView", "OutEdgeDataView"):
            yield from self._view(graph)
        elif hasattr(graph, "tocsr"):
            yield from self._matrix(graph)
        elif isinstance(graph, Mapping):
            yield from self._neighbours(graph)
        else:
            yield from self._table(graph)

    def only_nodes(self, ids: Iterable[str]) -> Iterator[bytes]:
        for node in ids:
            self.nodes.number(node)
        return self.nodes.declarations()

    def _emit(self, sources: Any, targets: Any, values: Any) -> Iterator[bytes]:
        yield from self.nodes.declarations()
        yield b"".join([packed(2, "I", sources), packed(3, "I", targets),
                        packed(4, "f", values) if self._options.value_role else b"",
                        UNDIRECTED if self._undirected else b""])
        self.edge_count += len(sources)
        self._progress.show(self.edge_count / self._expected if self._expected else 0, f"{self.edge_count:,} edges")

    def _value_of(self, value: Any, source: Any, target: Any) -> float:
        if isinstance(value, Mapping):
            names = ATTRIBUTES if self._options.value is None else [self._options.value]
            value = next((value[name] for name in names if name in value), None)
        return number_of(value, f"the value of the edge from {source!r} to {target!r}")

    def _edges(self, edges: Iterable[Any], tuples: bool) -> Iterator[bytes]:
        """Of a graph and not a table, so its ids are as they stand. An edge's value comes last."""
        number = self.nodes.number
        for batch in batches(edges, ROWS_PER_CHUNK):
            yield from self._emit(
                [number(id_of(edge[0], tuples)) for edge in batch], [number(id_of(edge[1], tuples)) for edge in batch],
                self._options.value_role and [self._value_of(edge[-1] if len(edge) > 2 else None, *edge[:2])
                                              for edge in batch])

    def _direct(self, directed: bool) -> None:
        if not directed and self._options.undirected is False:
            raise InputError("the edges of an undirected graph have no direction; give a DiGraph")
        self._undirected = bool(self._options.undirected) or not directed

    def _networkx(self, graph: Any) -> Iterator[bytes]:
        ids = [id_of(node, tuples=True) for node in graph]
        if len(set(ids)) < len(graph):
            raise InputError("two nodes have the same id as text, as 1 and '1' do; rename one")
        yield from self.only_nodes(ids)
        yield from self._view(graph.edges)

    def _view(self, view: Any) -> Iterator[bytes]:
        self._direct(not is_instance(view, VIEWS, "EdgeView", "EdgeDataView", "MultiEdgeView", "MultiEdgeDataView"))
        self._expected = len(view)
        return self._edges(view(data=True) if callable(view) else view, tuples=True)

    def _neighbours(self, graph: Mapping[Any, Any]) -> Iterator[bytes]:
        for node, others in graph.items():
            if not is_row(others) and not isinstance(others, Set):
                raise InputError(f"the value {others!r:.80} of {node!r:.80} is not a list of neighbours")
        if self._could_be_columns(graph):
            raise InputError(f"the keys {list(graph)} seem to head columns; give pandas.DataFrame() of the mapping")
        tuples = all(isinstance(other, tuple) for others in graph.values() for other in others) and any(
            map(len, graph.values()))
        yield from self.only_nodes(id_of(node, tuples) for node in graph)
        yield from self._edges(((node, other, others[other] if isinstance(others, Mapping) else None)
                                for node, others in graph.items() for other in others), tuples)

    def _could_be_columns(self, graph: Mapping[Any, Any]) -> bool:
        if not 2 <= len(graph) <= 20 or len(set(map(len, graph.values()))) > 1 or not all(
                isinstance(key, str) and not any(key in list(cells) for cells in graph.values()) for key in graph):
            return False
        try:
            return bool(self._rules.choose([{"role": "source"}, {"role": "target"}], (),
                                           [sample_text(key) for key in graph], [], True).ends_named)
        except InputError:
            return False

    def _matrix(self, matrix: Any) -> Iterator[bytes]:
        if matrix.shape[0] != matrix.shape[-1] or len(matrix.shape) != 2:
            raise InputError(f"the matrix has the shape {matrix.shape}; give a square one")
        numpy, matrix = importlib.import_module("numpy"), matrix.tocsr()
        numbers = numpy.array([self.nodes.number(str(node)) for node in range(matrix.shape[0])], dtype="u4")
        yield from self.nodes.declarations()
        self._expected = matrix.nnz
        for start in range(0, matrix.nnz, ROWS_PER_CHUNK):
            places = numpy.arange(start, min(start + ROWS_PER_CHUNK, matrix.nnz), dtype=matrix.indptr.dtype)
            places = places[matrix.data[places] != 0]
            rows = numpy.searchsorted(matrix.indptr, places, side="right") - 1
            yield from self._emit(numbers[rows], numbers[matrix.indices[places]], matrix.data[places])

    def _table(self, table: Any) -> Iterator[bytes]:
        options = self._options
        if is_instance(table, "numpy", "ndarray") and _is_matrix(table):
            raise InputError("an array must have a row for each edge; wrap a matrix in scipy.sparse.csr_matrix")
        self._expected = len(table) if isinstance(table, Sized) and is_repeatable(table) else 0
        shape = Shape({"source": options.source, "target": options.target}, undirected=self._undirected)
        reader = TableReader(shape, self._rules)
        for part in parts_of(table, 2, "(source, target) or (source, target, value)",
                             lambda frame: len(frame.columns) < 2 or frame.index.nlevels > 1):
            if not part.is_frame:
                shape.tuples = all(type(end) is tuple for end in part.content[0][:2])
            if options.value_role:  # in plain rows, `value` names an attribute
                shape.roles = {**shape.roles, options.value_role: options.value if part.labels else None}
            if part.is_frame and options.source is None:
                _check_frame(part, reader)
            columns = reader.read(part)
            sources, targets = (columns[end].cells(self.nodes.number, "u4") for end in ("source", "target"))
            values = self._values(columns) if options.value_role else None
            for rows in slices(len(sources)):
                yield from self._emit(sources[rows], targets[rows], None if values is None else values[rows])
        reader.finish()

    def _values(self, columns: Mapping[str, Any]) -> Any:
        cells = columns[self._options.value_role or ""]
        if isinstance(cells, list):
            return [*map(self._value_of, cells, columns["source"].cells(), columns["target"].cells())]
        if cells.hasnans:
            raise InputError(f"column {cells.name!r} has no value in row {cells.index[cells.isna()][0]!r}; drop such "
                             "rows, or fill them in")
        try:
            return cells.to_numpy(dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"column {cells.name!r} must hold numbers: {error}") from None


def _is_matrix(array: Any) -> bool:
    if array.ndim != 2 or array.shape[1] > 3:
        return bool(array.ndim > 1)
    square = array.shape[0] == array.shape[1] and array.dtype.kind in "biuf"
    return bool(square and (array.max() <= 1 or (len(array) == 3 and not array.diagonal().any())))


def _check_frame(part: Part, reader: TableReader) -> None:
    """Unlike a file's, the order of a DataFrame's columns says too little to choose among them."""
    frame = part.content
    labelled = not is_instance(frame.index, "pandas", "RangeIndex")
    square = len(frame) == len(part.labels) > 1 and set(frame.index) == set(part.labels)
    crossed = labelled and (None not in (frame.index.name, frame.columns.name) or (
        frame.index.dtype == object and not set(part.labels).isdisjoint(frame.index)))
    if (square and (labelled or len(frame) > 3)) or (crossed and all(kind.kind in "biuf" for kind in frame.dtypes)):
        raise InputError("the DataFrame is an adjacency matrix; give networkx.from_pandas_adjacency() of it, or a row "
                         "for each edge")
    positions = reader.positions(part)
    kinds = [kind for position, kind in enumerate(frame.dtypes) if position not in positions.values()]
    if reader.choice and not reader.choice.ends_named and frame.dtypes.iloc[positions["source"]] in kinds:
        raise InputError(f"cannot tell the ends of an edge among {part.labels}; give source= and target=")


def ids_of(nodes: Iterable[Any], tuples: bool = True) -> Iterator[str]:
    """Ids as they stand, or rows of one. `tuples` is for ids that the graph must have, so that a slip is found."""
    if isinstance(nodes, (str, bytes)) or hasattr(nodes, "columns"):
        raise InputError(f"give a list of ids or one column, and not a {type(nodes).__name__}")
    return (id_of(node[0] if is_row(node) and not isinstance(node, Mapping) and len(node) == 1 else node, tuples)
            for node in nodes)


def attribute_chunks(weights: Any, candidates: Iterable[Any] | None) -> Iterator[bytes]:
    """`weights` is a mapping or a Series, by id."""
    for batch in batches(() if weights is None else weights.items(), IDS_PER_CHUNK):
        entries = [{"node": id_of(node, tuples=True), "weight": number_of(weight, f"the weight of {node!r}")}
                   for node, weight in batch]
        yield _schema.build(CHUNK, {"weights": entries}).SerializeToString()
    if candidates is not None:
        chunks = (strings(7, batch) for batch in batches(ids_of(candidates), IDS_PER_CHUNK))
        if (first := next(chunks, None)) is None:
            raise InputError("the list of candidates is empty; name at least one node")
        yield first
        yield from chunks
