"""The calls about trials."""
from typing import Any, Iterator, cast

from . import messages as m
from ._calls import Names, warn
from ._graph_calls import GraphCalls
from ._reading import Shape, TableReader
from ._rules import Rules
from ._tables import parts_of
from ._users import Label, log_shape, weighted_users
from ._values import Money, micros_in
from .errors import InputError

ARMS = {"seeded": True, "held": False}


def _members(arms: Any, rules: Rules) -> Iterator[dict[str, Any]]:
    reader = TableReader(Shape({}, tuples=True), rules)
    for part in parts_of(arms, 2, "(node, arm, block)"):
        reader.shape.roles = dict.fromkeys(("node", "arm", "block")[:max(2, part.width)])
        for row in reader.rows(part):
            if (arm := str(row["arm"]).lower()) not in ARMS:
                raise InputError(f"the arm of {row['node']!r} is {row['arm']!r}; give 'seeded' or 'held'")
            yield {"node": row["node"], "seeded": ARMS[arm], "block": row.get("block", "")}
    reader.finish()


class LiftCalls(GraphCalls):
    def measure_lift(self, log: Any, *, round: str = "", plan: str = "", arms: Any = None, spent: Money | None = None,
                     campaign: Label = None, user: Label = None, time: Label = None, dry_run: bool = False,
                     request_id: str = "", ids_as_text: bool = False, drop_incomplete: bool = False,
                     date_order: str = "", time_unit: str = "", time_zone: str = "") -> m.LiftReport:
        """What seeding added.

        For a `round` with a stagger, `log` is as for learn_graph(), with advertisers' names as campaigns. For a trial
        of your own, give a `plan`, `arms` as rows (node, "seeded" or "held", block), and the adopters as `log`.
        """
        rules = Rules(self._transport, locals(), {"plan": plan} if plan else {"round": round})
        header = {"round": round, "plan": plan, "members": None if arms is None else list(_members(arms, rules)),
                  "spent_micros": micros_in(spent, None), "validate_only": dry_run, "request_id": request_id}
        shape, log_rules = log_shape(campaign, user, time, True), rules
        if plan:
            log = [("trial", adopter, 0) for adopter, _ in weighted_users(log, user, None, rules)]
            shape, log_rules = log_shape(None, None, None, False), Rules(self._transport, {"ids_as_text": True})
        report: m.LiftReport = self._with_log("MeasureLift", header, log, shape, log_rules, "lift").report
        warn([*rules.notices, *report.warnings])
        return report

    def get_lift(self, rounds: Names, *, advertiser: str = "", base_rate: float | None = None) -> m.LiftReport:
        """The stored figures of rounds, with their pooled scale. Before a log is read: what a trial could detect."""
        return cast(m.LiftReport, self._transport.patient().call("GetLift", rounds=rounds, advertiser=advertiser,
                                                                 base_rate=base_rate))
