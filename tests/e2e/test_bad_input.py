import gzip
import threading

import pytest

from harness import refusal, request_type, wait_until

Part = request_type("ImportGraph")
PLAN = "plan create bad --graph g --max-seeds"


def stored(server):
    return server.cli("graph list"), server.cli("plan list"), sorted(server.data.glob("db/*.sst"))


@pytest.mark.parametrize("command, code, named", [
    (f"{PLAN} 0", "INVALID_ARGUMENT", "max_seeds"),
    (f"{PLAN} 401", "INVALID_ARGUMENT", "candidates"),
    (f"{PLAN} 5 --min-seeds 6", "INVALID_ARGUMENT", "min_seeds"),
    (f"{PLAN} 5 --min-seeds 0", "INVALID_ARGUMENT", "min_seeds"),
    (f"{PLAN} 5 --quality nan", "INVALID_ARGUMENT", "quality"),
    (f"{PLAN} 5 --quality 0", "INVALID_ARGUMENT", "quality"),
    (f"{PLAN} 5 --quality 1", "INVALID_ARGUMENT", "quality"),
    (f"{PLAN} 5 --precision inf", "INVALID_ARGUMENT", "precision"),
    (f"{PLAN} 5 --time-limit 0", "INVALID_ARGUMENT", "above 0"),
    (f"{PLAN} 5 --time-limit=-2s", "INVALID_ARGUMENT", "above 0"),
    (f"{PLAN} 5 --time-limit nan", "INVALID_ARGUMENT", "--time-limit"),
    (f"{PLAN} 5 --time-limit 2", "INVALID_ARGUMENT", "such as 90s"),
    (f"{PLAN} 5 --time-limit 9000h", "INVALID_ARGUMENT", "a year"),
    (f"{PLAN} 5 --cutoff 3", "INVALID_ARGUMENT", "--cutoff"),
    (f"{PLAN} 5 --cutoff 3:-1", "INVALID_ARGUMENT", "--cutoff"),
    (f"{PLAN} 5 --cutoff 3:4096 --time-limit 2s", "INVALID_ARGUMENT", "one of the two"),
    (f"{PLAN} 5 --max-hops 0", "INVALID_ARGUMENT", "max_hops"),
    (f"{PLAN} 5 --seed -1", "INVALID_ARGUMENT", "--seed"),
    (f"{PLAN} 5 --spread gossip", "INVALID_ARGUMENT", "cascade, threshold"),
    (f"{PLAN} 5 --switching-exponent 0.5", "INVALID_ARGUMENT", "no effect"),
    (f"{PLAN} 5 --spread threshold --switching-exponent 2", "INVALID_ARGUMENT", "no guarantee"),
    (f"{PLAN} 5 --max-impressions 2", "INVALID_ARGUMENT", "no effect"),
    (f"{PLAN} 5 --acceptance 0", "INVALID_ARGUMENT", "acceptance"),
    (f"{PLAN} 5 --adoption arrival --max-hops 2", "INVALID_ARGUMENT", "wave or distance"),
    ("plan create p --graph g --max-seeds 7", "ALREADY_EXISTS", "another spec"),
    ("plan create a/b --graph g --max-seeds 5", "INVALID_ARGUMENT", "name"),
    ("plan create bad --graph missing --max-seeds 5", "NOT_FOUND", "missing"),
    ("plan finish missing", "NOT_FOUND", "missing"),
    ("plan cancel p", "FAILED_PRECONDITION", "ended"),
    ("graph generate g --nodes 50", "ALREADY_EXISTS", "other content"),
    ("allocate --plan p --budget a=-1", "INVALID_ARGUMENT", "negative"),
    ("allocate --plan p --budget a=1.5", "INVALID_ARGUMENT", "whole number"),
    ("allocate --plan p --budget a=1 --budget a=2", "INVALID_ARGUMENT", "twice"),
    ("allocate --plan p --budget a=21 --budget b=20", "INVALID_ARGUMENT", "max_seeds"),
    ("allocate --plan p --budget a=2147483647 --budget b=2147483647", "INVALID_ARGUMENT", "max_seeds"),
    ("allocate --plan p --budget a=1 --budget b=1 --appeal a=2", "INVALID_ARGUMENT", "no effect"),
    ("allocate --plan p --budget a=1 --mechanism table", "INVALID_ARGUMENT", "two advertisers"),
    ("allocate --plan p --budget a=1 --mechanism fair", "INVALID_ARGUMENT", "unknown"),
    ("allocate --plan p --budget a=1 --budget b=1 --mechanism dictator", "INVALID_ARGUMENT", "audits only"),
])
def test_a_bad_command_names_the_cause_and_stores_nothing(shared_server, command, code, named):
    before = stored(shared_server)
    error = shared_server.cli.error(command)
    assert code in error and named in error
    assert stored(shared_server) == before


