"""Marks, replacements, settling, statements and payouts, as an operator and an advertiser meet them."""
import csv
import tarfile

import pandas
import pytest

from conftest import add_costs_and_own_plan
from harness import ROOT, Api, Cli, Server, refusal, simulate, wait_until
from restoring import days_ahead, files
import trueseed


def close(server, name, terms, **reports):
    if not hasattr(server, "tokens"):
        server.tokens = {each: server.advertiser(each) for each in ("acme", "rival", "crux")}
    caps = (f"--advertiser={each}={seeds}" for each, seeds in reports.items())
    server.cli(f"round open {name} {terms}", *caps)
    for each, seeds in reports.items():
        Api(server.channel, server.tokens[each]).SubmitReport(round=name, seeds=seeds)
    return {part["advertiser"]: part["seeds"] for part in server.cli(f"round close {name}")["assignments"]}


def states(cli, name="r"):
    return {each["node"]: each["state"].removeprefix("STATE_").lower()
            for each in cli(f"placement list {name}")["placements"]}


def due(cli, flags=""):
    return {(total["advertiser"], total.get("currency")): int(total["due_micros"])
            for total in cli(f"statement {flags}")["totals"]}


def test_a_round_from_its_close_to_its_payouts(planned):
    cli = planned.cli
    seeds = close(planned, "r", "--plan p --price 10 --currency usd --commission 15%", acme=3, rival=2)
    gone, posted, _ = seeds["acme"]
    assert set(states(cli).values()) == {"assigned"}
    assert cli(f"placement mark r accepted {gone} {posted}")["changed_count"] == 2
    assert cli(f"placement mark r declined {gone}")["changed_count"] == 1
    assert cli(f"placement mark r declined {gone}")["changed_count"] == 0
    assert due(cli) == {("acme", "USD"): 20_000_000, ("rival", "USD"): 20_000_000}

    proposed, = cli("placement replace r --dry-run")["placements"]
    assert proposed["node"] not in states(cli) and "Nothing was changed" in cli.text("placement replace r --dry-run")
    added, = cli("placement replace r")["placements"]
    assert added["node"] == proposed["node"] == cli("plan get p")["seeds"][5] and added["advertiser"] == "acme"
    assert added["added_reach"] == proposed["added_reach"] > 1 and cli("placement replace r")["placements"] == []
    assert "past its report by 1 seed" in cli.error(f"placement mark r delivered {gone}")

    cli(f"placement mark r delivered {posted}")
    assert "4 of them" in cli.error("round settle r")
    cli("placement mark r failed --advertiser rival")
    books = cli("round settle r --rest delivered")["settlement"]
    assert [int(books[f"{name}_micros"]) for name in ("charge", "credit", "payout", "commission", "rounding")] == [
        60_000_000, 30_000_000, 25_500_000, 4_500_000, 0]
    assert cli("round settle r")["settlement"] == books and "settled" in cli.text("round list --state settled")
    assert cli("round list --state unsettled")["rounds"] == []
    for change in f"mark r failed {posted}", f"mark r accepted {posted}", "replace r":
        assert "is settled" in cli.error(f"placement {change}")
    assert cli(f"placement mark r delivered {posted}")["changed_count"] == 0

    payouts = cli("payouts")
    delivered = {node for node, state in states(cli).items() if state == "delivered"}
    assert {line["node"]: line["micros"] for line in payouts["lines"]} == dict.fromkeys(delivered, "8500000")
    assert payouts["commission_micros"] == "4500000" and "25.50 USD" in cli.text("payouts")
    assert [(row["node"], row["amount"]) for row in csv.DictReader(cli.text("payouts --csv -").splitlines())] == [
        (line["node"], "8.50") for line in payouts["lines"]]
    assert [(row["kind"], row["amount"]) for row in csv.DictReader(cli.text(
        "statement --advertiser acme --adjustments-csv -").splitlines())] == [
        ("credit", "-10.00"), ("replacement", "10.00")]
    rested = cli("plan create next --graph g --max-seeds 40 --quality 0.7 --exclude-round r")["seeds"]
    assert set(rested) & set(states(cli)) == {gone, *seeds["rival"]}, "only those who posted rest"
    assert set(cli("allocate --plan p --budget x=3 --exclude-round r")["assignments"][0]["seeds"]) == {
        gone, *seeds["rival"]}


