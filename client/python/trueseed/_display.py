"""Replies as tables, for pandas and for notebooks. A reply comes as its message's name and a dictionary."""
import html
import importlib
from typing import Any, Callable

Row = dict[str, Any]
MOST_ROWS = 12  # in a notebook
MOST_IDS = 6
REACH_FIGURES = ("reach", "reach_margin", "expected_reach", "reach_deviation", "reach_beyond_seeds",
                 "micros_per_user")


def _by_report(curve: Row, *columns: str) -> list[Row]:
    micros = curve["report_micros"]
    return [{"advertiser": curve["advertiser"], **({"report_micros": micros[step]} if micros else {"report": step}),
             **{name: curve[name][step] for name in columns}} for step in range(len(curve[columns[0]]))]


def _curve(curve: Row) -> list[Row]:
    return _by_report(curve, "expected_reach", "reach_margin")


def _curves(audit: Row) -> list[Row]:
    return [row for curve in audit["curves"] for row in _curve(curve)]


def _ladder(plan: Row) -> list[Row]:
    rows = [{"total": total, "seed": seed, "reach": reach, "certified_ratio": ratio} for total, (seed, reach, ratio)
            in enumerate(zip(plan["seeds"], plan["reach_by_total"], plan["certified_ratio_by_total"]), 1)]
    for row, micros in zip(rows, plan["micros_by_total"]):
        row["micros"] = micros
    return rows


def _assignments(result: Row) -> list[Row]:
    return [{"advertiser": part["advertiser"], "seed_count": len(part["seeds"]),
             **{name: value for name, value in part.items() if name not in ("seed_reaches", "sold_seeds")}}
            for part in result["assignments"]]


def _seeds(part: Row) -> list[Row]:
    return [{"advertiser": part["advertiser"], **seed}
            for seed in part["sold_seeds"] or ({"node": node} for node in part["seeds"])]


def _quote(quote: Row) -> list[Row]:
    cases = {case["name"].replace("-", "_"): case["expected_reach"] for case in quote["cases"]}
    return _by_report({**quote, **cases}, *(cases or ("least_reach", "most_reach")))


def _without_reach(row: Row) -> Row:
    """Figures that are pending read as 0 in a reply, and a table must not show them so."""
    return {name: None if name in REACH_FIGURES else value for name, value in row.items()}


def _round(round_: Row) -> list[Row]:
    rows = _assignments(round_) or list(round_["invitations"])
    return list(map(_without_reach, rows)) if (round_["pending_figures"] or {}).get("reach") else rows


def _lines(statement: Row) -> list[Row]:
    return [_without_reach(line) if line["reach_pending"] else line for line in statement["lines"]]


def _scores(backtest: Row) -> list[Row]:
    return [{"probabilities": scores["name"], "actual": backtest["actual"],
             **{name: scores[name] for name in ("predicted", "predicted_margin", "auc", "log_loss")}}
            for scores in (backtest, *backtest["baselines"])]


TABLES: dict[str, Callable[[Row], list[Row]]] = {
    "Plan": _ladder, "AllocateResponse": _assignments, "EvaluateResponse": _assignments, "Curve": _curve,
    "AuditResponse": _curves, "RoundAudit": _curves, "Backtest": _scores,
    "Round": _round,
    "Assignment": _seeds,
    "Quote": _quote,
    "LiftReport": lambda report: [{name: value for name, value in result.items() if name != "evidence"}
                                  for result in report["results"]],
    "Statement": _lines, "ListPayoutsResponse": lambda result: list(result["lines"]),
    **dict.fromkeys(("MarkPlacementsResponse", "ReplacePlacementsResponse"), lambda result: list(result["placements"])),
    "PruneResponse": lambda result: list(result["items"]), "FindUserResponse": lambda result: list(result["items"]),
}

# What heads a reply in a notebook. Any other kind shows all its plain fields.
FACTS = {
    "Plan": ("name", "state", "spec.graph", "spec.graph_version", "spec.audience", "spec.seeds_from",
             "spec.excluded_audiences", "spec.excluded_rounds", "spec.uncounted_audiences", "provenance.source",
             "total_reach", "reach_margin", "certified_ratio", "build_seconds", "failure.message"),
    "Round": ("name", "state", "held", "mechanism", "plan", "price_micros", "close_time", "total_reach",
              "reach_margin", "certified_ratio", "commitment", "pending_figures.failure"),
}


def frame_of(kind: str, reply: Row) -> Any:
    return importlib.import_module("pandas").DataFrame(TABLES[kind](reply) if kind in TABLES else [reply])


def _cell(value: Any) -> str:
    if isinstance(value, list):
        more = f" and {len(value) - MOST_IDS:,} more" if len(value) > MOST_IDS else ""
        return ", ".join(map(_cell, value[:MOST_IDS])) + more
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    text = "" if value is None else str(value)
    return html.escape("".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text))


def html_of(kind: str, reply: Row) -> str:
    facts = ""
    for path in FACTS.get(kind) or [name for name, value in reply.items() if not isinstance(value, (list, dict))]:
        outer, _, inner = path.partition(".")
        value = (reply[outer] or {}).get(inner) if inner else reply[outer]
        if value and value != "unspecified":
            label = (inner if outer == "spec" else outer).replace("_", " ")
            facts += f"<tr><th>{label}</th><td style='text-align:left'>{_cell(value)}</td></tr>"
    rows = TABLES[kind](reply) if kind in TABLES else []
    table = "".join(f"<th>{name.replace('_', ' ')}</th>" for name in (rows[0] if rows else ()))
    lines = ["".join(f"<td>{_cell(value)}</td>" for value in row.values()) for row in rows[:MOST_ROWS]]
    more = f"<p>{len(rows) - MOST_ROWS:,} more rows are in to_frame().</p>" if len(rows) > MOST_ROWS else ""
    body = "".join(f"<tr>{line}</tr>" for line in (table, *lines)) if rows else ""
    return f"<div class='tex2jax_ignore mathjax_ignore'><table>{facts}</table><table>{body}</table>{more}</div>"
