"""Audiences, and the plans and evaluations that use them."""
import json
import random

import pytest

from harness import Cli, refusal, simulate
from restoring import lose_disk_and_restore

USERS = "id,country,age,weight\nann,DE,30,2\nbob,FR,30.0,1\ncy,DE,41,0.5\ndee,NA,,1\n"


def members(cli, name):
    return dict(line.split(",") for line in cli.text(f"audience export {name}").splitlines()[2:])


@pytest.mark.parametrize("content, flags, expected", [
    ("bob\nann\nbob\n", "", {"ann": "1", "bob": "1"}),
    ("user_id\n7\n8\n", "", {"7": "1", "8": "1"}),
    ("user-4f3a9\nuser-7b2c0\n", "", {"user-4f3a9": "1", "user-7b2c0": "1"}),
    ("ann,2\nbob,0.5\n", "", {"ann": "2", "bob": "0.5"}),
    (USERS, "--where country=DE", {"ann": "2", "cy": "0.5"}),
    (USERS, "--where country=NA --where Country=FR", {"bob": "1", "dee": "1"}),
    (USERS, "--where country!=DE --where age=30", {"bob": "1"}),
    (USERS, "--where age=", {"dee": "1"}),
    (USERS, "--where country=DE --weight-column age", {"ann": "30", "cy": "41"}),
    ("\ufeff" + USERS.replace(",", ";").replace("0.5", "0,5"), "--where country=DE", {"ann": "2", "cy": "0.5"}),
    ("land,wer\nDE,1\nFR,2\nDE,3\n", "--where land=DE", {"1": "1", "3": "1"}),
    ("1,DE\n2,FR\n", "--where 2=FR", {"2": "1"}),
    ("id,target\n0,8\n1,17\n", "", {"0": "1", "1": "1"}),
    ("".join(json.dumps({"id": i, "vip": i > 1}) + "\n" for i in range(4)), "--where vip=true", {"2": "1", "3": "1"}),
], ids=lambda value: "")
def test_lists_and_tables(shared_server, write, content, flags, expected):
    cli = shared_server.cli
    made = cli(f"audience create a {flags}", write("users", content))
    found, exported = members(cli, "a"), cli.text("audience export a")
    assert cli("audience create a -", input=exported) == made
    cli("audience delete a")
    assert (found, made["user_count"]) == (expected, len(expected))


@pytest.mark.parametrize("content, flags, message", [
    (USERS, "--where country=de", '"DE", "FR", "NA"'), (USERS, "--where land=DE", "neither a header"),
    (USERS, "--where country", "COLUMN=VALUE"), ("", "", "empty"), ("ann,2\nann,3\n", "", "the weights"),
    ("id,weight\nann,-1\n", "", "line 2")], ids=range(6))
def test_a_bad_audience_is_refused(shared_server, content, flags, message):
    assert message in shared_server.cli.error(f"audience create bad - {flags}", input=content)
    assert "NOT_FOUND" in shared_server.cli.error("audience get bad")


def test_a_plan_on_an_audience_agrees_with_the_forward_simulator(server, cli, write):
    """The simulator counts all users, so each member gets a private follower whom it is sure to convince."""
    dice = random.Random(1)
    edges = {(int(300 * dice.random() ** 2), dice.randrange(300)) for _ in range(1500)}
    text = "".join(f"{u} {v} 0.12\n" for u, v in sorted(edges) if u != v)
    weights = {user: dice.randint(1, 3) for user in range(0, 300, 4)}
    plain = write("plain.txt", text)
    cli("graph import g --probability column", plain)
    cli("audience create a -", input="".join(f"{user},{weight}\n" for user, weight in weights.items()))
    plan = cli("plan create p --graph g --audience a --max-seeds 8")
    followed = write("followed.txt", text + "".join(
        f"{user} fan{user}-{fan} 1\n" for user, weight in weights.items() for fan in range(weight)))
    (with_fans, error), (without, other_error) = (
        simulate(file, [[plan["seeds"]]], probability="column", runs=40000)[0][-1] for file in (followed, plain))
    assert abs(plan["total_reach"] - (with_fans - without)) < 1.5 * plan["reach_margin"] + 3 * (error + other_error)
    assert plan["certified_ratio"] >= 0.9

    everyone = {int(word) for line in text.splitlines() for word in line.split()[:2]}
    cli("graph import weighted --probability column", plain, "--weights",
        write("w.csv", "".join(f"{user},{weights.get(user, 0)}\n" for user in everyone)))
    assert cli("plan create q --graph weighted --max-seeds 8")["digest"] == plan["digest"]
    assert "by the graph's own weights" in cli.text("plan get q")
    assert cli("plan create whole --graph g --max-seeds 8")["total_reach"] > without


