"""The server behind a real nginx, with the configuration in deploy/nginx."""
import contextlib
import itertools
import socket
import subprocess
import sys
import types

import grpc
import pytest

from conftest import add_small_plan
from harness import BIN, BUILD, PACKAGE, ROOT, Api, Cli, Server, make_certificate, wait_until

NGINX = BUILD / "tools/usr/sbin/nginx"
pytestmark = pytest.mark.skipif(not NGINX.exists(), reason="nginx is absent; tests/run.sh unpacks it")


class ProxiedCli(Cli):
    def env(self):
        return {**super().env(), "TRUESEED_TLS_CA": str(self.server.certificate), "PYTHONPATH": str(PACKAGE)}


@contextlib.contextmanager
def nginx(server, folder, read_timeout="24h"):
    certificate, _ = make_certificate(folder, "tls")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    site = (ROOT / "deploy/nginx/trueseed.conf").read_text()
    for theirs, ours in (("listen 443", f"listen {address}"), ("/etc/trueseed/tls", str(folder)),
                         ("127.0.0.1:7460", server.address), ("read_timeout 24h", f"read_timeout {read_timeout}")):
        assert theirs in site
        site = site.replace(theirs, ours)
    scratch = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events { worker_connections 1000; }\n"
        f"http {{ access_log off; {scratch}\n{site}}}")
    log = folder / "nginx.log"
    with subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", log]) as process:
        try:
            wait_until(lambda: process.poll() is not None or (folder / "nginx.pid").exists())
            assert process.poll() is None, log.read_text()
            yield types.SimpleNamespace(address=address, certificate=certificate, log=log)
        finally:
            process.kill()


def test_a_large_graph_goes_in_and_out_and_errors_keep_their_reason(server, tmp_path):
    with nginx(server, tmp_path) as proxy:
        cli = ProxiedCli(proxy, server.token)
        graph = cli("graph generate big --nodes 100000")
        assert int(graph["edge_count"]) > 1 << 19, "so its upload is past nginx's default of 1 MiB"
        assert cli.text("graph export big") == server.cli.text("graph export big")
        assert "NOT_FOUND" in cli.error("plan get absent")


def test_clients_wait_on_through_the_proxys_timeouts(planned, tmp_path):
    tokens = {name: planned.advertiser(name) for name in ("acme", "bolt")}
    planned.open_round("r", dict.fromkeys(tokens, 2))
    Api(planned.channel, tokens["acme"]).SubmitReport(round="r", seeds=2)
    commands = {"acme": [BIN / "trueseed", *"round result r --wait --retry-seconds 1".split()],
                "bolt": [sys.executable, ROOT / "client/examples/advertiser.py", "r", "2"]}

    def cut_often(name):
        assert clients[name].poll() is None
        return sum(call["caller"] == f"advertiser/{name}" and call["method"] == "WatchRound"
                   for call in planned.events("call")) >= 4

    with nginx(planned, tmp_path, read_timeout="700ms") as proxy, contextlib.ExitStack() as stack:
        clients = {name: stack.enter_context(subprocess.Popen(command, env=ProxiedCli(proxy, tokens[name]).env(),
                                                              stdout=subprocess.PIPE, text=True))
                   for name, command in commands.items()}
        for client in clients.values():
            stack.callback(client.kill)
        wait_until(lambda: all([cut_often(name) for name in clients]))
        assert "upstream timed out" in proxy.log.read_text()
        for part in planned.api.CloseRound(name="r").assignments:
            output = clients[part.advertiser].communicate(timeout=60)[0]
            assert clients[part.advertiser].returncode == 0 and all(seed in output for seed in part.seeds)


def test_many_watches_on_one_connection_hold_up_no_other_call(planned, tmp_path):
    planned.advertiser("acme")
    planned.open_round("r", {"acme": 1})
    with nginx(planned, tmp_path) as proxy:
        trust = grpc.ssl_channel_credentials(proxy.certificate.read_bytes())
        with grpc.secure_channel(proxy.address, trust, [("grpc.enable_http_proxy", 0)]) as channel:
            api = Api(channel, planned.token)
            api.GetRound(name="r")  # by now the client knows nginx's limit
            watches = [api.WatchRound(name="r", timeout=20) for _ in range(400)]
            assert [next(watch).state for watch in watches] == [1] * 400
            api.CloseRound(name="r")
            assert [list(watch)[-1].state for watch in watches] == [2] * 400


def test_repeats_keep_a_watch_open_past_the_proxys_timeout(tmp_path):
    with Server(tmp_path, prefix=["env", "TRUESEED_WATCH_INTERVAL=100ms"]) as server:
        token = add_small_plan(server).advertiser("acme")
        server.open_round("r", {"acme": 1})
        with nginx(server, tmp_path, read_timeout="2s") as proxy:
            trust = grpc.ssl_channel_credentials(proxy.certificate.read_bytes())
            with grpc.secure_channel(proxy.address, trust, [("grpc.enable_http_proxy", 0)]) as channel:
                watch = Api(channel, token).WatchRound(name="r")
                assert [update.state for update in itertools.islice(watch, 25)] == [1] * 25
                server.api.CloseRound(name="r")
                assert list(watch)[-1].state == 2
