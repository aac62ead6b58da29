"""The example advertisers, and through them the libraries' retries."""
import concurrent.futures
import contextlib
import os
import subprocess
import sys
import types

import grpc
import pytest

from harness import BIN, BUILD, PACKAGE, ROOT, Cli, service_pb2_grpc, wait_until
from trueseed.v1 import round_pb2

EXAMPLES = {"c++": [BIN / "example-advertiser"], "python": [sys.executable, ROOT / "client/examples/advertiser.py"],
            "node": ["node", ROOT / "client/examples/node/advertiser.js"]}


@contextlib.contextmanager
def taking_part(language, party, seeds):
    """gRPC's fallback poller is off, so a client that would reconnect only by its slow steps never does."""
    with subprocess.Popen([*EXAMPLES[language], "r", str(seeds)], text=True, stdout=subprocess.PIPE,
                          env={**party.env(), "PYTHONPATH": str(PACKAGE), "PYTHONDONTWRITEBYTECODE": "1",
                               "NODE_PATH": str(BUILD / "tools/node/node_modules"),
                               "GRPC_CLIENT_CHANNEL_BACKUP_POLL_INTERVAL_MS": "0"}) as program:
        try:
            yield program
        finally:
            program.kill()


def outcome(program):
    return program.communicate(timeout=60)[0].split(), program.returncode


def test_the_examples_take_part_and_outlast_a_restart(planned, tmp_path):
    acme, bolt, crux = (Cli(planned, planned.advertiser(name)) for name in ("acme", "bolt", "crux"))
    planned.open_round("r", {"acme": 9, "bolt": 9, "crux": 9})
    with (taking_part("c++", acme, 4) as first, taking_part("python", bolt, 6) as second,
          taking_part("node", crux, 3) as third):
        wait_until(lambda: all(invited.reported for invited in planned.api.GetRound(name="r").invitations))
        planned.stop()
        planned.start(same_port=True)
        parts = planned.cli("round close r")["assignments"]
        assert [outcome(first), outcome(second), outcome(third)] == [(part["seeds"], 0) for part in parts]
    acme("round result r --csv", tmp_path / "seeds.csv")
    assert [",".join(row.split(",")[:2]) for row in (tmp_path / "seeds.csv").read_text().split()] == \
        ["advertiser,node"] + [f"acme,{seed}" for seed in parts[0]["seeds"]]
    assert not [name for name in os.listdir(tmp_path) if name.startswith("seeds.csv.")]


class FailsOnce(service_pb2_grpc.TrueseedServiceServicer):
    """Ends the first call of each kind with `code`, and with a reason only if one is given."""

    def __init__(self, code, reason):
        self.code, self.reason = code, reason
        self.request_ids, self.watches = [], 0

    def fail(self, context):
        context.set_trailing_metadata([("trueseed-reason", self.reason)] if self.reason else [])
        context.abort(self.code, "not now")

    def SubmitReport(self, request, context):
        self.request_ids.append(request.request_id)
        if len(self.request_ids) == 1:
            self.fail(context)
        return round_pb2.Report(seeds=request.seeds)

    def WatchRound(self, request, context):
        self.watches += 1
        yield round_pb2.Round(state="STATE_OPEN")
        if self.watches == 1:
            self.fail(context)
        yield round_pb2.Round(state="STATE_CLOSED", assignments=[{"seeds": ["x"]}])


@pytest.mark.parametrize("language", EXAMPLES)
@pytest.mark.parametrize("code, reason, retried", [
    ("CANCELLED", None, True),  # gRPC's answer to a call that meets a stopping server
    ("UNKNOWN", None, True),
    ("UNAVAILABLE", "STORE_FAILURE", True),
    ("RESOURCE_EXHAUSTED", "RATE_LIMITED", True),
    ("RESOURCE_EXHAUSTED", "DISK_FULL", False),
    ("INVALID_ARGUMENT", "OVER_CAP", False),
])
def test_only_a_passing_failure_is_retried_and_with_the_same_id(language, code, reason, retried):
    mock = FailsOnce(grpc.StatusCode[code], reason)
    server = grpc.server(concurrent.futures.ThreadPoolExecutor(2), options=[("grpc.so_reuseport", 0)])
    service_pb2_grpc.add_TrueseedServiceServicer_to_server(mock, server)
    address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    try:
        with taking_part(language, Cli(types.SimpleNamespace(address=address), "token"), 1) as program:
            assert outcome(program) == ((["x"], 0) if retried else ([], 1))
    finally:
        server.stop(None).wait()
    assert mock.request_ids[0] and mock.request_ids == mock.request_ids[:1] * (2 if retried else 1)
