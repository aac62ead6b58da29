"""The live draft, amending a round, and what a result and its warnings say."""
import csv
import io
import random
import re
import warnings

import pytest

from conftest import COSTS, add_costs_and_own_plan
from harness import Api, Cli, refusal, simulate
from separate_cascades import simulate_separately
import trueseed

SHOES = "--category a=shoes --category b=shoes --category c=banks"


@pytest.fixture(scope="module")
def market(shared_server):
    shared_server.parties = {name: Cli(shared_server, shared_server.advertiser(name)) for name in "abcd"}
    shared_server.ladder = shared_server.cli("plan get p")["seeds"]
    for name, places in ("best", slice(3)), ("next", slice(3, 6)):
        shared_server.cli(f"audience create {name} -", input="\n".join(shared_server.ladder[places]) + "\n")
    shared_server.cli("plan create overlap --graph g --max-seeds 30 --adoption overlap --quality 0.7")
    return add_costs_and_own_plan(shared_server)


def seeds_of(result):
    return {part["advertiser"]: set(part["seeds"]) for part in result["assignments"]}


def test_no_shows_leave_no_good_seed_unsold_and_a_large_cap_earns_nothing(market):
    market.cli("round open shows --plan p --mechanism live-draft --advertiser a=4 --advertiser b=30 --advertiser c=6")
    for name in "ab":
        market.parties[name]("round report shows 4")
    closed = market.cli("round close shows")
    seeds = seeds_of(closed)
    assert seeds["a"] | seeds["b"] == set(market.ladder[:8]) and not seeds["c"]
    assert all(len(seeds["a"] & set(market.ladder[pair:pair + 2])) == 1 for pair in range(0, 8, 2))
    assert closed["certified_ratio"] == market.cli("plan get p")["certified_ratio_by_total"][7]
    assert market.cli("round verify shows")["verified"] and market.cli("round audit shows")["truthful"]


def test_categories_slots_turns_bans_and_exclusions(market):
    budgets = f"allocate --plan p --budget a=6 --budget b=3 --budget c=4 {SHOES}"
    drawn = market.cli(f"{budgets} --slots 2 --turns a=2 --exclude best --ban c=next")
    seeds = seeds_of(drawn)
    assert drawn["mechanism"] == "live-draft" and drawn["certified_ratio"] == 0
    assert seeds["a"] | seeds["b"] == set(market.ladder[3:12]) and seeds["c"] == set(market.ladder[6:10])
    assert drawn["total_reach"] == pytest.approx(sum(part["reach"] for part in drawn["assignments"]))
    alone = market.cli("allocate --plan p --budget c=4 --exclude best --ban c=next")["assignments"][0]
    assert alone["reach"] == drawn["assignments"][2]["reach"], "other categories take no user from it"
    assert "differ only in case" in market.cli(f"{budgets} --budget d=1 --category d=Shoes")["warnings"][0]


def test_a_draw_seed_gives_the_same_luck_so_a_lower_report_buys_a_part(market):
    def draw(micros, seed):
        return market.cli(f"allocate --plan priced --micros a={micros} --micros b=300 --micros c=400 {SHOES} "
                          f"--least-micros 30 --draw-seed {seed}")
    for seed in range(3):
        low, high = draw(120, seed), draw(500, seed)
        assert seeds_of(low)["a"] < seeds_of(high)["a"] and seeds_of(low)["b"] == seeds_of(high)["b"]
        assert all(low["assignments"][0][name] <= high["assignments"][0][name] for name in ("reach", "expected_reach"))
        assert high == draw(500, seed)
    lotteries = [market.cli(f"allocate --plan p --budget a=9 --budget b=9 --budget c=9 --draw-seed {seed}")
                 for seed in (0, 0, 1)]
    assert lotteries[0] == lotteries[1] != lotteries[2]


@pytest.mark.parametrize("terms, mechanism", [
    ("--plan p --budget a=3", "prefix"), ("--plan p --budget a=3 --budget b=3", "table"),
    ("--plan priced --micros a=300 --micros b=300", "lottery"),
    ("--plan overlap --budget a=3 --budget b=3", "table"),
    ("--plan overlap --budget a=3 --budget b=3 --budget c=0", "live-draft"),
    ("--plan p --plan-of a=own --budget a=3", "live-draft"), ("--plan p --budget a=3 --slots 1", "live-draft"),
    ("--plan priced --micros a=300 --micros b=300 --least-micros 40", "live-draft")])
