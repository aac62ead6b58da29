"""Every model on a real graph, held against the forward simulator."""
import math

import pytest

from harness import Server, clean_edges, simulate

SPREADS = [{"spread": "cascade"}, {"spread": "threshold"}, {"spread": "threshold", "switching_exponent": 0.8}]
MODELS = [{**spread, "adoption": rule} for spread in SPREADS for rule in ("wave", "distance", "arrival", "overlap")] + [
    {"adoption": "overlap", "max_hops": 1},
    {"spread": "threshold", "max_hops": 2},
    {"adoption": "distance", "acceptance": 0.4, "max_impressions": 3},
]


@pytest.fixture(scope="module")
def facebook(real_graphs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("facebook")
    source = real_graphs / "facebook_combined.txt.gz"
    with Server(folder) as server:
        server.cli("graph import g --undirected", source)
        yield server.cli, clean_edges(source, folder / "edges.txt", undirected=True)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: "-".join(map(str, model.values())))
def test_reach_agrees_with_simulation(facebook, model, write):
    cli, edges = facebook
    name = f"p{MODELS.index(model)}"
    flags = " ".join(f"--{flag.replace('_', '-')} {value}" for flag, value in model.items())
    seeds = cli(f"plan create {name} --graph g --min-seeds 12 --max-seeds 12 --quality 0.8 {flags}")["seeds"]
    appeal = 2 if model.get("adoption") == "overlap" else 1
    appeals = ["--appeal", "a=2"] if appeal == 2 else []
    drawn = cli(f"allocate --plan {name} --budget a=7 --budget b=5", *appeals)["assignments"]
    rows = write("rows.csv", "".join(f"{'abc'[i % 3]},{seed}\n" for i, seed in enumerate(seeds)))
    valued = cli(f"evaluate --plan {name}", rows, *appeals)["assignments"]
    simulated = simulate(edges, [[part["seeds"] for part in parts] for parts in (drawn, valued)], runs=800,
                         first_appeal=appeal, **model)
    for part, (reach, error) in [*zip(drawn, simulated[0]), *zip(valued, simulated[1])]:
        score = (part["reach"] - reach) / math.hypot(part["reach_margin"] / 1.96, error)
        print(f"stated {part['reach']:.0f}, simulated {reach:.0f}, z {score:.2f}")
        assert abs(score) < 4
