"""Clients that are too many, idle or stuck do not put the server out of reach."""
import contextlib
import pathlib
import resource
import socket
import threading

import pytest

from conftest import add_small_plan
from harness import Api, Server, make_certificate, refusal, request_type, wait_until

IN_FLIGHT = "trueseed_rpc_in_flight"
HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])  # with empty settings


def dial(server):
    host, port = server.address.rsplit(":", 1)
    return socket.create_connection((host, port), timeout=15)


def test_the_soft_limit_on_descriptors_is_raised(tmp_path):
    with Server(tmp_path, prefix=["prlimit", "--nofile=256:1024"]) as server:
        assert resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE) == (1024, 1024)


def test_a_crowd_of_connections_leaves_the_store_its_descriptors(tmp_path):
    with Server(tmp_path, "--backup-dir", tmp_path / "backups", prefix=["prlimit", "--nofile=256"]) as server:
        server.advertiser("acme")
        with contextlib.ExitStack() as crowd:
            for _ in range(300):
                crowd.enter_context(dial(server))
            wait_until(lambda: any(entry["level"] == "warning" for entry in server.log()))
            assert server.api.CreateBackup().id == 1
            assert server.metrics()["trueseed_connections_refused_total"] > 0
            assert "256 file descriptors" in server.events("cannot_accept")[0]["message"]
        assert len(server.cli("advertiser list --retry-seconds 30")["advertisers"]) == 1


def test_the_listener_outlives_running_out_of_descriptors(server):
    limits = resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    with dial(server):
        wait_until(lambda: "Too many open files" in server.log_file.read_text())
    resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE, limits)
    assert server.cli.text("health --wait 10") == "ready\n"


@pytest.mark.parametrize("tls, greeting", [(False, b""), (False, HTTP2_GREETING), (True, b"")],
                         ids=["silent", "greeted", "silent-tls"])
def test_an_idle_connection_is_closed(tmp_path, tls, greeting):
    certificate, key = make_certificate(tmp_path, "tls")
    flags = ["--tls-cert", certificate, "--tls-key", key] if tls else []
    with Server(tmp_path, *flags, prefix=["env", "TRUESEED_IDLE_TIMEOUT=300ms"]) as server, dial(server) as idle:
        idle.sendall(greeting)
        wait_until(lambda: idle.recv(4096) == b"")


def test_a_connection_that_waits_is_not_idle(tmp_path):
    with Server(tmp_path) as server:
        add_small_plan(server).advertiser("acme")
        server.open_round("r", {"acme": 1})
    with Server(tmp_path, "--idle-timeout", "1s") as server:
        watch = server.api.WatchRound(name="r")
        opened = next(watch)
        for _ in range(2):
            with dial(server) as idle:
                idle.sendall(HTTP2_GREETING)
                wait_until(lambda: idle.recv(4096) == b"")
        server.cli("round close r")
        assert [opened.state, *(update.state for update in watch)] == [1, 2]


@pytest.mark.parametrize("host", ["localhost", "[::1]"])
def test_the_listener_takes_names_and_ipv6(tmp_path, host):
    if host == "[::1]" and "0" * 31 + "1" not in pathlib.Path("/proc/net/if_inet6").read_text():
        pytest.skip("this machine has no IPv6 loopback")
    server = Server(tmp_path)
    server.address = f"{host}:0"
    with contextlib.ExitStack() as stack:
        stack.push(server.start(same_port=True))
        assert server.address.startswith(host) and server.cli.text("health") == "ready\n"


@contextlib.contextmanager
def stalled_uploads(server, uploads):
    """Starts each (method, first messages), and sends no more."""
    release = threading.Event()

    def parts(method, first):
        yield from (request_type(method)(**part) for part in first)
        release.wait(60)

    api = server.api
    calls = [getattr(api.stub, method).future(parts(method, first), metadata=api.metadata) for method, first in uploads]
    try:
        yield calls
    finally:
        release.set()


CHUNK = {"node_ids": list(map(str, range(5000))), "sources": [0], "targets": [1]}
UPLOADS = [("ImportGraph", []),
           ("ImportGraph", [{"header": {"name": "x"}}, {"chunk": CHUNK}]),
           ("UpdateGraph", [{"header": {"name": "g"}}, {"add": CHUNK}]),
           ("ImportPlan", [{"header": {"name": "x"}}, {"content": bytes(100_000)}])]


def test_stalled_uploads_do_not_block_a_backup(planned):
    with stalled_uploads(planned, UPLOADS):
        wait_until(lambda: planned.metrics()[IN_FLIGHT] == 4)
        assert planned.api.VerifyBackup(id=planned.api.CreateBackup().id).id == 1


@pytest.fixture
def impatient(planned):
    planned.prefix = ["env", "TRUESEED_STALL_TIMEOUT=2s"]
    return planned.restart()


def test_stalled_uploads_give_up_their_places_and_memory(impatient):
    def reserved():
        return impatient.metrics()["trueseed_memory_reserved_bytes"]

    before = reserved()
    with stalled_uploads(impatient, UPLOADS) as uploads:
        wait_until(lambda: reserved() > before)
        for error in [upload.exception(20) for upload in uploads]:
            assert error.code().name == "DEADLINE_EXCEEDED" and "--stall-timeout" in error.details()
        wait_until(lambda: impatient.metrics()[IN_FLIGHT] == 0)
        assert reserved() == before
        assert impatient.cli("graph generate x --nodes 9 --retry-seconds 0")["version"] == 1
    assert sorted(entry["object"] for entry in impatient.log() if entry["level"] == "warning") == \
        ["", "graph/g", "graph/x", "plan/x"]


def test_an_upload_that_keeps_moving_may_outlast_the_timeout(impatient):
    def slowly():
        yield {"header": {"name": "x"}}
        for node in range(12):
            threading.Event().wait(0.25)
            yield {"chunk": {"node_ids": [str(node)]}}
        yield {"chunk": {"sources": [0], "targets": [1]}}
        yield {"end": {"node_count": 12, "edge_count": 1}}
    assert impatient.api.ImportGraph(request_type("ImportGraph")(**part) for part in slowly()).node_count == 12


def test_a_stalled_download_gives_up_its_place(impatient):
    impatient.cli("graph generate big --nodes 100000")
    with impatient.connect(("grpc.http2.bdp_probe", 0)) as channel:  # which keeps its window small
        download = Api(channel, impatient.token).ExportGraph(name="big")
        next(download)
        wait_until(lambda: impatient.metrics()[IN_FLIGHT] == 0, seconds=20)
        assert impatient.events("call")[-1]["code"] == refusal(list, download)[0] == "DEADLINE_EXCEEDED"