def test_mistakes_are_refused_with_their_cause_and_change_nothing(planned, write):
    cli = planned.cli
    seeds = close(planned, "r", "--plan p --price 1", acme=2, rival=2)
    own, rivals = seeds["acme"][0], seeds["rival"][0]
    cli(f"placement mark r delivered {own}")
    cli("round open later --plan p --advertiser acme=1")
    before = states(cli), cli("statement"), cli("payouts")
    for command, cause in (
            (f"placement mark r accepted {rivals} {own}", "already delivered"), ("placement mark r failed", "give the"),
            (f"placement mark r failed {rivals} nobody", '"nobody"'), (f"placement mark r posted {own}", "one of"),
            (f"placement mark r failed {own} --advertiser rival", "no placement for"),
            ("placement mark r failed --advertiser crux", "not invited"), ("placement list later", "still open"),
            (f"placement mark r failed --advertiser acme --file {write('empty', '')}", "empty"),
            (f"placement mark r failed --advertiser acme --file {write('head', 'node')}", "lists no node"),
            ("placement replace absent", "not found"), ("round settle later", "still open"),
            ("round settle r --rest declined", "delivered or failed"), ("payouts --period March", "give a month"),
            ("round open x --plan p --advertiser acme=1 --commission 15", "such as 15%"),
            ("round open x --plan p --advertiser acme=1 --commission 101%", "0% to 100%"),
            ("round open x --plan p --advertiser acme=1 --currency dollars", "three letters")):
        assert cause in cli.error(command), command
    assert (states(cli), cli("statement"), cli("payouts")) == before
    assert "check the spelling" in cli("round open x --plan p --advertiser acme=1 --currency UDS")["warnings"][0]
    cli(f"placement mark r accepted {own} --correct")
    assert cli("payouts")["lines"] == [] and len(planned.api.ListPayouts().lines) == 2


@pytest.mark.parametrize("content", [
    "{0}\n{1}\n", "node\r\n{0}\r\n{1}\r\n", "acme,{0}\nrival,{1}\n", "\ufeffNode;Advertiser\n{0};acme\n{1};rival\n",
    "posted,creator\n2031-03-01,{0}\n2031-03-02,{1}\n", "advertiser\tnode\tnote\nacme\t{0}\tlate\nrival\t{1}\t\n"])
def test_marks_come_from_files_of_several_shapes(shared_server, write, content):
    name = f"r{len(shared_server.api.ListRounds().rounds)}"
    seeds = close(shared_server, name, "--plan p", acme=2, rival=2)
    named = seeds["acme"][0], seeds["rival"][1]
    marked = shared_server.cli(f"placement mark {name} delivered --file", write("marks.csv", content.format(*named)))
    assert tuple(each["node"] for each in marked["placements"]) == named


def test_odd_ids_stay_text_and_survive_the_csv(server, write, tmp_path):
    odd = ["<b>x</b>", "=1+1", "-7a", "Smith, Ann", "\x1b[2J"]
    server.cli("graph import g --probability 1 --delimiter |",
               write("e.txt", "".join(f"{node}|f{i}{j}\n" for i, node in enumerate(odd) for j in range(9))))
    server.cli("plan create p --graph g --max-seeds 5")
    close(server, "r", "--plan p --price 1", acme=5)
    server.cli.text("placement mark r accepted --", "-7a", "Smith, Ann")
    server.cli("placement list r --csv", tmp_path / "all.csv")
    assert server.cli("placement mark r delivered --file", tmp_path / "all.csv")["changed_count"] == 5
    assert "'=1+1" in server.cli.text("payouts --csv -") and "<b>x" not in server.cli.text("round page r -o -")
    assert not any("\x1b" in server.cli.text(command) for command in ("payouts", "placement list r"))


