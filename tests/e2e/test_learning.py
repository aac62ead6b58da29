"""What is learned from a log, against a slow twin, known truths and real logs."""
import csv
import heapq
import io
import random
import statistics

import pytest

import learning_twin as twin
from harness import simulate


def lines(rows, header=""):
    return header + "".join(",".join(map(str, row)) + "\n" for row in rows)


def log_text(rows):
    return lines(rows, "campaign,user,time\n")


def network(dice, nodes, edges, most):
    """Heavy-tailed in out-degree. Each user has a knack of its own, which its degree does not show."""
    knacks = [most * dice.random() ** 3 for _ in range(nodes)]
    pairs = {(int(nodes * dice.random() ** 2), dice.randrange(nodes)) for _ in range(edges)}
    return {(f"u{u}", f"u{v}"): knacks[u] * dice.uniform(0.5, 1) for u, v in sorted(pairs) if u != v}


def users_of(truth):
    return sorted({user for edge in truth for user in edge})


def campaigns_on(truth, dice, count, starters):
    followers, users = twin.followers_of(truth), users_of(truth)
    return [(f"c{number}", user, 1000 * number + 10 * step) for number in range(count)
            for user, step in twin.cascade(followers, dice.sample(users, starters), dice).items()]


def import_edges(cli, name, edges, *flags):
    return cli(f"graph import {name} -", *flags, input=lines(edges, "source,target\n"))


def probabilities_of(cli, name):
    rows = csv.DictReader(io.StringIO(cli.text(f"graph export {name} -o -")))
    return {(row["source"], row["target"]): float(list(row.values())[2]) for row in rows}


def untidy_log(dice, users):
    """With ties, repeats and strangers."""
    return [(f"c{campaign}", dice.choice(users + ["stranger"]), 40 * campaign + dice.randrange(30))
            for campaign in range(25) for _ in range(dice.randrange(1, 25))]


@pytest.mark.parametrize("seed, flags, weighing", [
    (1, "", {}), (2, "--within 6s", {"within": 6}), (3, "--half-life 5m", {"half_life": 300}),
    (4, "--within 9s --half-life 200s", {"within": 9, "half_life": 200})])
def test_a_slow_twin_agrees_on_trials_and_credit(cli, seed, flags, weighing):
    dice = random.Random(seed)
    edges = list(network(dice, 40, 160, 1))
    rows = untidy_log(dice, users_of(edges))
    import_edges(cli, "g", edges)
    graph = cli(f"graph learn g - {flags}", input=log_text(rows))
    summary, campaigns = graph["learning"], twin.first_times(rows, users_of(edges))
    trials, credit = twin.trials_and_credit(edges, campaigns, **weighing)
    assert summary["trials"] == pytest.approx(sum(trials.values()), rel=1e-4)
    assert int(summary["tried_edges"]) == len(trials)
    assert graph["provenance"]["prior"] == pytest.approx(credit / sum(trials.values()), rel=1e-4)
    expected, earned = twin.expected_credit(probabilities_of(cli, "g"), campaigns, **weighing)
    assert sum(expected.values()) == pytest.approx(sum(earned.values()), rel=0.1)
    strangers, adoptions = sum(row[1] == "stranger" for row in rows), sum(map(len, campaigns.values()))
    assert {name: int(count) for name, count in summary["log"].items()} == {
        "rows_read": len(rows), "unknown_rows": strangers, "unknown_users": 1, "adoption_count": adoptions,
        "repeats": len(rows) - strangers - adoptions, "campaign_count": len(campaigns)}


def around_hubs(dice, given):
    """Adds three hubs, and returns a log in which they adopt far more than anyone else, some of it late."""
    users = users_of(given)
    given.update({(f"hub{hub}", user): dice.uniform(0.01, 0.2) for hub in range(3) for user in users
                  if dice.random() < 0.8})
    return [(f"c{number}", user, dice.randrange(5)) for number in range(400)
            for user in [f"hub{hub}" for hub in range(3) if dice.random() < 0.6] + dice.sample(users, number % 8 == 0)]


