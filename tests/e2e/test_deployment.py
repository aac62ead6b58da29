"""The files under deploy/, with real Prometheus, promtool, buf and CPack."""
import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import urllib.parse

import pytest
import yaml

from harness import BIN, BUILD, CLEAN_ENV, DIRECT, ROOT, Api, Server, make_certificate, wait_until

DEPLOY = ROOT / "deploy"
TOOLS = BUILD / "tools/usr/bin"


def run(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_promtool_passes_the_metrics_the_rules_and_their_tests(planned):
    # The exposer's own metrics about itself are prometheus-cpp's.
    ours = "".join(line for line in planned.scrape().splitlines(keepends=True) if "exposer_" not in line)
    assert all(line.startswith(("#", "trueseed_")) for line in ours.splitlines())
    run(TOOLS / "promtool", "check", "metrics", input=ours)
    run(TOOLS / "promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    run(TOOLS / "promtool", "test", "rules", DEPLOY / "prometheus/alerts_test.yaml")
    rules, tests, guide = ((ROOT / name).read_text() for name in (
        "deploy/prometheus/alerts.yaml", "deploy/prometheus/alerts_test.yaml", "docs/alerts.md"))
    for alert in re.findall(r"alert: (\w+)", rules):
        assert f"alertname: {alert}\n" in tests and f"## {alert}\n" in guide
    assert all(f"\n{name}" in ours for name in re.findall(r"trueseed_\w+", rules))
    assert all(f"`{name}`" in guide for name in re.findall(r"# TYPE trueseed_(\w+)", ours))


def test_prometheus_has_data_for_every_dashboard_query(planned, tmp_path):
    config = (DEPLOY / "prometheus/prometheus.yml").read_text().replace("trueseed:7461", planned.metrics_address)
    (tmp_path / "prometheus.yml").write_text(config.replace("15s", "250ms"))
    panels = json.loads((DEPLOY / "grafana/dashboards/trueseed.json").read_text())["panels"]
    queries = {target["expr"].replace("$__rate_interval", "1m") for panel in panels for target in panel["targets"]}
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    acme = Api(planned.channel, planned.advertiser("acme"))
    planned.cli("backup create")

    def has_data(query):
        try:
            reply = json.load(DIRECT.open(f"http://{address}/api/v1/query?{urllib.parse.urlencode({'query': query})}"))
        except OSError:
            return False
        return any(series["value"][1] != "NaN" for series in reply["data"]["result"])

    def load_and_ask(turns=iter(range(10_000))):
        name = f"n{next(turns)}"
        planned.cli(f"plan create {name} --graph g --max-seeds 5")
        planned.open_round(name, {"acme": 5}, plan=name)
        acme.SubmitReport(round=name, seeds=2)
        planned.api.CloseRound(name=name)
        planned.cli.error("plan get absent")
        queries.difference_update(list(filter(has_data, queries)))
        return not queries

    prometheus = subprocess.Popen([TOOLS / "prometheus", f"--web.listen-address={address}", "--storage.tsdb.path=tsdb",
                                   "--config.file=prometheus.yml"], cwd=tmp_path, stderr=subprocess.DEVNULL)
    try:
        assert len(queries) > 20
        wait_until(load_and_ask, seconds=90)
        assert not has_data("trueseed_no_such_metric")
    finally:
        prometheus.kill()
        prometheus.wait()


def test_buf_calls_the_server_through_reflection_alone(planned, tmp_path):
    def curl(method, *more):
        return json.loads(run(ROOT / ".ci/buf", "curl", "--protocol", "grpc", "--http2-prior-knowledge",
                              "-H", f"authorization: Bearer {planned.token}", "--reflect-header", "*", *more,
                              f"http://{planned.address}/{method}", cwd=tmp_path))
    draw = curl("trueseed.v1.TrueseedService/Allocate",
                "-d", '{"plan": "p", "budgets": [{"advertiser": "a", "seeds": 3}]}')
    assert len(draw["assignments"][0]["seeds"]) == 3
    assert curl("grpc.health.v1.Health/Check") == {"status": "SERVING"}


def test_compose_and_kubernetes_keep_their_promises():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    assert all(port.startswith("127.0.0.1:") for service in services.values() for port in service["ports"])
    assert services["grafana"]["environment"]["GF_SECURITY_ADMIN_PASSWORD"].startswith("${GRAFANA_PASSWORD:?")
    mounts = [volume.split(":")[0] for service in services.values() for volume in service["volumes"]]
    assert all((DEPLOY / mount).exists() for mount in mounts if mount.startswith("."))
    *_, stateful_set = yaml.safe_load_all((DEPLOY / "kubernetes/trueseed.yaml").read_text())
    container, = stateful_set["spec"]["template"]["spec"]["containers"]
    assert {"startupProbe", "readinessProbe", "livenessProbe"} <= container.keys()
    with_http = yaml.safe_load((DEPLOY / "compose.http.yaml").read_text())["services"]["trueseed"]
    assert with_http["ports"] == ["127.0.0.1:7462:7462"] and "7462" not in str(services)
    variables = [*services["trueseed"]["environment"], *with_http["environment"],
                 *re.findall(r"TRUESEED_\w+", (DEPLOY / "systemd/trueseed.service").read_text())]
    flags = [word.split("=")[0] for word in container["args"]] + \
        ["--" + variable[len("TRUESEED_"):].lower().replace("_", "-") for variable in variables]
    known = run(BUILD / "bin/trueseed-server", "--help")
    assert all(f"{flag} " in known for flag in flags)


def test_kubernetes_gives_clients_a_lasting_address():
    *services, stateful_set = yaml.safe_load_all((DEPLOY / "kubernetes/trueseed.yaml").read_text())
    headless = {service["metadata"]["name"]: service["spec"].get("clusterIP") == "None" for service in services}
    assert headless == {"trueseed-api": False, stateful_set["spec"]["serviceName"]: True}
    labels = stateful_set["spec"]["template"]["metadata"]["labels"]
    assert all(service["spec"]["selector"] == labels for service in services)


@pytest.mark.parametrize("tls", [False, True])
def test_each_probe_passes_only_while_calls_are_answered(tmp_path, tls):
    probes = {tuple(json.loads(re.search(r"HEALTHCHECK.*?CMD (.*?)\n", (ROOT / "Dockerfile").read_text(), re.S)[1]))}
    variables = {}
    if tls:
        variables["TRUESEED_TLS_CERT"], variables["TRUESEED_TLS_KEY"] = map(str, make_certificate(tmp_path, "tls"))
        *_, stateful_set = yaml.safe_load_all((DEPLOY / "kubernetes/trueseed.yaml").read_text())
        container, = stateful_set["spec"]["template"]["spec"]["containers"]
        probes |= {tuple(container[kind + "Probe"]["exec"]["command"]) for kind in ("startup", "readiness", "liveness")}

    def exit_codes(address):
        environment = {**CLEAN_ENV, **variables, "TRUESEED_SERVER": address, "PATH": f"{BIN}:{CLEAN_ENV['PATH']}"}
        started = [subprocess.Popen(probe, env=environment) for probe in probes]
        return {probe.wait(60) for probe in started}

    with Server(tmp_path, prefix=["env", *map("=".join, variables.items())]) as server:
        assert exit_codes(server.address) == {0}
    if tls:
        with socket.create_server(("127.0.0.1", 0)) as deaf:  # open, as the port of a dead listener is
            assert exit_codes(f"127.0.0.1:{deaf.getsockname()[1]}") == {1}


def unit_values(key):
    return re.findall(rf"^{key}=(.*)$", (DEPLOY / "systemd/trueseed.service").read_text(), re.M)


def test_the_unit_has_a_lasting_user_who_may_write_to_other_disks(tmp_path):
    assert not unit_values("DynamicUser") and unit_values("ProtectSystem") == ["full"]
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is absent")
    (tmp_path / "etc").mkdir()
    made = subprocess.run(["systemd-sysusers", "--dry-run", "--root", tmp_path, "-"], capture_output=True, text=True,
                          input=(DEPLOY / "systemd/sysusers.conf").read_text(), check=True, timeout=60)
    assert f"user '{unit_values('User')[0]}'" in made.stderr
    unit = (DEPLOY / "systemd/trueseed.service").read_text().replace("=trueseed-server", f"={BIN}/trueseed-server")
    (tmp_path / "trueseed.service").write_text(unit)
    run("systemd-analyze", "verify", tmp_path / "trueseed.service")


def test_the_units_commands_hand_over_a_private_key_and_renew_it(tmp_path):
    originals, copies = tmp_path / "tls", tmp_path / "copies"
    programs = tmp_path / "bin"  # only what every Debian system has
    programs.mkdir()
    for program in ("sh", "install", "rm"):
        (programs / program).symlink_to(shutil.which(program))

    def run_commands(key, main_pid=0):
        assert unit_values(key)[0].startswith("+"), "it must run as root"
        for command in unit_values(key):
            for theirs, ours in (("/etc/trueseed/tls", originals), ("/run/trueseed-tls", copies),
                                 ("-g trueseed", f"-g {os.getgid()}"), ("$MAINPID", main_pid)):
                command = command.replace(theirs, str(ours))
            run(*shlex.split(command.removeprefix("+")), env={"PATH": str(programs)})

    run_commands("ExecStartPre")  # which must also pass without TLS
    originals.mkdir()
    make_certificate(originals, "tls")
    run_commands("ExecStartPre")
    assert [path.stat().st_mode & 0o777 for path in (originals / "tls.key", copies / "tls.key")] == [0o600, 0o640]
    with Server(tmp_path, "--tls-cert", copies / "tls.crt", "--tls-key", copies / "tls.key") as server:
        renewed, _ = make_certificate(originals, "tls")
        run_commands("ExecReload", server.process.pid)
        wait_until(lambda: server.events("certificate_reloaded"))
        assert server.cli.text("health --tls-ca", renewed) == "ready\n"
    run_commands("ExecStopPost")
    assert not copies.exists()


def test_the_package_runs_the_main_job_and_serves_another_cmake_project(planned, tmp_path):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    package, = tmp_path.glob("*.deb")
    depends = run("dpkg-deb", "--field", package, "Depends")
    assert "librocksdb" in depends and "libgrpc" in depends and "mpi" not in depends
    run("dpkg", "-x", package, tmp_path / "root")
    assert "systemd-sysusers trueseed.conf" in run("dpkg-deb", "--info", package, "postinst")
    assert (tmp_path / "root/usr/lib/sysusers.d/trueseed.conf").exists()
    assert "verified" in run(DEPLOY / "demo.sh", env={**CLEAN_ENV, "TRUESEED_BIN": str(tmp_path / "root/usr/bin")})
    run("cmake", "-S", ROOT / "tests/consumer", "-B", tmp_path / "build", "-G", "Ninja",
        f"-DCMAKE_PREFIX_PATH={tmp_path}/root/usr")
    run("cmake", "--build", tmp_path / "build")
    cli = planned.cli
    cli.token = planned.advertiser("acme")
    planned.open_round("r", {"acme": 5})
    with subprocess.Popen([tmp_path / "build/advertiser", "r", "3"], env=cli.env(), stdout=subprocess.PIPE) as program:
        try:
            wait_until(lambda: planned.api.GetRound(name="r").invitations[0].reported)
        finally:
            planned.api.CloseRound(name="r")
        assert len(program.communicate(timeout=60)[0].split()) == 3
