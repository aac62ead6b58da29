"""The calls about rounds. An advertiser's token gets only its own part."""
import datetime
import math
from typing import Iterator, Mapping, cast

from . import messages as m
from ._calls import Calls, Names, seeds_or_money, warn
from ._values import Duration, Money, micros_in, ppm_of
from .errors import InputError

Moment = datetime.date | None  # or a datetime; with no zone it is in UTC
CAP_FIELDS = ("cap", "cap_micros")


def _delay(duration: Duration) -> datetime.timedelta:
    return duration if isinstance(duration, datetime.timedelta) else datetime.timedelta(seconds=duration)


def _close_time(close_at: Moment, close_in: Duration | None) -> Moment:
    if close_in is None:
        return close_at
    if close_at is not None:
        raise InputError("give close_at or close_in, not both")
    return datetime.datetime.now(datetime.timezone.utc) + _delay(close_in)


class RoundCalls(Calls):
    def open_round(self, name: str, plan: str, caps: Mapping[str, int] | None = None, *,
                   micros: Mapping[str, int] | None = None, mechanism: str = "",
                   appeals: Mapping[str, float] | None = None, plan_of: Mapping[str, str] | None = None,
                   price: Money | None = None, price_micros: int | None = None, least: Money | None = None,
                   least_micros: int | None = None, quotes: bool = False, close_at: Moment = None,
                   close_in: Duration | None = None, amounts: Mapping[str, Money] | None = None,
                   categories: Mapping[str, str] | None = None, turns: Mapping[str, int] | None = None,
                   bans: Mapping[str, Names] | None = None, slots: int | None = None, exclude: Names = (),
                   exclude_rounds: Names = (), currency: str = "", commission: str | None = None,
                   stagger: Duration | None = None, request_id: str = "") -> m.Round:
        """Invites advertisers, each with the most that it may report: in seeds, or with costs in money.

        `currency` is a code such as "USD", and `commission` a percentage such as "15%".
        """
        invitations = seeds_or_money(caps, micros, amounts, CAP_FIELDS, appeal=appeals, plan=plan_of,
                                     category=categories, turns=turns, bans=bans)
        opened: m.Round = self._transport.call(
            "OpenRound", name=name, plan=plan, invitations=invitations, mechanism=mechanism,
            price_micros=micros_in(price, price_micros), least_micros=micros_in(least, least_micros), quotes=quotes,
            close_time=_close_time(close_at, close_in), slots=slots, excluded_audiences=exclude,
            excluded_rounds=exclude_rounds, currency=currency, commission_ppm=ppm_of(commission), request_id=request_id,
            stagger_seconds=None if stagger is None else math.ceil(_delay(stagger).total_seconds()))
        warn(opened.warnings)
        return opened

    def amend_round(self, name: str, caps: Mapping[str, int] | None = None, *, micros: Mapping[str, int] | None = None,
                    amounts: Mapping[str, Money] | None = None, appeals: Mapping[str, float] | None = None,
                    plan_of: Mapping[str, str] | None = None, categories: Mapping[str, str] | None = None,
                    turns: Mapping[str, int] | None = None, bans: Mapping[str, Names] | None = None,
                    exclude: Names = (), exclude_rounds: Names = (), mechanism: str = "", close_at: Moment = None,
                    close_in: Duration | None = None, request_id: str = "") -> m.Round:
        """Moves an open round's close, invites further advertisers or excludes seeds. Its reports stay."""
        if caps is None and micros is None and amounts is None:
            caps = {}
        invitations = seeds_or_money(caps, micros, amounts, CAP_FIELDS, appeal=appeals, plan=plan_of,
                                     category=categories, turns=turns, bans=bans)
        amended: m.Round = self._transport.call(
            "AmendRound", name=name, invitations=invitations, close_time=_close_time(close_at, close_in),
            excluded_audiences=exclude, excluded_rounds=exclude_rounds, mechanism=mechanism, request_id=request_id)
        warn(amended.warnings)
        return amended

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
        """The reach to expect from each report: the least and the most, or under the live draft some cases."""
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

    def list_rounds(self, *, state: str | None = None, held: bool | None = None,
                    settled: bool | None = None) -> Iterator[m.Round]:
        return self._transport.pages("ListRounds", "rounds", state=state, held=held, settled=settled)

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
