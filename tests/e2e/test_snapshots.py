"""Full files as a graph's next version."""
import random

import pytest

from test_learning import lines, probabilities_of


def test_a_snapshot_reports_what_changed_as_sets_would(cli):
    dice, before, version = random.Random(3), {}, 0
    for _ in range(12):
        after = {edge: value for edge, value in before.items() if dice.random() < 0.8} | {
            (f"u{dice.randrange(15)}", f"v{dice.randrange(15)}"): dice.choice([0.25, 0.5]) for _ in range(8)}
        text = lines([(*edge, value) for edge, value in after.items()], "source,target,p\n")
        graph = cli("graph import g - --new-version", *([] if before else ["--probability", "column"]), input=text)
        assert graph["digest"] == cli("graph import x - --dry-run --probability column", input=text)["digest"]
        old, new = ({node for edge in edges for node in edge} for edges in (before, after))
        if before:
            assert {name: int(count) for name, count in graph["changes"].items()} == {
                "base_version": version, "unchanged": 0, "nodes_added": len(new - old), "nodes_removed": len(old - new),
                "edges_added": len(after.keys() - before), "edges_removed": len(before.keys() - after),
                "values_changed": sum(before[edge] != after[edge] for edge in before.keys() & after),
                "weights_changed": 0, "candidates_changed": 0}
        before, version = after, graph["version"]
    assert version == 12


def test_nothing_changed_makes_no_version(cli, write):
    edges = write("g.txt", "a b\nb c\n")
    first = cli("graph import g --undirected --probability 0.1", edges)
    for again in (cli("graph import g --new-version", edges), cli("graph update g --add", edges),
                  cli("graph update g --all-candidates")):
        assert (again["version"], again["digest"], again["changes"]["unchanged"]) == (1, first["digest"], True)
    assert "no version is made" in cli.text("graph import g --new-version --dry-run", edges)
    assert cli("graph import g - --new-version --dry-run", input="a b\n")["changes"]["edges_removed"] == "2"
    assert len(cli("graph list")["graphs"]) == 1
    assert "--new-version" in cli.error("graph import g -", input="a b\n")
    made = cli("graph import g - --new-version --request-id once", input="a b\n")
    assert made["version"] == 2 and cli("graph import g - --new-version --request-id once", input="a b\n") == made


def test_a_snapshot_keeps_what_was_learned(cli):
    cli("graph import g -", input="a b\nb c\nc d\n")
    learned = cli("graph learn g -", input="x,a,1\nx,b,2\ny,a,1\ny,b,2\n")
    before = probabilities_of(cli, "g")
    assert cli("graph import g - --new-version", input="b c\na b\na e\n")["provenance"] == learned["provenance"]
    assert probabilities_of(cli, "g") == {("a", "b"): before["a", "b"], ("b", "c"): before["b", "c"],
                                          ("a", "e"): pytest.approx(learned["provenance"]["prior"])}
    anew = cli("graph import g - --new-version --probability weighted-cascade", input="a b\n")
    assert anew["provenance"]["source"] == "SOURCE_ASSUMED"


def test_weights_that_change_nothing_get_a_note(cli, write):
    assert "audience create" in cli.text("graph import g - --weights", write("w.csv", "a,1\n"), input="a b\n")
