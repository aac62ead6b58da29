import csv
import io

import pytest

from harness import Cli, Server


def test_an_update_makes_a_version_and_leaves_plans_and_rounds_on_theirs(server, write):
    cli = server.cli
    cli("graph import g --undirected", write("g.txt", "hub a\nhub b\nhub c\nc d\n"))
    plan = cli("plan create p --graph g --max-seeds 1")
    acme = Cli(server, server.advertiser("acme"))
    server.open_round("r", {"acme": 1})
    changes = ("--add-edges", write("add.csv", "from,to\nd,e\nd,a\n"), "--remove-edges", write("cut.txt", "d c\n"),
               "--remove-nodes", write("gone.txt", "hub\n"), "--add-nodes", write("new.txt", "loner\n"),
               "--weights", write("w.csv", "e,3\n"), "--candidates", write("c.txt", "d\nb\n"))
    assert cli("graph update g --dry-run", *changes)["version"] == 0
    updated = cli("graph update g --request-id once", *changes)
    assert cli("graph update g --request-id once", *changes) == updated
    fresh = cli("graph import fresh --dry-run --undirected", write("f.txt", "d e\nd a\nb b\nc c\nloner loner\n"),
                *changes[-4:])
    assert (updated["version"], updated["digest"]) == (2, fresh["digest"])
    assert (updated["summary"]["edges_removed"], updated["summary"]["nodes_removed"]) == ("8", "1")

    acme("round report r 1")
    assert server.restart().cli("round close r")["assignments"][0]["seeds"] == plan["seeds"] == ["hub"]
    assert cli("plan create q --graph g --max-seeds 1")["seeds"] == ["d"]
    assert 'plan "p"' in cli.error("graph delete g --graph-version 1")


def test_removing_what_is_not_there_is_an_error_unless_ignored(cli, write):
    cli("graph import g", write("g.txt", "a b\nb c\n"))
    absent = write("absent.txt", "b a\n")
    assert 'from "b" to "a"' in cli.error("graph update g --remove-edges", absent)
    assert '"zed"' in cli.error("graph update g --weights", write("w.txt", "zed 2\n"))
    assert "empty" in cli.error("graph update g --remove-nodes", write("b.txt", "b\n"))
    assert len(cli("graph list")["graphs"]) == 1
    assert cli("graph update g --ignore-missing --remove-edges", absent)["summary"]["missing"] == "1"


def test_deleting_a_version_frees_its_space_and_never_its_number(server, write):
    def size():
        return sum(path.stat().st_size for path in server.data.glob("db/*.sst"))
    server.cli("graph generate g --nodes 20000")
    one = size()
    change = write("add.txt", "x y\n")
    server.cli("graph update g --add", change)
    assert size() > 1.9 * one
    server.cli("graph delete g --graph-version 2")
    assert size() == one
    assert server.cli("graph update g --add", change)["version"] == 3


ODD_IDS = ["=1+1", "'=1+1", "@ann", "-5", "-x", " padded ", "a,b", 'say "hi"', "two\r\nlines", "# note", "%s", "source",
           "target", "node", "北京", "\x1b[2J", "1,5", "a;b", "a\tb"]


@pytest.mark.parametrize("probability", ["weighted-cascade", "0.05", "column", "strength"])
def test_export_round_trips(cli, write, tmp_path, probability):
    def table(name, *rows):
        csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL).writerows(rows)
        return write(name, text.getvalue())
    edges = [(u, v, 1 / (i + 3)) for i, (u, v) in enumerate(zip(ODD_IDS, ODD_IDS[1:]))] + [("alone", "alone", 0)]
    graph = cli(f"graph import g --no-header --probability {probability}", table("e.csv", *edges, edges[0]),
                "--weights", table("w.csv", *[(node, 1 / 3) for node in ODD_IDS[::2]]),
                "--candidates", table("c.csv", *[(node,) for node in ODD_IDS]))
    assert (graph["node_count"], graph["candidate_count"]) == (len(ODD_IDS) + 1, len(ODD_IDS))
    advice = cli.text("graph export g -o", tmp_path / "out.csv")
    assert cli("graph import again", *advice.split("NAME")[1].split())["digest"] == graph["digest"]
    with open(tmp_path / "out.csv", newline="") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell[0] in "=+@" or cell == "-x"]
    assert "--output" in cli.error("graph export g")


def test_graphs_load_on_demand_and_are_evicted(tmp_path):
    with Server(tmp_path, "--memory-limit", "16MiB") as server:
        for number in range(12):
            server.cli(f"graph generate g{number} --nodes 30000 --seed {number}")
        assert server.metrics()["trueseed_graphs_loaded"] < 12
        assert server.restart().metrics()["trueseed_graphs_loaded"] == 0
        for number in range(12):
            server.cli(f"plan create p{number} --graph g{number} --min-seeds 50 --max-seeds 50 --quality 0.5")
            assert server.metrics()["trueseed_memory_reserved_bytes"] <= 16 << 20