@pytest.mark.parametrize("adoption, terms", [("wave", ""), ("overlap", ""), ("wave", "--slots 1")])
def test_what_replacements_add_agrees_with_a_forward_simulation(planned, tmp_path, adoption, terms):
    cli, edges = planned.cli, tmp_path / "edges.txt"
    edges.write_text(cli.text("graph export g").split("source,target\n")[1].replace(",", " "))
    cli(f"plan create fine --graph g --max-seeds 30 --quality 0.7 --adoption {adoption}")
    seeds = close(planned, "r", f"--plan fine {terms}", acme=6, rival=4)
    cli("placement mark r declined", *seeds["acme"][:2], seeds["rival"][0])
    kept = [seeds["acme"][2:], seeds["rival"][1:]]
    reply = cli("placement replace r")
    added = [[each for each in reply["placements"] if each["advertiser"] == name] for name in seeds]
    after = [own + [each["node"] for each in more] for own, more in zip(kept, added)]
    both, neither, *without = simulate(edges, [after, kept, [kept[0], after[1]], [after[0], kept[1]]],
                                       probability="weighted-cascade", adoption=adoption, runs=50_000)
    stated = [(sum(each["added_reach"] for each in more), sum(each["added_reach_margin"] for each in more))
              for more in added] + [(reply["added_reach"], reply["added_reach_margin"])]
    for place, (reach, margin) in enumerate(stated):
        (high, high_error), (low, low_error) = both[place], [*without, neither][place][place]
        assert abs(reach - (high - low)) < 2 * margin + 3 * (high_error + low_error) < 0.3 * reach
    assert stated[2][0] < stated[0][0] + stated[1][0], "users won from a rival add nothing to the total"


def test_no_replacement_is_a_removed_user_or_for_a_disabled_advertiser(planned):
    cli = planned.cli
    seeds = close(planned, "r", "--plan p --price 1", acme=19, rival=19)
    *_, removed, last = cli("plan get p")["seeds"]
    cli("graph update g --remove-nodes -", input=removed)
    cli("placement mark r failed", *seeds["acme"][:2], seeds["rival"][0])
    cli("advertiser disable rival")
    reply = cli("placement replace r")
    assert [(each["advertiser"], each["node"]) for each in reply["placements"]] == [("acme", last)]
    assert ['"rival"' in reply["warnings"][0], '"acme"' in reply["warnings"][1]] == [True, True]


def test_totals_keep_currencies_apart_and_are_rounded_once(planned, tmp_path):
    cli = planned.cli
    for name, terms in ("a", "0.004 --currency USD"), ("b", "0.004 --currency USD"), ("c", "100.5 --currency JPY"), (
            "d", "1.2345 --currency KWD"), ("e", "0.001"):
        close(planned, name, f"--plan p --commission 10% --price {terms}", acme=1)
        cli(f"round settle {name} --rest delivered")
    assert due(cli) == {("acme", None): 1000, ("acme", "JPY"): 100_500_000, ("acme", "KWD"): 1_234_500,
                        ("acme", "USD"): 8000}
    cli("statement -o", tmp_path / "page.html")
    for text in cli.text("statement"), (tmp_path / "page.html").read_text():
        assert all(total in text for total in ("0.01 USD", "101 JPY", "1.235 KWD", "0.001"))
    assert "rounded from 0.008" in (tmp_path / "page.html").read_text()
    assert "commission_micros" not in cli("payouts") and len(cli("payouts")["totals"]) == 4
    assert cli("payouts --currency usd")["commission_micros"] == "800"


