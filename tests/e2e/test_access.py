"""Who may call what, and what an advertiser can see."""
import grpc
import pytest
from google.protobuf import json_format

from conftest import add_costs_and_own_plan, add_small_plan
from harness import Api, Cli, Server, plan_upload, refusal, request_type, service
from over_http import WITH_HTTP, HttpApi, http_refusal, post

ADMIN, INVITED, ADVERTISERS = {"operator", "admin"}, {"invited"}, {"invited", "uninvited"}
PLANNER, BILLING, VIEWER = (ADMIN | {role} for role in ("planner", "billing", "viewer"))
STAFF = PLANNER | BILLING | VIEWER
ANY_TOKEN = STAFF | ADVERTISERS
NO_CHANGE = {"FinishPlan", "CloseRound", "ResumeRound", "MeasureLift"}  # with the requests below
ROUND = {"name": "closed"}
BUDGETS = {"plan": "p", "budgets": [{"advertiser": "x", "seeds": 1}]}
UPLOAD = [{"header": {"name": "new"}}, {"chunk": {"node_ids": ["a", "b"], "sources": [0], "targets": [1]}},
          {"end": {"node_count": 2, "edge_count": 1}}]
LOG = [UPLOAD[0], {"chunk": {"campaign_ids": ["x"], "user_ids": ["a", "b"], "campaigns": [0, 0], "users": [0, 1],
                             "micros": [1, 2]}}, {"end": {"row_count": 2}}]

# For each RPC: who succeeds, and with what request. They run in this order.
RULES = {
    "ImportGraph": (PLANNER, UPLOAD),
    "UpdateGraph": (PLANNER, [UPLOAD[0], {"add": {**UPLOAD[1]["chunk"], "node_ids": ["a", "c"]}}, UPLOAD[2]]),
    "LearnGraph": (PLANNER, LOG),
    "BacktestGraph": (PLANNER, LOG),
    "ExportGraph": (PLANNER, {"name": "g"}),
    "GetGraph": (PLANNER | VIEWER, {"name": "g"}),
    "ListGraphs": (PLANNER | VIEWER, {}),
    "DeleteGraph": (PLANNER, {"name": "new"}),
    "CreateAudience": (PLANNER, [UPLOAD[0], {"chunk": {"user_ids": ["a"]}}, {"end": {"row_count": 1}}]),
    "ExportAudience": (PLANNER, {"name": "new"}),
    "GetAudience": (PLANNER | VIEWER, {"name": "new"}),
    "ListAudiences": (PLANNER | VIEWER, {}),
    "DeleteAudience": (PLANNER, {"name": "new"}),
    "FindNodes": (PLANNER, {"graph": {"graph": "g"}, "ids": ["1"]}),
    "ChooseColumns": (PLANNER, {"wanted": [{"role": "COLUMN_ROLE_NODE"}], "headings": ["user"]}),
    "ReadCells": (PLANNER, {"role": "COLUMN_ROLE_COST", "cells": ["1"]}),
    "CreatePlan": (PLANNER, {"name": "new", "spec": {"graph": "g", "max_seeds": 1, "precision": 0.0001}}),
    "ImportPlan": (PLANNER, lambda server: plan_upload(server, "copy")),
    "GetPlan": (PLANNER | VIEWER, {"name": "p"}),
    "ListPlans": (PLANNER | VIEWER, {}),
    "FinishPlan": (PLANNER, {"name": "p"}),
    "CancelPlan": (PLANNER, {"name": "new"}),
    "DeletePlan": (PLANNER, {"name": "new"}),
    "Allocate": (PLANNER, BUDGETS),
    "Audit": (PLANNER, BUDGETS),
    "Evaluate": (PLANNER, {"plan": "p", "assignments": [{"advertiser": "x", "seeds": ["1"]}]}),
    "CreateAdvertiser": (ADMIN, {"name": "new"}),
    "ListAdvertisers": (STAFF, {}),
    "DisableAdvertiser": (ADMIN, {"name": "new"}),
    "EnableAdvertiser": (ADMIN, {"name": "new"}),
    "RotateAdvertiserToken": (ADMIN, {"name": "new"}),
    "DeleteAdvertiser": (ADMIN, {"name": "new"}),
    "OpenRound": (PLANNER, {"name": "new", "plan": "p", "invitations": [{"advertiser": "invited", "cap": 1}]}),
    "SubmitReport": (INVITED, {"round": "new", "seeds": 1}),
    "ResumeRound": (PLANNER, {"name": "new"}),
    "AmendRound": (PLANNER, {"name": "new", "mechanism": "live-draft"}),
    "CancelRound": (PLANNER, {"name": "new"}),
    "DeleteRound": (PLANNER, {"name": "new"}),
    "CloseRound": (PLANNER, ROUND),
    "GetRound": (STAFF | INVITED, ROUND),
    "WatchRound": (STAFF | INVITED, ROUND),
    "AuditRound": (PLANNER | VIEWER | INVITED, ROUND),
    "QuoteRound": (PLANNER | VIEWER | INVITED, {"name": "closed", "advertiser": "invited"}),
    "GetStatement": (BILLING | VIEWER | ADVERTISERS, {}),
    "ListRounds": (ANY_TOKEN, {}),
    "GetRoundTranscript": (PLANNER, ROUND),
    "ListPlacements": (STAFF | INVITED, {"round": "closed"}),
    "MarkPlacements": (PLANNER, {"round": "closed", "state": "STATE_FAILED", "advertiser": "invited"}),
    "ReplacePlacements": (PLANNER, {"round": "closed"}),
    "MeasureLift": (PLANNER, [{"header": {"plan": "p", "members": [{"node": "1", "seeded": True}, {"node": "2"}]}},
                              *LOG[1:]]),
    "GetLift": (PLANNER | VIEWER | INVITED, {"rounds": ["closed"]}),
    "SettleRound": (BILLING, {**ROUND, "rest": "STATE_DELIVERED"}),
    "ListPayouts": (BILLING | VIEWER, {}),
    "ListEvents": (ANY_TOKEN, {}),
    "GetStatus": (STAFF, {}),
    "CreateOperator": (ADMIN, {"name": "new", "role": "ROLE_VIEWER"}),
    "ListOperators": (VIEWER, {}),
    "DeleteOperator": (ADMIN, {"name": "new"}),
    "CreateBackup": (ADMIN, {}),
    "ListBackups": (VIEWER, {}),
    "VerifyBackup": (ADMIN, {}),
    "Prune": (ADMIN, {"older_than_seconds": 3600}),
    "DeleteBackup": (ADMIN, {"id": 1}),
    "FindUser": (ADMIN, {"user_id": "1"}),
    "RotateOperatorToken": (ADMIN, {}),
}


