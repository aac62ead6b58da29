"""The Connect protocol: its clients, its errors, and its bounds."""
import base64
import concurrent.futures
import contextlib
import http.client
import json
import signal
import socket
import ssl
import subprocess

import pytest

import pages
from conftest import ENDLESS, add_small_plan
from harness import BIN, BUILD, CLEAN_ENV, ROOT, Api, Cli, Server, make_certificate, request_type, wait_until
from over_http import SERVICE_PATH, WITH_HTTP, HttpApi, HttpError, http_refusal, post
from proxy import needs_nginx, nginx

NODE_ENV = {**CLEAN_ENV, "NODE_PATH": str(BUILD / "tools/node/node_modules")}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("http"), *WITH_HTTP, "--stall-timeout", "1s") as server:
        add_small_plan(server).acme = server.advertiser("acme")
        server.open_round("r", {"acme": 5})
        yield server


def by_curl(url, token, authority):
    """The example in the advertiser's guide, as it stands."""
    block, = [block for block in pages.blocks((ROOT / "docs/advertisers.md").read_text()) if "curl" in block.text]
    environment = {**CLEAN_ENV, "TRUESEED_URL": url, "TRUESEED_TOKEN": token, "no_proxy": "*",
                   **({"CURL_CA_BUNDLE": str(authority)} if authority else {})}
    printed = subprocess.run(["bash", "-euo", "pipefail", "-c", block.text], env=environment, text=True, check=True,
                             stdout=subprocess.PIPE, timeout=120).stdout
    return json.loads(printed[printed.rindex('{"name"'):])["assignments"][0]["seeds"]


def by_buf(url, token, authority):
    def call(method, **fields):
        return json.loads(subprocess.run(
            [ROOT / ".ci/buf", "curl", "--protocol", "connect", "--schema", ROOT / "proto", "-d", json.dumps(fields),
             "-H", f"authorization: Bearer {token}", *(["--cacert", authority] if authority else []),
             url + SERVICE_PATH + method], env={**CLEAN_ENV, "no_proxy": "*"}, text=True, check=True,
            stdout=subprocess.PIPE, timeout=300).stdout)
    assert call("SubmitReport", round="spring", seeds=3, request_id="one")["seeds"] == 3
    assert call("ListEvents", after=2, wait_seconds=60)["events"][0]["kind"] == "round.closed"
    return call("GetRound", name="spring")["assignments"][0]["seeds"]


def by_node(url, token, authority):
    environment = {**NODE_ENV, "TRUESEED_URL": url, "TRUESEED_TOKEN": token, "TRUESEED_TLS_CA": str(authority or "")}
    words = ["node", ROOT / "client/examples/node/connect-advertiser.js", "spring"]
    refused = subprocess.run([*words, "999"], env=environment, text=True, capture_output=True, timeout=120)
    assert "[invalid_argument]" in refused.stderr and "OVER_CAP" in refused.stderr
    return subprocess.run([*words, "3"], env=environment, text=True, check=True, stdout=subprocess.PIPE,
                          timeout=120).stdout.split()


class TlsCli(Cli):
    def env(self):
        return {**super().env(), "TRUESEED_TLS_CA": str(self.server.data.parent / "server.crt")}


@pytest.mark.parametrize("way", ["plain", "tls", pytest.param("nginx", marks=needs_nginx)])
def test_each_client_runs_an_advertisers_round(tmp_path, way):
    certificate, key = make_certificate(tmp_path, "server")
    flags = ("--tls-cert", certificate, "--tls-key", key) if way == "tls" else ()
    with Server(tmp_path, *WITH_HTTP, *flags) as server, contextlib.ExitStack() as stack:
        cli = (TlsCli if way == "tls" else Cli)(server, server.token)
        cli("graph generate g --nodes 400")
        cli("plan create p --graph g --max-seeds 40 --quality 0.7 --precision 0.03")
        url, authority = f"{'https' if flags else 'http'}://{server.http_address}", certificate if flags else None
        if way == "nginx":
            proxy = stack.enter_context(nginx(server, tmp_path))
            url, authority = f"https://{proxy.address}", proxy.certificate
        for client in by_curl, by_buf, by_node:
            token = cli("advertiser add", client.__name__)["token"]
            cli(f"round open spring --plan p --advertiser {client.__name__}=40")
            with concurrent.futures.ThreadPoolExecutor(1) as pool:
                seeds = pool.submit(client, url, token, authority)
                wait_until(lambda: seeds.done() or not cli("status")["open_rounds"][0]["awaited"], 300)
                closed = cli("round close spring")
                assert seeds.result() == closed["assignments"][0]["seeds"] != []
            cli("round delete spring")


