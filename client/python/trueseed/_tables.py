"""What graphs, logs and audiences share as tables: DataFrames, streams of them, and iterables of rows."""
import importlib
import itertools
import os
import re
from typing import Any, Callable, Hashable, Iterator, Sequence

from ._chunks import ROWS_PER_CHUNK, Numbering
from ._values import is_instance
from .errors import InputError


def is_repeatable(*sources: Any) -> bool:
    """A generator or a cursor cannot be read again for a retry."""
    return not any(hasattr(source, "__next__") or hasattr(source, "fetchmany") for source in sources)


def _is_table(value: Any) -> bool:
    return is_instance(value, "pandas", "DataFrame") or (hasattr(value, "to_pandas") and hasattr(value, "schema"))


def frames_or_rows(source: Any) -> tuple[Iterator[Any], Iterator[Any]]:
    """The source's DataFrames, and its plain rows. One of the two is empty."""
    if isinstance(source, (str, bytes, os.PathLike)) or not (_is_table(source) or hasattr(source, "__iter__")):
        raise InputError(f"cannot read rows from a {type(source).__name__}; read a file with pandas or NetworkX "
                         "first, or give it to the trueseed command")
    entries = iter([source] if _is_table(source) else source)
    head = list(itertools.islice(entries, 1))
    entries = itertools.chain(head, entries)
    if not head or not _is_table(head[0]):
        return iter(()), entries
    return (table.to_pandas() if hasattr(table, "to_pandas") else table for table in entries), iter(())


def cells_of(row: Any, least: int, form: str) -> Sequence[Any]:
    if isinstance(row, (str, bytes, dict, set)) or not hasattr(row, "__len__") or len(row) < least:
        raise InputError(f"the row {row!r:.80} is not {form}")
    cells: Sequence[Any] = row
    return cells


def find_column(frame: Any, chosen: Hashable | None, names: Sequence[str]) -> Any:
    """The label that was chosen, or else of the column with the first of these names, or None."""
    if not frame.columns.is_unique:
        raise InputError(f"the DataFrame has two columns with one name: {list(frame.columns)}")
    if chosen is not None and chosen not in frame.columns:
        raise InputError(f"the DataFrame has no column {chosen!r}, only {list(frame.columns)}")
    plain = {re.sub("[^a-z0-9]", "", str(label).lower()): label for label in frame.columns}
    return chosen if chosen is not None else next((plain[name] for name in names if name in plain), None)


def check_filled(column: Any) -> None:
    if column.hasnans:
        raise InputError(f"column {column.name!r} has no value in row {column.index[column.isna()][0]!r}; drop such "
                         "rows, or fill them in")


def slices(frame: Any) -> Iterator[slice]:
    return (slice(start, start + 4 * ROWS_PER_CHUNK) for start in range(0, len(frame), 4 * ROWS_PER_CHUNK))


def numbered(column: Any, numbering: Numbering) -> Callable[[slice], Any]:
    """Numbers a column's ids, and returns a function from a slice of its rows to their numbers."""
    pandas, numpy = importlib.import_module("pandas"), importlib.import_module("numpy")
    if isinstance(column.dtype, pandas.CategoricalDtype):
        check_filled(column)
        column = column.cat.remove_unused_categories()
        labels, column = column.cat.categories, column.cat.codes
        known = numpy.array([numbering.number(label) for label in labels.tolist()], dtype="u4")
        return lambda rows: known[column.iloc[rows].to_numpy()]
    # Hashing a Python string is slow, so those are hashed once and their numbers kept.
    codes, distinct = pandas.factorize(column) if column.dtype.kind == "O" else (None, pandas.Index(column.unique()))
    if distinct.hasnans or (codes is not None and (codes < 0).any()):
        check_filled(column)
    try:
        numbers = numpy.array([numbering.number(value) for value in distinct.tolist()], dtype="u4")
    except InputError as error:
        raise InputError(f"column {column.name!r}: {error.message}") from None
    if codes is None:
        return lambda rows: numbers[distinct.get_indexer(column.iloc[rows])]
    kept = numbers[codes]
    return lambda rows: kept[rows]


def floats(column: Any) -> Any:
    check_filled(column)
    try:
        return column.to_numpy(dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"column {column.name!r} must hold numbers: {error}") from None
