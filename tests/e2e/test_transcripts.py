"""A commitment has one result: whatever is changed in a transcript, `round verify` notices or is known not to."""
import hashlib
import json
import lzma
import shutil
import tarfile

import pytest
from google.protobuf import json_format

from commitment_twin import commitment_of, stream_key
from conftest import add_costs_and_own_plan
from harness import ROOT, Api, Server
from restoring import restore

# No term, and nothing to check it against. A new field must make a forgery fail, or be listed here.
UNCHECKED = {"round.end_time.seconds", "round.end_time.nanos", "round.reports.revision",
             "round.reports.update_time.nanos", "round.reports.amount_micros"}
# These need the graph.
UNCHECKED_IN_A_DRAFT = {"round.total_reach", "round.reach_margin", "round.certified_ratio",
                        "round.assignments.reach", "round.assignments.reach_margin",
                        "round.assignments.expected_reach", "round.assignments.reach_deviation",
                        "round.assignments.reach_beyond_seeds", "round.assignments.sold_seeds.reach",
                        "round.assignments.sold_seeds.reach_margin",
                        "round.reports.least_reach", "round.reports.most_reach"}

CAPS = "--advertiser a=9 --advertiser b=9 --advertiser c=9"
MONEY = "--plan priced --micros a=600 --micros b=600 --micros c=600 --least-micros 50"
ROUNDS = {  # the terms, and what a and b both report
    "lottery": (f"--plan p {CAPS} --price-micros 10 --least-micros 20 --quotes --close-in 1h", {"amount_micros": 55}),
    "costs": (f"{MONEY} --close-in 1h --currency USD --commission 15% --stagger 7d", {"amount_micros": 300}),
    "own": (f"--plan p {CAPS} --plan-of b=own --appeal a=2 --mechanism draft --quotes --close-in 1h", {"seeds": 5}),
    "live": (f"{MONEY} --category c=x --turns a=2 --ban b=third --slots 2 --exclude-round costs --quotes --close-in 1h",
             {"amount_micros": 300})}
# No round of an earlier algorithm can have these.
LATER_TERMS = {"slots", "excluded_audiences", "excluded_rounds", "currency", "commission_ppm", "stagger_seconds"}


@pytest.fixture(scope="module")
def market(shared_server):
    server = add_costs_and_own_plan(shared_server)
    parties = [Api(server.channel, server.advertiser(name)) for name in "abc"]
    for name, (terms, report) in ROUNDS.items():
        server.cli(f"round open {name} {terms}")
        for party in parties[:2]:
            party.SubmitReport(round=name, **report)
        server.api.CloseRound(name=name)
    return server


def verify(server, transcript, commitment, *flags):
    path = server.data.parent / "transcript.json"
    path.write_text(json_format.MessageToJson(transcript))
    return server.cli.run("round verify --transcript", path, "--commitment", commitment, *flags, transcript.round.name)


def other_than(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, str):
        return value[:-1] + ("1" if value.endswith("0") else "0")
    return value + 1 if isinstance(value, int) else value * 0.9 + 0.01


def edits(message, prefix=""):
    """Changes each field in turn, set or not. Yields its path while the change stands, and then undoes it."""
    original = message.SerializeToString()
    for field in message.DESCRIPTOR.fields:
        path = prefix + field.name

        def value():
            return getattr(message, field.name)

        def change(edit):
            edit()
            yield path
            message.ParseFromString(original)

        if field.label == field.LABEL_REPEATED:
            blank = {field.TYPE_STRING: ""}.get(field.type, 0)
            yield from change(lambda: value().add() if field.message_type else value().append(blank))
            if value():
                yield from change(lambda: value().pop())
            for place in range(min(len(value()), 2)):
                if field.message_type:
                    yield from edits(value()[place], path + ".")
                else:
                    yield from change(lambda: value().__setitem__(place, other_than(value()[place])))
        elif field.message_type:
            if message.HasField(field.name):
                yield from change(lambda: message.ClearField(field.name))
            yield from edits(value(), path + ".")
            message.ParseFromString(original)
        else:
            far = 7200 if field.name == "seconds" else 0  # past the closing time
            yield from change(lambda: setattr(message, field.name, value() + far if far else other_than(value())))