def test_errors_have_the_protocols_codes_and_statuses_and_our_reason(served):
    address, own, acme = served.http_address, served.token, served.acme
    served.cli(f"plan create slow {ENDLESS} --no-wait")
    errors = [(http_refusal(post, address, *call, **headers), reason) for call, headers, reason in [
        (("SubmitReport", '{"round": "r", "seeds": 6}', acme), {}, "OVER_CAP"),
        (("GetRound", '{"name": "\\"absent\\u00e9"}', acme), {}, "INVALID_ARGUMENT"),
        (("GetRound", '{"name": "absent"}', acme), {}, "NOT_FOUND"),
        (("CreateAdvertiser", '{"name": "acme"}', own), {}, "ALREADY_EXISTS"),
        (("ListPlans", "{}", acme), {}, "PERMISSION_DENIED"), (("ListPlans", "{}"), {}, "UNAUTHENTICATED"),
        (("DeletePlan", '{"name": "p"}', own), {}, "IN_USE"), (("ImportGraph", "{}", own), {}, "UNIMPLEMENTED"),
        (("ListEvents", '{"after": 999}', own), {}, "EVENT_UNKNOWN"),
        (("ListRounds", " " * 100_000, acme), {}, "TOO_LARGE"),
        (("ListRounds", "{}", own), {"content_encoding": "br"}, "UNIMPLEMENTED"),
        (("GetPlan", '{"name": "slow", "waitSeconds": 60}', own), {"connect_timeout_ms": "50"}, "DEADLINE_EXCEEDED")]]
    served.cli("plan delete slow")
    script = """const { codeToHttpStatus, codeFromString } = require("@connectrpc/connect/protocol-connect");
        console.log(process.argv.slice(1).map((name) => codeToHttpStatus(codeFromString(name))).join(" "))"""
    reference = subprocess.run(["node", "-e", script, *(error.code for error, _ in errors)], env=NODE_ENV, text=True,
                               check=True, stdout=subprocess.PIPE, timeout=60).stdout.split()
    assert [error.status for error, _ in errors] == list(map(int, reference))
    assert len({error.code for error, _ in errors}) == 10
    for error, reason in errors:
        detail, = error.details
        assert error.reason == reason == base64.b64decode(detail["value"] + "==")[2:].decode()


def test_a_retry_is_one_change_whichever_way_it_comes_and_calls_are_counted(served):
    report = {"round": "r", "seeds": 2, "request_id": "same"}
    binary = post(served.http_address, "SubmitReport", request_type("SubmitReport")(**report).SerializeToString(),
                  served.acme, content_type="application/proto")
    first = Api(served.channel, served.acme).SubmitReport(**report)
    assert first == HttpApi(served, served.acme).SubmitReport(**report) == type(first).FromString(binary)
    assert first.revision == 1
    assert served.metrics()['trueseed_rpc_calls_total{code="OK",method="SubmitReport"}'] == 3
    assert [(call["caller"], call["object"]) for call in served.events("call")[-3:]] == [
        ("advertiser/acme", "round/r")] * 3


@pytest.mark.parametrize("body, cause", [
    ('{"round": "r", "seed": 3}', 'no field "seed"'), ('{"round": "r", "seeds": 1, "seeds": 2}', "twice"),
    ('{"round": "r", "seeds": 2.5}', "does not fit"), ('{"round": "r", "seeds": [2]}', "single value"),
    ('{"round": "r", "seeds": 3000000000}', "does not fit"), ('{"round": "r"', "not valid JSON"),
    ("[]", "JSON object"), ("[" * 5000 + "]" * 5000, "not valid JSON"), (b'{"round": "\xff"}', "not valid JSON")],
    ids=lambda value: value[:20])
def test_a_bad_body_is_refused_with_its_cause(served, body, cause):
    error = http_refusal(post, served.http_address, "SubmitReport", body, served.acme)
    assert (error.status, error.code) == (400, "invalid_argument") and cause in error.message


def test_what_is_no_rpc_gets_the_status_of_http(served):
    for status, method, more in (404, "Absent", {}), (405, "ListRounds", {"verb": "GET"}), (
            415, "ListRounds", {"content_type": "application/x-www-form-urlencoded"}), (
            400, "ListRounds", {"connect_protocol_version": "2"}), (400, "ListRounds", {"connect_timeout_ms": "1s"}):
        assert http_refusal(post, served.http_address, method, "{}", served.token, **more).status == status


def connect(server):
    host, port = server.http_address.split(":")
    return socket.create_connection((host, int(port)), timeout=60)


def head(server, *more, method="ListRounds"):
    return "".join(f"{line}\r\n" for line in (f"POST {SERVICE_PATH}{method} HTTP/1.1", "content-type: application/json",
                                              f"authorization: Bearer {server.token}", *more, "")).encode()


def answer(connection):
    response = http.client.HTTPResponse(connection)
    response.begin()
    body = response.read()
    return json.loads(body) if response.status == 200 else HttpError(response.status, response.headers, body)


