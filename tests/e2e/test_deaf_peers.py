"""A peer that stops reading its socket holds no place for long, and does not keep the server from stopping."""
import contextlib
import pathlib
import select
import signal
import socket
import threading

import grpc
import pytest

from conftest import add_small_plan
from harness import Api, Server, make_certificate, refusal, request_type, wait_until

IN_FLIGHT = "trueseed_rpc_in_flight"
CROWD = [f"{number:0128}" for number in range(300)]


class Relay:
    """Passes on one connection. It reads `quota` bytes from the server, with a `pause` after each 64 KiB."""

    def __init__(self, server, quota, pause):
        self.front = socket.create_server(("127.0.0.1", 0))
        self.front.settimeout(30)
        self.address = f"127.0.0.1:{self.front.getsockname()[1]}"
        self.back = socket.socket()
        self.back.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 << 10)
        self.server_port = int(server.address.rsplit(":", 1)[1])
        self.back.connect(("127.0.0.1", self.server_port))
        self.quota, self.pause = quota, pause
        self.over = threading.Event()
        self.thread = threading.Thread(target=self.pump)
        self.thread.start()

    def pump(self):
        with contextlib.suppress(OSError), self.front, self.front.accept()[0] as client:
            while not self.over.is_set():
                for source in select.select([client] + [self.back] * (self.quota > 0), [], [], 0.05)[0]:
                    if not (data := source.recv(64 << 10)):
                        return
                    (self.back if source is client else client).sendall(data)
                    if source is self.back:
                        self.quota -= len(data)
                        self.over.wait(self.pause)

    def unsent(self):
        """The bytes that wait in the server's end of the connection, or None once that is gone."""
        ports = [f"{port:04X}" for port in (self.server_port, self.back.getsockname()[1])]
        for row in map(str.split, pathlib.Path("/proc/net/tcp").read_text().splitlines()[1:]):
            if [row[1][-4:], row[2][-4:]] == ports:
                return int(row[4].split(":")[0], 16)
        return None

    def close(self):
        self.over.set()
        self.thread.join()
        self.back.close()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("deaf")
    make_certificate(made, "tls")
    with Server(made) as server:
        add_small_plan(server).cli("graph generate big --nodes 200000")
        for name in CROWD:
            server.advertiser(name)
        server.open_round("crowd", dict.fromkeys(CROWD, 0) | {CROWD[0]: 1})
    return made


@contextlib.contextmanager
def relayed(folder, tls, stall_timeout, quota=100_000, pause=0, watch_interval="100ms"):
    flags = ["--tls-cert", folder / "tls.crt", "--tls-key", folder / "tls.key"] if tls else []
    # A window so wide that the socket fills before HTTP/2's own flow control holds the server back.
    options = [("grpc.enable_http_proxy", 0), ("grpc.http2.lookahead_bytes", 64 << 20)]
    trust = grpc.ssl_channel_credentials((folder / "tls.crt").read_bytes())
    with Server(folder, "--stall-timeout", stall_timeout, "--watch-interval", watch_interval, *flags) as server, \
            contextlib.closing(Relay(server, quota, pause)) as relay, \
            (grpc.secure_channel(relay.address, trust, options) if tls
             else grpc.insecure_channel(relay.address, options)) as channel:
        yield server, relay, Api(channel, server.token)


def download(api):
    return [api.ExportGraph(name="big", timeout=300)]


def replies(api):
    """Together they are more than the sockets hold."""
    request = request_type("GetRound")(name="crowd")
    return [api.stub.GetRound.future(request, metadata=api.metadata, timeout=300) for _ in range(150)]


def watches(api):
    return [api.WatchRound(name="crowd", timeout=300) for _ in range(150)]


each_kind = pytest.mark.parametrize("start", [download, replies, watches])
each_transport = pytest.mark.parametrize("tls", [False, True], ids=["plain", "tls"])


@each_transport
@each_kind
def test_a_deaf_peer_loses_its_connection_and_its_places(folder, tls, start):
    with relayed(folder, tls, "1s") as (server, relay, api):
        calls = start(api)
        wait_until(lambda: relay.quota <= 0)
        wait_until(lambda: relay.unsent() is None and server.metrics()[IN_FLIGHT] == 0, seconds=20)
        assert not all(call.done() for call in calls), "the client did not give up first"


@each_transport
@each_kind
def test_a_deaf_peer_does_not_keep_the_server_from_stopping(folder, tls, start):
    with relayed(folder, tls, "24h") as (server, relay, api):
        calls = start(api)
        wait_until(lambda: relay.unsent() > 1 << 20)
        assert server.stop(signal.SIGTERM) == 0 and calls


@each_transport
def test_a_slow_reader_may_outlast_the_timeout(folder, tls):
    with relayed(folder, tls, "2s", quota=1 << 40, pause=0.03) as (server, relay, api):
        size = sum(part.ByteSize() for part in api.ExportGraph(name="big"))
        assert size / (64 << 10) * relay.pause > 4, "so it took twice the timeout"


def test_a_watch_that_is_not_read_gives_up_its_place(folder):
    with Server(folder, "--stall-timeout", "1s", "--watch-interval", "100ms") as server, \
            server.connect(("grpc.http2.bdp_probe", 0)) as channel:  # which keeps its window small
        watch = Api(channel, server.token).WatchRound(name="crowd")
        next(watch)
        wait_until(lambda: server.metrics()[IN_FLIGHT] == 0, seconds=20)
        code, _, message = refusal(list, watch)
        assert code == "DEADLINE_EXCEEDED" and "--stall-timeout" in message


def test_a_silent_watch_may_outlast_the_timeout(folder):
    with relayed(folder, False, "200ms", quota=1 << 40, watch_interval="24h") as (server, relay, api):
        api.OpenRound(name="quiet", plan="p", invitations=[{"advertiser": CROWD[0], "cap": 1}])
        watch = api.WatchRound(name="quiet")
        opened = next(watch)
        threading.Event().wait(1.5)
        server.api.CloseRound(name="quiet")
        assert [opened.state, *(update.state for update in watch)] == [1, 2]
