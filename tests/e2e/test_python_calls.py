"""The Python package's calls, its temporary server, and its installation."""
import concurrent.futures
import datetime
import os
import pathlib
import pty
import re
import shutil
import subprocess
import sys

import pytest
import tqdm

from conftest import ENDLESS
from harness import BIN, BUILD, CLEAN_ENV, PACKAGE, ROOT, Server, make_certificate, service, wait_until
import trueseed
from trueseed import _transport


def connect(server, **options):
    return trueseed.Client(server.address, server.token, **options)


def test_every_rpc_has_a_method_that_calls_it(planned, monkeypatch):
    called, start = set(), _transport.Transport._start
    monkeypatch.setattr(_transport.Transport, "_start", lambda self, method, *more, **options:
                        called.add(method) or start(self, method, *more, **options))
    for method in service().methods_by_name:
        assert callable(getattr(trueseed.Client, re.sub("(?<=.)([A-Z])", r"_\1", method).lower()))
    with connect(planned) as client:
        client.import_graph("s", [("a", "b"), ("b", "c")], undirected=True, weights={"a": 2}, candidates=["a", "b"])
        updated = client.update_graph("s", add_edges=[("c", "d")], remove_edges=[("a", "b")], add_nodes=["e"],
                                      remove_nodes=["a"], add_candidates=["e"], remove_candidates=["b"])
        assert (updated.node_count, updated.candidate_count) == (4, 1)
        assert sorted(client.export_graph("s")) == [("b", "c"), ("c", "b"), ("c", "d"), ("d", "c")]
        with pytest.warns(UserWarning, match="too few"):
            client.learn_graph("s", [(1, "b", 1), (1, "c", 2)])
        assert client.backtest_graph("s", [(1, "b", 1), (1, "c", 2)]).actual == 1
        assert client.import_graph("s", [("b", "c")], new_version=True).changes.edges_removed == 2
        client.delete_graph("s")
        assert [graph.name for graph in client.list_graphs()] == [client.get_graph("g").name]

        assert client.find_nodes("g", [7, "nobody"]) == ["7"]
        assert client.choose_columns(["node", "cost"], ["fee", "user"], [["$2", "7"]], graph="g").positions == [1, 0]
        assert client.read_cells("cost", ["$1,250.50"]).micros == [1_250_500_000]
        assert client.create_audience("a", range(99)) == client.get_audience("a") == next(client.list_audiences())
        assert len(list(client.export_audience("a"))) == 99
        plan = client.create_plan("q", "g", 5, exclude="a", spread="threshold", time_limit=datetime.timedelta(hours=1))
        assert min(map(int, plan.seeds)) >= 99 and client.finish_plan("q") == client.get_plan("q")
        assert client.evaluate("q", {"x": plan.seeds}, audiences="a").audiences[0].known_count > 0
        assert client.audit("q", {"x": 2}).truthful and len(client.allocate("q", {"x": 2}).assignments[0].seeds) == 2
        client.delete_plan("q")
        client.delete_audience("a")
        client.create_plan("slow", "g", 5, precision=0.0001, wait=False)
        assert [client.cancel_plan("slow").name] == [entry.name for entry in client.list_plans(state="cancelled")]

        viewer = client.with_token(client.create_operator("vera", "viewer").token)
        assert [each.role for each in viewer.list_operators()] == ["viewer"]
        assert client.with_token(client.rotate_operator_token("vera")).get_status().open_round_count == 0
        client.delete_operator("vera")
        *_, rotated, deleted = client.list_events()
        assert next(client.list_events(after=rotated.id, follow=True)) == deleted
        client.create_advertiser("acme")
        acme = client.with_token(client.rotate_advertiser_token("acme").token)
        assert client.disable_advertiser("acme").disabled and not client.enable_advertiser("acme").disabled
        client.open_round("r", "p", {"acme": 5}, price="0.10", quotes=True, close_in=600)
        with pytest.warns(UserWarning, match="too few seeds"):
            client.open_round("t", "p", {"acme": 0}, stagger=datetime.timedelta(days=7))
        assert client.get_lift(client.close_round("t").name).results == []
        assert client.measure_lift([3], plan="p", arms=[(1, "seeded"), (2, "held")]).results[0].p_value == 1
        client.delete_round("t")
        assert len(acme.quote_round("r").to_frame()) == 6 and not client.resume_round("r").held
        assert client.amend_round("r", close_in=900).retired_commitments
        with pytest.raises(trueseed.InvalidArgument) as refused:
            acme.submit_report("r", 6)
        assert (refused.value.code, refused.value.reason) == ("INVALID_ARGUMENT", "OVER_CAP")
        assert acme.submit_report("r", amount=0.3).seeds == 3
        assert client.close_round("r").assignments[0].seeds == acme.wait_for_round("r").assignments[0].seeds
        assert acme.audit_round("r").truthful and "closed" in acme.get_round("r")._repr_html_()
        assert acme.get_statement(start=datetime.date(2020, 1, 1)).to_frame().spent_micros.tolist() == [0, 300_000]
        assert client.mark_placements("r", "declined", next(acme.list_placements("r"))).changed_count == 1
        assert len(client.replace_placements("r").to_frame()) == 1
        assert client.settle_round("r", rest="delivered").settlement.payout_micros == 300_000
        assert len(client.list_payouts().lines) == 3
        copy = client.import_plan("copy", client.get_plan("p").spec, client.get_graph("g").digest,
                                  client.get_round_transcript("r").plan)
        assert copy.digest == client.get_plan("p").digest
        client.delete_round("r")
        client.delete_advertiser("acme")
        for number in range(101):  # past one page
            client.create_advertiser(f"a{number}")
        assert len(list(client.list_advertisers())) == 101
        client.open_round("c", "p", {"a0": 1})
        assert client.cancel_round("c").state == next(client.list_rounds()).state == "cancelled"

        assert client.create_backup().id == client.verify_backup().id == 1
        assert client.prune(3600).backup.id == max(backup.id for backup in client.list_backups())
        client.delete_backup(1)
        assert client.find_user(1).items[0].kind == "graph"
        assert client.rotate_operator_token() == planned.token and client.get_graph("g")
    assert called == set(service().methods_by_name)


