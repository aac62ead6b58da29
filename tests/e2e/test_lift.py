"""Staggers, lift and scales, against simulated trials with a known answer and one real trial."""
import csv
import datetime
import hashlib
import io
import json
import random

import numpy
import pandas
import pytest

from commitment_twin import stream_key
from harness import Cli
from restoring import files, lose_disk_and_restore
from simulated_trials import Network, run_trial
import trueseed

pytestmark = pytest.mark.filterwarnings("ignore:the trial runs until", "ignore:the log has no row")


def edges_of(cli, name):
    return list(csv.reader(io.StringIO(cli.text(f"graph export {name}").split("source,target")[1])))[1:]


def stars(server, count=40, followers=50):
    """Hub i has followers of its own, a few more than the next hub, whom it convinces at 0.2."""
    server.cli("graph import stars - --probability 0.2", input="".join(
        f"h{hub} follower-{hub}-{each}\n" for hub in range(count) for each in range(followers + count - hub)))
    server.cli(f"plan create stars --graph stars --max-seeds {count}")
    server.parties = {name: Cli(server, server.advertiser(name)) for name in ("acme", "rival")}
    return server


def close(server, name, terms="--stagger 7d --price 2 --currency USD", **reports):
    server.cli(f"round open {name} --plan stars {terms}", *(f"--advertiser={each}=20" for each in reports))
    for each, seeds in reports.items():
        server.parties[each](f"round report {name} {seeds}")
    return server.cli(f"round close {name}")["assignments"]


def adoptions(part, each_hub=20, time=1_700_000_000):
    """The first followers of each seed that posts at once."""
    return "".join(f"{part['advertiser']},follower-{hub[1:]}-{each},{time}\n"
                   for hub in part["seeds"] if hub not in part["later_seeds"] for each in range(each_hub))


def test_the_secret_picks_one_of_each_pair_and_changes_nothing_else(server, tmp_path):
    cli = stars(server).cli
    assert "too few seeds" in cli("round open small --plan stars --advertiser acme=11 --stagger 1h")["warnings"][0]
    plain, = close(server, "plain", "--price 2", acme=19)
    part, = close(server, "r", acme=19)
    assert plain["later_seeds"] == [] and {**part, "later_seeds": []} == plain
    verified = cli("round verify r --save", tmp_path / "t.json")
    plan = cli("plan get stars")
    gains = dict(zip(plan["seeds"], numpy.diff([0, *plan["reach_by_total"]])))
    ranked = sorted(plan["seeds"][:19], key=lambda seed: -gains[seed])
    key = stream_key(verified["secret"], "stagger 0")
    words = b"".join(hashlib.sha256(key + block.to_bytes(8, "little")).digest() for block in range(3))
    assert set(part["later_seeds"]) == {ranked[2 * pair + words[8 * pair] % 2] for pair in range(9)}
    assert server.parties["acme"]("round result r")["assignments"][0]["later_seeds"] == part["later_seeds"]
    assert {row["node"] for row in csv.DictReader(cli.text("round result r --csv -").splitlines())
            if row["posts"] == "later"} == set(part["later_seeds"])
    forged = json.loads((tmp_path / "t.json").read_text())
    forged["round"]["assignments"][0]["later_seeds"][0] = ranked[18]
    (tmp_path / "t.json").write_text(json.dumps(forged))
    assert "differs" in cli.error("round verify r --transcript", tmp_path / "t.json")


