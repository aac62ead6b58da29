"""The server's rules for tables, which are the command's: it chooses the columns and reads their cells."""
import dataclasses
import logging
import re
from typing import Any, Hashable, Iterator, Mapping, Sequence

from ._transport import Transport
from .errors import InputError, InvalidArgument

SAMPLE_ROWS = 1000
MOST_REQUEST_LETTERS = 1 << 20
OPTIONS = ("ids_as_text", "drop_incomplete", "decimal", "date_order", "time_unit", "time_zone", "cost_unit")
COLUMN_KEYWORDS = {"node": "user", "cost": "cost_column"}
FLAG = re.compile(r"--(?:(?P<role>[a-z]+)-column(?: (?P<label>'[^']*'|(?!says |and )[\w.]+))?|(?P<flag>ids-as-text|"
                  r"drop-incomplete)|(?P<option>decimal|date-order|time-unit|time-zone|cost-unit)"
                  r"(?: (?P<value>point|comma|[dmy]{3}|[ds]|units|cents|micros)\b)?)")


def in_keywords(message: str, labels: Sequence[Hashable] = ()) -> str:
    """The server names the command's flags, and counts columns from 1."""
    def keyword(flag: re.Match[str]) -> str:
        if flag["flag"]:
            return flag["flag"].replace("-", "_") + "=True"
        if flag["option"]:
            return flag["option"].replace("-", "_") + "=" + (repr(flag["value"]) if flag["value"] else "")
        name, label = COLUMN_KEYWORDS.get(flag["role"], flag["role"]), flag["label"]
        if label and label.isdigit() and int(label) <= len(labels):
            return f"{name}={labels[int(label) - 1]!r}"
        return f"{name}={label.strip(chr(39))!r}" if label else f"{name}="
    return FLAG.sub(keyword, message.replace("with or without --reverse", "whatever their order"))


@dataclasses.dataclass
class Cells:
    """What the server made of a list of cells, by their places."""

    dropped: list[int] = dataclasses.field(default_factory=list)
    mended: dict[int, str] = dataclasses.field(default_factory=dict)
    micros: list[int] = dataclasses.field(default_factory=list)


def _spans(cells: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Stretches that each fit a request. There is at least one."""
    start = size = 0
    for place, cell in enumerate(cells):
        size += len(cell) + 1
        if size > MOST_REQUEST_LETTERS:
            yield start, place + 1
            start, size = place + 1, 0
    if start < len(cells) or not cells:
        yield start, len(cells)


class Rules:
    """For one call of the client, whose `arguments` hold the options. `graph` is a GraphReference."""

    def __init__(self, transport: Transport, arguments: Mapping[str, Any],
                 graph: Mapping[str, Any] | None = None) -> None:
        self.options = {name: arguments[name] for name in OPTIONS if arguments.get(name)}
        self.notices: dict[str, None] = {}
        self._transport, self._graph = transport, graph

    def dropping_gaps(self) -> "Rules":
        """For columns of different lengths."""
        return Rules(self._transport, {**self.options, "drop_incomplete": True}, self._graph)

    def choose(self, wanted: Sequence[Mapping[str, Any]], labels: Sequence[Hashable], header: Sequence[str],
               sample: Sequence[Sequence[str]], undirected: bool = False) -> Any:
        return self._ask("ChooseColumns", labels, wanted=wanted, headings=header, graph=self._graph,
                         sample=[{"cells": row} for row in sample], options={**self.options, "undirected": undirected})

    def read(self, role: str, sample: Sequence[str], cells: Sequence[str], **fields: Any) -> Cells:
        result = Cells()
        for start, end in _spans(cells):
            reply = self._ask("ReadCells", (), role=role, sample=sample, cells=cells[start:end], options=self.options,
                              **fields)
            result.dropped += [start + place for place in reply.dropped]
            result.mended.update(zip((start + place for place in reply.mended), reply.mended_ids))
            result.micros += reply.micros
        return result

    def _ask(self, method: str, labels: Sequence[Hashable], **fields: Any) -> Any:
        try:
            reply = self._transport.call(method, **fields).proto
        except InvalidArgument as error:
            raise InputError(in_keywords(error.message, labels)) from None
        self.notices.update((in_keywords(notice, labels), None) for notice in reply.notices)
        for reading in reply.readings:
            logging.getLogger("trueseed").info("read: %s", reading)
        return reply