def test_a_wait_for_a_plan_outlasts_a_restart_and_a_failure_is_raised(planned):
    planned.cli(f"plan create slow {ENDLESS} --no-wait")
    with connect(planned, retry_for=0) as client, concurrent.futures.ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(client.wait_for_plan, "slow")
        planned.stop()
        with pytest.raises(trueseed.Unavailable, match="cannot reach"):
            client.get_plan("slow")
        planned.start(same_port=True).cli("plan finish slow")
        assert waiting.result(timeout=60).ending == "finished"
        planned.cli(f"plan create lost {ENDLESS} --no-wait")
        wait_until(lambda: client.get_plan("lost").state == "building")
        planned.stop(9)
        planned.start(same_port=True)
        with pytest.raises(trueseed.Error) as failed:
            client.wait_for_plan("lost")
        assert (failed.value.code, failed.value.reason) == ("ABORTED", "INTERRUPTED")


def test_settings_come_from_the_commands_variables(tmp_path, monkeypatch):
    certificate, key = make_certificate(tmp_path, "server")
    with Server(tmp_path, "--tls-cert", certificate, "--tls-key", key, "--tls-client-ca", certificate) as server:
        for name, value in {"SERVER": server.address, "TOKEN": "", "TOKEN_FILE": server.data / "operator.token",
                            "TLS_CA": certificate}.items():
            monkeypatch.setenv(f"TRUESEED_{name}", str(value))
        with trueseed.Client(retry_for=0) as client, pytest.raises(trueseed.Unavailable):
            list(client.list_graphs())
        with trueseed.Client(tls_cert=certificate, tls_key=key) as client:
            assert list(client.list_graphs()) == []
        with trueseed.local(binary=BIN / "trueseed-server") as client:
            assert list(client.list_graphs()) == []


def python(script, path, folder, **options):
    environment = {**CLEAN_ENV, "PYTHONPATH": path, "PATH": f"{BIN}:{os.environ['PATH']}", "TMPDIR": str(folder),
                   **options.pop("env", {})}
    return subprocess.run([sys.executable, "-B", "-c", script], cwd=folder, env=environment, timeout=120, text=True,
                          stdout=subprocess.PIPE, **options)


