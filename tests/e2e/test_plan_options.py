"""The command and the Python package take the same plan options, and mean the same by them."""
import inspect
import re

from conftest import COSTS
from harness import request_type
import trueseed

FOR_READING_COSTS = {"user", "cost_column", "cost_unit", "decimal", "ids_as_text", "drop_incomplete"}
KEYWORDS = set(inspect.signature(trueseed.Client.create_plan).parameters) - FOR_READING_COSTS - {
    "self", "name", "wait", "request_id"}


def flag_of(keyword):
    return "--" + keyword.replace("_", "-").replace("rounds", "round")


def test_python_has_a_keyword_for_each_flag_and_no_other(shared_server):
    options = shared_server.cli.text("plan create --help").split("Options:")[1].split("\n\n")[0]
    flags = set(re.findall(r"^  (--[a-z-]+)", options, re.MULTILINE))
    assert {flag_of(keyword) for keyword in KEYWORDS} == flags - {"--no-wait"}
    usage = shared_server.cli.text("plan create --help")
    assert all(f"  {flag_of(keyword).replace('user', 'node-column')} " in usage for keyword in FOR_READING_COSTS)


def test_each_keyword_and_its_flag_set_the_same_field(planned, write):
    planned.advertiser("acme")
    planned.open_round("r", {"acme": 1})
    planned.api.CloseRound(name="r")
    for name, step in {"counted": 2, "uncounted": 7, "sources": 3, "barred": 5}.items():
        planned.cli(f"audience create {name} -", input="".join(f"{node}\n" for node in range(0, 400, step)))
    costs = write("costs.csv", "".join(f"{node},{micros}\n" for node, micros in COSTS.items()))
    quick = {"graph": "g", "quality": 0.6, "precision": 0.05}
    cases = [{"graph_version": 1, "max_seeds": 6, "min_seeds": 2, "seed": 9, "time_limit": 3600, "audience": "counted",
              "not_counting": "uncounted", "seeds_from": "sources", "exclude": "barred", "exclude_rounds": "r",
              "adoption": "distance", "max_hops": 4, "acceptance": 0.5, "max_impressions": 3},
             {"max_seeds": 3, "spread": "threshold", "switching_exponent": 0.8,
              "cutoff": {"verdicts": 1, "walks": 4096}},
             {"costs": COSTS, "max_micros": 200, "min_micros": 70},
             {"costs": COSTS, "max_amount": "0.0002", "min_amount": "0.00007", "audience": ["counted", "sources"]}]
    assert set(quick).union(*cases) == KEYWORDS
    written = {"time_limit": "1h", "cutoff": "1:4096", "costs": costs}
    seen = set()
    with trueseed.Client(planned.address, planned.token) as client:
        for number, case in enumerate(cases):
            options = quick | case
            planned.cli(f"plan create by-flags-{number}", *(
                f"{flag_of(keyword)}={written.get(keyword, one)}" for keyword, value in options.items()
                for one in (value if isinstance(value, list) else [value])))
            client.create_plan(f"by-keywords-{number}", **options)
            spec = planned.api.GetPlan(name=f"by-flags-{number}").spec
            assert spec == planned.api.GetPlan(name=f"by-keywords-{number}").spec
            seen |= {field.name for field, _ in spec.ListFields() + spec.model.ListFields()}
    empty = request_type("CreatePlan")().spec
    assert seen == {*empty.DESCRIPTOR.fields_by_name, *empty.model.DESCRIPTOR.fields_by_name}