def test_what_auto_picks(market, terms, mechanism):
    drawn = market.cli(f"allocate {terms}")
    assert drawn["mechanism"] == market.cli(f"audit {terms}")["mechanism"] == mechanism
    assert any("no seed at all" in text and "live-draft" in text for text in drawn["warnings"]) == (
        mechanism == "lottery")


@pytest.mark.parametrize("flags, cause", [
    ("--mechanism lottery --category a=x", "use mechanism live-draft"), ("--category z=x", "takes no part"),
    ("--category a=x --category a=y", "twice"), ("--category a=", "--category"), ("--turns a=0", "1 or more"),
    ("--turns a=1.5", "--turns"), ("--turns a=1001", "from 1 to 1000"), ("--slots 0", "1 or more"),
    ("--slots 101", "from 1 to 100"), ("--ban a=absent", 'audience "absent"'), ("--exclude absent", "NOT_FOUND"),
    ("--exclude-round absent", 'round "absent"'), ("--least-micros 5", "needs a plan with costs"),
    ("--budget c=20001 --slots 1", "no plan has more"), ("--budget c=40", "above the plan's max_seeds")])
def test_bad_terms_are_refused(market, flags, cause):
    assert cause in market.cli.error(f"allocate --plan p --budget a=3 --budget b=3 {flags}")


def test_a_ladder_that_could_run_out_is_warned_of_and_the_result_says_so(market):
    opened = market.cli("round open short --plan p --advertiser a=30 --advertiser b=30 --mechanism live-draft")
    assert opened["mechanism"] == "live-draft" and any('could run out for "a", "b"' in w for w in opened["warnings"])
    market.parties["a"]("round report short 30")
    market.parties["b"]("round report short 5")
    parts = market.cli("round close short")["assignments"]
    assert [(len(part["seeds"]), part["ladder_ran_out"]) for part in parts] == [(20, True), (5, False)]
    assert "ran out for a" in market.parties["a"].text("round result short")
    assert not market.cli("round open long --plan p --advertiser a=30 --advertiser c=30 --category c=x --slots 4")[
        "warnings"]
    market.cli("round cancel long")


def test_a_priced_round_states_its_least_quotes_cases_and_explains_its_result(market, tmp_path):
    opened = market.cli(f"round open money --plan priced --micros a=700 --micros b=700 --micros c=500 {SHOES} --quotes")
    least = int(opened["least_micros"])
    assert min(COSTS.values()) <= least <= max(COSTS.values()) and "no least report was given" in opened["warnings"][0]
    acme = market.parties["a"]
    quote = acme("round quote money")
    cases = {case["name"]: case["expected_reach"] for case in quote["cases"]}
    assert 0 < cases["others-at-caps"][-1] < cases["others-at-half"][-1] < cases["alone"][-1]
    assert "OTHERS AT CAPS" in acme.text("round quote money")
    assert "below the round's least" in acme.error(f"round report money --micros {least - 1}")
    for name, micros in ("a", 700), ("b", 700), ("c", 500):
        assert not market.parties[name](f"round report money --micros {micros}")["warnings"]
    whole = market.cli("round close money")
    assert whole["assignments"][0]["expected_reach"] == pytest.approx(cases["others-at-caps"][-1], rel=0.01)
    for part in whole["assignments"]:
        assert [(seed["node"], int(seed["price_micros"])) for seed in part["sold_seeds"]] == [
            (node, COSTS[node]) for node in part["seeds"]]
        assert sum(seed["reach"] for seed in part["sold_seeds"]) == pytest.approx(part["reach"])
        assert part["reach_beyond_seeds"] == pytest.approx(part["reach"] - len(part["seeds"]))
        assert part["micros_per_user"] == pytest.approx(int(part["spent_micros"]) / part["reach"])
    rows = list(csv.DictReader(io.StringIO(acme.text("round result money --csv -"))))
    assert sum(int(row["micros"]) for row in rows) == int(whole["assignments"][0]["spent_micros"])
    assert sum(float(row["reach"]) for row in rows) == pytest.approx(whole["assignments"][0]["reach"], rel=0.1)
    market.cli.text("round result money --csv", tmp_path / "seeds.csv")
    assert seeds_of(market.cli("evaluate --plan priced", tmp_path / "seeds.csv")) == seeds_of(whole)
    page = market.cli.text("round page money -o -")
    assert all(words in page for words in ("Total money", "Beyond the seeds", "Cost for each user", " reaches "))
    assert "Total seeds" not in page and market.cli("round verify money")["verified"]


