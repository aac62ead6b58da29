"""Quotes, reports in money, and statements."""
import csv
import datetime
import io
import random
import tarfile

import pytest

from harness import ROOT, Api, Cli, Server, refusal


@pytest.mark.parametrize("caps, mechanism", [((12,), ""), ((15, 20), "table"), ((15, 20), "table-paper"),
                                             ((5, 14, 20), "lottery"), ((5, 14, 20), "lottery-paper")])
def test_results_lie_within_quotes_that_no_report_changes(planned, caps, mechanism):
    dice = random.Random(len(caps))
    caps = dict(zip("abc", caps))
    apis = {name: Api(planned.channel, planned.advertiser(name)) for name in caps}
    first = None
    for number in range(12):
        name = f"r{number}"
        planned.open_round(name, caps, mechanism=mechanism, quotes=True)

        def quotes():
            return [(list(quote.least_reach), list(quote.most_reach))
                    for quote in (api.QuoteRound(name=name) for api in apis.values())]
        first = first or quotes()
        reports = [dice.choice([0, cap, dice.randint(0, cap)]) for cap in caps.values()]
        for api, seeds in zip(apis.values(), reports):
            api.SubmitReport(round=name, seeds=seeds)
        assert quotes() == first
        exact = planned.api.CloseRound(name=name).assignments
        assert quotes() == first
        for api, seeds, (least, most), own, cap in zip(apis.values(), reports, first, exact, caps.values()):
            assert len(least) == len(most) == cap + 1 and most[0] == 0
            for result in own, api.GetRound(name=name).assignments[0]:
                assert least[seeds] <= result.expected_reach <= most[seeds]
    assert planned.cli(f"round verify {name}")["verified"]


def test_quotes_are_the_operators_choice_and_each_sees_only_its_own(planned):
    acme = Cli(planned, planned.advertiser("acme"))
    planned.advertiser("bolt")
    terms = "--plan p --advertiser acme=3 --advertiser bolt=9 --price 2.5"
    planned.cli(f"round open plain {terms}")
    planned.cli(f"round open quoted {terms} --quotes")
    assert "without --quotes" in acme.error("round quote plain")
    assert acme("round quote quoted") == planned.cli("round quote quoted --advertiser acme")
    assert acme.text("round quote quoted").split()[-1] == "7.50"
    for command in "round quote quoted", "statement":
        assert acme.error(f"{command} --advertiser bolt") == acme.error(f"{command} --advertiser nobody")
    assert "--advertiser" in planned.cli.error("round quote quoted")


def test_money_is_typed_in_units_and_can_be_cut_to_the_cap(planned):
    acme = Cli(planned, planned.advertiser("acme"))
    assert planned.cli("round open r --plan p --advertiser acme=10 --price 0.07")["price_micros"] == "70000"
    assert "0.069999 buys no seed, as one costs 0.07" in acme.run("round report r --amount .069999").stderr
    assert acme("round report r --amount 0.21")["seeds"] == 3
    assert "--cut-to-cap" in acme.error("round report r --amount 100")
    for bad in "1,5", "1e3", "$5", "0.0000001", "9" * 14, ".":
        assert "give an amount" in acme.error("round report r --amount", bad)
    report = acme("round report r --amount 100 --cut-to-cap")
    assert (report["seeds"], report["cut"], report["amount_micros"]) == (10, True, "100000000")
    assert " 0.70 " in planned.cli.text("round close r")
    assert planned.cli("round verify r")["verified"]


def test_statements_outlive_rounds_and_advertisers(planned):
    cli = planned.cli
    acme, bolt = (Cli(planned, planned.advertiser(name)) for name in ("acme", "acme.b"))
    for seeds in 3, 5:  # under one name
        cli("round open r --plan p --advertiser acme=9 --advertiser acme.b=9 --price 1.25")
        acme(f"round report r {seeds}")
        bolt("round report r 1")
        cli("round close r")
        assert 'round "r"' in cli.error("advertiser delete acme")
        cli("round delete r")
    cli("round open cancelled --plan p --advertiser acme.b=9")
    cli("round cancel cancelled")
    own = acme("statement")
    assert [(line["round"], line["seed_count"], line["spent_micros"]) for line in own["lines"]] == [
        ("r", 3, "3750000"), ("r", 5, "6250000")]
    assert own == cli("statement --advertiser acme") and own["totals"][0]["spent_micros"] == "10000000"
    rows = list(csv.DictReader(io.StringIO(cli.text("statement --csv -"))))
    assert [row["spent"] for row in rows] == ["3.75", "6.25", "1.25", "1.25"]
    day = datetime.date.fromisoformat(own["lines"][0]["close_time"][:10])
    assert acme(f"statement --period {day:%Y-%m} --by month")["totals"][0]["period"] == f"{day:%Y-%m}"
    assert acme(f"statement --to {day - datetime.timedelta(1)}")["lines"] == []
    assert acme(f"statement --from {own['lines'][1]['close_time']}")["lines"] == own["lines"][1:]
    assert "NOT_FOUND" in cli.error("statement --advertiser akme")
    page = Api(planned.channel, bolt.token).GetStatement(page_size=1).next_page_token
    assert refusal(Api(planned.channel, acme.token).GetStatement, page_token=page)[0] == "INVALID_ARGUMENT"

    cli("advertiser delete acme")
    assert "UNAUTHENTICATED" in acme.error("statement")
    assert Cli(planned, planned.advertiser("acme"))("statement")["lines"] == []
    assert cli("statement --advertiser acme") == own


@pytest.mark.parametrize("pruned_first", [False, True])
def test_statements_cover_the_rounds_of_format_1(tmp_path, pruned_first):
    with tarfile.open(ROOT / "tests/fixtures/store-1.tar.xz") as archive:
        archive.extractall(tmp_path)
    with Server(tmp_path) as server:
        closed = [server.cli("round get", entry["name"]) for entry in server.cli("round list --state closed")["rounds"]]
        if pruned_first:
            server.cli("prune --older-than 0s")
        assert closed and {(line["round"], line["advertiser"], line["seed_count"], line["spent_micros"])
                           for line in server.cli("statement")["lines"]} == {
            (entry["name"], part["advertiser"], len(part["seeds"]), part["spent_micros"])
            for entry in closed for part in entry["assignments"]}


def test_lists_are_filtered_by_state(planned):
    cli = planned.cli
    for name in "abcde":
        planned.advertiser(name)
        planned.open_round(name, {name: 1})
    for command in "round close b", "round close e", "round cancel c", "advertiser disable d":
        cli(command)

    def names(kind, state):
        return "".join(entry["name"] for entry in cli(f"{kind} list --state {state}")[f"{kind}s"])
    assert [names("round", state) for state in ("open", "closed", "cancelled", "held")] == ["ad", "be", "c", ""]
    assert (names("plan", "ready"), names("plan", "failed"), names("advertiser", "disabled")) == ("p", "", "d")
    assert [entry.name for entry in planned.api.ListRounds(state="STATE_CLOSED", page_size=2).rounds] == ["b", "e"]
    assert 'rounds "a", "b", "c", "d", "e"' in cli.error("plan delete p")
