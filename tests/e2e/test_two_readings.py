"""A table is read as its clean twin is, or else refused with a flag that leads there."""
import io
import itertools
import json
import os
import random
import shlex
import tarfile
import zipfile

import pandas
import pytest

import habit_tables
from habit_tables import USERS
from importing import Refused, digest_of, dry_run
import trueseed

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAMES = (f"n{number}" for number in itertools.count())
KEYWORDS = {"--node-column": "user", "--cost-column": "cost_column"}
TABLES = int(os.environ.get("TRUESEED_TABLES", 60))


@pytest.fixture(scope="module")
def market(shared_server):
    rng = random.Random(1)
    edges = [(user, other) for user in USERS for other in rng.sample(USERS[:20], 6)]
    shared_server.cli("graph import h -", input="".join(f"{u},{v}\n" for u, v in edges))
    shared_server.cli("plan create hp --graph h --max-seeds 5 --quality 0.7 --precision 0.03")
    return shared_server


class Reader:
    """Reads one kind of table, and gives what must agree between twins."""

    def __init__(self, server, kind):
        self.server, self.kind = server, kind

    def by_command(self, text, *flags):
        name = next(NAMES)
        command = {"log": "graph learn h - --dry-run --within 2h", "audience": f"audience create {name} -",
                   "prices": f"plan create {name} --graph h --costs - --max-amount 4000 --no-wait"}[self.kind]
        done = self.server.cli.run(command, *flags, "--json", input=text)
        self.said = done.stderr
        if done.returncode:
            raise Refused(done.stderr)
        reply = json.loads(done.stdout)
        if self.kind == "log":
            self.said += str(reply["summary"])
        return reply["digest"] if self.kind == "log" else self.stored(name, reply.get("spec", {}).get("costs"))

    def by_python(self, table, **keywords):
        name = next(NAMES)
        with trueseed.Client(self.server.address, self.server.token, progress=False) as client:
            try:
                if self.kind == "log":
                    return client.learn_graph("h", table, within=7200, dry_run=True, **keywords).digest
                if self.kind == "audience":
                    return self.stored(client.create_audience(name, table, **keywords).name, None)
                plan = client.create_plan(name, "h", costs=table, max_amount=4000, wait=False, **keywords)
                return self.stored(name, plan.spec.costs)
            except trueseed.InputError as error:
                raise Refused(error.message) from None

    def stored(self, name, costs):
        chunks = list(self.server.api.ExportAudience(name=costs or name))
        if costs:
            self.server.api.DeletePlan(name=name)
        return [(list(chunk.user_ids), list(chunk.weights)) for chunk in chunks]


def keyword_of(flag):
    return KEYWORDS.get(flag, flag[2:].removesuffix("-column").replace("-", "_"))


def with_advice(read, truth, spelled):
    """The result after following each refusal, and how many there were."""
    given = {}
    while True:
        try:
            return read(given), len(given)
        except Refused as refusal:
            offered = {flag: value for flag, value in truth.items() if spelled(flag, value) in str(refusal)}
            assert offered.keys() - given.keys(), f"no right advice in: {refusal}"
            given |= offered


@pytest.mark.parametrize("kind", ["log", "prices", "audience"])
def test_random_habits_are_read_rightly_or_refused_with_the_right_flag(market, kind):
    reader, refused = Reader(market, kind), {"command": 0, "python": 0}
    for seed in range(TABLES):
        rng = random.Random(f"{kind}{seed}")
        table = getattr(habit_tables, kind)(rng)
        clean, text = reader.by_command(table.clean), table.text(rng)
        result, refusals = with_advice(lambda given: reader.by_command(text, *itertools.chain(*given.items())),
                                       table.truth, lambda flag, value: f"{flag} {shlex.quote(value)}")
        assert result == clean, (seed, text[:600], reader.said)
        refused["command"] += refusals > 0
        data = rng.choice([pandas.DataFrame(table.rows, columns=table.header),
                           [dict(zip(table.header, row)) for row in table.rows]])
        result, refusals = with_advice(
            lambda given: reader.by_python(data, **{keyword_of(flag): value for flag, value in given.items()}),
            table.truth, lambda flag, value: f"{keyword_of(flag)}={value!r}")
        assert result == clean, (seed, table.header, table.rows[:3])
        refused["python"] += refusals > 0
    print(kind, "refused of", TABLES, refused)
    assert max(refused.values()) <= TABLES / 10


