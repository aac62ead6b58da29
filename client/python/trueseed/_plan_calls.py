"""The calls about plans, and the draws and figures that they give."""
from typing import Any, Iterable, Iterator, Mapping, cast

from . import messages as m
from ._calls import Calls, Names, by_advertiser, encoded, seeds_or_money, warn
from ._edges import ids_of
from ._progress import Progress
from ._reading import Shape, TableReader
from ._rules import Rules
from ._schema import POOL
from ._tables import is_repeatable, parts_of
from ._transport import grpc
from ._users import Label, audience_parts, priced_users
from ._values import Duration, Money, is_instance, micros_in
from .errors import Error, error_for

Appeals = Mapping[str, float] | None
Amounts = Mapping[str, int] | None
OwnPlans = Mapping[str, str] | None
BUDGET_FIELDS = ("seeds", "micros")
# The keyword of each plan option that is not named as its field is.
KEYWORDS = {"time_limit_seconds": "time_limit", "uncounted_audiences": "not_counting",
            "excluded_audiences": "exclude", "excluded_rounds": "exclude_rounds"}


def _fields_from(arguments: Mapping[str, Any], message: Any) -> dict[str, Any]:
    """The argument for each field of a PlanSpec or of its Model."""
    return {field.name: _fields_from(arguments, field.message_type) if field.name == "model"
            else arguments[KEYWORDS.get(field.name, field.name)] for field in message.fields}


def _sale_of(given: Mapping[str, Any]) -> dict[str, Any]:
    """The request of allocate() or audit(), from its arguments."""
    budgets = seeds_or_money(given["budgets"], given["micros"], given["amounts"], BUDGET_FIELDS,
                             appeal=given["appeals"], plan=given["plan_of"], category=given["categories"],
                             turns=given["turns"], bans=given["bans"])
    return {"plan": given["plan"], "budgets": budgets, "mechanism": given["mechanism"], "slots": given["slots"],
            "excluded_audiences": given["exclude"], "excluded_rounds": given["exclude_rounds"],
            "least_micros": micros_in(given["least"], given["least_micros"])}


def _seeds_by_advertiser(seeds: Any, rules: Rules) -> Mapping[str, Iterable[Any]]:
    if isinstance(seeds, (m.AllocateResponse, m.Round, m.EvaluateResponse)):
        return {part.advertiser: part.seeds for part in seeds.assignments}
    if isinstance(seeds, Mapping) or is_instance(seeds, "pandas", "Series"):
        return cast(Mapping[str, Iterable[Any]], seeds)
    by_name: dict[str, list[Any]] = {}
    reader = TableReader(Shape({"advertiser": None, "node": None}, tuples=True), rules)
    for part in parts_of(seeds, 2, "(advertiser, node)"):
        if part.is_frame and {"advertiser", "seeds"} <= set(part.labels):  # as to_frame() gives
            entries = list(zip(part.content["advertiser"], part.content["seeds"]))
        elif reader.positions(part):
            entries = [(row["advertiser"], [row["node"]]) for row in reader.rows(part)]
        else:
            entries = [(label, TableReader(Shape({"node": label}), rules.dropping_gaps()).read(part)["node"].cells())
                       for label in part.labels]
        for name, nodes in entries:
            by_name.setdefault(str(name), []).extend(ids_of(nodes))
    reader.finish()
    return by_name


