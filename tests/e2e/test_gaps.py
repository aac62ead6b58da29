"""Real plans whose ladders are good, but which a loose bound would end with a gap."""
import pytest

from harness import Server

USERS = range(4039)  # of Facebook


@pytest.fixture(scope="module")
def cli(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("gaps")) as server:
        yield server.cli


@pytest.mark.parametrize("heavy", [1, 1000])
def test_equal_costs_certify_what_no_costs_do(cli, real_graphs, write, heavy):
    weights = write("weights.csv", "".join(f"{user},{heavy if user == 11 else 1}\n" for user in USERS))
    costs = write("costs.csv", "".join(f"{user},100\n" for user in USERS))
    cli(f"graph import g{heavy} --undirected --probability 0.03 --weights {weights}",
        real_graphs / "facebook_combined.txt.gz")
    plain = cli(f"plan create plain{heavy} --graph g{heavy} --max-seeds 5")
    priced = cli(f"plan create priced{heavy} --graph g{heavy} --costs {costs} --min-micros 100 --max-micros 500")
    assert priced["ending"] == plain["ending"] == "ENDING_QUALITY"
    assert priced["certified_ratio"] == pytest.approx(plain["certified_ratio"], abs=0.02)


def test_an_acceptance_below_one_is_certified_on_a_giant_component(cli, real_graphs):
    cli("graph import votes --probability 0.1", real_graphs / "Wiki-Vote.txt")
    plan = cli("plan create votes --graph votes --max-seeds 20 --acceptance 0.3 --max-impressions 3")
    assert plan["ending"] == "ENDING_QUALITY"