def test_seeds_outside_the_audience_are_no_part_of_the_reach(market):
    for mechanism in "prefix", "draft", "live-draft":
        part, = market.cli(f"allocate --plan own --budget a=30 --mechanism {mechanism}")["assignments"]
        counted = sum(int(node) % 3 == 0 for node in part["seeds"])
        assert 0 < counted < 30 and part["reach_beyond_seeds"] == pytest.approx(part["reach"] - counted)
        assert sum(seed["reach"] for seed in part["sold_seeds"]) == pytest.approx(part["reach"])


@pytest.mark.parametrize("adoption", ["wave", "overlap"])
def test_stated_reach_agrees_with_a_forward_simulation_of_each_category(market, tmp_path, adoption):
    edges = tmp_path / "edges.txt"
    edges.write_text(market.cli.text("graph export g").split("source,target\n")[1].replace(",", " "))
    market.cli(f"plan create fine-{adoption} --graph g --max-seeds 30 --quality 0.7 --adoption {adoption}")
    parts = market.cli(f"allocate --plan fine-{adoption} --budget a=8 --budget b=3 --budget c=5 --budget d=2 {SHOES} "
                       "--category d=banks --slots 2")["assignments"]
    truth = simulate(edges, [[part["seeds"] for part in pair] for pair in (parts[:2], parts[2:])],
                     probability="weighted-cascade", adoption=adoption, runs=40_000)
    for part, (mean, error) in zip(parts, truth[0][:2] + truth[1][:2]):
        assert abs(part["reach"] - mean) < 2 * part["reach_margin"] + 3 * error < 0.15 * mean


def test_stated_reach_on_own_plans_agrees_with_separate_cascades(cli, write):
    choices, nodes = random.Random(24), 100
    edges = sorted({(int(nodes * choices.random() ** 2), target) for target in range(nodes) for _ in range(4)}
                   - {(node, node) for node in range(nodes)})
    chances = {name: [round(choices.uniform(0, most), 3) for _ in edges] for name, most in (("x", 0.3), ("y", 0.5))}
    for name, own in chances.items():
        cli(f"graph import {name} --probability column",
            write("edges.txt", "".join(f"{u} {v} {chance}\n" for (u, v), chance in zip(edges, own))))
        cli(f"plan create {name} --graph {name} --max-seeds 24 --quality 0.7 --precision 0.005")
    plans = dict(zip("abcd", "xxxy"))
    parts = cli(f"allocate {SHOES} --category d=banks --slots 2 --appeal a=2",
                *(f"--{flag}={name}={value}" for name, plan in plans.items()
                  for flag, value in (("plan-of", plan), ("budget", 4))))["assignments"]
    for pair, appeals in (parts[:2], (2, 1)), (parts[2:], (1, 1)):
        truth = simulate_separately(edges, [chances[plans[part["advertiser"]]] for part in pair], [[1] * nodes] * 2,
                                    appeals, [part["seeds"] for part in pair], 20_000)
        for part, (mean, error) in zip(pair, truth):
            assert abs(part["reach"] - mean) < 2 * part["reach_margin"] + 3 * error < 0.08 * mean


