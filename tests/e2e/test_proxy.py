"""The server behind a real nginx, with the configuration in deploy/nginx."""
import contextlib
import itertools
import subprocess
import sys

import grpc

from conftest import add_small_plan
from harness import BIN, PACKAGE, ROOT, Api, Cli, Server, wait_until
from proxy import needs_nginx, nginx

pytestmark = needs_nginx


class ProxiedCli(Cli):
    def env(self):
        return {**super().env(), "TRUESEED_TLS_CA": str(self.server.certificate), "PYTHONPATH": str(PACKAGE)}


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