def test_a_local_server_ends_with_python_even_if_that_is_killed(tmp_path):
    done = python("import os, trueseed; client = trueseed.local(); print(os.listdir(), flush=True)\n"
                  "os.kill(os.getpid(), 9)", str(PACKAGE), tmp_path)
    assert "trueseed-" in done.stdout and done.returncode == -9
    wait_until(lambda: not list(tmp_path.iterdir()))
    with pytest.raises(trueseed.Unavailable, match="memory-limit"):
        trueseed.local(binary=BIN / "trueseed-server", memory_limit="lots")


FORK = """
import os, sys, trueseed
client = trueseed.local()
if os.fork() == 0:
    for attempt in lambda: client.get_graph("g"), trueseed.Client:
        try:
            attempt()
        except trueseed.FailedPrecondition as error:
            print(error.reason)
    client.close()
    sys.exit()
os.wait()
print(client.import_graph("g", [(1, 2)]).edge_count)
"""


def test_a_forked_child_is_refused_and_leaves_its_parent_alone(tmp_path):
    assert python(FORK, str(PACKAGE), tmp_path, check=True).stdout.split() == ["FORKED", "FORKED", "1"]


def test_only_rows_that_can_start_again_are_sent_again(server):
    def edges(restart):
        for number in range(300_000):
            if number == 200_000 and restart:
                restart.pop()
                server.stop(9)
                server.start(same_port=True)
            yield number, number + 1

    class Replayed(list):
        def __iter__(self):
            return edges(self)
    with connect(server) as client:
        with pytest.raises(trueseed.Unavailable):
            client.import_graph("g", tqdm.tqdm(edges([True]), disable=True))
        assert list(client.list_graphs()) == []
        assert client.import_graph("g", Replayed([True])).edge_count == 300_000


def test_long_work_shows_a_bar_on_a_terminal(planned, tmp_path):
    reader, terminal = pty.openpty()
    subprocess.run(["stty", "cols", "80", "rows", "24"], stdin=terminal, check=True)
    python("import trueseed; trueseed.Client().create_plan('slow', 'g', 5, precision=0.0001, time_limit=1.5)",
           str(PACKAGE), tmp_path, stderr=terminal, check=True,
           env={"TRUESEED_SERVER": planned.address, "TRUESEED_TOKEN": planned.token})
    os.close(terminal)
    with open(reader, "rb", buffering=0) as shown:
        assert b"plan slow, valuing" in shown.read(1 << 16)


ROUND = """
with trueseed.local() as operator:
    operator.import_graph("g", [(1, 2), (2, 3)])
    operator.create_plan("p", "g", 2)
    acme = operator.with_token(operator.create_advertiser("acme").token)
    operator.open_round("r", "p", {"acme": 2})
    acme.submit_report("r", 1)
    operator.close_round("r")
    print(acme.wait_for_round("r").assignments[0].seeds, trueseed.__file__)
from trueseed.v1 import round_pb2  # as programs that use generated stubs do
"""


@pytest.mark.parametrize("way, runtime", [("wheel", "python"), ("git", "")])
def test_the_package_installs_and_runs_the_readmes_example(tmp_path, way, runtime):
    def run(*words):
        subprocess.run(words, check=True, capture_output=True, cwd=tmp_path, timeout=300)
    shutil.copytree(PACKAGE, tmp_path / "checkout/client/python", ignore=shutil.ignore_patterns("build", "*.egg-info"))
    offline = "--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"
    if way == "wheel":
        run(sys.executable, "-m", "pip", "wheel", *offline, "./checkout/client/python")
        source, = tmp_path.glob("trueseed-*-py3-none-any.whl")
    else:
        for words in ["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Add it"]:
            run("git", "-C", "checkout", *words)
        source = f"git+file://{tmp_path}/checkout#subdirectory=client/python"
    run(sys.executable, "-m", "pip", "install", *offline, "--target", "site", source)
    shutil.rmtree(tmp_path / "checkout")
    example = (ROOT / "README.md").read_text().split("```python\n")[1].split("```")[0]
    done = python(example + ROUND, f"{tmp_path / 'site'}:{BUILD / 'python'}", tmp_path, check=True,
                  env={"PROTOCOL_BUFFERS_PYTHON_IMPLEMENTATION": runtime} if runtime else {})
    seeds, file = done.stdout.split()[-2:]
    assert seeds == "['1']" and pathlib.Path(file).parent == tmp_path / "site/trueseed"
    assert (tmp_path / "site/trueseed/py.typed").exists()
