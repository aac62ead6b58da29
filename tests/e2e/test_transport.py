import shutil
import signal
import subprocess
import time

import grpc
import pytest

from harness import CLEAN_ENV, Api, Server, make_certificate, wait_until


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    """Self-signed certificates: NAME.crt and NAME.key for the server, a client, a stranger and so on."""
    folder = tmp_path_factory.mktemp("tls")
    for name in ("server", "client", "stranger"):
        make_certificate(folder, name)
    make_certificate(folder, "expiring", days=3)
    make_certificate(folder, "expired", days=-1)
    return folder


def identity(pem, name):
    return "--tls-cert", pem / f"{name}.crt", "--tls-key", pem / f"{name}.key"


LIST = "graph list --retry-seconds 0"


def test_tls(tmp_path, pem):
    with Server(tmp_path, *identity(pem, "server")) as server:
        assert server.cli(LIST, "--tls-ca", pem / "server.crt")["graphs"] == []
        assert "cannot reach" in server.cli.error(LIST)
        assert "cannot reach" in server.cli.error(LIST, "--tls-ca", pem / "stranger.crt")


def test_mutual_tls_needs_a_certificate_and_still_a_token(tmp_path, pem):
    with Server(tmp_path, *identity(pem, "server"), "--tls-client-ca", pem / "client.crt") as server:
        cli, trust = server.cli, ("--tls-ca", pem / "server.crt")
        assert cli(LIST, *trust, *identity(pem, "client"))["graphs"] == []
        assert "cannot reach" in cli.error(LIST, *trust)
        assert "cannot reach" in cli.error(LIST, *trust, *identity(pem, "stranger"))
        cli.token = ""
        assert "UNAUTHENTICATED" in cli.error(LIST, *trust, *identity(pem, "client"))


EXPIRY = "trueseed_tls_certificate_expiry_timestamp_seconds"


def put_in_place(folder, pem, certificate, key=None):
    shutil.copy(pem / f"{certificate}.crt", folder / "live.crt")
    shutil.copy(pem / f"{key or certificate}.key", folder / "live.key")
    return identity(folder, "live")


def reload(server, event):
    """Sends SIGHUP, and returns the log's next entry of that event."""
    before = len(server.events(event))
    server.process.send_signal(signal.SIGHUP)
    wait_until(lambda: server.process.poll() is not None or len(server.events(event)) > before)
    assert server.process.poll() is None
    return server.events(event)[-1]


def test_sighup_reloads_the_certificate_and_keeps_connections(tmp_path, pem):
    with Server(tmp_path, *put_in_place(tmp_path, pem, "server")) as server:
        trust = grpc.ssl_channel_credentials((pem / "server.crt").read_bytes())
        with grpc.secure_channel(server.address, trust, [("grpc.enable_http_proxy", 0)]) as channel:
            Api(channel, server.token).CreateAdvertiser(name="acme")
            put_in_place(tmp_path, pem, "expiring")
            reload(server, "certificate_reloaded")
            assert len(Api(channel, server.token).ListAdvertisers().advertisers) == 1
        assert server.cli(LIST, "--tls-ca", pem / "expiring.crt")["graphs"] == []
        assert "cannot reach" in server.cli.error(LIST, "--tls-ca", pem / "server.crt")
        assert round((server.metrics()[EXPIRY] - time.time()) / 86400) == 3
        wait_until(lambda: server.events("certificate_expiring"))


def test_sighup_reloads_the_authority_of_clients(tmp_path, pem):
    authority = shutil.copy(pem / "client.crt", tmp_path)
    with Server(tmp_path, *identity(pem, "server"), "--tls-client-ca", authority) as server:
        shutil.copy(pem / "stranger.crt", authority)
        reload(server, "certificate_reloaded")
        trust = "--tls-ca", pem / "server.crt"
        assert server.cli(LIST, *trust, *identity(pem, "stranger"))["graphs"] == []
        assert "cannot reach" in server.cli.error(LIST, *trust, *identity(pem, "client"))
        assert server.cli.text("health --any-certificate", *identity(pem, "stranger")) == "ready\n"