def test_a_rounds_lift_is_kept_pooled_and_applied(server, write):
    cli, acme = stars(server).cli, server.parties["acme"]
    own, rivals = close(server, "r", acme=20, rival=4)
    before, small = cli("lift --round r")["results"]
    assert 0 < before["detectable_lift"] < before["forecast"] and "measure_time" not in before
    assert "detectable_lift" not in small and "too few seeds" in small["warnings"][0]
    later = datetime.datetime.now().timestamp() + 8 * 24 * 3600
    held = {**own, "seeds": own["later_seeds"], "later_seeds": []}
    log = write("log.csv", "campaign,user,time\n" + 2 * adoptions(own) + adoptions(held, time=int(later))
                + adoptions(rivals) + "acme,only-in-the-log,1700000005\nother,follower-1-1,1700000005\n")
    report = cli("lift --round r", log)
    assert report["rows"] == {"read": "642", "repeats": "200", "late": "200", "unknown_users": "1",
                              "other_campaigns": "1"}
    result, _ = report["results"]
    assert result["low"] < 200 < result["high"] and result["lift"] == pytest.approx(200, rel=0.03)
    assert result["p_value"] < 0.01 and result["scale"] == pytest.approx(200 / result["forecast"], rel=0.05)
    assert result["micros_per_adopter"] == pytest.approx(20_000_000 / result["lift"])
    page = cli.text("lift --round r -o -")
    assert "for each added adopter" in page and "No effect was shown" in page and "<svg" in page

    lose_disk_and_restore(server)
    cli, acme = server.cli, Cli(server, acme.token)
    assert cli("lift --round r")["results"] == report["results"]
    assert not any(b"only-in-the-log" in content for content in files(server.data).values())
    seen = acme("lift --round r")
    assert [each["lift"] for each in seen["results"]] == pytest.approx([result["lift"]], rel=0.01)
    assert "rival" not in acme.text("lift --round r -o -") + str(seen) and "stars" not in str(seen)
    for flags in log, "--advertiser=rival", "--base-rate=0.5":
        assert "PERMISSION_DENIED" in acme.error("lift --round r", flags)

    second, = close(server, "s", acme=20)
    alone = cli("lift --round s -", input=adoptions(second, 10))["results"][0]["scale"]
    pooled = cli("lift --round r --round s --advertiser acme")
    assert alone < pooled["scale"] < result["scale"] and pooled["scale_low"] < pooled["scale"] < pooled["scale_high"]
    for scale in 0.5, 3:
        scaled = cli(f"graph update stars --scale {scale}")
    assert scaled["provenance"]["scale"] == 1.5 and "scaled by 1.5" in cli.text("graph get stars")
    cli("graph update stars --add-edges -", input="h0 newcomer\n")
    assert [float(row[2]) for row in edges_of(cli, "stars")] == pytest.approx([0.3] * (int(scaled["edge_count"]) + 1))
    assert cli("lift --round r --round s --advertiser acme")["scale"] == pytest.approx(pooled["scale"] / 1.5, rel=1e-3)
    cli("round delete r")
    close(server, "r", acme=20)
    assert "measure_time" not in cli("lift --round r")["results"][0]


def test_a_seed_that_declined_stays_in_its_arm(server):
    cli = stars(server).cli
    part, = close(server, "r", acme=20)
    gone = [seed for seed in part["seeds"] if seed not in part["later_seeds"]][:2]
    cli("placement mark r declined", *gone)
    result, = cli("lift --round r -", input=adoptions({**part, "later_seeds": part["later_seeds"] + gone}))["results"]
    assert (result["seeded_count"], result["held_count"], result["spent_micros"]) == (10, 10, "16000000")
    assert result["lift"] == pytest.approx(160, rel=0.03)


def test_the_p_value_is_that_of_all_permutations(server, write):
    cli, dice = stars(server, 12).cli, random.Random(3)
    counts = [dice.randrange(5, 15) + 4 * (hub % 3 == 0) for hub in range(12)]
    arms = write("arms.csv", "node,arm,block\n" + "".join(
        f"h{hub},{'held' if hub % 3 else 'seeded'},{hub // 6}\n" for hub in range(12)))
    adopters = [f"follower-{hub}-{each}" for hub, count in enumerate(counts) for each in range(count)]
    result = cli("lift --plan stars --arms", arms, write("adopters", "\n".join(adopters)))
    sizes = 62 - numpy.arange(12)
    rate = (counts / numpy.sqrt(sizes)).sum() / numpy.sqrt(sizes).sum()
    scores = ((counts - rate * sizes) / numpy.sqrt(sizes)).reshape(2, 6)
    first, second = ([row[i] + row[j] - 2 * row.mean() for i in range(6) for j in range(i)] for row in scores)
    real = sum(row[0] + row[3] - 2 * row.mean() for row in scores)
    exact = numpy.mean([abs(a + b) >= abs(real) - 1e-9 for a in first for b in second])
    assert 0.01 < exact < 0.5 and abs(result["p_value"] - exact) < 0.03
    with trueseed.Client(server.address, server.token) as client:
        same, = client.measure_lift(adopters, plan="stars", arms=pandas.read_csv(arms)).results
    assert (same.lift, same.p_value) == (result["lift"], result["p_value"])