def test_a_later_months_credit_leaves_the_past_month_alone(planned):
    seeds = close(planned, "r", "--plan p --price 2", acme=3)
    month = f"--period {planned.cli('round get r')['end_time'][:7]}"
    before = planned.cli(f"statement {month}")
    planned.prefix = days_ahead(32)
    cli = planned.restart().cli
    later = cli(f"placement mark r declined {seeds['acme'][0]}")["placements"][0]["update_time"]
    assert cli(f"statement {month}") == before
    assert [(total["spent_micros"], total["due_micros"]) for total in cli("statement --by month")["totals"]] == [
        ("6000000", "6000000"), ("0", "-2000000")]
    planned.prefix = []  # a clock that goes back dates nothing before the round's last entry
    cli = planned.restart().cli
    cli("round settle r --rest failed")
    assert cli(f"statement {month}") == before and due(cli, f"--period {later[:7]}") == {("acme", None): -6_000_000}


def test_an_advertiser_sees_its_own_and_no_commission(planned):
    cli = add_costs_and_own_plan(planned).cli
    seeds = close(planned, "r", "--plan p --price 10 --currency EUR --commission 12.3456%", rival=5, acme=3)
    acme, outsider = (Cli(planned, planned.tokens[name]) for name in ("acme", "crux"))
    api = Api(planned.channel, acme.token)

    def shown():
        return acme("placement list r"), acme("statement"), acme("round get r"), api.ListPlacements(
            round="r", page_size=1)
    before = shown()
    cli("placement mark r declined", *seeds["rival"][:2])
    cli("placement replace r")
    assert shown() == before and list(states(acme)) == seeds["acme"]
    cli(f"placement mark r failed {seeds['acme'][0]}")
    exact, = cli("placement replace r")["placements"]
    cli("round settle r --rest delivered")
    assert acme("placement list r")["placements"][-1]["added_reach"] != exact["added_reach"], "it is rounded"
    assert [each["micros"] for each in acme("statement")["adjustments"]] == ["-10000000", "10000000"]
    assert [field.name for field, _ in api.GetRound(name="r").settlement.ListFields()] == ["settle_time"]
    pages = [acme.text("round page r -o -"), acme.text("statement -o -"), cli.text("statement --advertiser acme -o -")]
    assert "What was delivered" in pages[0] and "as a replacement" in pages[0] and pages[1] == pages[2]
    for text in *pages, str(shown()), acme.text("round get r"), str(acme("round list")):
        assert not any(secret in text for secret in ("rival", "123456", "12.3456", "8765440"))
    for command in (f"placement mark r failed {seeds['acme'][1]}", "placement replace r --dry-run", "round settle r",
                    "payouts", "placement list r --advertiser rival"):
        assert "PERMISSION_DENIED" in acme.error(command)
    assert outsider.error("placement list r") == outsider.error("placement list absent").replace("absent", "r")
    token = planned.api.ListPlacements(round="r", page_size=1).next_page_token
    assert refusal(api.ListPlacements, round="r", page_token=token)[0] == "INVALID_ARGUMENT"


def test_a_prune_spares_books_under_way_and_erasure_reaches_them(server, write):
    names = [f"creator-{number}-x" for number in range(4)]
    server.cli("graph import g --probability 1", write("e.txt", "".join(
        f"{node} f{i}-{j}\n" for i, node in enumerate(names) for j in range(40 - 10 * i))))
    cli = server.cli
    cli("plan create p --graph g --max-seeds 4")
    for name in "marked", "settled", "untouched":
        close(server, name, "--plan p --price 2 --commission 50%", acme=2)
    cli(f"placement mark marked declined {names[0]}")
    cli("placement replace marked")
    cli(f"placement mark marked delivered {names[2]}")
    cli("round settle settled --rest delivered")
    metrics = server.metrics()
    assert [metrics[f'trueseed_placements{{state="{state}"}}'] for state in ("assigned", "declined", "delivered")] == [
        3, 1, 3] and metrics["trueseed_rounds_unsettled"] == 2
    statement, totals = cli("statement"), cli("payouts")["totals"]
    assert "wait for `round settle`: marked" in cli.text("prune --older-than 0s --dry-run")
    assert cli("prune --older-than 0s")["unsettled_rounds"] == ["marked"]
    assert [each["name"] for each in cli("round list")["rounds"]] == ["marked"]

    cli(f"placement mark marked delivered {names[2]}")
    assert {("round", "marked"), ("payouts", "marked"), ("receipts", "")} <= {
        (item["kind"], item["name"]) for item in cli(f"user find {names[2]}")["items"]}
    cli("round delete marked")
    cli("graph update g --remove-nodes -", input=names[2])
    cli("prune --older-than 0s")
    assert cli(f"user find {names[2]}")["items"] == [] and server.metrics()["trueseed_rounds_unsettled"] == 0
    assert not any(names[2].encode() in content for folder in (server.data, server.data.parent / "backups")
                   for content in files(folder).values())
    assert cli("statement") == statement and cli("payouts")["totals"] == totals and "(deleted)" in cli.text("payouts")
    cli("plan create p --graph g --max-seeds 2")
    close(server, "marked", "--plan p", acme=2)
    assert set(states(cli, "marked").values()) == {"assigned"}, "a name that is used again starts afresh"


