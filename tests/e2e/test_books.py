"""Random work on the books of every mechanism, with kills and restores, beside a plain model of them."""
import collections
import contextlib
import itertools
import random
import threading
import time

import grpc
import pytest

from conftest import COSTS, add_costs_and_own_plan
from harness import Api, refusal
from plain_books import ORDER, PlainBooks
from restoring import lose_disk_and_restore

THREE = "--advertiser a=9 --advertiser b=9 --advertiser c=9"
MONEY = "--plan priced --micros a=400 --micros b=400 --micros c=400"
SHARED = "--category a=shoes --category b=shoes --category c=banks --slots 2 --ban a=third --exclude-round prefix"
TERMS = {
    "prefix": "--plan p --advertiser a=9 --price-micros 1001",
    "table": "--plan p --advertiser a=9 --advertiser b=9 --price-micros 7",
    "table-paper": "--plan p --advertiser a=9 --advertiser b=9 --mechanism table-paper",
    "lottery": f"--plan p {THREE} --price-micros 333",
    "lottery-paper": f"--plan p {THREE} --price-micros 5 --mechanism lottery-paper",
    "draft": f"--plan p {THREE} --plan-of b=own --price-micros 11 --mechanism draft",
    "live-draft": f"--plan p {THREE} --plan-of c=own --price-micros 13 {SHARED}",
    "priced-prefix": "--plan priced --micros a=400",
    "priced-lottery": MONEY,
    "priced-draft": f"{MONEY} --mechanism draft",
    "priced-live-draft": f"{MONEY} --least-micros 50 {SHARED}"}


def close_all(server, choices):
    tokens = {name: server.advertiser(name) for name in "abc"}
    ladders = {name: list(server.api.GetPlan(name=name).seeds) for name in ("p", "own", "priced")}
    models = {}
    for name, terms in TERMS.items():
        opened = server.cli(f"round open {name} {terms} --commission {choices.choice(['0%', '15%', '33.3333%'])}",
                            *choices.choice([(), ("--currency", "USD"), ("--currency", "JPY")]))
        for invited in opened["invitations"]:
            budget = {"amount_micros": choices.randint(100, 400)} if opened["costs"] else {
                "seeds": choices.randint(3, 9)}
            Api(server.channel, tokens[invited["advertiser"]]).SubmitReport(round=name, **budget)
        closed = server.api.CloseRound(name=name)
        models[name] = PlainBooks(
            closed, {each.advertiser: ladders[each.plan or closed.plan] for each in closed.invitations},
            COSTS.get if closed.costs else lambda _, price=closed.price_micros: price)
    return models


def marking(name, model, state, nodes, advertiser="", correct=False):
    """Makes a change in the model, and returns it as a call with the reason for its refusal, if any."""
    return "MarkPlacements", {"round": name, "state": f"STATE_{state.upper()}", "advertiser": advertiser,
                              "targets": [{"node": node} for node in nodes], "correct": correct}, model.mark(
        state, nodes, advertiser, correct)


def first_changes(models):
    """Draws differ from run to run, so these make sure of a replacement in each round, and of the rarer refusals."""
    for name, model in models.items():
        yield name, "SettleRound", {"name": name}, model.settle(None)
        yield name, *marking(name, model, "failed", ["absent"])
        yield name, *marking(name, model, "failed", [row.node for row in model.rows[::2]])
        yield name, "ReplacePlacements", {"round": name}, model.replace("")


def random_change(choices, name, model, late):
    advertiser = choices.choice(["", "", *model.invited])
    kind = choices.random()
    if kind < 0.25:
        return "ReplacePlacements", {"round": name, "advertiser": advertiser}, model.replace(advertiser)
    if kind < (0.35 if late else 0.26):
        rest = choices.choice([None, "delivered", "failed"]) if late else None
        return "SettleRound", {"name": name, "rest": rest and f"STATE_{rest.upper()}"}, model.settle(rest)
    own = [row.node for row in model.rows if advertiser in ("", row.advertiser) or choices.random() < 0.02]
    nodes = choices.sample(own, min(len(own), choices.randint(0 if advertiser else 1, 2)))
    return marking(name, model, choices.choice(ORDER), nodes, advertiser, choices.random() < 0.4)


def whole(call, lists, **fields):
    """Through small pages."""
    found, token = {name: [] for name in lists}, None
    while token != "":
        page = call(page_token=token, page_size=37, **fields)
        token = page.next_page_token
        for name in lists:
            found[name] += getattr(page, name)
    return found


def records(server, **period):
    return {"payouts": whole(server.api.ListPayouts, ["lines"], **period)["lines"],
            **whole(server.api.GetStatement, ["lines", "adjustments"], **period)}