def refusal_code(who, allowed):
    if who in ("nobody", "wrong"):
        return "UNAUTHENTICATED"
    return "NOT_FOUND" if who == "uninvited" and "invited" in allowed else "PERMISSION_DENIED"


def is_change(method):
    fields = request_type(method).DESCRIPTOR.fields_by_name
    return "request_id" in (fields["header"].message_type.fields_by_name if "header" in fields else fields)


@pytest.fixture
def staffed(tmp_path):
    with Server(tmp_path, "--backup-dir", tmp_path / "backups", *WITH_HTTP) as server:
        add_small_plan(server).tokens = {"nobody": None, "wrong": "ts_" + "0" * 64, "operator": server.token}
        server.tokens |= {name: server.advertiser(name) for name in ("disabled", "uninvited", "invited")}
        server.tokens |= {role: server.api.CreateOperator(name=role, role=f"ROLE_{role.upper()}").token
                          for role in STAFF - {"operator"}}
        server.open_round("closed", {"invited": 2, "disabled": 2}, quotes=True, stagger_seconds=60)
        Api(server.channel, server.tokens["invited"]).SubmitReport(round="closed", seeds=2)
        server.api.CloseRound(name="closed")
        server.api.DisableAdvertiser(name="disabled")
        yield server


@pytest.mark.parametrize("over_http", [False, True], ids=["grpc", "http"])
@pytest.mark.parametrize("lead", sorted(STAFF))
def test_every_rpc_as_every_caller(staffed, lead, over_http):
    """A change can be made only once. `lead` makes those that it may, and each must leave an event."""
    assert set(RULES) == set(service().methods_by_name), "each RPC needs a rule here"
    tokens = staffed.tokens
    for method, (allowed, fields) in RULES.items():
        streams = isinstance(fields, list) or callable(fields) or method.startswith(("Export", "Watch"))

        def call(who):
            kind = request_type(method)
            parts = fields(staffed) if callable(fields) else fields
            request = iter([kind(**part) for part in parts]) if isinstance(parts, list) else kind(**parts)
            api = HttpApi(staffed, tokens[who]) if over_http and not streams else Api(staffed.channel, tokens[who])
            reply = getattr(api, method)(request)
            return list(reply) if isinstance(reply, grpc.Call) else reply
        if over_http and streams:
            assert "only over gRPC" in http_refusal(post, staffed.http_address, method, "{}", tokens[lead]).message
        for who in tokens.keys() - allowed:
            code = http_refusal(call, who).code.upper() if over_http and not streams else refusal(call, who)[0]
            assert code == refusal_code(who, allowed), (method, who)
        if not is_change(method):
            for who in allowed:
                call(who)
            continue
        who = lead if lead in allowed else min(allowed)
        before = staffed.api.ListEvents(page_size=1000).last_id
        call(who)
        actor = {"operator": "operator", "invited": "advertiser/invited"}.get(who, f"operator/{who}")
        told = [event for event in staffed.api.ListEvents(after=before).events if event.actor == actor]
        assert bool(told) == (method not in NO_CHANGE), method


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_needs_a_token(server, version):
    reflect = server.channel.stream_stream(f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo")
    list_services = b"\x3a\x01*"
    assert refusal(reflect, iter([list_services]), timeout=30)[0] == "UNAUTHENTICATED"
    reply, = reflect(iter([list_services]), metadata=server.api.metadata, timeout=30)
    assert b"trueseed.v1.TrueseedService" in reply


def test_an_advertiser_sees_nothing_of_a_rival(tmp_path):
    with Server(tmp_path, "--log-level", "debug") as server:
        server.cli("graph generate g --nodes 400")
        server.cli("plan create secret-plan --graph g --max-seeds 40 --quality 0.7")
        tokens = {name: server.advertiser(name) for name in ("acme", "rival")}
        acme, rival = (Api(server.channel, token) for token in tokens.values())
        server.open_round("r", {"acme": 10, "rival": 29}, plan="secret-plan", price_micros=1000)
        server.open_round("hidden", {"rival": 5}, plan="secret-plan")
        before = acme.GetRound(name="r"), refusal(acme.SubmitReport, round="r", seeds=11)
        rival.SubmitReport(round="r", amount_micros=23_456, request_id="same")
        assert refusal(rival.SubmitReport, round="r", seeds=987_654)[1] == "OVER_CAP"
        assert (acme.GetRound(name="r"), refusal(acme.SubmitReport, round="r", seeds=11)) == before
        acme.SubmitReport(round="r", seeds=7, request_id="same")
        assert not server.api.GetRound(name="r").reports, "not even the operator, until the close"
        whole = server.api.CloseRound(name="r")

        own = acme.GetRound(name="r")
        assert [part.seeds for part in own.assignments] == [whole.assignments[0].seeds]
        assert list(acme.WatchRound(name="r")) == [own]
        assert {field.name for field, _ in own.ListFields()} == {
            "name", "state", "mechanism", "commitment", "plan_digest", "draw_algorithm", "price_micros",
            "create_time", "end_time", "invitations", "reports", "assignments"}
        assert list(own.assignments[0].seeds) == sorted(own.assignments[0].seeds, key=int)
        seen = json_format.MessageToJson(own) + json_format.MessageToJson(acme.ListRounds())
        assert not any(word in seen for word in ("rival", "hidden", "secret-plan"))
        hidden, absent = refusal(acme.GetRound, name="hidden"), refusal(acme.GetRound, name="absent")
        assert hidden == (*absent[:2], absent[2].replace("absent", "hidden"))
        foreign_page = rival.ListRounds(page_size=1).next_page_token
        assert refusal(acme.ListRounds, page_token=foreign_page)[0] == "INVALID_ARGUMENT"

        assert not any(word in server.scrape() for word in ("acme", "rival", "secret-plan"))
        log = str([{**entry, "time": "", "seconds": "", "commitment": ""} for entry in server.log()[1:]])
        assert "SubmitReport" in log
        assert not any(secret in log for secret in ("23456", "987654", server.token, *tokens.values()))


@pytest.mark.parametrize("terms, flag, scale", [
    ("--plan p --plan-of rival=own --mechanism draft", "", 1), ("--plan priced --mechanism draft", "--micros", 40),
    ("--plan priced", "--micros", 40),
    ("--plan p --plan-of rival=own --category rival=hidden --ban rival=third", "", 1),
    ("--plan priced --exclude third --ban acme=third --turns rival=3 --category rival=hidden", "--micros", 40)])
def test_drafts_and_costs_show_nothing_of_a_rival(planned, terms, flag, scale):
    operator = add_costs_and_own_plan(planned).cli
    acme, rival, outsider = (Cli(planned, planned.advertiser(name)) for name in ("acme", "rival", "outsider"))
    operator(f"round open r {terms} --advertiser rival={19 * scale} --advertiser acme={10 * scale} --quotes")

    def shown():
        return acme("round get r"), acme("round quote r")
    before = shown()
    rival(f"round report r {flag} {17 * scale}")
    assert shown() == before
    assert "PERMISSION_DENIED" in operator.error(f"round report r {flag} 1")
    acme(f"round report r {flag} {7 * scale}")
    whole = operator("round close r")
    for command in "get", "quote", "audit", "result":
        assert "NOT_FOUND" in outsider.error(f"round {command} r")
    assert "PERMISSION_DENIED" in acme.error("round verify r")
    assert "PERMISSION_DENIED" in acme.error(f"allocate {terms} --budget rival=1 --budget acme=1")

    own = Api(planned.channel, acme.token).GetRound(name="r")
    assert {field.name for field, _ in own.ListFields()} - {"costs", "least_micros"} == {
        "name", "state", "mechanism", "commitment", "plan_digest", "draw_algorithm", "quotes", "create_time",
        "end_time", "invitations", "reports", "assignments"}
    assert own.assignments[0].no_seed_chance == 0 and own.assignments[0].seeds == whole["assignments"][1]["seeds"]
    page = planned.data.parent / "page.html"
    acme.text("round page r -o", page)
    seen = page.read_text() + "".join(acme.text(command, "--json") for command in (
        "round get r", "round list", "round audit r", "round quote r", "statement"))
    secrets = ('"rival"', ">rival<", '"own"', '"priced"', "third", "hidden", operator("plan get own")["digest"])
    assert not [word for word in secrets if word in seen]
    assert not any(word in planned.scrape() for word in ("acme", "rival"))


def test_tokens_are_shown_once_and_never_stored(server):
    first = server.cli("advertiser add acme --request-id add")["token"]
    assert server.cli("advertiser add acme --request-id add")["token"] == first
    assert "ALREADY_EXISTS" in server.cli.error("advertiser add acme")
    second = server.cli("advertiser rotate acme")["token"]
    assert server.cli("advertiser list")["advertisers"][0]["token"] == ""
    stored = b"".join(path.read_bytes() for path in (server.data / "db").iterdir())
    assert b"acme" in stored
    for token in (first, second, server.token):
        assert token[3:].encode() not in stored and bytes.fromhex(token[3:]) not in stored
    assert "UNAUTHENTICATED" in Cli(server, first).error("round list")
    server.cli("advertiser disable acme")
    assert "disabled" in Cli(server.restart(), second).error("round list")
    server.cli("advertiser enable acme")
    assert Cli(server, second)("round list")["rounds"] == []


def test_the_operator_rotates_its_own_token(server):
    old = server.cli
    new = old("operator rotate --request-id turn")["token"]
    assert server.token == new != old.token
    assert "UNAUTHENTICATED" in old.error("graph list")
    assert server.restart().cli("operator rotate --request-id turn")["token"] == new == server.token
    server.stop()
    (server.data / "operator.token").unlink()
    assert server.start().token != new and server.cli("graph list")


def test_one_advertiser_cannot_starve_another(tmp_path):
    with Server(tmp_path, "--advertiser-rate", 2) as server:
        greedy, modest = (server.advertiser(name) for name in ("greedy", "modest"))
        api = Api(server.channel, greedy)
        assert refusal(lambda: [api.ListRounds() for _ in range(200)])[:2] == ("RESOURCE_EXHAUSTED", "RATE_LIMITED")
        assert not Api(server.channel, modest).ListRounds().rounds
        assert all(not server.api.ListRounds().rounds for _ in range(50))
        assert Cli(server, greedy)("round list --retry-seconds 30")["rounds"] == [], "the client waits its turn"