def test_a_bad_new_certificate_leaves_the_old_one(tmp_path, pem):
    def cut_chain():
        put_in_place(tmp_path, pem, "stranger")
        with open(tmp_path / "live.crt", "a") as chain:
            chain.write((pem / "client.crt").read_text()[:200])

    faults = {"is not the unencrypted PEM key": lambda: put_in_place(tmp_path, pem, "stranger", key="client"),
              "is valid only from": lambda: put_in_place(tmp_path, pem, "expired"),
              "cannot be used": cut_chain,
              "live.crt": (tmp_path / "live.crt").unlink}
    with Server(tmp_path, *put_in_place(tmp_path, pem, "server")) as server:
        for cause, make in faults.items():
            make()
            assert cause in reload(server, "task_failed")["message"]
            assert server.cli(LIST, "--tls-ca", pem / "server.crt")["graphs"] == []
        metrics = server.metrics()
        assert metrics['trueseed_task_failures_total{task="reload_certificate"}'] == len(faults)
        assert round((metrics[EXPIRY] - time.time()) / 86400) == 90 and not server.events("certificate_expiring")


def test_without_tls_sighup_is_harmless(server):
    reload(server, "nothing_to_reload")
    assert server.cli(LIST)["graphs"] == [] and server.metrics()[EXPIRY] == 0


def test_an_expired_certificate_is_reported_and_does_not_fail_a_probe(tmp_path, pem):
    with Server(tmp_path, *identity(pem, "expired")) as server:
        assert 0 < server.metrics()[EXPIRY] < time.time()
        warning, = wait_until(lambda: server.events("certificate_expired"))
        assert warning["level"] == "warning" and warning["file"].endswith("expired.crt")
        assert server.cli.text("health --any-certificate") == "ready\n"
        # gRPC's own form of a loopback address, which the check does not know as one.
        assert "only for a server on loopback" in server.cli.error("health --any-certificate --server",
                                                                   f"ipv4:{server.address}")


def failure(tmp_path, flags, **replaced):
    words = Server(tmp_path, *flags).command()
    for flag, value in replaced.items():
        words[words.index("--" + flag.replace("_", "-")) + 1] = value
    done = subprocess.run(words, capture_output=True, text=True, timeout=30, env=CLEAN_ENV)
    assert done.returncode == 1
    return done.stderr


def test_plaintext_beyond_loopback_needs_a_flag(tmp_path, pem):
    assert "--allow-plaintext" in failure(tmp_path, [], listen="0.0.0.0:0")
    assert "--allow-plaintext" in failure(tmp_path, ["--allow-plaintext-metrics"], listen="[::]:0")
    assert "--allow-plaintext-metrics" in failure(tmp_path, identity(pem, "server"), metrics_listen="0.0.0.0:0")
    assert not (tmp_path / "data").exists()
    # With the flag it gets as far as the data directory, which is made unusable so that nothing listens.
    (tmp_path / "data").write_text("")
    assert "cannot create" in failure(tmp_path, ["--allow-plaintext"], listen="0.0.0.0:0")


def test_bad_tls_files_are_named(tmp_path, pem):
    assert "both" in failure(tmp_path, ["--tls-cert", pem / "server.crt"])
    assert "client.key" in failure(tmp_path, ["--tls-cert", pem / "server.crt", "--tls-key", pem / "client.key"])
    assert "no certificate" in failure(tmp_path, ["--tls-cert", pem / "server.key", "--tls-key", pem / "server.key"])


def test_a_proxy_variable_does_not_divert_the_client(server):
    cli = server.cli
    environment = {**cli.env(), "http_proxy": f"http://{server.metrics_address}"}
    cli.env = lambda: environment
    assert cli(LIST)["graphs"] == []
