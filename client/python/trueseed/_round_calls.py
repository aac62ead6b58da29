"""The calls about rounds. An advertiser's token gets only its own part."""
import datetime
from typing import Any, Iterator, Mapping, cast

from . import _schema, messages as m
from ._calls import Calls, seeds_or_micros, warn
from ._values import Duration, Money, micros_in
from ._view import view_of
from .errors import InputError

Moment = datetime.date | None  # or a datetime; with no zone it is in UTC


def _close_time(close_at: Moment, close_in: Duration | None) -> Moment:
    if close_in is None:
        return close_at
    if close_at is not None:
        raise InputError("give close_at or close_in, not both")
    delay = close_in if isinstance(close_in, datetime.timedelta) else datetime.timedelta(seconds=close_in)
    return datetime.datetime.now(datetime.timezone.utc) + delay


class RoundCalls(Calls):
    def open_round(self, name: str, plan: str, caps: Mapping[str, int] | None = None, *,
                   micros: Mapping[str, int] | None = None, mechanism: str = "",
                   appeals: Mapping[str, float] | None = None, plan_of: Mapping[str, str] | None = None,
                   price: Money | None = None, price_micros: int | None = None, least: Money | None = None,
                   least_micros: int | None = None, quotes: bool = False, close_at: Moment = None,
                   close_in: Duration | None = None, request_id: str = "") -> m.Round:
        """Invites advertisers, each with the most that it may report: in seeds, or with costs in micros."""
        invitations = seeds_or_micros(caps, micros, ("cap", "cap_micros"), appeal=appeals, plan=plan_of)
        opened: m.Round = self._transport.call(
            "OpenRound", name=name, plan=plan, invitations=invitations, mechanism=mechanism,
            price_micros=micros_in(price, price_micros), least_micros=micros_in(least, least_micros), quotes=quotes,
            close_time=_close_time(close_at, close_in), request_id=request_id)
        warn(opened.warnings)
        return opened

    def submit_report(self, round: str, seeds: int | None = None, *, amount: Money | None = None,
                      micros: int | None = None, cut_to_cap: bool = False, request_id: str = "") -> m.Report:
        """For an advertiser: makes or replaces its report, in seeds or in money."""
        micros = micros_in(amount, micros)
        if (seeds is None) == (micros is None):
            raise InputError("give either seeds, or amount or micros")
        report: m.Report = self._transport.call("SubmitReport", round=round, seeds=seeds, amount_micros=micros,
                                                cut_to_cap=cut_to_cap, request_id=request_id)
        warn(report.warnings)
        return report

    def quote_round(self, name: str, advertiser: str = "") -> m.Quote:
        """The least and the most reach to expect from each report."""
        return cast(m.Quote, self._transport.call("QuoteRound", name=name, advertiser=advertiser))

    def close_round(self, name: str, *, request_id: str = "") -> m.Round:
        """Draws the assignments, once and for good."""
        return cast(m.Round, self._transport.call("CloseRound", name=name, request_id=request_id))

    def resume_round(self, name: str, *, close_at: Moment = None, close_in: Duration | None = None,
                     request_id: str = "") -> m.Round:
        """Lets a round that a restore has held go on."""
        return cast(m.Round, self._transport.call("ResumeRound", name=name, close_time=_close_time(close_at, close_in),
                                                  request_id=request_id))

    def cancel_round(self, name: str, *, request_id: str = "") -> m.Round:
        return cast(m.Round, self._transport.call("CancelRound", name=name, request_id=request_id))

    def delete_round(self, name: str, *, request_id: str = "") -> None:
        self._transport.call("DeleteRound", name=name, request_id=request_id)

    def get_round(self, name: str) -> m.Round:
        return cast(m.Round, self._transport.call("GetRound", name=name))

    def list_rounds(self, *, state: str | None = None, held: bool | None = None) -> Iterator[m.Round]:
        return self._transport.pages("ListRounds", "rounds", state=state, held=held)

    def watch_round(self, name: str) -> Iterator[m.Round]:
        """The round now, every so often, and last when it ends. It outlasts a restart of the server."""
        return self._transport.for_waiting().download("WatchRound", resumable=True, name=name)

    def wait_for_round(self, name: str) -> m.Round:
        """Returns the round once it is closed or cancelled."""
        for latest in self.watch_round(name):
            pass
        return latest

    def audit_round(self, name: str) -> m.RoundAudit:
        return cast(m.RoundAudit, self._transport.call("AuditRound", name=name))

    def get_round_transcript(self, name: str) -> m.RoundTranscript:
        return cast(m.RoundTranscript, self._transport.call("GetRoundTranscript", name=name))

    def get_statement(self, advertiser: str = "", *, start: Moment = None, end: Moment = None) -> m.Statement:
        """All lines of the rounds that closed from `start` to before `end`."""
        lines: Any = self._transport.pages("GetStatement", "lines", advertiser=advertiser, start_time=start,
                                           end_time=end)
        kind = _schema.SERVICE.methods_by_name["GetStatement"].output_type
        return cast(m.Statement, view_of(_schema.build(kind, {"lines": lines})))
