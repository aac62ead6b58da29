"""Plans whose seeds have costs, and rounds in money."""
import csv
import gzip

import pandas
import pytest

from conftest import COSTS, add_costs_and_own_plan
from harness import Cli
import trueseed

ROWS = "".join(f"{node},{micros}\n" for node, micros in COSTS.items() if node != "77")


@pytest.fixture(scope="module")
def market(shared_server):
    shared_server.tokens = {name: shared_server.advertiser(name) for name in "abc"}
    return add_costs_and_own_plan(shared_server)


def check_books(result, reports):
    charges = [int(part["spent_micros"]) for part in result["assignments"]]
    assert all(charge <= report for charge, report in zip(charges, reports))
    fees = sorted((fee["advertiser"], fee["node"], int(fee["micros"])) for fee in result["fees"])
    assert fees == sorted((part["advertiser"], seed, COSTS[seed]) for part in result["assignments"]
                          for seed in part["seeds"])
    assert sum(fee[2] for fee in fees) == sum(charges) + int(result["rounding_micros"]) > 0
    assert 0 <= int(result["rounding_micros"]) < (1 if result["mechanism"] == "draft" else len(reports))


@pytest.mark.parametrize("mechanism, reports", [("prefix", [777]), ("lottery", [601, 333]), ("lottery", [500, 0, 9]),
                                                ("draft", [601, 333, 9])])
def test_fees_add_up_to_the_charges(market, mechanism, reports):
    flags = "--plan priced " + " ".join(f"--micros n{i}={report}" for i, report in enumerate(reports))
    flags += " --mechanism draft" * (mechanism == "draft")
    drawn = market.cli(f"allocate {flags}")
    assert drawn["mechanism"] == mechanism and drawn["certified_ratio"] > 0.4
    check_books(drawn, reports)
    assert (drawn["assignments"][-1]["no_seed_chance"] > 0) == (reports[-1] == 9)
    audit = market.cli(f"audit {flags}")
    assert audit["truthful"] and int(audit["curves"][0]["report_micros"][-1]) == reports[0]
    assert audit["curves"][0]["expected_reach"][-1] == pytest.approx(drawn["assignments"][0]["expected_reach"])
    assert "fees" in market.cli.text(f"allocate {flags}") and market.cli.text(f"audit {flags}")


@pytest.mark.parametrize("row", ["", "77,0", "77,-5", "77,", "77,1.5", "77,nan", "77,9223372036854775808", "77,1e400",
                                 "77,5\n77,6"])
def test_a_bad_cost_names_its_node(market, row):
    error = market.cli.error("plan create bad --graph g --costs - --max-micros 500",
                             input=f"node,micros\n{ROWS}{row}\n")
    assert "'77'" in error or '"77"' in error, error
    assert "NOT_FOUND" in market.cli.error("plan get bad")


@pytest.mark.parametrize("command, cause", [
    ("allocate --plan priced --micros a=50 --micros b=50 --mechanism table", "no guarantee with costs"),
    ("allocate --plan priced --micros a=1500 --micros b=501", "max_micros"),
    ("allocate --plan priced --micros a=9223372036854775807 --micros b=1", "the limit is"),
    ("allocate --plan priced --micros a=-1", "negative"),
    ("allocate --plan priced --budget a=5", "give micros"),
    ("allocate --plan p --micros a=5", "give seeds"),
    ("round open x --plan priced --advertiser a=500 --price 1", "leave the price out"),
    ("round open x --plan priced --advertiser a=500 --least-micros 501", "below the least"),
    ("plan create x --graph g --max-micros 500", "--costs")])
def test_bad_terms_are_refused(market, command, cause):
    assert cause in market.cli.error(command)