@pytest.mark.parametrize("edges, flags, other, named", [
    ("", "", None, "empty"),
    ("a a\n", "", None, "empty"),
    ("a b\nc\n", "", None, "line 2"),
    ("a b 0.5\nb c 1.5\n", "--probability column", None, "1.5"),
    ("a b 0.5\nb c nan\n", "--probability column", None, "nan"),
    ("a b 1\nb c -1\n", "--probability strength", None, "-1"),
    ("a b\n", "--probability 1.2", None, "probability"),
    ("a b\n", "--probability nan", None, "probability"),
    ("a b\n", "--weights", "a,0\nb,0\n", "all are zero"),
    ("a b\n", "--weights", "a,1\nb,-1\n", "-1"),
    ("a b\n", "--weights", "a,1\nzed,2\n", "zed"),
    ("a b\n", "--candidates", "a\nzed\n", "zed"),
    (gzip.compress(b"".join(b"%d %d\n" % (i, i * i) for i in range(9999)), mtime=0)[:-99], "", None, "truncated"),
], ids=lambda value: "bytes" if isinstance(value, bytes) else repr(value)[:20])
def test_a_bad_graph_names_the_cause_and_stores_nothing(shared_server, write, edges, flags, other, named):
    before = stored(shared_server)
    more = [write("other.csv", other)] if other else []
    error = shared_server.cli.error("graph import bad", write("edges.txt", edges), *flags.split(), *more)
    assert "INVALID_ARGUMENT" in error and named in error
    assert stored(shared_server) == before


def test_threshold_in_sums_may_pass_one_only_by_rounding(cli, write):
    cli("graph import over --probability column", write("over.txt", "a c 0.6\nb c 0.41\n"))
    error = cli.error("plan create p --graph over --max-seeds 1 --spread threshold")
    assert '"c"' in error and "1.01" in error and cli("plan list")["plans"] == []
    cli("graph import near --probability column", write("near.txt", "a c 0.6\nb c 0.4005\n"))
    assert cli("plan create p --graph near --max-seeds 1 --spread threshold")["seeds"] == ["a"]


def test_three_advertisers_under_overlap_are_pointed_to_rules_that_work(planned):
    planned.cli("plan create o --graph g --max-seeds 9 --adoption overlap --max-hops 1 --quality 0.7")
    allocate = "allocate --plan o --budget a=1 --budget b=1 --budget c=0"
    error = planned.cli.error(f"{allocate} --mechanism lottery")
    assert "wave" in error and planned.cli(allocate)["mechanism"] == "live-draft" and "live-draft" in error


HEADER = Part(header={"name": "up"})
CHUNK = Part(chunk={"node_ids": ["a", "b"], "sources": [0], "targets": [1]})
END = Part(end={"node_count": 2, "edge_count": 1})


@pytest.mark.parametrize("parts, named", [
    ([], "header"),
    ([CHUNK, END], "header"),
    ([HEADER, CHUNK], "cut off"),
    ([HEADER, HEADER, CHUNK, END], "header"),
    ([HEADER, CHUNK, END, CHUNK], "follows"),
    ([HEADER, CHUNK, Part(end={"node_count": 2, "edge_count": 2})], "2 edges"),
    ([HEADER, Part(chunk={"node_ids": ["a", "b"], "sources": [0], "targets": [2]}), END], "number 2"),
    ([HEADER, Part(chunk={"node_ids": ["a", "a"], "sources": [0], "targets": [1]}), END], "twice"),
    ([HEADER, Part(chunk={"node_ids": ["a", "b"], "sources": [0]}), END], "targets"),
    ([HEADER, CHUNK, Part(chunk={"values": [0.5]}), END], "no effect"),
    ([Part(header={"name": "up", "probability": {"constant": 0.5}}), CHUNK, END], "no effect"),
])
def test_the_server_checks_an_upload_itself(shared_server, parts, named):
    before = stored(shared_server)
    code, _, message = refusal(shared_server.api.ImportGraph, iter(parts))
    assert code == "INVALID_ARGUMENT" and named in message
    assert stored(shared_server) == before


def test_a_cancelled_upload_stores_nothing(server):
    cancelled = threading.Event()

    def parts():
        yield from (HEADER, CHUNK)
        cancelled.wait(60)

    api = server.api
    upload = api.stub.ImportGraph.future(parts(), metadata=api.metadata)
    wait_until(lambda: server.metrics()["trueseed_memory_reserved_bytes"] > 0)
    upload.cancel()
    cancelled.set()
    wait_until(lambda: server.metrics()["trueseed_rpc_in_flight"] == 0)
    assert server.cli("graph list")["graphs"] == [] and server.metrics()["trueseed_memory_reserved_bytes"] == 0