def test_amending_keeps_reports_renews_the_commitment_and_tells_watchers(planned, write):
    cli, tokens = add_costs_and_own_plan(planned).cli, {name: planned.advertiser(name) for name in "abc"}
    acme, late = Api(planned.channel, tokens["a"]), Api(planned.channel, tokens["c"])
    ladder = cli("plan get p")["seeds"]
    cli("audience create gone", write("gone.txt", "\n".join(ladder[:2]) + "\n"))
    first = cli("round open r --plan p --advertiser a=5 --advertiser b=5 --close-in 3s")
    acme.SubmitReport(round="r", seeds=5)
    watch = acme.WatchRound(name="r")
    assert next(watch).commitment == first["commitment"] and refusal(late.GetRound, name="r")[0] == "NOT_FOUND"
    moved = cli("round amend r --close-in 2h --request-id once")
    assert moved["retired_commitments"] == [first["commitment"]] and moved["invitations"][0]["reported"]
    assert next(watch).commitment == moved["commitment"] != first["commitment"]
    watch.cancel()

    amend = "round amend r --advertiser c=5 --plan-of c=own --category c=banks --exclude gone"
    amended = cli(amend)
    assert amended["mechanism"] == "live-draft" and "from table to live-draft" in amended["warnings"][-1]
    assert cli(amend)["commitment"] == amended["commitment"], "a repeat changes nothing"
    assert "in use" in cli.error("plan delete own") and "in use" in cli.error("advertiser delete c")
    for flags, cause in ("--advertiser a=6", "invited already"), ("--advertiser nobody=1", "NOT_FOUND"), (
            "", "give what to change"), ("--close-in 0s", "not in the future"), ("--mechanism table", "live-draft"):
        assert cause in cli.error(f"round amend r {flags}")
    cli("audience delete gone")
    assert cli("round amend r --close-in 3h")["barred_users"][0]["nodes"] == sorted(ladder[:2])
    assert "round" in {item["kind"] for item in cli(f"user find {ladder[0]}")["items"]}

    cli = planned.restart().cli
    Api(planned.channel, tokens["c"]).SubmitReport(round="r", seeds=2)
    seeds = seeds_of(cli("round close r"))
    assert [len(own) for own in seeds.values()] == [5, 0, 2] and not set(ladder[:2]) & (seeds["a"] | seeds["c"])
    assert cli("round verify r")["verified"] and "is closed" in cli.error("round amend r --close-in 1h")
    assert "round amend" in cli.error("round verify r --commitment", first["commitment"])
    rested = cli("allocate --plan p --budget a=30 --exclude-round r")
    assert not seeds_of(rested)["a"] & (seeds["a"] | seeds["c"])
    cli("round delete r")
    cli("plan delete own")

    cli("round open fixed --plan p --mechanism table --advertiser a=5 --advertiser b=5")
    assert "--mechanism" in cli.error("round amend fixed --advertiser c=5")
    assert cli("round amend fixed --advertiser c=5 --mechanism lottery")["mechanism"] == "lottery"


def test_a_round_warns_of_double_sales_removed_seeds_and_doubtful_probabilities(planned, write):
    cli, _ = add_costs_and_own_plan(planned).cli, planned.advertiser("a")
    ladder = cli("plan get p")["seeds"]
    shared = set(ladder) & set(cli("plan get own")["seeds"])
    cli("audience create shared", write("shared.txt", "\n".join(shared) + "\n"))
    assert cli("round open one --plan p --advertiser a=5")["warnings"] == []
    assert cli("round open apart --plan own --advertiser a=5 --exclude shared")["warnings"] == []
    cli("round cancel apart")
    warning, = cli("round open two --plan own --advertiser a=5")["warnings"]
    assert warning.startswith(f"{len(shared)} of") and '"one"' in warning and "sold twice" in warning
    for name in "one", "two":
        cli(f"round cancel {name}")
    cli("graph update g --remove-nodes", write("gone.txt", "\n".join(ladder[:2]) + "\n"))
    warning, = cli("round open three --plan p --advertiser a=5")["warnings"]
    assert warning.startswith("2 of the seeds on sale have been removed")

    doubts = cli("graph learn g", write("log.csv", "campaign,user,time\nx,398,1700000000\nx,399,1700000100\n"))[
        "learning"]["warnings"]
    made = cli.run("plan create learned --graph g --max-seeds 2 --quality 0.5")
    assert doubts and doubts[0] in made.stderr and cli("plan get learned")["provenance"]["warnings"] == doubts
    assert any(doubts[0] in text for text in cli("round open four --plan learned --advertiser a=1")["warnings"])


