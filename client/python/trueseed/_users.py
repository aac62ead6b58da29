"""Logs, audiences and costs from pandas and iterables, as the chunks of an upload."""
from typing import Any, Hashable, Iterable, Iterator, Mapping

from ._calls import encoded
from ._chunks import IDS_PER_CHUNK, Numbering, batches, packed, slices, strings
from ._edges import VIEWS
from ._progress import Progress
from ._reading import Shape, TableReader
from ._rules import Rules
from ._tables import parts_of
from ._transport import wrapped
from ._values import id_of, is_instance, number_of
from .errors import InputError

Label = Hashable | None


def log_shape(campaign: Label, user: Label, time: Label, lengths_of_time_matter: bool) -> Shape:
    return Shape({"campaign": campaign, "adopter": user, "time": time}, lengths_of_time_matter=lengths_of_time_matter)


class LogWriter:
    """For one pass over a log."""

    def __init__(self, shape: Shape, rules: Rules, progress: Progress) -> None:
        self.row_count = 0
        self._reader, self._progress = TableReader(shape, rules), progress
        self._campaigns, self._users = Numbering(1), Numbering(2)

    def chunks(self, log: Any) -> Iterator[bytes]:
        for part in parts_of(log, 3, "(campaign, user, time)"):
            columns = self._reader.read(part)
            campaigns = columns["campaign"].cells(self._campaigns.number, "u4")
            users, micros = columns["adopter"].cells(self._users.number, "u4"), columns["time"].cells(dtype="i8")
            yield from self._campaigns.declarations()
            yield from self._users.declarations()
            for rows in slices(len(users)):
                yield packed(3, "I", campaigns[rows]) + packed(4, "I", users[rows]) + packed(5, "q", micros[rows])
                self.row_count += len(users[rows])
                self._progress.show(0, f"{self.row_count:,} rows")
        self._reader.finish()


def _as_table(series: Any) -> Any:
    """An index with a name, or of text beside numbers, may be what holds the users."""
    if series.index.names != [None] and series.name not in series.index.names:
        return series.to_frame("" if series.name is None else series.name)
    if series.index.names != [None] or (series.index.dtype == object and series.dtype.kind in "iuf"):
        raise InputError("the users could be the Series' index or its values; give its .index, .to_dict() for weights, "
                         "or .tolist()")
    return series.to_frame("node")


def weighted_users(users: Any, user: Label, weight: Label, rules: Rules) -> Iterator[tuple[str, Any]]:
    if is_instance(users, "networkx", "Graph") or is_instance(users, VIEWS, "NodeView"):
        yield from ((id_of(node, tuples=True), 1) for node in users)
        return
    if isinstance(users, Mapping):
        yield from ((id_of(node), worth) for node, worth in users.items())
        return
    reader = TableReader(Shape({"node": user, "weight": weight}, optional=["weight"]), rules)
    for part in parts_of(_as_table(users) if is_instance(users, "pandas", "Series") else users, 1, "(id, weight)"):
        if not part.labels and part.width > 1:
            part.content = [row if len(row) > 1 else (row[0], 1) for row in part.content]
        columns = reader.read(part)
        ids = columns["node"].cells()
        yield from zip(ids, columns.get("weight", [1] * len(ids)))
    reader.finish()


def priced_users(costs: Any, user: Label, column: Label, largest_sum: int | None,
                 rules: Rules) -> Iterator[tuple[str, Any]]:
    if is_instance(costs, "pandas", "Series") and isinstance(costs.name, str) and costs.name != "node":
        costs, column = costs.rename_axis("node").to_frame(), costs.name
    elif isinstance(costs, Mapping) or is_instance(costs, "pandas", "Series"):
        costs = costs.items()
    reader = TableReader(Shape({"node": user, "cost": column, "currency": None}, ["currency"], tuples=True), rules)
    for part in parts_of(costs, 2, "(id, micros)"):
        columns = reader.read(part)
        yield from zip(columns["node"].cells(), columns["cost"].cells())
    reader.finish(largest_sum)


def audience_parts(users: Iterable[tuple[str, Any]], what: str) -> Iterator[bytes]:
    """The messages that follow the header. Errors call a user's number `what`."""
    total = 0
    for batch in batches(users, IDS_PER_CHUNK):
        weights = [number_of(weight, f"the {what} of {user!r}") for user, weight in batch]
        total += len(batch)
        yield wrapped(2, strings(1, (user for user, _ in batch)) + packed(2, "d", weights))
    yield encoded("CreateAudience", end={"row_count": total})
