"""Logs as people have them, and the life of a learned graph."""
import datetime
import gzip
import json
import random

import pytest

from harness import Server, refusal, request_type
from restoring import lose_disk_and_restore
from test_learning import campaigns_on, import_edges, lines, log_text, network, probabilities_of

DICE = random.Random(1)
TRUTH = network(DICE, 60, 300, 0.7)
DAY = 86400
ROWS = [(campaign, user, 1_709_251_200 + DAY * (time // 1000 * 3 + time % 1000 // 10))
        for campaign, user, time in campaigns_on(TRUTH, DICE, 40, 3)]
LEARN = "graph learn small --graph-version 1 --within 1d --half-life 4w"


def written(form, hours=0):
    zone = datetime.timezone(datetime.timedelta(hours=hours))
    return lambda time: datetime.datetime.fromtimestamp(time, zone).strftime(form)


def with_times(write_time):
    return log_text((campaign, user, write_time(time)) for campaign, user, time in ROWS)


FORMS = {
    "milliseconds": with_times(lambda time: time * 1000),
    "floats": with_times(float),
    "zulu": with_times(written("%Y-%m-%dT%H:%M:%SZ")),
    "mixed zones": with_times(lambda time: written("%Y-%m-%d %H:%M:%S%z", DICE.randint(-8, 8))(time)),
    "no zone": with_times(written("%Y-%m-%d %H:%M:%S.%f")),
    "dates": with_times(written("%Y-%m-%d")),
    "packed dates": with_times(written("%Y%m%d")),
    "day first": with_times(written("%d/%m/%Y")),
    "month first": with_times(written("%m/%d/%Y %I:%M %p")),
    "month names": with_times(written("%a %b %d %H:%M:%S %z %Y")),
    "shuffled": log_text(DICE.sample(ROWS, len(ROWS))),
    "repeated": log_text([(campaign, user, time + 5 * DAY) for campaign, user, time in ROWS] + ROWS + ROWS),
    "no header": lines(ROWS),
    "other columns": lines([(time, "web", user, campaign) for campaign, user, time in ROWS],
                           "Timestamp,Channel,User ID,Item ID\n"),
    "spreadsheet": "\ufeff" + log_text(ROWS).replace(",", ";").replace("\n", "\r\n"),
    "blanks": lines((c, u, written("%Y-%m-%d %H:%M:%S")(t)) for c, u, t in ROWS).replace(",", " "),
    "json lines": "".join(json.dumps({"user": u, "campaign": c, "time": t}) + "\n" for c, u, t in ROWS),
    "gzip": gzip.compress(log_text(ROWS).encode()),
}


@pytest.fixture(scope="module")
def digest(shared_server):
    import_edges(shared_server.cli, "small", TRUTH)
    return shared_server.cli(f"{LEARN} - --dry-run", input=log_text(ROWS))["digest"]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_log_gives_one_digest(shared_server, digest, write, form):
    assert shared_server.cli(f"{LEARN} --dry-run", write("log", FORMS[form]))["digest"] == digest


def test_a_spreadsheets_days_need_their_unit(shared_server, digest):
    log = with_times(lambda time: 25569 + time // DAY)
    assert "--time-unit d" in shared_server.cli.error(f"{LEARN} -", input=log)
    assert shared_server.cli(f"{LEARN} - --dry-run --time-unit d", input=log)["digest"] == digest


def test_flags_name_the_columns(shared_server, digest):
    log = lines([(time, user, campaign) for campaign, user, time in ROWS], "wann,wer,was\n")
    flags = "--campaign-column was --user-column 2 --time-column wann"
    assert shared_server.cli(f"{LEARN} - --dry-run {flags}", input=log)["digest"] == digest


@pytest.mark.parametrize("log, message", [
    (log_text([("a", "u0", "01/02/2024"), ("a", "u1", "03/02/2024")]), "--date-order dmy"),
    (log_text(ROWS + [("a", "u0", "soon")]), f"line {len(ROWS) + 2}"),
    (log_text(ROWS + [("a", "u0", "2024-02-30")]), "no day of the calendar"),
    (log_text([("a", "ann", 1), ("a", "bob", 2)]), "2 of its 2 rows name users that the graph lacks"),
    (log_text((campaign, user, 5) for campaign in "ab" for user in {u for e in TRUTH for u in e}), "no usable trial"),
    (log_text([]), "no usable trial")], ids=range(6))
def test_a_bad_log_is_refused_and_nothing_is_stored(shared_server, digest, log, message):
    assert message in shared_server.cli.error("graph learn small -", input=log)
    assert shared_server.cli("graph get small")["version"] == 1


def test_the_date_order_settles_which_came_first(cli):
    import_edges(cli, "g", [("a", "b")])
    log = log_text([("x", "a", "01/03/2024"), ("x", "b", "02/01/2024")])
    assert cli("graph learn g - --date-order mdy", input=log)["learning"]["prompted_adoptions"] == "1"
    assert "no usable trial" in cli.error("graph learn g - --date-order dmy", input=log)


def test_provenance_follows_a_graph_into_plans_pages_and_restores(server, cli, tmp_path):
    import_edges(cli, "g", TRUTH)
    assert "reach ranks seeds and is no forecast" in cli.text("plan create guess --graph g --max-seeds 4")
    cli("backup create")
    learned = cli("graph learn g -", input=log_text(ROWS))
    assert (learned["version"], learned["provenance"]["source"]) == (2, "SOURCE_LEARNED")
    words = f"learned from {len(ROWS):,} adoptions in 40 campaigns"
    assert words in cli.text("plan create p --graph g --max-seeds 4")
    server.advertiser("acme")
    server.open_round("r", {"acme": 4})
    cli("round close r")
    lose_disk_and_restore(server)
    cli = server.cli
    assert cli("graph get g")["provenance"] == learned["provenance"]
    assert words in cli.text("round page r -o -")
    assert cli("graph get g --graph-version 1")["provenance"]["source"] == "SOURCE_ASSUMED"
    page = cli.text("graph backtest g - -o -", input=log_text(ROWS))
    assert words in page and page.count("Calibration of") == 3


def test_an_update_gives_new_edges_the_prior(cli, write):
    import_edges(cli, "g", TRUTH)
    provenance = cli("graph learn g -", input=log_text(ROWS))["provenance"]
    before = probabilities_of(cli, "g")
    added = write("added.csv", lines([("u0", "new"), next(iter(TRUTH))], "source,target\n"))
    assert cli("graph update g --add", added)["provenance"] == provenance
    assert probabilities_of(cli, "g") == {**before, ("u0", "new"): pytest.approx(provenance["prior"])}


def test_a_learned_graph_can_serve_the_threshold(cli):
    fans = [f"u{i}" for i in range(6)]
    import_edges(cli, "g", [(fan, "star") for fan in fans])
    log = log_text(row for i in range(60) for row in [(i, fans[i % 6], 1), (i, "star", 2)])
    cli("graph learn g -", input=log)
    assert "--for-threshold" in cli.error("plan create p --graph g --max-seeds 2 --spread threshold")
    assert cli("graph learn g - --for-threshold", input=log)["learning"]["scaled_users"] == "1"
    assert cli("plan create p --graph g --max-seeds 2 --spread threshold")["state"] == "STATE_READY"


def test_a_stream_that_is_cut_off_or_too_large_stores_nothing(tmp_path):
    with Server(tmp_path, "--memory-limit", "16M") as server:
        import_edges(server.cli, "g", [("a", "b")])
        start = [{"header": {"name": "g"}}, {"chunk": {"campaign_ids": ["x"], "user_ids": ["a", "b"]}}]
        rows = {"chunk": {"campaigns": [0] * 50_000, "users": [0] * 50_000, "micros": [1] * 50_000}}
        for messages, reason in ((start + [rows], "UPLOAD_CUT_OFF"), (start + 30 * [rows], "MEMORY_LIMIT")):
            requests = (request_type("LearnGraph")(**message) for message in messages)
            assert refusal(server.api.LearnGraph, requests)[1] == reason
        assert server.cli("graph learn g -", input="x,a,1\nx,b,2\n")["version"] == 2