@pytest.mark.parametrize("hubs", [False, True])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_slow_twin_agrees_on_each_backtest_figure(cli, seed, hubs):
    dice = random.Random(seed)
    given = network(dice, 40, 160, 0.6)
    rows = around_hubs(dice, given) if hubs else untidy_log(dice, users_of(given))
    cli("graph import g - --probability column", input=lines([(*e, p) for e, p in given.items()], "source,target,p\n"))
    scored = cli("graph backtest g -", input=log_text(rows))
    campaigns = twin.first_times(rows, users_of(given))
    starts = [twin.initiators(given, times) for times in campaigns.values()]
    actual = sum(map(len, campaigns.values())) - sum(map(len, starts))
    assert (int(scored["initiators"]), scored["actual"]) == (sum(map(len, starts)), actual)
    constant = actual / sum(twin.trials_and_credit(given, campaigns)[0].values())
    by_degree = {edge: 1 / sum(other[1] == edge[1] for other in given) for edge in given}
    for scores, model in zip([scored, *scored["baselines"]], [given, dict.fromkeys(given, constant), by_degree]):
        exposed = list(twin.exposures(model, campaigns))
        assert int(scored["exposed"]) == len(exposed)
        assert scores["auc"] == pytest.approx(twin.auc(exposed), abs=2e-4)
        assert scores["log_loss"] == pytest.approx(twin.log_loss(exposed), rel=1e-5)
        bottom = -1
        for band in scores["calibration"]:
            chances = [(chance, adopted) for chance, adopted in exposed if bottom < chance <= band["top"]]
            if model is not by_degree:  # whose chances fall on the very edges of bands
                assert (int(band["exposed"]), int(band["adopted"])) == (len(chances), sum(a for _, a in chances))
                assert band["expected"] == pytest.approx(sum(chance for chance, _ in chances), rel=1e-5)
            bottom = band["top"]
        followers = twin.followers_of(model)
        count = 25 if hubs else 400
        runs = [sum(len(twin.cascade(followers, start, dice)) - len(start) for start in starts) for _ in range(count)]
        assert abs(scores["predicted"] - statistics.mean(runs)) < (
            2 * scores["predicted_margin"] + 4 * statistics.stdev(runs) / count ** 0.5)


def test_a_backtest_that_follows_only_some_campaigns_to_the_end_has_no_bias(cli):
    followers, campaigns = {"large": 6000, "medium": 2000, "small": 10}, 3000
    import_edges(cli, "g", [(hub, f"{hub}{i}") for hub, count in followers.items() for i in range(count)],
                 "--probability", "0.1")
    rows = [(f"c{number}", hub, 0) for number, hub in enumerate(list(followers) * campaigns)]
    scored = cli("graph backtest g -", input=log_text(rows + [(f"c{number}", "large0", 1) for number in range(9)]))
    exposed = campaigns * sum(followers.values())
    assert int(scored["exposed"]) == exposed
    assert abs(scored["predicted"] - 0.1 * exposed) < 2 * scored["predicted_margin"] <= 0.02 * scored["predicted"]


def test_the_error_falls_as_the_log_grows_and_the_seeds_are_nearly_the_truths(cli, write):
    dice = random.Random(5)
    truth = network(dice, 5000, 30000, 0.6)
    rows = campaigns_on(truth, dice, 1000, 40)
    truth_file = write("truth.txt", "".join(f"{u} {v} {p}\n" for (u, v), p in truth.items()))
    cli("graph import truth --probability column", truth_file)
    import_edges(cli, "assumed", truth)
    import_edges(cli, "learned", truth)
    errors = []
    for count in (10, 100, 1000):
        cli("graph learn learned -", input=log_text(row for row in rows if row[2] < 1000 * count))
        learned = probabilities_of(cli, "learned")
        errors.append(statistics.mean(abs(learned[edge] - truth[edge]) for edge in truth))
    seeds = [[cli(f"plan create {name} --graph {name} --max-seeds 50")["seeds"]]
             for name in ("truth", "learned", "assumed")]
    best, ours, assumed = (result[-1][0] for result in simulate(truth_file, seeds, probability="column", runs=3000))
    print(f"errors {errors}; of the truth's reach: learned {ours / best:.3f}, 1 / in-degree {assumed / best:.3f}")
    assert errors[0] > 1.1 * errors[1] > 1.21 * errors[2]
    assert ours >= 0.95 * best


def test_with_no_contagion_net_probabilities_foretell_almost_no_spread(cli):
    dice = random.Random(6)
    edges = list(network(dice, 1000, 8000, 1))
    eagerness = {user: dice.expovariate(30) for user in users_of(edges)}

    def log():
        return log_text((f"c{campaign}", user, dice.randrange(10**6)) for campaign in range(300)
                        for popularity in [dice.uniform(0.2, 1.8)]
                        for user, rate in eagerness.items() if dice.random() < rate * popularity)
    import_edges(cli, "g", edges)
    past, later = log(), log()
    gross = cli("graph learn g -", input=past)["learning"]
    assert gross["shuffled_share"] > 0.9 and gross["unprompted_share"] > 0.85
    assert "little sign of influence" in gross["warnings"][0] and "--net" in gross["warnings"][0]
    believed = cli("graph backtest g -", input=later)
    assert cli("graph learn g - --net", input=past)["provenance"]["net"]
    net = cli("graph backtest g -", input=later)
    print(f"over actual: gross {believed['predicted'] / net['actual']}, net {net['predicted'] / net['actual']}")
    assert believed["predicted"] > 0.7 * net["actual"] and net["predicted"] < 0.1 * net["actual"]


