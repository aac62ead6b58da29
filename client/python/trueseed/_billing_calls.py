"""The calls that follow a round's close: placements, settling, statements and payouts."""
from typing import Any, Iterable, Iterator, cast

from . import _schema, messages as m
from ._calls import Calls, warn
from ._reading import Shape, TableReader
from ._round_calls import Moment
from ._rules import Rules
from ._tables import parts_of
from ._values import id_of
from ._view import View, view_of
from .errors import InputError


def _target_rows(nodes: Iterable[Any]) -> Iterator[Any]:
    for node in nodes:
        yield (node.advertiser, node.node) if isinstance(node, m.Placement) else node


def _targets(nodes: Any, rules: Rules) -> Iterator[dict[str, str]]:
    if isinstance(nodes, (str, bytes, View)) or not isinstance(nodes, Iterable):
        nodes = [nodes]
    is_table = hasattr(nodes, "columns") or hasattr(nodes, "fetchmany")
    reader = TableReader(Shape({"advertiser": None, "node": None}, optional=["advertiser"]), rules)
    for part in parts_of(nodes if is_table else _target_rows(nodes), 1, "(advertiser, node)"):
        if part.labels:
            yield from reader.rows(part)
            continue
        for row in part.content:
            yield {"advertiser": str(row[0]) if len(row) > 1 else "", "node": id_of(row[min(1, len(row) - 1)])}
    reader.finish()


class BillingCalls(Calls):
    def list_placements(self, round: str, *, advertiser: str = "", state: str | None = None) -> Iterator[m.Placement]:
        """What became of a closed round's seeds. An advertiser's token gets only its own."""
        return self._transport.pages("ListPlacements", "placements", round=round, advertiser=advertiser, state=state,
                                     page_size=1000)

    def mark_placements(self, round: str, state: str, nodes: Any = None, *, advertiser: str = "",
                        correct: bool = False, request_id: str = "") -> m.MarkPlacementsResponse:
        """Gives placements a state such as "delivered", in one change.

        `nodes` is an id, or ids, pairs (advertiser, id), placements or a DataFrame. If it is None, all placements of
        `advertiser` that have not ended are marked. `correct` allows a step back.
        """
        rules = Rules(self._transport, {"ids_as_text": True}, {"round": round})
        targets = None if nodes is None else list(_targets(nodes, rules))
        warn(rules.notices)
        if targets == []:
            raise InputError("nodes is empty, so nothing was marked")
        return cast(m.MarkPlacementsResponse, self._transport.call(
            "MarkPlacements", round=round, state=state, targets=targets, advertiser=advertiser, correct=correct,
            request_id=request_id))

    def replace_placements(self, round: str, *, advertiser: str = "", dry_run: bool = False,
                           request_id: str = "") -> m.ReplacePlacementsResponse:
        """Gives advertisers new seeds for those that were declined or failed, and charges for them."""
        added: m.ReplacePlacementsResponse = self._transport.patient().call(
            "ReplacePlacements", round=round, advertiser=advertiser, validate_only=dry_run, request_id=request_id)
        warn(added.warnings)
        return added

    def settle_round(self, name: str, *, rest: str | None = None, request_id: str = "") -> m.Round:
        """Ends a round's books for good. `rest` is "delivered" or "failed", for placements that have not ended."""
        return cast(m.Round, self._transport.call("SettleRound", name=name, rest=rest, request_id=request_id))

    def get_statement(self, advertiser: str = "", *, start: Moment = None, end: Moment = None) -> m.Statement:
        """All lines and adjustments from `start` to before `end`, with a total for each advertiser and currency."""
        statement = self._whole("GetStatement", advertiser=advertiser, start_time=start, end_time=end)
        totals: dict[tuple[str, str], Any] = {}

        def total_of(row: Any) -> Any:
            key = row.advertiser, row.currency
            if key not in totals:
                totals[key] = statement.totals.add(advertiser=row.advertiser, currency=row.currency or None)
            return totals[key]
        for line in statement.lines:
            total = total_of(line)
            total.round_count += 1
            total.seed_count += line.seed_count
            total.spent_micros += line.spent_micros
            total.due_micros += line.spent_micros
        for adjustment in statement.adjustments:
            total_of(adjustment).due_micros += adjustment.micros
        statement.totals.sort(key=lambda total: (total.advertiser, total.currency))
        return cast(m.Statement, view_of(statement))

    def list_payouts(self, *, start: Moment = None, end: Moment = None) -> m.ListPayoutsResponse:
        """What seeds earned from `start` to before `end`, by time, with a total for each currency."""
        payouts = self._whole("ListPayouts", start_time=start, end_time=end)
        for field in "totals", "commission_micros":
            payouts.ClearField(field)
        for currency in sorted({line.currency for line in payouts.lines}):
            lines = [line for line in payouts.lines if line.currency == currency]
            payouts.totals.add(currency=currency, micros=sum(line.micros for line in lines),
                               commission_micros=sum(line.commission_micros for line in lines))
        if len(payouts.totals) <= 1:
            payouts.commission_micros = sum(total.commission_micros for total in payouts.totals)
        return cast(m.ListPayoutsResponse, view_of(payouts))

    def _whole(self, method: str, **fields: Any) -> Any:
        """All pages, merged into one message."""
        whole = _schema.build(_schema.SERVICE.methods_by_name[method].output_type, {})
        for page in self._transport.each_page(method, page_size=1000, **fields):
            whole.MergeFrom(page.proto)
        whole.ClearField("next_page_token")
        return whole
