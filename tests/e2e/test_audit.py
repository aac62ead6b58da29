"""The paper's examples, evaluation and the round's page, through the real server."""
import csv
import html.parser
import os
import shutil
import subprocess

import pytest

from harness import Cli

SHARED_AUDIENCE = [(f"w{w}", f"u{u}", 0.9) for w in (1, 2) for u in range(10)] + \
    [("v", f"u{u}", 0.9) for u in range(10, 14)]
POLLUTED_PAIR = [("c1", "u1", 1), ("c1", "u2", 1), ("c2", "u1", 0.9), ("c2", "u2", 0.9), ("c3", "u3", 0.5)]
UNLUCKY_TURN = [("c1", "u1", 1), ("c2", "u1", 0.9), ("c3", "u2", 0.2), ("c4", "u3", 0.15)]
CROWDED_USER = [("c1", "u1", 0.01)] + [(f"c{c}", "u2", 1) for c in range(2, 6)]


def one_hop_plan(cli, write, edges):
    candidates = sorted({source for source, _, _ in edges})
    cli("graph import g --probability column", write("e.txt", "".join(f"{u} {v} {p}\n" for u, v, p in edges)),
        "--weights", write("w.csv", "".join(f"{node},0\n" for node in candidates)),
        "--candidates", write("c.txt", "\n".join(candidates)))
    return cli(f"plan create p --graph g --max-seeds {len(candidates)} --adoption overlap --max-hops 1 "
               "--precision 0.0007 --seed 1")  # each 95% margin misses on one seed in twenty


@pytest.mark.parametrize("edges, mechanism, a, b, one_less, at_budget", [
    (SHARED_AUDIENCE, "dictator", 2, 1, 9, 8.55),
    (SHARED_AUDIENCE, "table-paper", 2, 1, 3.6, 8.55),
    (SHARED_AUDIENCE, "table", 2, 1, 6.3, 9),
    (POLLUTED_PAIR, "dictator", 2, 1, 2, 1.6),
    (UNLUCKY_TURN, "round-robin", 2, 2, 1, 0.7),
    (CROWDED_USER, "lottery-paper", 4, 1, 0.6325, 0.608),
])
def test_the_examples(cli, write, edges, mechanism, a, b, one_less, at_budget):
    one_hop_plan(cli, write, edges)
    budgets = f"--plan p --budget A={a} --budget B={b}"
    audit = cli(f"audit {budgets} --mechanism {mechanism}")
    curve = audit["curves"][0]
    for report, exact in ((a - 1, one_less), (a, at_budget)):
        assert abs(curve["expected_reach"][report] - exact) <= curve["reach_margin"][report] < 0.01 * exact
    assert audit["truthful"] == (at_budget >= one_less) == ("lie" not in curve)
    if not audit["truthful"]:
        best = curve["expected_reach"].index(max(curve["expected_reach"]))
        assert (curve["lie"]["budget"], curve["lie"]["report"]) == (a, best)
        assert f"with a budget of {a}, reporting {best} gains" in cli.text(f"audit {budgets} --mechanism {mechanism}")


def test_evaluate_values_any_nodes_with_appeals_and_shared_seeds(cli, write):
    one_hop_plan(cli, write, SHARED_AUDIENCE)
    rows = write("rows.csv", "advertiser,node\nA,w1\nB,w1\nB,u13\n")
    result = cli("evaluate --plan p --appeal A=3 --baselines", rows)
    first, second = result["assignments"]
    assert first["reach"] == pytest.approx(9 * 3 / 4, abs=2 * first["reach_margin"])
    assert [seed["reach"] for seed in second["seed_reaches"]] == pytest.approx([9 / 4, 1], abs=0.02)
    assert result["total_reach"] == pytest.approx(10, abs=2 * result["reach_margin"])
    assert [(line["name"], sorted(line["seeds"])) for line in result["baselines"]] == \
        [("top-degree", ["v", "w1", "w2"]), ("random", ["v", "w1", "w2"])]
    assert result["baselines"][0]["total_reach"] == pytest.approx(13.5, abs=0.03)
    assert cli("evaluate --plan p --seed 1", rows)["total_reach"] != result["total_reach"]
    assert '"ghost"' in cli.error("evaluate --plan p", write("ghost.csv", "A,w1\nA,ghost\n"))
    assert "max_impressions" in cli.error("evaluate --plan p", write("twice.csv", "A,w1\nA,w1\n"))
    assert "no part" in cli.error("evaluate --plan p --appeal C=2", rows)