def test_real_contagion_survives_netting_and_reversed_edges_get_a_warning(cli):
    dice = random.Random(7)
    truth = network(dice, 2000, 10000, 0.6)
    log = log_text(campaigns_on(truth, dice, 300, 5))
    import_edges(cli, "g", truth)
    learning = cli("graph learn g -", input=log)["learning"]
    assert learning["warnings"] == [] and learning["unprompted_share"] < 0.2 and learning["shuffled_share"] < 0.5
    import_edges(cli, "reversed", truth, "--reverse")
    assert "the edges seem reversed" in cli.text("graph learn reversed -", input=log)


def test_the_fit_gives_each_source_what_a_slow_twin_credits_it_with(cli, tmp_path):
    dice = random.Random(8)
    truth = network(dice, 60, 400, 0.3)
    rows = campaigns_on(truth, dice, 1500, 3)
    import_edges(cli, "g", truth)
    cli("graph learn g - --net", input=log_text(rows))
    expected, earned = twin.expected_credit(probabilities_of(cli, "g"), twin.first_times(rows, users_of(truth)))
    by_source = [[sum(value for (u, _), value in counts.items() if u == user) for counts in (expected, earned)]
                 for user in users_of(truth)]
    assert sum(ours > 100 for ours, _ in by_source) > 5
    assert all(abs(ours - theirs) < 2 + 0.03 * theirs for ours, theirs in by_source)

    cli("graph generate demo --nodes 10000 --log", tmp_path / "past.csv", "--log", tmp_path / "later.csv")
    cli("graph learn demo", tmp_path / "past.csv")
    scores = cli("graph backtest demo", tmp_path / "later.csv")
    assert 0.8 <= scores["predicted"] / scores["actual"] <= 1.2


@pytest.mark.parametrize("unprompted", [0, 0.02, 0.1])
def test_net_probabilities_keep_real_contagion(cli, unprompted):
    dice, users = random.Random(9), range(500)
    truth = {(u, v): 0.05 for u in users for v in dice.sample(users, 20) if u != v}
    followers, rows = twin.followers_of(truth), []
    for campaign in range(200):
        queue = sorted([(0, user) for user in dice.sample(users, 5)]
                       + [(dice.randrange(100_000), user) for user in users if dice.random() < unprompted])
        times = {}
        while queue:
            time, user = heapq.heappop(queue)
            if times.setdefault(user, time) == time:
                for follower, chance in followers[user]:
                    if dice.random() < chance:
                        heapq.heappush(queue, (time + 1 + int(dice.expovariate(1 / 3000)), follower))
        rows += [(f"c{campaign}", user, time) for user, time in times.items()]
    import_edges(cli, "g", truth)
    cli("graph learn g - --net", input=log_text(rows))
    mean = statistics.mean(probabilities_of(cli, "g").values())
    print(f"with {unprompted} unprompted: {mean:.4f}")
    assert abs(mean - 0.05) < 0.01


def test_a_backtest_uses_the_learned_window_and_its_range_can_be_kept(cli):
    dice, month = random.Random(10), 30 * 24 * 3600
    import_edges(cli, "g", [(f"h{hub}", f"f{hub}-{each}") for hub in range(40) for each in range(50)])
    sizes = [dice.randrange(2, 20) for _ in range(400)]
    log = log_text(row for number, size in enumerate(sizes) for row in [
        (f"c{number}", f"h{number % 40}", 1e9), *((f"c{number}", f"f{number % 40}-{each}", 1e9 + (60, month)[place % 2])
                                                  for place, each in enumerate(dice.sample(range(50), 2 * size)))])
    cli("graph learn g - --within 1h", input=log)
    cli("plan create p --graph g --max-seeds 3")
    scores = cli("graph backtest g -", input=log)
    assert scores["actual"] == sum(sizes) == pytest.approx(scores["predicted"], rel=0.05)
    assert sum(int(band["adopted"]) for band in scores["calibration"]) == sum(sizes)
    assert cli("graph backtest g - --within 60d", input=log)["actual"] == 2 * sum(sizes)
    spread = scores["campaign_range"]
    assert [spread["low"], spread["high"]] == pytest.approx([3 / 10.5, 18 / 10.5], abs=0.15)
    assert "campaign_range" not in cli("graph get g")["provenance"]
    cli("graph backtest g - --keep-range", input=log)
    assert cli("plan get p")["provenance"]["campaign_range"] == spread and "in one campaign" in cli.text("plan get p")


@pytest.mark.parametrize("name, auc, log_loss", [("android", 0.838, 0.0635), ("twitter", 0.81, 0.1033)])
def test_real_logs_foretell_their_held_out_campaigns(cli, real_graphs, name, auc, log_loss):
    folder = real_graphs.parent / "activity"
    if not folder.is_dir():
        pytest.skip("the public logs are absent; put them in `activity`, beside the graphs' folder")
    cli("graph import g", folder / f"{name}-edges.csv.gz")
    cli("graph learn g", folder / f"{name}-past.csv.gz")
    scores = cli("graph backtest g", folder / f"{name}-held-out.csv.gz")
    assert scores["auc"] >= auc and scores["log_loss"] <= log_loss
    assert 0.8 <= scores["predicted"] / scores["actual"] <= 1.2