A, B, C, D = USERS[:4]
CASCADES = [[(A, 1_710_000_000), (B, 1_710_000_600), (C, 1_710_000_900)], [(D, 1_710_500_000), (A, 1_710_500_300)]]
CLEAN_LOG = "".join(f"c{number},{user},{time}\n" for number, line in enumerate(CASCADES) for user, time in line)


@pytest.mark.parametrize("name, pair, between", [("", "{},{}", " "), ("", "{}:{}", "\t"), ("c{} ", "{},{}", " "),
                                                 ("{};", "{},{}", ","), ("", "{} {}", " ")])
def test_a_line_may_hold_a_whole_cascade(market, name, pair, between):
    reader = Reader(market, "log")
    text = "".join(name.format(number) + between.join(pair.format(*each) for each in line) + "\n"
                   for number, line in enumerate(CASCADES))
    assert reader.by_command(text) == reader.by_command(CLEAN_LOG)


def test_a_message_is_read_inside_its_envelope(market):
    reader = Reader(market, "log")
    text = "".join(json.dumps({"topic": "events", "offset": 3, "timestamp": 1_720_000_000, "payload": {
        "type": "like", "post": {"id": number}, "user": {"id": user}, "timestamp": time}}) + "\n"
        for number, line in enumerate(CASCADES) for user, time in line)
    assert reader.by_command(text) == reader.by_command(CLEAN_LOG)


def test_what_was_read_is_always_shown(market):
    log, costs = Reader(market, "log"), Reader(market, "prices")
    log.by_command("campaign,user,time\n" + CLEAN_LOG + f"(not set),{A},1710000000\nc0,{D},0\n")
    for words in ('the user from column 2 ("user")', f'"{A}" adopted "c0" at 2024-03-09T16:00:00Z',
                  "times from 2024-03-09T16:00:00Z to 2024-03-15T10:58:20Z", "missing campaign", "missing time"):
        assert words in log.said
    costs.by_command("creator,fee\n" + "".join(f'{user},"$1,25{n % 2}.50"\n' for n, user in enumerate(USERS)))
    assert "from 1250.50 to 1251.50 currency units" in costs.said and f'"{A}" costs 1250.50' in costs.said


@pytest.mark.parametrize("other", ["CAF\u00c9", "cafe\u0301", "\uff43af\u00e9", "caf\u00e9."])
def test_two_spellings_of_a_campaign_are_noted(market, other):
    reader = Reader(market, "log")
    reader.by_command(CLEAN_LOG.replace("c0", "caf\u00e9").replace("c1", other))
    assert "count as two campaigns" in reader.said


def test_bare_prices_stay_micros_with_a_warning_unless_that_cannot_be_meant(market):
    reader = Reader(market, "prices")
    rows = "".join(f"{user},{{0}}\n" for user in USERS)
    assert reader.by_command("node,price\n" + rows.format(10 ** 8)) == reader.by_command(rows.format(10 ** 8))
    reader.by_command("node,price\n" + rows.format(10 ** 8))
    assert "read as micros" in reader.said
    assert reader.by_command("node,micros\n" + rows.format(100)) == reader.by_command(rows.format(100))
    with pytest.raises(Refused, match="--cost-unit units"):
        reader.by_command("node,price\n" + rows.format(100))


