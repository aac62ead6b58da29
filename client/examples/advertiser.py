#!/usr/bin/python3
"""advertiser.py ROUND SEEDS: reports a budget, waits for the draw, and prints the seeds, one a line.

Reads TRUESEED_SERVER, TRUESEED_TOKEN and, for TLS, TRUESEED_TLS_CA. It needs python3-grpcio and the
generated stubs; docs/advertisers.md says how to make them.
"""
import os
import pathlib
import sys
import time
import uuid
from typing import Any, Callable

import grpc
from trueseed.v1 import round_pb2, service_pb2_grpc


def connect(server: str) -> grpc.Channel:
    options = [("grpc.enable_http_proxy", 0), ("grpc.max_reconnect_backoff_ms", 1000)]
    authority = os.environ.get("TRUESEED_TLS_CA")
    if not authority and server.rpartition(":")[0] in ("127.0.0.1", "localhost", "[::1]"):
        return grpc.insecure_channel(server, options)
    roots = pathlib.Path(authority).read_bytes() if authority else None
    return grpc.secure_channel(server, grpc.ssl_channel_credentials(roots), options)


def is_passing(error: grpc.RpcError) -> bool:
    reason = dict(error.trailing_metadata() or ()).get("trueseed-reason")
    if reason is None:  # gRPC's own word for a server that is stopping or gone, or for a proxy's reset
        return error.code().name in ("UNAVAILABLE", "CANCELLED", "UNKNOWN") or "RST_STREAM" in error.details()
    return error.code().name == "UNAVAILABLE" or reason in ("RATE_LIMITED", "OVERLOADED")


def with_retries(call: Callable[[], Any]) -> Any:
    failures = 0
    while True:
        start = time.monotonic()
        try:
            return call()
        except grpc.RpcError as error:
            # A wait that had run for long, or that a proxy has cut, starts a new count.
            failures = 1 if time.monotonic() - start > 60 or "RST_STREAM" in error.details() else failures + 1
            if failures > 30 or not is_passing(error):
                raise
            time.sleep(min(0.1 * failures, 1))


def take_part(name: str, seeds: int) -> list[str]:
    stub = service_pb2_grpc.TrueseedServiceStub(connect(os.environ.get("TRUESEED_SERVER", "127.0.0.1:7460")))
    metadata = [("authorization", "Bearer " + os.environ["TRUESEED_TOKEN"])]

    # Every attempt carries the same request_id, so the report is made once.
    report = round_pb2.SubmitReportRequest(round=name, seeds=seeds, request_id=str(uuid.uuid4()))
    with_retries(lambda: stub.SubmitReport(report, metadata=metadata, timeout=30))

    watch = round_pb2.WatchRoundRequest(name=name)
    ended = with_retries(lambda: list(stub.WatchRound(watch, metadata=metadata))[-1])
    if ended.state != round_pb2.Round.STATE_CLOSED:
        sys.exit("the round was cancelled")
    return list(ended.assignments[0].seeds)


if __name__ == "__main__":
    if len(sys.argv) != 3 or not sys.argv[2].isdecimal() or "TRUESEED_TOKEN" not in os.environ:
        sys.exit(__doc__)
    try:
        for seed in take_part(sys.argv[1], int(sys.argv[2])):
            print(seed)
    except grpc.RpcError as failure:
        sys.exit(f"{failure.code().name}: {failure.details()}")
