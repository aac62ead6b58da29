"""A real nginx, with the configuration in deploy/nginx."""
import contextlib
import socket
import subprocess
import types

import pytest

from harness import BUILD, ROOT, make_certificate, wait_until

NGINX = BUILD / "tools/usr/sbin/nginx"
needs_nginx = pytest.mark.skipif(not NGINX.exists(), reason="nginx is absent; tests/run.sh unpacks it")


@contextlib.contextmanager
def nginx(server, folder, read_timeout="24h"):
    certificate, _ = make_certificate(folder, "tls")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    site = (ROOT / "deploy/nginx/trueseed.conf").read_text()
    for theirs, ours in (("listen 443", f"listen {address}"), ("/etc/trueseed/tls", str(folder)),
                         ("127.0.0.1:7460", server.address), ("127.0.0.1:7462", server.http_address or server.address),
                         ("read_timeout 24h", f"read_timeout {read_timeout}")):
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
