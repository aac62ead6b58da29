"""Past each limit the refusal is clear, and the server keeps serving. Both programs run under a cap on
their memory, far below what obeying the input would take."""
import gzip
import lzma
import resource
import threading

import pytest

from conftest import add_small_plan
from harness import Server, refusal, request_type, wait_until

Part = request_type("ImportGraph")
CAP = 1 << 30


def cap_memory():
    resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP))


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("capped"), "--memory-limit", "64MiB", "--max-uploads", 2,
                prefix=["prlimit", f"--data={CAP}"]) as server:
        yield add_small_plan(server)
        assert server.peak_memory() < 256 << 20


@pytest.fixture(autouse=True)
def keeps_serving(capped):
    yield
    wait_until(lambda: capped.metrics()["trueseed_rpc_in_flight"] == 0)
    assert len(capped.cli("allocate --plan p --budget a=2")["assignments"][0]["seeds"]) == 2
    assert [graph["name"] for graph in capped.cli("graph list")["graphs"]] == ["g"]


def endless(line):
    """About 20 GB of `line`, in a few megabytes."""
    return lzma.compress(line * ((8 << 20) // len(line)), preset=1) * 2500


def nested(layers):
    return gzip.compress(nested(layers - 1)) if layers else b"1 2\n"


LAUGHS = '<?xml version="1.0"?><!DOCTYPE graphml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]><graphml>&b;</graphml>'


@pytest.mark.parametrize("make, flags, named", [
    (lambda: "a " + "x" * 4097 + "\n", "", "4096"),
    (lambda: "a b\n" + "x" * (2 << 20), "", "line 2"),
    (lambda: 'a,b\nc,"d\n' + "e,f\n" * 400_000, "", "never closed"),
    (lambda: "graph [" + " a [" * 100, "", "64 deep"),
    (lambda: "<graphml>" + "<a>" * 100, "", "64 deep"),
    (lambda: "<graphml><node id='" + "x" * (17 << 20), "", "longer than"),
    (lambda: LAUGHS, "", "entities"),
    (lambda: "%%MatrixMarket matrix coordinate pattern general\n1999999999 1999999999 1\n1 2\n", "", "declares"),
    (lambda: "*Vertices 4000000000\n*Arcs\n1 2\n", "", "declares"),
    (lambda: nested(6), "", "layers"),
    (lambda: endless(b"1000 2000\n"), "", "--max-expansion"),
    (lambda: endless(b"\n"), "", "--max-expansion"),
    (lambda: endless(b"1 2\n"), "--max-expansion 100000", "--memory-limit"),
])
def test_a_file_past_a_limit(capped, write, make, flags, named):
    assert named in capped.cli.error(f"graph import big {flags}", write("file", make()), preexec_fn=cap_memory)


def test_sparse_ids_cost_no_more_than_dense_ones(capped, write):
    graph = capped.cli("graph import x --dry-run", write("e.txt", "0 4000000000\n99999999999999999999 7\n"),
                       preexec_fn=cap_memory)
    assert graph["node_count"] == 4 and int(graph["size_bytes"]) < 200


def test_too_many_nodes_edges_seeds_or_advertisers(capped):
    assert "--memory-limit" in capped.cli.error("graph generate x --nodes 2000000000", preexec_fn=cap_memory)
    assert "--memory-limit" in capped.cli.error("graph generate x --nodes 9 --edges 99999999999", preexec_fn=cap_memory)
    budgets = [{"advertiser": str(i)} for i in range(1001)]
    assert "1000" in refusal(capped.api.Allocate, plan="p", budgets=budgets)[2]
    assert len(capped.api.Allocate(plan="p", budgets=budgets[:1000]).assignments) == 1000
    proposal = [{"advertiser": "a", "seeds": ["1"] * 20_001}]
    assert "20000" in refusal(capped.api.Evaluate, plan="p", assignments=proposal)[2]


def test_a_message_past_the_limit(capped):
    parts = [Part(header={"name": "x"}), Part(chunk={"sources": [0] * (5 << 20)})]
    code, _, message = refusal(capped.api.ImportGraph, iter(parts))
    assert code == "RESOURCE_EXHAUSTED" and "16777216" in message


def test_too_many_uploads_at_once(capped):
    release = threading.Event()

    def stalled():
        yield Part(header={"name": "x"})
        release.wait(60)

    api = capped.api
    uploads = [api.stub.ImportGraph.future(stalled(), metadata=api.metadata) for _ in range(2)]
    try:
        wait_until(lambda: capped.metrics()["trueseed_rpc_in_flight"] == 2)
        assert "2 concurrent uploads" in capped.cli.error("graph generate x --nodes 9 --retry-seconds 0")
        assert capped.cli("plan get p")["state"] == "STATE_READY"
    finally:
        release.set()
    assert all("cut off" in upload.exception(60).details() for upload in uploads)