@pytest.mark.parametrize("mechanism", ["lottery", "draft"])
def test_a_round_in_money(market, tmp_path, mechanism):
    cli, (a, b, c) = market.cli, (Cli(market, token) for token in market.tokens.values())
    cli(f"round open {mechanism} --plan priced --mechanism {mechanism} --advertiser a=900 --advertiser b=600 "
        "--advertiser c=400 --least-micros 5 --quotes")
    report = f"round report {mechanism}"
    assert "above your cap" in a.error(report, "--micros", 901) and "amount of money" in a.error(report, 3)
    assert "least" in c.error(report, "--micros", 4)
    assert a(report, "--micros", 5000, "--cut-to-cap")["cut"]
    assert b(report, "--amount", "0.000450")["no_seed_chance"] == 0
    small = c(report, "--micros", 6)
    assert "no seed" in small["warnings"][0]
    quote = b(f"round quote {mechanism}")
    closed = cli(f"round close {mechanism}")
    check_books(closed, [900, 450, 6])
    assert 0 < closed["assignments"][2]["no_seed_chance"] <= small["no_seed_chance"]
    own, step = closed["assignments"][1], quote["report_micros"].index("450")
    assert quote["least_reach"][step] <= own["expected_reach"] <= quote["most_reach"][step]
    assert [line["spent_micros"] for line in b("statement")["lines"] if line["round"] == mechanism] == [
        own["spent_micros"]]
    assert cli(f"round verify {mechanism}")["verified"] and cli(f"round audit {mechanism}")["truthful"]
    for who in cli, b:
        who.text(f"round page {mechanism} -o", tmp_path / "page.html")
        assert "Money reported" in (tmp_path / "page.html").read_text()
    cli.text(f"round result {mechanism} --csv", tmp_path / "fees.csv")
    assert pandas.read_csv(tmp_path / "fees.csv").micros.sum() == sum(int(fee["micros"]) for fee in closed["fees"])
    again = cli("evaluate --plan priced", tmp_path / "fees.csv")
    assert abs(again["total_reach"] - closed["total_reach"]) < 2 * (again["reach_margin"] + closed["reach_margin"])


def test_python_follows(market):
    with trueseed.Client(market.address, market.token) as client:
        frame = pandas.DataFrame({"user": COSTS.keys(), "micros": COSTS.values(), "age": 30})
        for number, costs in enumerate([COSTS, pandas.Series(COSTS), frame, COSTS.items()]):
            plan = client.create_plan(f"py{number}", "g", costs=costs, max_micros=2000, quality=0.7, precision=0.03)
            assert plan.digest == client.get_plan("priced").digest
        assert plan.to_frame().micros.iloc[0] == COSTS[plan.seeds[0]]
        with pytest.raises(trueseed.Error, match="77"):
            client.create_plan("bad", "g", costs={**COSTS, "77": 0}, max_micros=500)
        assert 250 < client.allocate("priced", micros={"x": 300}).assignments[0].spent_micros <= 300
        assert client.audit("priced", micros={"x": 300}).to_frame().report_micros.iloc[-1] == 300
        opened = client.open_round("py", "priced", micros={"a": 300, "b": 200}, plan_of={"b": "py0"},
                                   mechanism="draft", least="0.00001")
        assert (opened.least_micros, opened.invitations[1].plan) == (10, "py0")
        parts = client.evaluate("p", {"x": [1], "y": [1]}, plan_of={"y": "own"}).assignments
        assert parts[0].reach > parts[1].reach > 0


def test_prices_stay_with_their_plan_and_go_with_it(planned):
    cli = add_costs_and_own_plan(planned).cli
    prices = cli("plan get priced")["spec"]["costs"]
    assert "FAILED_PRECONDITION" in planned.restart().cli.error(f"audience delete {prices}")
    cli("prune --older-than 0s")
    assert [entry["name"] for entry in cli("audience list")["audiences"]] == ["third"]


def test_twitch_certifies_every_sum(cli, real_graphs, write):
    with gzip.open(real_graphs / "twitch_DE_users.csv.gz", "rt") as users:
        costs = write("costs.csv", "".join(f"{row['new_id']},{10 - -int(row['views']) // 10_000}\n"
                                           for row in csv.DictReader(users)))
    cli("graph import twitch --undirected", real_graphs / "twitch_DE_edges.csv.gz")
    plan = cli("plan create p --graph twitch --max-micros 20000 --min-micros 2000 --costs", costs)
    assert plan["certified_ratio"] >= 0.9
    for micros, reach in (1000, 1950), (5000, 3400), (20_000, 5270):
        drawn = cli(f"allocate --plan p --micros a={micros}")
        rows = "".join(f"a,{seed}\n" for seed in drawn["assignments"][0]["seeds"])
        found = cli("evaluate --plan p --precision 0.002", write("seeds.csv", rows))["total_reach"]
        print(micros, found, drawn["certified_ratio"])
        assert found >= 0.98 * reach and (drawn["certified_ratio"] >= 0.9) == (micros >= 2000)