class PlanCalls(Calls):
    def create_plan(self, name: str, graph: str, max_seeds: int | None = None, *, graph_version: int = 0,
                    min_seeds: int | None = None, quality: float | None = None, precision: float | None = None,
                    seed: int = 0, time_limit: Duration | None = None, cutoff: m.Cutoff | None = None,
                    audience: Names = (), not_counting: Names = (), seeds_from: str = "", exclude: Names = (),
                    exclude_rounds: Names = (), spread: str | None = None, adoption: str | None = None,
                    max_hops: int | None = None, switching_exponent: float | None = None,
                    acceptance: float | None = None, max_impressions: int | None = None, costs: Any = None,
                    max_micros: int | None = None, min_micros: int | None = None, wait: bool = True,
                    request_id: str = "", max_amount: Money | None = None, min_amount: Money | None = None,
                    user: Label = None, cost_column: Label = None, cost_unit: str = "", decimal: str = "",
                    ids_as_text: bool = False, drop_incomplete: bool = False) -> m.Plan:
        """Chooses and certifies a ladder of seeds, and waits for it. The options are those of `plan create`."""
        counted = [audience] if isinstance(audience, str) else list(audience or ())
        arguments = {**locals(), "audience": "".join(counted[:1]), "further_audiences": counted[1:],
                     "max_micros": micros_in(max_amount, max_micros), "min_micros": micros_in(min_amount, min_micros)}
        spec = _fields_from(arguments, POOL.FindMessageTypeByName("trueseed.v1.PlanSpec"))
        if costs is not None:
            rules = Rules(self._transport, arguments, {"graph": graph, "graph_version": graph_version})
            spec["costs"] = self._transport.upload(
                "CreateAudience", {"costs": True},
                lambda: audience_parts(priced_users(costs, user, cost_column, spec["max_micros"], rules), "cost"),
                is_repeatable(costs)).name
            warn(rules.notices)
        plan: m.Plan = self._transport.call("CreatePlan", name=name, spec=spec, request_id=request_id)
        plan = self.wait_for_plan(name) if wait else plan
        if plan.state == "ready" and plan.certified_ratio < (plan.spec.quality or 0):
            warn([f"the certified ratio {plan.certified_ratio:.3f} is below the quality {plan.spec.quality}"])
        warn(plan.provenance.warnings)
        return plan

    def wait_for_plan(self, name: str) -> m.Plan:
        """Returns the plan once it is ready, or raises what it failed with. It outlasts a restart of the server."""
        transport = self._transport.for_waiting()
        with Progress(f"plan {name}", self._shows_progress) as progress:
            while True:
                plan: m.Plan = transport.call("GetPlan", name=name, wait_seconds=min(1, transport.timeout or 1) / 4)
                if plan.state == "ready":
                    return plan
                if plan.state == "cancelled":
                    raise Error(f"plan {name!r} was cancelled", "CANCELLED")
                if plan.state == "failed":
                    code = next(code.name for code in grpc.StatusCode if code.value[0] == plan.failure.code)
                    raise error_for(f"plan {name!r} failed: {plan.failure.message}", code, plan.failure.reason)
                progress.show(plan.progress.fraction, plan.progress.phase.replace("unspecified", plan.state))

    def import_plan(self, name: str, spec: m.PlanSpec | Mapping[str, Any], graph_digest: str, content: m.PlanContent,
                    *, request_id: str = "") -> m.Plan:
        """Stores a plan that was built elsewhere, such as the one in a round's transcript."""
        data, size = content.proto.SerializeToString(), 1 << 20
        parts = [encoded("ImportPlan", content=data[start:start + size]) for start in range(0, len(data), size)]
        parts.append(encoded("ImportPlan", end={"content_bytes": len(data)}))
        header = {"name": name, "spec": spec, "graph_digest": graph_digest, "request_id": request_id}
        return cast(m.Plan, self._transport.upload("ImportPlan", header, lambda: parts, repeatable=True))

    def get_plan(self, name: str) -> m.Plan:
        return cast(m.Plan, self._transport.call("GetPlan", name=name))

    def list_plans(self, *, state: str | None = None) -> Iterator[m.Plan]:
        return self._transport.pages("ListPlans", "plans", state=state)

    def finish_plan(self, name: str, *, wait: bool = True, request_id: str = "") -> m.Plan:
        """Ends a plan with the best ladder so far."""
        plan: m.Plan = self._transport.call("FinishPlan", name=name, request_id=request_id)
        return self.wait_for_plan(name) if wait else plan

    def cancel_plan(self, name: str, *, request_id: str = "") -> m.Plan:
        return cast(m.Plan, self._transport.call("CancelPlan", name=name, request_id=request_id))

    def delete_plan(self, name: str, *, request_id: str = "") -> None:
        self._transport.call("DeletePlan", name=name, request_id=request_id)

    def allocate(self, plan: str, budgets: Amounts = None, *, micros: Amounts = None,
                 amounts: Mapping[str, Money] | None = None, mechanism: str = "", appeals: Appeals = None,
                 plan_of: OwnPlans = None, categories: Mapping[str, str] | None = None, turns: Amounts = None,
                 bans: Mapping[str, Names] | None = None, slots: int | None = None, exclude: Names = (),
                 exclude_rounds: Names = (), least: Money | None = None, least_micros: int | None = None,
                 draw_seed: int | None = None) -> m.AllocateResponse:
        """A fresh draw for budgets that the operator holds: in seeds, or with costs in money. Nothing is stored."""
        return cast(m.AllocateResponse, self._transport.call("Allocate", **_sale_of(locals()), draw_seed=draw_seed))

    def audit(self, plan: str, budgets: Amounts = None, *, micros: Amounts = None,
              amounts: Mapping[str, Money] | None = None, mechanism: str = "", appeals: Appeals = None,
              plan_of: OwnPlans = None, categories: Mapping[str, str] | None = None, turns: Amounts = None,
              bans: Mapping[str, Names] | None = None, slots: int | None = None, exclude: Names = (),
              exclude_rounds: Names = (), least: Money | None = None,
              least_micros: int | None = None) -> m.AuditResponse:
        """Each advertiser's expected reach at every lower report."""
        return cast(m.AuditResponse, self._transport.call("Audit", **_sale_of(locals())))

    def evaluate(self, plan: str, seeds: Any, *, baselines: bool = False,
                 precision: float | None = None, seed: int = 0, audiences: Names = (),
                 appeals: Appeals = None, plan_of: OwnPlans = None) -> m.EvaluateResponse:
        """Values any seeds under a plan's graph and model. They come by advertiser, or as a result or its frame."""
        rules = Rules(self._transport, {"ids_as_text": True}, {"plan": plan})
        assignments = by_advertiser({name: ids_of(ids) for name, ids in _seeds_by_advertiser(seeds, rules).items()},
                                    "seeds", appeal=appeals, plan=plan_of)
        warn(rules.notices)
        return cast(m.EvaluateResponse, self._transport.patient().call(
            "Evaluate", plan=plan, assignments=assignments, baselines=baselines, precision=precision, seed=seed,
            audiences=audiences))
