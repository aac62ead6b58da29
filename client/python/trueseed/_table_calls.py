"""The calls behind the reading of tables. The other methods make them by themselves."""
from typing import Any, Iterable, Mapping, Sequence, cast

from . import messages as m
from ._calls import Calls
from ._edges import ids_of


class TableCalls(Calls):
    def find_nodes(self, graph: str, ids: Iterable[Any], *, version: int = 0) -> list[str]:
        """Those of the ids that the graph has."""
        reference = {"graph": graph, "graph_version": version}
        return list(self._transport.call("FindNodes", graph=reference, ids=ids_of(ids)).ids)

    def choose_columns(self, roles: Sequence[str], header: Sequence[str], sample: Iterable[Sequence[str]], *,
                       graph: str = "") -> m.ChooseColumnsResponse:
        """Which column of a table would be taken for each role, such as "campaign", "adopter" and "time"."""
        return cast(m.ChooseColumnsResponse, self._transport.call(
            "ChooseColumns", wanted=[{"role": role} for role in roles], headings=header,
            sample=[{"cells": row} for row in sample], graph={"graph": graph} if graph else None))

    def read_cells(self, role: str, cells: Sequence[str], *, heading: str = "",
                   options: Mapping[str, Any] | None = None) -> m.ReadCellsResponse:
        """What would be made of a column of users, campaigns, times or costs."""
        return cast(m.ReadCellsResponse, self._transport.call(
            "ReadCells", role=role, heading=heading, sample=cells[:1000], cells=cells, options=options))