@pytest.mark.parametrize("plans", ["--plan p", "--plan p --plan-of b=own"])
def test_a_plan_of_the_size_that_a_draft_asks_for_is_accepted(market, plans):
    terms = f"--mechanism draft --budget a=45 --budget b=60 {plans}"
    size = re.search(r"needs a max_seeds of (\d+)", market.cli.error(f"allocate {terms}"))[1]
    for name, flags in ("p", ""), ("own", "--audience third"):
        market.cli(f"plan create {name}{size} --graph g --quality 0.5 --max-seeds {size} {flags}")
    market.cli("allocate " + terms.replace("--plan p", f"--plan p{size}").replace("=own", f"=own{size}"))


def test_baselines_follow_prices_audiences_and_own_plans(cli, write):
    stars = {"dear": range(60), "cheap": range(60, 100), "cheap2": range(100, 130)}
    cli("graph import g --probability 1", write("g.csv", "source,target\n" + "".join(
        f"{star},u{fan}\n" for star, fans in stars.items() for fan in fans)))
    cli("audience create stars", write("stars.txt", "\n".join(stars) + "\n"))
    for name, fans in ("few", range(100, 130)), ("more", range(90, 110)):
        cli(f"audience create {name}", write("fans.txt", "".join(f"u{fan}\n" for fan in fans)))
    cli("plan create all --graph g --max-seeds 2")
    cli("plan create few --graph g --max-seeds 2 --audience few")
    cli("plan create priced --graph g --seeds-from stars --max-micros 200 --min-micros 100 --costs",
        write("costs.csv", "node,micros\ndear,100\ncheap,20\ncheap2,30\n"))
    assert cli("plan create both --graph g --max-seeds 2 --audience few --audience more")[
        "restrictions"]["total_weight"] == 40

    def baselines(flags, rows):
        result = cli(f"evaluate --baselines {flags}", write("seeds.csv", "advertiser,node\n" + rows))
        return result, {entry["name"]: entry for entry in result["baselines"]}
    result, found = baselines("--plan priced --audience few", "a,dear\n")
    assert result["spent_micros"] == "100" and all(int(entry["spent_micros"]) <= 100 for entry in found.values())
    assert found["top-degree"]["seeds"] == ["dear"] and found["followers-for-price"]["seeds"] == ["cheap", "cheap2"]
    assert [entry["total_reach"] for entry in result["audiences"][0]["baselines"]][::2] == [0, pytest.approx(30)]
    assert baselines("--plan few", "a,dear\n")[1]["top-degree"]["seeds"] == ["cheap2"]
    best = baselines("--plan all --plan-of b=few", "a,u1\nb,u2\n")[1]["top-degree"]
    assert best["seeds"] == ["dear", "cheap2"] and best["total_reach"] == pytest.approx(91, rel=0.05)


def test_python_takes_the_terms_amounts_and_its_own_frames(market):
    with trueseed.Client(market.address, market.token) as client, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        terms = {"amounts": {"a": "0.0003", "b": 0.0002}, "categories": {"b": "banks"}, "turns": {"a": 2},
                 "bans": {"a": "best"}, "slots": 2, "exclude": "next", "least": "0.00004"}
        drawn = client.allocate("priced", **terms, draw_seed=5)
        by_flags = market.cli("allocate --plan priced --micros a=300 --micros b=200 --category b=banks --turns a=2 "
                              "--ban a=best --slots 2 --exclude next --least-micros 40 --draw-seed 5")
        assert {part.advertiser: set(part.seeds) for part in drawn.assignments} == seeds_of(by_flags)
        assert client.audit("priced", **terms).truthful
        for form in drawn, drawn.to_frame(), drawn.assignments[0].to_frame():
            assert client.evaluate("priced", form).assignments[0].seeds == drawn.assignments[0].seeds
        client.open_round("python", "priced", **terms, quotes=True)
        amended = client.amend_round("python", amounts={"c": "0.0001"}, close_in=600)
        assert [one.cap_micros for one in amended.invitations] == [300, 200, 100]
        assert "others_at_caps" in client.quote_round("python", "a").to_frame()
        client.cancel_round("python")
