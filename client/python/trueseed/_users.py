"""Logs and audiences from pandas and iterables, as the chunks of an upload."""
import importlib
from typing import Any, Hashable, Iterable, Iterator, Mapping

from . import _tables
from ._calls import encoded
from ._chunks import IDS_PER_CHUNK, ROWS_PER_CHUNK, Numbering, batches, packed, strings
from ._progress import Progress
from ._transport import wrapped
from ._values import id_of, is_instance, number_of, time_of
from .errors import InputError

USERS = ("user", "userid", "node", "nodeid", "customer", "customerid", "username", "id")
COSTS = ("micros", "costmicros", "pricemicros", "cost", "price", "fee")
LOG_NAMES = (("campaign", "campaignid", "cascade", "item", "itemid", "product", "productid"), USERS[:-1],
             ("time", "timestamp", "datetime", "ts", "createdat", "date"))


def _times(column: Any) -> Any:
    _tables.check_filled(column)
    if column.dtype.kind == "M":
        return column.to_numpy(dtype="datetime64[us]").view("int64")
    codes, distinct = importlib.import_module("pandas").factorize(column)
    return importlib.import_module("numpy").array([time_of(value) for value in distinct.tolist()], dtype="i8")[codes]


class LogWriter:
    """For one pass over a log. `columns` are the labels of its campaign, user and time, or None."""

    def __init__(self, columns: tuple[Hashable | None, ...], progress: Progress) -> None:
        self.row_count = 0
        self._columns, self._progress = columns, progress
        self._campaigns, self._users = Numbering(1), Numbering(2)

    def chunks(self, log: Any) -> Iterator[bytes]:
        frames, rows = _tables.frames_or_rows(log)
        for frame in frames:
            campaign, user, time = (frame[label] for label in self._labels(frame))
            campaigns, users = _tables.numbered(campaign, self._campaigns), _tables.numbered(user, self._users)
            for part in _tables.slices(frame):
                yield from self._emit(campaigns(part), users(part), _times(time.iloc[part]))
        for batch in batches((_tables.cells_of(row, 3, "(campaign, user, time)") for row in rows), ROWS_PER_CHUNK):
            yield from self._emit([self._campaigns.number(row[0]) for row in batch],
                                  [self._users.number(row[1]) for row in batch], [time_of(row[2]) for row in batch])

    def _labels(self, frame: Any) -> list[Any]:
        labels = [_tables.find_column(frame, chosen, names) for chosen, names in zip(self._columns, LOG_NAMES)]
        spare = [label for label in frame.columns if label not in labels]
        if None in labels and len(spare) != labels.count(None):
            raise InputError(f"cannot tell the columns among {list(frame.columns)}; give campaign=, user= and time=")
        return [spare.pop(0) if label is None else label for label in labels]

    def _emit(self, campaigns: Any, users: Any, micros: Any) -> Iterator[bytes]:
        yield from self._campaigns.declarations()
        yield from self._users.declarations()
        yield packed(3, "I", campaigns) + packed(4, "I", users) + packed(5, "q", micros)
        self.row_count += len(users)
        self._progress.show(0, f"{self.row_count:,} rows")


def weighted_users(users: Any, user: Hashable | None, weight: Hashable | None) -> Iterator[tuple[Any, Any]]:
    if isinstance(users, Mapping):
        yield from users.items()
        return
    frames, rows = _tables.frames_or_rows(users)
    for frame in frames:
        ids, weights = _tables.find_column(frame, user, USERS), _tables.find_column(frame, weight, ("weight",))
        spare = [label for label in frame.columns if label != weights]
        if ids is None and len(spare) != 1:
            raise InputError(f"cannot tell the users among {list(frame.columns)}; give user=")
        column = frame[spare[0] if ids is None else ids]
        _tables.check_filled(column)
        yield from ((entry, 1) for entry in column) if weights is None else zip(column, frame[weights])
    for row in rows:
        is_row = isinstance(row, (tuple, list)) and not is_instance(users, "networkx", "Graph")
        yield (row[0], row[1] if len(row) > 1 else 1) if is_row else (row, 1)


def priced_users(costs: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(costs, Mapping) or is_instance(costs, "pandas", "Series"):
        yield from costs.items()
        return
    frames, rows = _tables.frames_or_rows(costs)
    for frame in frames:
        micros = _tables.find_column(frame, None, COSTS)
        if micros is None:
            raise InputError(f"cannot tell the costs among {list(frame.columns)}; name their column micros")
        yield from weighted_users(frame, None, micros)
    for row in rows:
        user, cost = _tables.cells_of(row, 2, "(id, micros)")[:2]
        yield user, cost


def audience_parts(users: Iterable[tuple[Any, Any]], what: str) -> Iterator[bytes]:
    """The messages that follow the header. Errors call a user's number `what`."""
    total = 0
    for batch in batches(users, IDS_PER_CHUNK):
        weights = [number_of(weight, f"the {what} of {user!r}") for user, weight in batch]
        total += len(batch)
        yield wrapped(2, strings(1, (id_of(user) for user, _ in batch)) + packed(2, "d", weights))
    yield encoded("CreateAudience", end={"row_count": total})