def test_restrictions_are_kept_shown_and_outlive_a_restore(planned):
    cli = planned.cli
    ladder = cli("plan get p")["seeds"]
    cli("audience create even -", input="".join(f"{user}\n" for user in range(0, 500, 2)))
    cli("backup create")
    cli("audience create stars -", input="\n".join(ladder[10:20]))
    token = planned.advertiser("acme")
    planned.open_round("r", {"acme": 10})
    flags = "--graph g --max-seeds 20 --quality 0.7 --seeds-from even --exclude stars --exclude-round r"
    assert "not closed" in cli.error(f"plan create q {flags}")
    Cli(planned, token)("round report r 10")
    cli("round close r")
    plan = cli(f"plan create q {flags} --not-counting stars")
    assert all(int(seed) % 2 == 0 for seed in plan["seeds"]) and not set(plan["seeds"]) & set(ladder[:20])
    summary = cli.text("plan get q")
    assert all(words in summary for words in ("even: 250 users, of whom the graph lacks", "round r: 10", "not count"))
    assert "none" in cli.text("plan get p").split("restrictions")[1]
    cli("round delete r")
    cli("plan create q2 --graph g --max-seeds 2 --exclude stars")
    lose_disk_and_restore(planned)
    cli = planned.restart().cli
    assert 'plans "q", "q2"' in cli.error("audience delete stars")
    assert set(members(cli, "stars")) == set(ladder[10:20])
    baselines = cli("evaluate --plan q - --baselines", input=f"acme,{plan['seeds'][0]}\n")["baselines"]
    assert not {seed for baseline in baselines for seed in baseline["seeds"]} & set(ladder[:20])


def test_restrictions_that_leave_nobody_are_refused(planned):
    cli = planned.cli
    cli("audience create strangers -", input="ann\nbob\n")
    cli("audience create few -", input="1\n2\n")
    create = "plan create q --graph g --max-seeds 3"
    assert "none of the 2 users" in cli.error(f"{create} --audience strangers")
    assert "no user who may be a seed" in cli.error(f"{create} --seeds-from few --exclude few")
    assert "no user with a weight" in cli.error(f"{create} --audience few --not-counting few")
    assert "2 candidates" in cli.error(f"{create} --seeds-from few")
    assert "cannot change" in cli.error("audience create few -", input="3\n")
    assert refusal(planned.api.GetPlan, name="q")[0] == "NOT_FOUND"


def test_evaluate_breaks_reach_down_by_audience(planned):
    cli = planned.cli
    for name, first in ("even", 0), ("odd", 1):
        cli(f"audience create {name} -", input="".join(f"{user}\n" for user in range(first, 400, 2)))
    cli("audience create nobody -", input="ann\n")
    seeds = "".join(f"{'ab'[i % 2]},{seed}\n" for i, seed in enumerate(cli("plan get p")["seeds"][:6]))
    whole = cli("evaluate --plan p - --precision 0.01 --by-audience even --by-audience odd --by-audience nobody",
                input=seeds)
    even, odd, nobody = whole["audiences"]
    assert even["total_reach"] + odd["total_reach"] == pytest.approx(whole["total_reach"], rel=0.025)
    assert sum(part["reach"] for part in odd["assignments"]) == pytest.approx(odd["total_reach"])
    assert (nobody["total_reach"], nobody["unknown_count"]) == (0, 1)