@pytest.mark.parametrize("name", ROUNDS)
def test_a_change_to_any_field_fails_but_for_those_listed(market, name):
    transcript = market.api.GetRoundTranscript(name=name)
    commitment = transcript.round.commitment
    passed = set()
    for path in edits(transcript):
        done = verify(market, transcript, commitment)
        assert done.returncode in (0, 1, 2), path
        if done.returncode == 0:
            passed.add(path)
    assert passed <= UNCHECKED | (UNCHECKED_IN_A_DRAFT if name in ("own", "live") else set())
    assert "round.end_time.seconds" in passed and transcript == market.api.GetRoundTranscript(name=name)
    assert "matches the secret and the terms" in verify(market, transcript, commitment).stdout


def swap_first_two(transcript):
    for entries in transcript.round.invitations, transcript.round.assignments:
        entries[0].advertiser, entries[1].advertiser = entries[1].advertiser, entries[0].advertiser


def test_two_who_reported_the_same_cannot_be_swapped(market):
    transcript = market.api.GetRoundTranscript(name="lottery")
    swap_first_two(transcript)
    assert "terms do not match" in verify(market, transcript, transcript.round.commitment).stderr


def test_a_transcript_cannot_pass_as_one_of_an_earlier_algorithm(market):
    for algorithm in 1, 2:
        transcript = market.api.GetRoundTranscript(name="costs")
        transcript.round.draw_algorithm = algorithm
        assert "does not match the commitment" in verify(market, transcript, transcript.round.commitment).stderr


def test_the_documented_encoding_gives_the_commitment(market):
    crowd = [f"crowd{number}" for number in range(12)]  # position 10 sorts before 2
    for name in crowd:
        market.advertiser(name)
    market.open_round("crowd", {name: place % 3 for place, name in enumerate(crowd)})
    market.api.CloseRound(name="crowd")
    for name in (*ROUNDS, "crowd"):
        transcript = market.api.GetRoundTranscript(name=name)
        assert commitment_of(transcript.round, transcript.secret) == transcript.round.commitment


def test_the_draw_uses_the_documented_stream(market):
    """Algorithm 2 uses its secret as the key, so with the stream's key as its secret it must draw the same."""
    transcript = market.api.GetRoundTranscript(name="lottery")
    for part in transcript.round.assignments:
        for field in "sold_seeds", "reach_beyond_seeds", "micros_per_user":
            part.ClearField(field)
    for key, same in (stream_key(transcript.secret, "draw"), True), (bytes.fromhex(transcript.secret), False):
        transcript.round.draw_algorithm, transcript.secret = 2, key.hex()
        transcript.round.commitment = hashlib.sha256(key).hexdigest()
        assert (verify(market, transcript, transcript.round.commitment).returncode == 0) == same


def test_an_older_commitment_says_what_it_does_not_cover(market):
    recorded = json.loads(lzma.decompress((ROOT / "tests/fixtures/transcripts.json.xz").read_bytes()))
    new = market.api.GetRoundTranscript(name="lottery")
    old = json_format.ParseDict(next(t for t in recorded if t["round"]["draw_algorithm"] == 2), type(new)())
    assert "not covered" in verify(market, old, old.round.commitment).stdout
    listed = json.loads(verify(market, old, old.round.commitment, "--json").stdout)["uncommitted_terms"]
    old.round.currency = "USD"
    assert "currency" in verify(market, old, old.round.commitment).stderr
    kept = new.round.commitment
    assert set(listed) | LATER_TERMS == {path.split(".")[0] for path in edits(new.round)
                                         if commitment_of(new.round, new.secret) != kept}
    assert market.cli("round verify lottery")["uncommitted_terms"] == []


@pytest.mark.parametrize("resumed", [False, True])
def test_an_open_round_of_an_earlier_release_keeps_its_commitment_unless_resumed(tmp_path, resumed):
    for fixture in "store-1", "backup-1":
        with tarfile.open(ROOT / f"tests/fixtures/{fixture}.tar.xz") as archive:
            archive.extractall(tmp_path)
    if resumed:
        shutil.rmtree(tmp_path / "data")
        assert restore(tmp_path / "backups", tmp_path / "data").returncode == 0
    with Server(tmp_path, *(["--backup-dir", tmp_path / "backups"] if resumed else [])) as server:
        before = server.api.GetRound(name="open").commitment
        server.cli("round resume open")
        server.cli("round close open")
        verified = server.cli("round verify open")
        assert verified["draw_algorithm"] == (4 if resumed else 1)
        assert (verified["commitment"] == before) == bool(verified["uncommitted_terms"]) == (not resumed)
