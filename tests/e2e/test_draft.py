"""The draft, on one plan and on plans of the advertisers' own."""
import json
import random

import pytest

from conftest import add_costs_and_own_plan
from harness import Cli
from separate_cascades import simulate_separately

THREE = "--budget a=9 --budget b=5 --budget c=0"


@pytest.fixture(scope="module")
def market(shared_server):
    shared_server.tokens = {name: shared_server.advertiser(name) for name in "abc"}
    return add_costs_and_own_plan(shared_server)


def test_a_lottery_refuses_three_under_overlap_and_names_the_draft(market):
    market.cli("plan create overlap --graph g --max-seeds 30 --adoption overlap --quality 0.7")
    assert "mechanism draft" in market.cli.error(f"allocate --plan overlap {THREE} --mechanism lottery")
    flags = f"--plan overlap {THREE} --mechanism draft --appeal a=2"
    drawn = market.cli(f"allocate {flags}")
    assert [len(part["seeds"]) for part in drawn["assignments"]] == [9, 5, 0]
    assert 0.3 < drawn["certified_ratio"] <= market.cli("plan get overlap")["certified_ratio_by_total"][13]
    audit = market.cli(f"audit {flags}")
    assert audit["truthful"]
    for curve, part in zip(audit["curves"], drawn["assignments"]):
        assert curve["expected_reach"] == sorted(curve["expected_reach"])
        assert curve["expected_reach"][-1] == pytest.approx(part["expected_reach"])


@pytest.mark.parametrize("command, cause", [
    ("round open x --plan p --mechanism draft --advertiser a=30 --advertiser b=11", "run out of picks"),
    ("round open x --plan p --plan-of b=own --mechanism draft --advertiser a=30 --advertiser b=30", "run out of picks"),
    ("allocate --plan p --mechanism draft --budget a=30 --budget b=1", "run out of picks"),
    ("allocate --plan p --plan-of a=own --budget a=3 --budget b=1 --mechanism table", "use mechanism draft"),
    ("allocate --plan p --plan-of z=own --budget a=3 --mechanism draft", "takes no part"),
    ("allocate --plan p --plan-of a=absent --budget a=3 --mechanism draft", "NOT_FOUND"),
    ("allocate --plan-of a=own --budget a=3 --budget b=1 --mechanism draft", "has no plan"),
    ("allocate --plan p --plan-of a=priced --budget a=3 --budget b=1 --mechanism draft", "only some of the plans")])
def test_bad_terms_are_refused(market, command, cause):
    assert cause in market.cli.error(command)
    assert "NOT_FOUND" in market.cli.error("round get x")


def test_graphs_of_other_users_are_refused_before_any_report(market):
    market.cli("graph generate more --nodes 401")
    market.cli("plan create more --graph more --max-seeds 40 --quality 0.7")
    assert "same users" in market.cli.error(
        "round open x --plan p --plan-of b=more --mechanism draft --advertiser a=3 --advertiser b=3")


def test_a_round_keeps_its_plans_and_replays_after_a_restart(planned, tmp_path):
    cli = add_costs_and_own_plan(planned).cli
    tokens = {name: planned.advertiser(name) for name in "abc"}
    cli("round open r --plan p --plan-of b=own --mechanism draft --advertiser a=10 --advertiser b=20 --advertiser c=5 "
        "--price 2 --quotes")
    quote = Cli(planned, tokens["b"])("round quote r")
    for name, seeds in ("a", 4), ("b", 12):
        Cli(planned, tokens[name])(f"round report r {seeds}")
    assert "FAILED_PRECONDITION" in cli.error("plan delete own")
    closed = planned.restart().cli("round close r")
    own = closed["assignments"][1]
    assert [len(part["seeds"]) for part in closed["assignments"]] == [4, 12, 0] and own["spent_micros"] == "24000000"
    assert set(own["seeds"]) <= set(cli("plan get own")["seeds"])
    assert quote["least_reach"][12] <= own["expected_reach"] <= quote["most_reach"][12]
    cli.text("round page r -o", tmp_path / "r.html")
    saved = tmp_path / "r.json"
    assert cli("round verify r --save", saved)["verified"] and cli("round verify r --transcript", saved)["verified"]
    forged = json.loads(saved.read_text())
    first, second = (part["seeds"] for part in forged["round"]["assignments"][:2])
    first[0], second[0] = second[0], first[0]
    saved.write_text(json.dumps(forged))
    assert cli.run("round verify r --transcript", saved).returncode == 1
    cli("round delete r")
    cli("plan delete own")


def test_stated_reach_agrees_with_separate_cascades(cli, write):
    choices, nodes, names, appeals = random.Random(17), 120, "abc", (1, 2, 0.5)
    edges = sorted({(int(nodes * choices.random() ** 2), target) for target in range(nodes) for _ in range(4)}
                   - {(node, node) for node in range(nodes)})
    probabilities = [[round(choices.uniform(0, most), 3) for _ in edges] for most in (0.3, 0.5, 0.7)]
    weights = [[choices.choice((0, 0, 1, 3)) for _ in range(nodes)] for _ in names]
    for name, chances, worth in zip(names, probabilities, weights):
        rows = "".join(f"{u} {v} {chance}\n" for (u, v), chance in zip(edges, chances))
        cli(f"graph import {name} --probability column", write("edges.txt", rows))
        rows = "".join(f"{user},{weight}\n" for user, weight in enumerate(worth) if weight)
        cli(f"audience create {name}", write("audience.csv", "user,weight\n" + rows))
        cli(f"plan create {name} --graph {name} --audience {name} --max-seeds 24 --quality 0.7 --precision 0.005")
    terms = " ".join(f"--plan-of {name}={name} --appeal {name}={appeal}" for name, appeal in zip(names, appeals))
    drawn = cli(f"allocate --mechanism draft {terms} --budget a=8 --budget b=4 --budget c=2")
    rows = "".join(f"{name},{node}\n" for name, own in zip(names, ("012", "13", "1")) for node in own)
    shared = cli(f"evaluate {terms}", write("seeds.csv", "advertiser,node\n" + rows))
    for result in drawn, shared:
        parts = result["assignments"]
        truth = simulate_separately(edges, probabilities, weights, appeals, [part["seeds"] for part in parts], 20_000)
        for part, (mean, error) in zip(parts, truth):
            print(f"{part['reach']:.2f} ± {part['reach_margin']:.2f} against {mean:.2f} ± {2 * error:.2f}")
            assert abs(part["reach"] - mean) < 2 * part["reach_margin"] + 3 * error < 0.08 * mean