@pytest.mark.parametrize("release", [1, 2, 3])
def test_rounds_of_earlier_releases_have_books(tmp_path, release):
    with tarfile.open(ROOT / f"tests/fixtures/store-{release}.tar.xz") as archive:
        archive.extractall(tmp_path)
    with Server(tmp_path) as server:
        cli = server.cli
        closed = [each["name"] for each in cli("round list --state closed")["rounds"]]
        wait_until(lambda: server.metrics()["trueseed_rounds_unsettled"] == len(closed) > 0)
        before = cli("statement")
        assert all(total["due_micros"] == total["spent_micros"] for total in before["totals"])
        for name in closed:
            result = cli(f"round result {name}")
            drawn = [node for part in result["assignments"] for node in part["seeds"]]
            assert list(states(cli, name)) == list(dict.fromkeys(drawn))
            if drawn:
                cli(f"placement mark {name} declined {drawn[0]}")
                cli(f"placement replace {name}")
            cli(f"round settle {name} --rest delivered")
            assert cli(f"round result {name}") == result and cli(f"round verify {name}")["verified"]
            cli(f"round delete {name}")
        after = cli("statement")
        assert after["lines"] == before["lines"]
        assert [total["spent_micros"] for total in after["totals"]] == [
            total["spent_micros"] for total in before["totals"]]


def test_python_takes_ids_pairs_placements_and_frames(planned):
    with trueseed.Client(planned.address, planned.token) as client:
        acme = client.with_token(client.create_advertiser("acme").token)
        client.open_round("r", "p", {"acme": 5}, price=2, currency="USD", commission="12.5%")
        acme.submit_report("r", 5)
        seeds = client.close_round("r").assignments[0].seeds
        placements = list(acme.list_placements("r"))
        for nodes in (int(seeds[0]), [seeds[1]], [("acme", seeds[2])], placements[3],
                      pandas.DataFrame({"advertiser": ["acme"], "node": [int(seeds[4])]})):
            assert client.mark_placements("r", "accepted", nodes).changed_count == 1
        for mistake in lambda: client.mark_placements("r", "failed", [], advertiser="acme"), lambda: client.open_round(
                "x", "p", {"acme": 1}, commission=0.15):
            with pytest.raises(trueseed.InputError):
                mistake()
        with pytest.raises(trueseed.PermissionDenied):
            acme.list_payouts()
        client.mark_placements("r", "declined", seeds[:2])
        assert client.get_round("r").settlement is None
        assert client.settle_round("r", rest="delivered").settlement.commission_micros == 750_000
        total, = acme.get_statement().totals
        assert (total.spent_micros, total.due_micros, total.currency) == (10_000_000, 6_000_000, "USD")
        payouts = client.list_payouts()
        assert payouts.to_frame().micros.tolist() == [1_750_000] * 3 and payouts.commission_micros == 750_000
