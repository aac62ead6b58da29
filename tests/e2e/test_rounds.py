import concurrent.futures
import json
import time

import pytest

from commitment_twin import commitment_of
from harness import Api, Cli, refusal, service, wait_until


@pytest.fixture
def parties(planned):
    return [Cli(planned, planned.advertiser(name)) for name in ("acme", "bolt", "crux")]


def counts(result):
    return {part["advertiser"]: len(part["seeds"]) for part in result["assignments"]}


def test_a_round_from_opening_to_deletion(planned, parties):
    operator, (acme, bolt, crux) = planned.cli, parties
    opened = operator("round open r --plan p --advertiser acme=20 --advertiser bolt=10 --advertiser crux=10")
    assert [invited["commitment"] for invited in acme("round list")["rounds"]] == [opened["commitment"]]
    acme("round report r 20")
    assert acme("round report r 12")["revision"] == "2"
    bolt("round report r 5")
    assert "cap of 10" in bolt.error("round report r 11") and "negative" in bolt.error("round report r -1")
    assert "price" in bolt.error("round report r --micros 5")
    assert "no result yet" in acme.error("round result r") and "still open" in operator.error("round verify r")
    assert "is open" in operator.error("round delete r") and 'round "r"' in operator.error("plan delete p")

    closed = operator("round close r")
    assert closed["mechanism"] == "lottery", "counted by invitation, though crux is silent"
    assert counts(closed) == {"acme": 12, "bolt": 5, "crux": 0}
    assert "is closed" in crux.error("round report r 1") and "is closed" in operator.error("round cancel r")
    planned.restart()
    assert operator("round close r") == operator("round result r") == closed
    (own,), exact = bolt("round result r")["assignments"], closed["assignments"][1]
    assert own["seeds"] == exact["seeds"] and abs(own["reach"] - exact["reach"]) <= own["reach_margin"] / 2

    verified = operator("round verify r")
    assert commitment_of(planned.api.GetRound(name="r"), verified["secret"]) == opened["commitment"]
    assert verified["assignments"] == closed["assignments"] and verified["draw_algorithm"] == 4
    operator("round delete r")
    assert acme("round list")["rounds"] == []
    operator("plan delete p")


@pytest.mark.parametrize("flags, named", [
    ("--advertiser acme=21 --advertiser bolt=20", "max_seeds"),
    ("--advertiser acme=1 --advertiser acme=1", "twice"),
    ("--advertiser acme=-1", "negative"),
    ("--advertiser nobody=1", "nobody"),
    ("--advertiser acme=1 --mechanism table", "two advertisers"),
    ("--advertiser acme=1 --advertiser bolt=1 --mechanism round-robin", "audits only"),
    ("--advertiser acme=1 --close-at 2020-01-01T00:00:00Z", "future"),
    ("--advertiser acme=1 --close-at tomorrow", "--close-at"),
    ("--advertiser acme=1 --price-micros 9000000000000000000", "price_micros"),
])
def test_terms_are_checked_at_the_opening(shared_server, flags, named):
    for name in ("acme", "bolt"):
        shared_server.api.CreateAdvertiser(name=name, request_id=name)
    assert named in shared_server.cli.error(f"round open r --plan p {flags}")
    assert shared_server.cli("round list")["rounds"] == []


def test_money_is_rounded_down_to_seeds(planned, parties):
    planned.cli("round open r --plan p --advertiser acme=10 --advertiser bolt=10 --price-micros 2500000")
    assert parties[0]("round report r --micros 9999999")["seeds"] == 3
    assert "cap" in parties[1].error("round report r --micros 27500000")
    parties[1]("round report r 4")
    spent = [part["spent_micros"] for part in planned.cli("round close r")["assignments"]]
    assert spent == ["7500000", "10000000"]


def test_a_round_closes_at_its_time_even_if_the_server_was_down(planned, parties):
    acme = parties[0]
    planned.cli("round open up --plan p --advertiser acme=9 --close-in 1s")
    assert counts(acme("round result up --wait")) == {"acme": 0}
    close_time = int(time.time()) + 4
    planned.open_round("down", {"acme": 9}, close_time={"seconds": close_time})
    acme("round report down 4")
    planned.stop()
    wait_until(lambda: time.time() > close_time)
    planned.start()
    assert counts(acme("round result down")) == {"acme": 4}


def test_a_wait_outlasts_an_outage_that_other_commands_give_up_on(planned, parties):
    acme = parties[0]
    planned.open_round("r", {"acme": 9})
    acme("round report r 2")
    with concurrent.futures.ThreadPoolExecutor() as pool:
        result = pool.submit(acme, "round result r --wait")
        wait_until(lambda: planned.metrics()['trueseed_rpc_calls_total{code="OK",method="GetRound"}'] == 1)
        planned.stop()
        for command in ("round list", "round result r --wait"):
            assert "cannot reach" in acme.error(command)
        planned.start(same_port=True).cli("round close r")
        assert counts(result.result()) == {"acme": 2}