def test_mistakes_name_their_cause(server, write):
    cli = stars(server).cli
    close(server, "plain", "", acme=20)
    part, = close(server, "r", acme=20)
    cli("round open open --plan stars --advertiser acme=20 --stagger 1d")
    users, outside = write("users", "follower-0-0\n"), "lift --plan stars --arms"
    for command, cause in (
            ("lift", "give --round"), ("lift --round plain", "without --stagger"), ("lift --round open", "still open"),
            (f"lift --round r {write('a', 'bolt,follower-0-0,5')}", "no campaign"),
            (f"lift --round r {write('b', adoptions(part, time=4_000_000_000))}", "after"),
            (f"{outside} {write('c', 'h0,seeded,1')} {users}", "nothing to compare"),
            (f"{outside} {write('d', 'h0,treated,1')} {users}", "seeded or held"),
            (f"{outside} {write('e', 'x,held,1')} {users}", "none of the"),
            (f"{outside} {write('f', 'h0,held,1' + chr(10) + 'h0,seeded,1')} {users}", "two arms"),
            ("graph update stars --scale 0", "above 0"),
            ("round open x --plan stars --advertiser acme=20 --stagger 0s", "at least 1s")):
        assert cause in cli.error(command), command


@pytest.mark.parametrize("scale, wrong, advertisers", [(0, False, 1), (0.7, True, 2)])
def test_intervals_hold_the_truth(server, scale, wrong, advertisers):
    """The benchmark's part `trials` runs far more of these, on real graphs."""
    dice, count = numpy.random.default_rng(1), 12
    server.cli("graph generate g --nodes 2000")
    network = Network(numpy.array(edges_of(server.cli, "g"), int))
    with trueseed.Client(server.address, server.token) as client:
        client.create_plan("p", "g", 40 * advertisers, quality=0.7, precision=0.03)
        parties = {name: client.with_token(server.advertiser(name)) for name in "ab"[:advertisers]}
        trials = [run_trial(client, parties, f"r{number}", "p", network,
                            scale * (network.wrong_model(dice) if wrong else network.model), 40, dice)
                  for number in range(count)]
    # The arms come from each round's secret, so these bounds are such that chance all but never fails them.
    assert sum(result.low <= truth <= result.high for result, truth in trials) >= count - 5
    assert all((result.p_value < 0.05) == (not result.low <= 0 <= result.high) for result, _ in trials)
    found = sum(result.p_value < 0.05 for result, _ in trials)
    assert found >= 4 if scale else found <= 5


def test_a_real_trial_gives_its_known_figures_and_shuffled_arms_do_not(cli, real_graphs, write):
    folder = real_graphs.parent / "trial"
    if not folder.is_dir():
        pytest.skip("the public trial is absent; put it in `trial`, beside the graphs' folder")
    cli("graph import villages --probability 0.1", folder / "edges.csv")
    cli("audience create later", folder / "counted.csv")
    cli("plan create villages --graph villages --audience later --max-hops 1 --max-seeds 10")

    def lift(arms):
        return cli("lift --plan villages --arms", write("arms.csv", arms.to_csv(index=False)), folder / "adopters.csv")
    arms, dice = pandas.read_csv(folder / "arms.csv"), numpy.random.default_rng(0)
    result = lift(arms)
    assert [result[name] for name in ("lift", "low", "high", "scale")] == pytest.approx([83, 38, 132, 1.45], rel=0.1)
    assert result["p_value"] < 0.001
    assert sum(lift(arms.assign(arm=arms.groupby("block").arm.transform(dice.permutation)))["p_value"] < 0.05
               for _ in range(20)) <= 3
