import subprocess

import pytest

from harness import CLEAN_ENV, Server


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    """Self-signed certificates: NAME.crt and NAME.key for the server, a client and a stranger."""
    folder = tmp_path_factory.mktemp("tls")
    for name in ("server", "client", "stranger"):
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                        "-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1", "-days", "2",
                        "-keyout", f"{name}.key", "-out", f"{name}.crt"], cwd=folder, check=True, capture_output=True)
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