def test_overlap_is_the_or_model_only_for_disjoint_seeds(cli, write):
    """The OR model gives each advertiser its own chance at a follower, so ten are worth 9.9."""
    one_hop_plan(cli, write, SHARED_AUDIENCE)
    for rows, exact in (("A,w1\nB,w2\n", 9.9), ("A,w1\nB,w1\n", 9)):
        assert cli("evaluate --plan p", write("rows.csv", rows))["total_reach"] == pytest.approx(exact, abs=0.02)


def test_repeated_impressions_assign_a_user_more_than_once(cli, write):
    cli("graph import g --probability 1", write("star.txt", "".join(f"hub {i}\n" for i in range(50))))
    plan = cli("plan create p --graph g --max-seeds 3 --acceptance 0.5 --max-impressions 2")
    assert plan["seeds"][:2] == ["hub", "hub"] and plan["seeds"][2] != "hub"
    assert plan["reach_by_total"][:2] == pytest.approx([51 / 2, 51 * 3 / 4], rel=0.03)


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.seeds, self.text = [], [], text
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        assert not {"src", "href", "onerror"} & dict(attributes).keys()
        self.tags.append(tag)

    def handle_data(self, data):
        if self.tags[-1:] == ["li"] and data.strip():
            self.seeds.append(data)


def open_in_chromium(path):
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
             "--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND",
             f"--user-data-dir={path}.profile", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
    return Page(subprocess.run([shutil.which("chromium"), *flags, "--dump-dom", path.as_uri()], check=True,
                               capture_output=True, text=True, timeout=120).stdout)


HOSTILE = ["<script>document.title=1</script>", "<img/src=x/onerror=alert(1)>", "=1+1", "@anna", "\x1b[2Jwipe", "-7"]


@pytest.fixture
def closed(server, write):
    server.cli("graph import g --probability 1",
               write("e.txt", "".join(f"{node} f{i}{j}\n" for i, node in enumerate(HOSTILE) for j in range(9))))
    server.cli("plan create p --graph g --max-seeds 6")
    parties = {name: Cli(server, server.advertiser(name)) for name in ("acme", "rival")}
    server.open_round("r", {"acme": 4, "rival": 2})
    parties["acme"]("round report r 4")
    parties["rival"]("round report r 2")
    assert "still open" in parties["acme"].error("round audit r")
    return server.cli, parties["acme"], server.cli("round close r")["assignments"]


def shown(seeds):
    return [seed.replace("\x1b", "\\x1b") for seed in seeds]


def test_the_page_in_a_browser_keeps_ids_as_text(closed, tmp_path):
    operator, acme, (own, rivals) = closed
    operator.text("round page r -o", tmp_path / "all.html")
    page = open_in_chromium(tmp_path / "all.html")
    assert not {"script", "img"} & set(page.tags) and page.tags.count("svg") == 2
    assert page.seeds == shown(own["seeds"] + rivals["seeds"]) and set(page.seeds) == set(shown(HOSTILE))
    assert "<title>Round r</title>" in page.text and "Share of reach" in page.text

    acme.text("round page r -o", tmp_path / "own.html")
    page = Page((tmp_path / "own.html").read_text())
    assert page.seeds == shown(own["seeds"]) and page.tags.count("svg") == 1
    assert "rival" not in page.text and "total" not in page.text.lower()


def test_an_advertiser_gets_its_own_curve_only(closed):
    operator, acme, (own, _) = closed
    whole, part = operator("round audit r"), acme("round audit r")
    assert whole["curves"] == operator("audit --plan p --budget acme=4 --budget rival=2")["curves"]
    (curve,), exact = part["curves"], whole["curves"][0]["expected_reach"]
    assert curve["advertiser"] == "acme" and part["truthful"] and exact[-1] == own["expected_reach"]
    assert curve["expected_reach"] == pytest.approx(exact, abs=max(curve["reach_margin"]) / 2)
    assert "rival" not in str(part) and part["reach_by_total"] == [] and part["round"]["total_reach"] == 0


def test_ids_are_no_formulas_in_csv_and_no_codes_on_a_terminal(closed):
    operator = closed[0]
    cells = {node for _, node, *_ in csv.reader(operator.text("round result r --csv -").splitlines()[1:])}
    assert cells == {"'" + node if node[0] in "=@" else node for node in HOSTILE}
    for command in ("round result r", "plan get p"):
        assert "\x1b" not in operator.text(command) and "\\x1b[2J" in operator.text(command)
    assert "\x1b" not in operator.error("plan get", "\x1b[2J") + operator.text("round result r --json")
