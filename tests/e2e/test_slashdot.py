"""The main job on a real graph, held against the forward simulator."""
import math

import pytest

from harness import Server, clean_edges, simulate

BEST_SEEN = {50: 17_720, 500: 35_230}  # greedy on millions of samples, valued on fresh ones
THREE = "--budget acme=30 --budget bolt=20 --budget crux=10"


@pytest.fixture(scope="module")
def slashdot(real_graphs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("slashdot")
    source = real_graphs / "soc-Slashdot0902.txt.gz"
    with Server(folder) as server:
        server.cli("graph import slashdot", source)
        plan = server.cli("plan create launch --graph slashdot --max-seeds 500")
        yield server.restart().cli, plan, clean_edges(source, folder / "edges.txt")


def test_the_plan_is_certified_and_near_the_best_seen(slashdot):
    _, plan, edges = slashdot
    assert len(plan["certified_ratio_by_total"]) == 500
    assert min(plan["certified_ratio_by_total"]) == plan["certified_ratio"] >= 0.9
    for total, (_, (reach, error)) in zip(BEST_SEEN, simulate(edges, [[plan["seeds"][:t]] for t in BEST_SEEN],
                                                              runs=1500)):
        print(f"first {total}: {reach:.0f} +- {error:.0f}, {reach / BEST_SEEN[total]:.2%} of the best seen")
        assert reach >= 0.99 * BEST_SEEN[total]


@pytest.mark.parametrize("budgets", ["--budget acme=25 --budget bolt=25", THREE])
def test_stated_reach_agrees_with_simulation(slashdot, budgets):
    cli, _, edges = slashdot
    parts = cli(f"allocate --plan launch {budgets}")["assignments"]
    for part, (reach, error) in zip(parts, simulate(edges, [[part["seeds"] for part in parts]], runs=1000)[0]):
        print(f"{part['advertiser']}: stated {part['reach']:.0f} +- {part['reach_margin']:.0f}, "
              f"simulated {reach:.0f} +- {1.96 * error:.0f}")
        # The draw is fresh each time, so the 95% margins are widened to make chance failures rare.
        assert abs(part["reach"] - reach) <= 4 * math.hypot(part["reach_margin"] / 1.96, error)


def test_lottery_has_far_less_luck_than_the_papers(slashdot):
    ours, papers = (slashdot[0](f"allocate --plan launch {THREE} --mechanism {mechanism}")["assignments"]
                    for mechanism in ("lottery", "lottery-paper"))
    for our, paper in zip(ours, papers):
        print(f"{our['advertiser']}: {our['reach_deviation']:.1f} against {paper['reach_deviation']:.1f}")
        assert our["reach_deviation"] <= 0.55 * paper["reach_deviation"]


def test_equal_budgets_get_equal_shares(slashdot):
    draw = slashdot[0]("allocate --plan launch --budget acme=25 --budget bolt=25")
    for part in draw["assignments"]:
        assert abs(part["expected_reach"] - draw["total_reach"] / 2) <= 1.5 * part["reach_margin"]