def test_oversized_malformed_and_stalled_requests_are_refused_while_other_calls_go_on(served):
    chunked = head(served, "transfer-encoding: chunked")
    requests = [(head(served, "content-length: 99999999999"), "body is above 16"),
                (chunked + b"100000\r\n%b\r\n" % bytes(1 << 20) * 17, "body is above 16"),
                (head(served, "padding: " + "x" * 20_000), "headers are above"),
                (chunked + b"1;" + b"x" * 100_000, "above"), (b"\x16\x03\x01 hello\r\n\r\n", "not an HTTP"),
                (b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", "not an HTTP"), (chunked + b"zz\r\n", "not an HTTP"),
                (head(served, "content-length: 2", "transfer-encoding: chunked") + b"{}", "not an HTTP"),
                (head(served, "content-length: -1"), "not an HTTP")]
    requests += [(head(served)[:30], "too slowly"), (head(served, "content-length: 9") + b"{", "too slowly")] * 150
    with contextlib.ExitStack() as stack:
        connections = [stack.enter_context(connect(served)) for _ in requests]
        for connection, (request, _) in zip(connections, requests):
            connection.sendall(request)
        assert served.api.ListRounds() == HttpApi(served, served.token).ListRounds()
        for connection, (_, cause) in zip(connections, requests):
            assert cause in answer(connection).message
        assert stack.enter_context(connect(served)).recv(1) == b"", "one that says nothing is closed"
    assert served.metrics()["trueseed_http_requests_refused_total"] >= len(requests)


def test_a_sender_that_drips_gains_no_time(served):
    with connect(served) as connection:
        connection.sendall(head(served, "content-length: 600"))
        connection.settimeout(0.1)
        for _ in range(599):
            with contextlib.suppress(TimeoutError):
                connection.sendall(b" ")
                connection.recv(1, socket.MSG_PEEK)
                break
        connection.settimeout(60)
        assert "too slowly" in answer(connection).message


def test_a_connection_serves_chunks_large_bodies_and_requests_in_a_row(served):
    with connect(served) as connection:
        connection.sendall(head(served, "transfer-encoding: chunked") + b"1\r\n{\r\n1\r\n}\r\n0\r\n\r\n")
        first = answer(connection)
        connection.sendall(head(served, "content-length: 3000002", "expect: 100-continue"))
        assert connection.recv(99).startswith(b"HTTP/1.1 100")
        connection.sendall(b"{}" + b" " * 3_000_000)
        assert answer(connection) == first and first["rounds"][0]["name"] == "r"


def test_connections_and_calls_are_limited_and_a_wait_that_is_left_frees_its_place(tmp_path):
    with Server(tmp_path, *WITH_HTTP, "--max-http-connections", 3, "--advertiser-rate", 2) as server:
        wait = head(server, "content-length: 18", method="ListEvents") + b'{"waitSeconds":60}'
        with connect(server) as first, connect(server) as second, connect(server) as third:
            for connection in first, second, third:
                connection.sendall(wait)
            wait_until(lambda: server.metrics()["trueseed_rpc_in_flight"] == 3)
            assert http_refusal(post, server.http_address, "ListRounds", "{}", server.token).reason == "OVERLOADED"
        wait_until(lambda: server.metrics()["trueseed_rpc_in_flight"] == 0, 30)
        greedy = HttpApi(server, server.advertiser("greedy"))
        wait_until(lambda: http_refusal(lambda: [greedy.ListRounds() for _ in range(200)]).reason == "RATE_LIMITED")


def test_a_wait_is_told_when_the_server_stops(tmp_path):
    with Server(tmp_path, *WITH_HTTP) as server, concurrent.futures.ThreadPoolExecutor(1) as pool, connect(server):
        waiting = pool.submit(http_refusal, HttpApi(server, server.token).ListEvents, wait_seconds=60)
        wait_until(lambda: server.metrics()["trueseed_rpc_in_flight"] == 1)
        assert server.stop() == 0 and waiting.result().status == 503


def test_tls_is_as_for_grpc(tmp_path):
    refused = subprocess.run([BIN / "trueseed-server", "--data-dir", tmp_path / "unused", "--http-listen", "0.0.0.0:0"],
                             env=CLEAN_ENV, capture_output=True, text=True, timeout=60)
    assert refused.returncode == 1 and "--http-listen 0.0.0.0:0 is not a loopback address" in refused.stderr
    own, caller, stranger = (make_certificate(tmp_path, name) for name in ("server", "caller", "stranger"))
    flags = "--tls-cert", own[0], "--tls-key", own[1], "--tls-client-ca", caller[0]
    with Server(tmp_path, *WITH_HTTP, *flags) as server:
        def is_served(identity):
            context = ssl.create_default_context(cafile=own[0])
            if identity:
                context.load_cert_chain(*identity)
            try:
                with context.wrap_socket(connect(server), server_hostname="127.0.0.1") as connection:
                    connection.sendall(head(server))
                    return answer(connection)["rounds"] == []
            except OSError:
                return False
        assert is_served(caller) and not is_served(None) and not is_served(stranger)
        make_certificate(tmp_path, "server")
        assert not is_served(caller)
        server.process.send_signal(signal.SIGHUP)
        wait_until(lambda: is_served(caller))