def check_placements(server, name, model):
    listed = whole(server.api.ListPlacements, ["placements"], round=name)["placements"]
    assert [(each.advertiser, each.node, each.price_micros, ORDER[each.state - 1], each.replacement)
            for each in listed] == [(row.advertiser, row.node, row.price, row.state, row.replacement)
                                    for row in model.rows], name


def check_money(server, models):
    now, due, paid = records(server), collections.Counter(), collections.Counter()
    for line in now["lines"]:
        due[line.round, line.advertiser] += line.spent_micros
    for line in now["adjustments"]:
        due[line.round, line.advertiser] += line.micros
    for line in now["payouts"]:
        paid[line.round, line.node] += line.micros
        paid[line.round, "commission"] += line.commission_micros
    assert all(line.currency == models[line.round].round.currency for lines in now.values() for line in lines)
    for name, model in models.items():
        for advertiser, report in model.reports.items():
            most = report if model.round.costs else report * model.round.price_micros
            assert 0 <= due[name, advertiser] == model.owed(advertiser) <= most
        for row in model.delivered():
            paid[name, row.node] -= row.price - model.commission(row)
            paid[name, "commission"] -= model.commission(row)
        settled = server.api.GetRound(name=name)
        assert settled.HasField("settlement") == model.settled
        if model.settled:
            books = settled.settlement
            assert books.charge_micros - books.credit_micros == sum(due[name, each] for each in model.invited) == (
                books.payout_micros + books.commission_micros + books.rounding_micros)
            assert books.commission_micros == sum(map(model.commission, model.delivered()))
            assert books.payout_micros + books.commission_micros == sum(row.price for row in model.delivered())
            assert -3 < books.rounding_micros <= 0 and (books.rounding_micros == 0 or name == "priced-lottery")
    assert not any(paid.values())


def kill_during(server, choices, method, fields):
    killer = threading.Timer(choices.uniform(0, 0.003), server.process.kill)
    killer.start()
    with contextlib.suppress(grpc.RpcError):
        getattr(server.api, method)(**fields)
    killer.join()
    if choices.random() < 0.5:
        lose_disk_and_restore(server)
    else:
        server.stop()
        server.start()


@pytest.mark.parametrize("seed", [1, 2])
def test_the_books_agree_with_a_plain_model(planned, seed):
    choices, server = random.Random(seed), add_costs_and_own_plan(planned)
    models = close_all(server, choices)
    transcripts = {name: server.api.GetRoundTranscript(name=name) for name in models}
    results = {name: (server.cli(f"round result {name}"), server.cli(f"round verify {name}")) for name in models}
    past, outcomes = [], collections.Counter()
    changes = itertools.chain(first_changes(models), (
        (name, *random_change(choices, name, models[name], late=number > 300))
        for number, name in enumerate(choices.choices(list(models), k=456))))
    for step, (name, method, fields, reason) in enumerate(changes):
        fields["request_id"] = f"step-{step}"
        outcomes[reason or method] += 1
        if step % 25 == 24:
            kill_during(server, choices, method, fields)
        call = getattr(server.api, method)
        if reason:
            assert refusal(call, **fields)[1] == reason, fields
        else:
            assert call(**fields) == call(**fields)
            if choices.random() < 0.3:  # a repeat under a new id changes nothing either
                call(**{**fields, "request_id": ""})
        check_placements(server, name, models[name])
        if step % 50 == 49:
            check_money(server, models)
            end = dict(zip(("seconds", "nanos"), divmod(time.time_ns(), 10 ** 9)))
            past.append((end, records(server, end_time=end)))
    for name, model in models.items():
        model.settle("delivered")
        server.api.SettleRound(name=name, rest="STATE_DELIVERED")
        assert server.api.GetRoundTranscript(name=name) == transcripts[name]
        assert (server.cli(f"round result {name}"), server.cli(f"round verify {name}")) == results[name]
    check_money(server, models)
    assert len(outcomes) == 8 and min(outcomes.values()) > 0, outcomes
    assert all(any(row.replacement for row in model.rows) for model in models.values())
    assert all(records(server, end_time=end) == then for end, then in past)

    for name in models:
        server.api.DeleteRound(name=name)
    for end, then in past:
        now = records(server, end_time=end)
        assert (now["lines"], now["adjustments"]) == (then["lines"], then["adjustments"])
        assert not any(line.node for line in now["payouts"])
        for field in "micros", "commission_micros":
            assert len({sum(getattr(line, field) for line in each["payouts"]) for each in (now, then)}) == 1
