"""DataFrames, streams of them and iterables of rows, cut into parts that have columns."""
import dataclasses
import importlib
import itertools
import os
from typing import Any, Callable, Hashable, Iterator, Mapping, Sequence, Set, Sized

from ._chunks import ROWS_PER_CHUNK, batches
from ._values import is_instance, is_missing
from .errors import InputError


def is_repeatable(*sources: Any) -> bool:
    """Whether a retry could read them all again. An unknown iterable may wrap one that cannot start again."""
    return all(source is None or _is_table(source) or hasattr(source, "tocsr")
               or isinstance(source, (Sequence, Set, Mapping)) and not hasattr(source, "__next__")
               or is_instance(source, "numpy", "ndarray") or is_instance(source, "pandas", "Series", "Index")
               or type(source).__module__.startswith("networkx.") or is_instance(source, "networkx", "Graph")
               for source in sources)


def _is_table(value: Any) -> bool:
    return is_instance(value, "pandas", "DataFrame") or (hasattr(value, "to_pandas") and hasattr(value, "schema"))


@dataclasses.dataclass
class Column:
    """Each row is the place of its value. `places` is a NumPy array for a DataFrame, and otherwise a list."""

    values: Any
    places: Any

    def without(self, dropped: Set[int]) -> Any:
        """For each row, whether its value is none of those."""
        if isinstance(self.places, list):
            return [place not in dropped for place in self.places]
        return ~importlib.import_module("numpy").isin(self.places, list(dropped))

    def keep(self, rows: Any) -> "Column":
        """Those rows, and only their values."""
        used = _coded(kept(self.places, rows))
        return Column([self.values[place] for place in used.values], used.places)

    def cells(self, convert: Callable[[Any], Any] | None = None, dtype: Any = object) -> Any:
        values = self.values if convert is None else [convert(value) for value in self.values]
        if isinstance(self.places, list):
            return [values[place] for place in self.places]
        return importlib.import_module("numpy").asarray(values, dtype=dtype)[self.places]


def kept(cells: Any, rows: Any) -> Any:
    return list(itertools.compress(cells, rows)) if isinstance(cells, list) else cells[rows]


def _coded(cells: Any) -> Column:
    if isinstance(cells, list):
        known: dict[Any, int] = {}
        try:
            places = [known.setdefault(cell, len(known)) for cell in cells]
        except TypeError:
            odd = next(cell for cell in cells if not isinstance(cell, Hashable))
            raise InputError(f"a cell holds a {type(odd).__name__}, where one value belongs") from None
        return Column(list(known), places)
    try:
        codes, distinct = importlib.import_module("pandas").factorize(cells)
    except TypeError as error:
        raise InputError(f"a cell holds several values, where one belongs ({error})") from None
    column = Column(distinct.tolist(), codes.astype("i4"))
    if len(codes) and codes.min() < 0:
        column.places[codes < 0] = len(column.values)
        column.values.append(None)
    return column


@dataclasses.dataclass
class Part:
    """A DataFrame, or a list of rows."""

    content: Any
    labels: list[Hashable]  # empty for rows whose cells have no names
    ordered: bool  # the rows are tuples, whose order has a meaning

    @property
    def is_frame(self) -> bool:
        return not isinstance(self.content, list)

    @property
    def header(self) -> list[str]:
        numbered = self.labels == list(range(len(self.labels)))
        return [] if numbered else [str(label) for label in self.labels]

    @property
    def width(self) -> int:
        return len(self.labels) or max(map(len, self.content), default=0)

    def position_of(self, label: Hashable) -> int:
        labels = self.labels or list(range(self.width))
        if labels.count(label) != 1:
            raise InputError(f"the table has {labels.count(label) or 'no'} columns {label!r}, among {labels}")
        return labels.index(label)

    def cells(self, position: int) -> Any:
        if self.is_frame:
            return self.content.iloc[:, position]
        return [row[position] if position < len(row) else None for row in self.content]

    def column(self, position: int) -> Column:
        return _coded(self.cells(position))

    def first_rows(self, count: int) -> list[Any]:
        return list(self.content[:count]) if not self.is_frame else list(
            self.content.iloc[:count].itertuples(index=False, name=None))

    def refuse_gap(self, position: int, noun: str) -> InputError:
        cells = self.cells(position)
        if self.is_frame:
            where = f"column {cells.name!r} has no value in row {cells.index[cells.isna()][0]!r}"
        else:
            row = next(row for row, cell in zip(self.content, cells) if is_missing(cell))
            where = f"the {noun} is missing in the row {tuple(row)!r:.80}"
        return InputError(f"{where}; fill it in, or give drop_incomplete=True")


