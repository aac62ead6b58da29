"""Real graphs with a giant component, whose later seeds are held against the forward simulator."""
import gzip

import pytest

from harness import simulate

# Whether it is undirected, the simulations, and what seeds 2 to 100 add if chosen on 128 whole worlds.
GRAPHS = {"lastfm_asia_edges.csv": (True, 5000, 308), "facebook_combined.txt.gz": (True, 8000, 271),
          "Wiki-Vote.txt": (False, 3000, 279), "soc-Slashdot0902.txt.gz": (False, 400, 312)}


def edges_of(source, undirected, destination):
    with (gzip.open if source.suffix == ".gz" else open)(source, "rt") as lines:
        edges = {tuple(line.replace(",", " ").split()) for line in lines if line[0].isdigit()}
    edges |= {(v, u) for u, v in edges if undirected}
    destination.write_text("".join(f"{u} {v}\n" for u, v in sorted(edges) if u != v))
    return destination


@pytest.mark.parametrize("name", GRAPHS)
def test_later_seeds_add_nearly_all_that_can_be_had(server, real_graphs, tmp_path, name):
    undirected, runs, attainable = GRAPHS[name]
    server.cli(f"graph import g --probability 0.1 {'--undirected' if undirected else ''}", real_graphs / name)
    plan = server.cli("plan create p --graph g --max-seeds 100")
    assert plan["certified_ratio"] >= 0.9
    assert plan["selection_worlds"] > 0 and 0 < plan["later_gain_margin"] < 0.3
    assert server.restart().cli("plan get p")["later_gain_margin"] == plan["later_gain_margin"]
    (_, (added, error), _), = simulate(edges_of(real_graphs / name, undirected, tmp_path / "edges.txt"),
                                       [[plan["seeds"][:1], plan["seeds"][1:]]], probability=0.1, runs=runs, in_turn=1)
    print(f"{added:.1f} +- {error:.1f}, {added / attainable:.1%} of {attainable}, on {plan['selection_worlds']} worlds")
    assert added >= 0.97 * attainable