def test_watching_ends_with_a_cancellation_or_a_revoked_token(planned, parties):
    planned.open_round("r", {"acme": 1, "bolt": 1})
    acme, bolt = (Api(planned.channel, party.token).WatchRound(name="r") for party in parties[:2])
    assert next(acme).state == next(bolt).state == 1
    planned.cli("advertiser disable bolt")
    planned.cli("round cancel r")
    assert [update.state for update in acme] == [3]
    assert refusal(list, bolt)[1] == "ADVERTISER_DISABLED"
    assert "cancelled" in planned.cli.error("round close r") and "cancelled" in parties[0].error("round result r")


def test_a_request_id_returns_the_first_result(planned, parties, write):
    acme = Api(planned.channel, parties[0].token)
    opened = planned.open_round("r", {"acme": 9}, request_id="open")
    first = acme.SubmitReport(round="r", seeds=1, request_id="one")
    acme.SubmitReport(round="r", seeds=2, request_id="two")
    assert acme.SubmitReport(round="r", seeds=1, request_id="one") == first
    assert refusal(acme.SubmitReport, round="r", seeds=3, request_id="one")[1] == "REQUEST_ID_REUSED"
    assert refusal(planned.api.CloseRound, name="r", request_id="open")[1] == "REQUEST_ID_REUSED"
    assert len(planned.api.CloseRound(name="r").assignments[0].seeds) == 2
    planned.restart()
    assert planned.open_round("r", {"acme": 9}, request_id="open") == opened
    assert Api(planned.channel, parties[0].token).SubmitReport(round="r", seeds=1, request_id="one") == first
    graph = planned.cli("graph import h --request-id up", write("a.txt", "a b\n"))
    for _ in range(2):
        planned.cli("graph delete h --request-id down")
    assert planned.cli("graph import h --request-id up", write("a.txt", "a b\n")) == graph
    assert "different request" in planned.cli.error("graph import h --request-id up", write("b.txt", "a c\n"))
    assert len(planned.cli("graph list")["graphs"]) == 1


def test_every_change_takes_a_request_id():
    reads = ("Get", "Backtest", "Quote", "Find", "List", "Watch", "Export", "Verify", "Allocate", "Audit", "Evaluate",
             "ChooseColumns", "ReadCells")
    for method in service().methods:
        fields = method.input_type.fields_by_name
        fields = fields["header"].message_type.fields_by_name if "header" in fields else fields
        assert method.name.startswith(reads) or "request_id" in fields, method.name


def test_lists_are_paged(planned):
    names = sorted(["a", "a-1", "a.b", "a0", "b", "B", "c_"])
    for name in names:
        planned.advertiser(name)
        planned.cli(f"graph generate {name} --nodes 9")
        planned.api.CreatePlan(name=name, spec={"graph": name, "max_seeds": 1})
        planned.open_round(name, {name: 1})
    for kind, furniture in (("Advertisers", []), ("Graphs", ["g"]), ("Plans", ["p"]), ("Rounds", [])):
        seen, token = [], ""
        while not seen or token:
            page = getattr(planned.api, f"List{kind}")(page_size=2, page_token=token)
            assert 0 < len(getattr(page, kind.lower())) <= 2
            seen += [entry.name for entry in getattr(page, kind.lower())]
            token = page.next_page_token
        assert seen == names + furniture
    assert refusal(planned.api.ListPlans, page_token="nonsense")[0] == "INVALID_ARGUMENT"


def swap_seeds(transcript):
    first, second = transcript["round"]["assignments"]
    first["seeds"][0], second["seeds"][0] = second["seeds"][0], first["seeds"][0]


def test_an_auditor_replays_a_transcript_with_no_server(planned, parties, tmp_path):
    commitment = planned.open_round("r", {"acme": 20, "bolt": 20}).commitment
    for party in parties[:2]:
        party("round report r 9")
    planned.cli("round close r")
    path = tmp_path / "transcript.json"
    planned.cli("round verify r --save", path)
    planned.stop()
    auditor = Cli(planned, "")
    assert auditor(f"round verify r --commitment {commitment} --transcript", path)["verified"]
    assert "commitment" in auditor.error("round verify r --commitment 00 --transcript", path)
    original = path.read_text()
    for forge, named in ((lambda t: t.update(secret="0" * 64), "secret"),
                         (lambda t: t["plan"]["seeds"].reverse(), "plan"),
                         (lambda t: t["round"]["reports"][0].update(seeds=8), "differs"),
                         (lambda t: t["round"]["reports"][0].update(seeds=21), "allows"),
                         (lambda t: t["round"].update(draw_algorithm=5), "newer"),
                         (swap_seeds, "differs")):
        forge(forged := json.loads(original))
        path.write_text(json.dumps(forged))
        assert named in auditor.error("round verify r --transcript", path)