def is_row(value: Any) -> bool:
    return isinstance(value, Sized) and not isinstance(value, (str, bytes, Set)) and getattr(value, "ndim", 1) > 0 or (
        is_instance(value, "numpy", "void"))


def _labels_of(row: Any, source: Any) -> list[Hashable]:
    """The names of a row's cells, as mappings, named tuples, databases and NumPy give them."""
    names = getattr(row, "_fields", None) or getattr(getattr(row, "dtype", None), "names", None)
    if names is None and hasattr(row, "keys"):
        names = row.keys()
    if names is None and hasattr(source, "fetchmany"):
        names = [entry[0] for entry in getattr(source, "description", None) or ()]
    return list(() if names is None else names)


def _frame_part(table: Any, with_index: Callable[[Any], bool]) -> Part:
    frame = table.to_pandas() if hasattr(table, "to_pandas") else table
    names = frame.index.names
    if None not in names and not set(names) & set(frame.columns) and with_index(frame):
        frame = frame.reset_index()
    return Part(frame, list(frame.columns), ordered=False)


def parts_of(source: Any, least: int, form: str, with_index: Callable[[Any], bool] = lambda _: True) -> Iterator[Part]:
    """Each row has `least` cells or more, as in `form`. Where one is enough, a bare value is a row. A DataFrame's
    index counts as columns if it has names."""
    if isinstance(source, (str, bytes, os.PathLike)) or not (_is_table(source) or hasattr(source, "__iter__")):
        raise InputError(f"cannot read rows from a {type(source).__name__}; read a file with pandas or NetworkX "
                         "first, or give it to the trueseed command")
    if is_instance(source, "numpy", "ndarray") and not source.dtype.names and source.dtype.kind != "M":
        entries = itertools.chain.from_iterable(
            source[start:start + ROWS_PER_CHUNK].tolist() for start in range(0, len(source), ROWS_PER_CHUNK))
    else:
        entries = itertools.chain([source] if _is_table(source) else source)
    head = list(itertools.islice(entries, 1))
    entries = itertools.chain(head, entries)
    if head and _is_table(head[0]):
        yield from (part for table in entries if len((part := _frame_part(table, with_index)).content))
        return
    labels = _labels_of(head[0], source) if head and is_row(head[0]) else []
    by_key = bool(labels) and (isinstance(head[0], Mapping) or is_instance(head[0], "pandas", "Series"))
    for batch in batches(entries, ROWS_PER_CHUNK):
        for place, row in enumerate(batch):
            if type(row) not in (tuple, list) or len(row) < least or by_key:
                batch[place] = _cells_of(row, labels if by_key else None, least, form)
        yield Part(batch, labels, ordered=not by_key)


def _cells_of(row: Any, keys: list[Hashable] | None, least: int, form: str) -> Sequence[Any]:
    if keys is not None and hasattr(row, "get"):
        return [row.get(key) for key in keys]
    if keys is None and least == 1 and not is_row(row):
        return (row,)
    if keys is not None or isinstance(row, Mapping) or not is_row(row) or len(row) < least:
        raise InputError(f"the row {row!r:.80} is not {form}")
    return tuple(row)
