"""Reads a table's columns by their roles, and drops the rows that hold placeholders."""
import dataclasses
import importlib
import numbers
from typing import Any, Hashable, Iterator, Mapping, Sequence

from ._rules import SAMPLE_ROWS, Rules
from ._schema import micros_of
from ._tables import Column, Part, kept
from ._values import id_of, is_missing, moment_of, text_of
from .errors import InputError

NUMBERS = ("probability", "strength", "weight")
NOUNS = {"node": "user", "adopter": "user"}
MOST_SAMPLE_CELLS = 20_000
MOST_SAMPLE_LETTERS = 200
# No placeholder lies between these years, so a moment there needs no reading.
PLAIN_MICROS = range(20 * 31_557_600 * 10 ** 6, 1000 * 31_557_600 * 10 ** 6)


def sample_text(value: Any) -> str:
    return text_of(value)[:MOST_SAMPLE_LETTERS].encode(errors="replace").decode()


@dataclasses.dataclass
class Shape:
    """The roles in the order of a plain row, each with the label that the caller chose for it, or None."""

    roles: Mapping[str, Hashable | None]
    optional: Sequence[str] = ()
    undirected: bool = False
    tuples: bool = False  # an id may be one, as a NetworkX node may
    lengths_of_time_matter: bool = False