@pytest.mark.parametrize("kind, text, cause", [
    ("prices", f"node,fee\n{A},$5\n{B},5 EUR\n", "line 3.*mix the currencies"),
    ("prices", f"node,fee,currency\n{A},5.50,USD\n{B},5,GBP\n", "line 3.*mix the currencies"),
    ("prices", f"node,fee\n{A},$5\n{B},($4)\n", "line 3.*negative"),
    ("prices", f"node,fee (USD thousands)\n{A},5\n", "scales its costs"),
    ("log", f"campaign,user,time\nc,{A},2024-03-13T10:00:00+25:00\n", "line 2.*not a time"),
    ("log", f"campaign,user,time\nc,{A},2024-03-13 24:30\n", "line 2.*not a time"),
    ("log", f"campaign,user,time\nc,{A},2024-03-13 10:00 IST\n", "several meanings; give --time-zone"),
    ("log", f"campaign,user,time\nc,{A},1.71E+12\nc,{B},1.71E+12\n", "rounded"),
    ("log", f"item,buyer_id,payer_id,time\nc,{A},{B},1\nc,{B},{C},2\nc,{D},{A},3\n",
     "buyer_id or --user-column payer_id"),
    ("log", f"campaign,user,time\n,{A},1\n,{B},2\n", "the campaign is missing: no column"),
    ("audience", "shop,user\nA,1\nB, Inc,2\nC,3\n", "line 3.*3 fields"),
    ("audience", "user\n11\n12\n\nLapsed ones\n13\n", "line 5.*heading"),
    ("audience", "user,orders\nann,1\nTotal,1\nbob,2\n", "line 3.*row of totals")])
def test_a_doubtful_table_is_refused_with_its_cause(market, kind, text, cause):
    with pytest.raises(Refused, match=cause):
        Reader(market, kind).by_command(text)


def test_each_column_may_be_an_advertiser(market):
    expected = {"acme": [A, C], "bolt": [B]}
    for text in f"acme,bolt\n{A},{B}\n{C},\n", f"Our seeds,,\nacme,bolt,\n{A},{B},\n{C},-,\n":
        by_command = market.cli("evaluate --plan hp -", input=text)["assignments"]
        assert {each["advertiser"]: each["seeds"] for each in by_command} == expected
    with trueseed.Client(market.address, market.token) as client:
        frame = pandas.DataFrame({"acme": [int(A), int(C)], "bolt": [int(B), None]})
        assert {each.advertiser: each.seeds for each in client.evaluate("hp", frame).assignments} == expected


LINKS = [{"source": "a", "target": "b", "score": float("nan")}, {"source": "b", "target": "c", "note": "NaN"}]


@pytest.mark.parametrize("graph", [
    {"directed": False, "edges": LINKS}, {"directed": "false", "graph": {"links": LINKS}},
    {"graph": {"directed": False, "nodes": {"a": {}, "b": {}, "c": {}}, "edges": LINKS}}])
def test_json_may_state_its_direction_anywhere_and_hold_nan(write, tmp_path, graph):
    assert dry_run(write("g.json", json.dumps(graph)))["digest"] == digest_of(tmp_path, ["ab", "bc"], "--undirected")


def test_no_damage_to_an_archive_loses_a_part_in_silence(write, tmp_path):
    parts = {f"part-{number}.csv": f"source,target\n{number},{number + 10}\n".encode() for number in range(3)}
    zipped, tarred = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    with tarfile.open(fileobj=tarred, mode="w", format=tarfile.USTAR_FORMAT) as archive:
        for name, content in parts.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    zipped, tarred = zipped.getvalue(), tarred.getvalue()
    assert dry_run(write("whole", zipped))["edge_count"] == dry_run(write("whole", tarred))["edge_count"] == "3"
    second = zipped.index(b"PK\3\4", 1)
    for damaged in (zipped[:second] + b"XX" + zipped[second + 2:], zipped[:second], tarred[:2048],
                    tarred[:1024] + bytes(1024) + tarred[2048:], tarred + tarred):
        with pytest.raises(Refused, match="damaged|cut short"):
            dry_run(write("damaged", damaged))