class TableReader:
    """For one pass over a table's parts."""

    def __init__(self, shape: Shape, rules: Rules) -> None:
        self.shape, self.choice, self.cost_total = shape, None, 0
        self._rules = rules
        self._labels: list[Hashable] | None = None
        self._positions: dict[str, int] = {}
        self._samples: dict[str, list[str]] = {}
        self._cost_heading = ""
        self._dropped_count, self._first_dropped = 0, ""

    def positions(self, part: Part) -> dict[str, int]:
        """Of the roles that have a column. It is empty if the table has a column for each advertiser."""
        if part.labels != self._labels or not part.labels:
            self._labels, self._positions = part.labels, self._choose(part)
        return self._positions

    def read(self, part: Part) -> dict[str, Any]:
        """A Column of ids, labels or micros for each role, and the cells as they are for numbers."""
        positions = self.positions(part)
        columns: dict[str, Any] = {}
        rows: Any = None
        for role, position in positions.items():
            if role in NUMBERS:
                columns[role] = part.cells(position)
                continue
            columns[role], dropped = self._read_column(part, role, positions)
            if dropped:
                others = columns[role].without(dropped)
                rows = others if rows is None else [*map(min, rows, others)] if isinstance(
                    rows, list) else rows & others
        if rows is not None:
            self._note_dropped(part, rows)
            columns = {role: kept(column, rows) if role in NUMBERS else column.keep(rows)
                       for role, column in columns.items()}
        if "cost" in columns:
            self.cost_total += sum(columns["cost"].cells())
        return columns

    def rows(self, part: Part) -> Iterator[dict[str, Any]]:
        columns = self.read(part)
        cells = (column if role in NUMBERS else column.cells() for role, column in columns.items())
        return (dict(zip(columns, row)) for row in zip(*cells))

    def finish(self, largest_sum: int | None = None) -> None:
        if self._dropped_count:
            self._rules.notices[f"rows with a gap, a placeholder or a total, such as {self._first_dropped}, are "
                                f"dropped ({self._dropped_count:,} in all)"] = None
        if self.cost_total:
            self._rules.read("cost", self._samples["cost"], [], heading=self._cost_heading,
                             largest_sum_micros=largest_sum, earlier_total_micros=float(self.cost_total))

    def _choose(self, part: Part) -> dict[str, int]:
        shape, width = self.shape, part.width
        chosen = {role: part.position_of(label) for role, label in shape.roles.items() if label is not None}
        if len(set(chosen.values())) < len(chosen):
            raise InputError(f"one column cannot be both of {' and '.join(NOUNS.get(role, role) for role in chosen)}")
        open_roles = [role for role in shape.roles if role not in chosen]
        if not part.labels or not open_roles:
            spare = (position for position in range(width) if position not in chosen.values())
            found = {**chosen, **dict(zip((role for role in open_roles if role != "currency"), spare))}
        else:
            wanted = [{"role": role, "position": chosen.get(role), "only_if_named": role in shape.optional}
                      for role in shape.roles]
            sample = part.first_rows(min(SAMPLE_ROWS, MOST_SAMPLE_CELLS // max(1, width)))
            self.choice = choice = self._rules.choose(
                wanted, part.labels, [sample_text(label) for label in part.header],
                [[sample_text(cell) for cell in row] for row in sample], shape.undirected)
            if choice.column_per_advertiser:
                return {}
            found = {role: position for role, position in zip(shape.roles, choice.positions) if position >= 0}
            pairs = width == 2 and (part.ordered or not part.header) and found == {"node": 0}
            if pairs and "weight" in shape.roles and all(isinstance(row[1], numbers.Number) for row in sample):
                found["weight"] = 1
        for role in shape.roles:
            if role not in found and role not in shape.optional:
                raise InputError(f"the table has no column for the {NOUNS.get(role, role)}"
                                 + (f", only {part.labels}" if part.labels else ""))
        return {role: found[role] for role in shape.roles if role in found}

    def _sample(self, role: str, part: Part, positions: Mapping[str, int]) -> list[str]:
        """Both ends of an edge have one population of ids."""
        if role not in self._samples:
            alike = ("source", "target") if role in ("source", "target") else (role,)
            self._samples[role] = [sample_text(cell) for each in alike
                                   for cell in _head(part.cells(positions[each]), SAMPLE_ROWS)]
        return self._samples[role]

    def _read_column(self, part: Part, role: str, positions: Mapping[str, int]) -> tuple[Column, set[int]]:
        column = _moments(part.cells(positions[role])) if role == "time" else None
        gaps: set[int] = set()
        if column is None:
            column = part.column(positions[role])
            gaps = {place for place, value in enumerate(column.values)
                    if type(value) not in (int, str) and is_missing(value)}
        if role in ("currency", "arm"):
            return column, set()
        if gaps and (role == "block" or "drop_incomplete" not in self._rules.options):
            raise part.refuse_gap(positions[role], NOUNS.get(role, role))
        sample = self._sample(role, part, positions)
        if role == "time":
            return column, gaps | self._read_times(column, gaps, sample)
        if role == "cost":
            return column, gaps | self._read_costs(part, column, sample, positions)
        dropped = self._read_ids(role, column, gaps, sample, only_column=part.width == 1)
        if role == "block" and dropped:
            raise InputError(f"the block {column.values[min(dropped)]!r} is a placeholder; give each user its block")
        return column, gaps | dropped

    def _read_ids(self, role: str, column: Column, gaps: set[int], sample: list[str], only_column: bool) -> set[int]:
        values, asked = column.values, []
        floats_are_whole = "drop_incomplete" in self._rules.options  # pandas turns a column with gaps to floats
        for place, value in enumerate(values):
            if type(value) is int:
                values[place] = str(value)
            elif place not in gaps:
                if floats_are_whole and isinstance(value, float) and value.is_integer() and abs(value) < 2 ** 53:
                    value = int(value)
                values[place] = text = "" if floats_are_whole and value == "" else id_of(value, self.shape.tuples)
                if not text.isdigit():
                    asked.append(place)
        if not asked:
            return set()
        cells = self._rules.read(role, sample, [values[place] for place in asked], only_column=only_column)
        for place, mended in cells.mended.items():
            values[asked[place]] = mended
        return {asked[place] for place in cells.dropped}

    def _read_costs(self, part: Part, column: Column, sample: list[str], positions: Mapping[str, int]) -> set[int]:
        currencies = part.column(positions["currency"]).values if "currency" in positions else []
        self._cost_heading = part.header[positions["cost"]] if part.header else ""
        column.values = [text_of(value) for value in column.values]
        try:
            cells = self._rules.read("cost", sample, column.values, heading=self._cost_heading,
                                     currencies=[text_of(each) for each in currencies])
        except InputError as error:
            blamed = (f"the cost of {user!r}: " for user, text in zip(part.cells(positions["node"]), column.cells())
                      if error.message.startswith(f'"{text}"'))
            raise InputError(next(blamed, "") + error.message) from None
        column.values = cells.micros
        return set(cells.dropped)

    def _read_times(self, column: Column, gaps: set[int], sample: list[str]) -> set[int]:
        values, zoned = column.values, "time_zone" in self._rules.options
        if isinstance(values, list):
            texts = {}
            for place, value in enumerate(values):
                moment = moment_of(value)
                values[place] = 0 if moment is None or place in gaps else micros_of(moment)
                if place not in gaps and (zoned or values[place] not in PLAIN_MICROS):
                    texts[place] = text_of(value)
        else:
            odd = (zoned | (values < PLAIN_MICROS.start) | (values >= PLAIN_MICROS.stop)).nonzero()[0]
            ending = "Z" if sample[0][-6] in "+-" else ""
            texts = {place: f"{values[place].astype('datetime64[us]')}{ending}" for place in odd.tolist()}
        if not texts:
            return set()
        asked = list(texts)
        cells = self._rules.read("time", sample, list(texts.values()),
                                 lengths_of_time_matter=self.shape.lengths_of_time_matter)
        for place, micros in zip(asked, cells.micros):
            values[place] = micros
        return {asked[place] for place in cells.dropped}

    def _note_dropped(self, part: Part, rows: Any) -> None:
        if not self._dropped_count:
            first = rows.index(False) if isinstance(rows, list) else int(rows.argmin())
            row = part.content.iloc[first] if part.is_frame else part.content[first]
            self._first_dropped = f"{tuple(row)!r:.80}"
        self._dropped_count += len(rows) - int(sum(rows) if isinstance(rows, list) else rows.sum())


def _head(cells: Any, count: int) -> list[Any]:
    return cells[:count] if isinstance(cells, list) else list(cells.iloc[:count].tolist())


def _moments(cells: Any) -> Column | None:
    """A DataFrame's column of datetimes with no gap, as microseconds. Python's objects would be far slower."""
    if isinstance(cells, list) or cells.dtype.kind != "M" or cells.hasnans:
        return None
    micros = cells.to_numpy(dtype="datetime64[us]").astype("int64")
    return Column(micros, importlib.import_module("numpy").arange(len(micros)))
