import os
import pty
import stat
import subprocess

import pytest

from conftest import ENDLESS
from harness import BIN, CLEAN_ENV, ROOT, Server, wait_until


def test_the_main_job_survives_a_restart_with_no_new_sampling(server, write):
    edges = write("edges.txt", "".join(f"{i // 7} {i}\n{i} {i * 31 % 500}\n" for i in range(1, 500)))

    def main_job():
        graph = server.cli("graph import social", edges)
        plan = server.cli("plan create launch --graph social --max-seeds 60")
        assert graph["node_count"] == 500 and plan["certified_ratio"] >= 0.9
        for budgets, mechanism in (({"acme": 25, "bolt": 25}, "table"),
                                   ({"acme": 30, "bolt": 20, "crux": 10}, "lottery"),
                                   ({"acme": 0, "bolt": 3}, "table"), ({"acme": 0}, "prefix"),
                                   ({"solo": 9}, "prefix")):
            flags = " ".join(f"--budget {name}={seeds}" for name, seeds in budgets.items())
            draw = server.cli(f"allocate --plan launch {flags}")
            parts = draw["assignments"]
            assert draw["mechanism"] == mechanism
            assert {part["advertiser"]: len(part["seeds"]) for part in parts} == budgets
            assert sorted(seed for part in parts for seed in part["seeds"]) == \
                sorted(plan["seeds"][:sum(budgets.values())])
            for figure in ("reach", "expected_reach"):
                assert sum(part[figure] for part in parts) == pytest.approx(draw["total_reach"])
        return plan

    plan = main_job()
    assert server.metrics()["trueseed_samples_drawn_total"] > int(plan["selection_samples"])
    server.restart()
    assert main_job() == plan
    assert server.metrics()["trueseed_samples_drawn_total"] == 0
    again = server.cli("plan create again --graph social --max-seeds 60")
    assert again["digest"] == plan["digest"]


def test_the_digest_is_the_same_on_1_2_and_5_threads(tmp_path):
    digests = set()
    for threads in (1, 2, 5):
        with Server(tmp_path / str(threads), "--threads", threads) as server:
            server.cli("graph generate g --nodes 3000")
            digests.add(server.cli("plan create p --graph g --max-seeds 50")["digest"])
            other = server.cli("plan create q --graph g --max-seeds 50 --seed 1")["digest"]
    assert len(digests) == 1 and other not in digests


def test_each_draw_is_fresh(shared_server):
    budgets = [{"advertiser": name, "seeds": 10} for name in "abc"]
    draws = [shared_server.api.Allocate(plan="p", budgets=budgets, mechanism="lottery-paper") for _ in range(5)]
    assert len({tuple(draw.assignments[0].seeds) for draw in draws}) > 1


def test_metrics_follow_the_work(planned):
    planned.cli("allocate --plan p --budget a=1 --budget b=2")
    planned.cli.error("plan get missing")
    metrics = planned.metrics()
    assert metrics['trueseed_rpc_calls_total{code="OK",method="Allocate"}'] == 1
    assert metrics['trueseed_rpc_calls_total{code="NOT_FOUND",method="GetPlan"}'] == 1
    assert metrics['trueseed_rpc_duration_seconds_count{method="Allocate"}'] == 1
    assert metrics['trueseed_allocations_total{mechanism="table"}'] == 1
    assert metrics["trueseed_plan_build_seconds_count"] == 1
    assert metrics["trueseed_plan_certified_ratio"] == pytest.approx(planned.cli("plan get p")["certified_ratio"])
    for name in ("memory_reserved_bytes", "memory_resident_bytes", "rocksdb_size_bytes"):
        assert metrics[f"trueseed_{name}"] > 0


def test_the_token_file_is_private_and_health_needs_no_token(server):
    assert stat.S_IMODE((server.data / "operator.token").stat().st_mode) == 0o600
    anonymous = server.cli
    anonymous.token = ""
    assert anonymous.text("health") == "ready\n"
    assert "UNAUTHENTICATED" in anonymous.error("graph list")
    assert anonymous("graph list --token-file", server.data / "operator.token")["graphs"] == []
    server.stop()
    assert "cannot reach" in anonymous.error("health")


SLOW_PLAN = f"{ENDLESS} --no-wait"


def test_plans_queue_report_progress_and_can_be_cancelled(planned):
    cli = planned.cli
    cli(f"plan create slow {SLOW_PLAN}")
    wait_until(lambda: int(cli("plan get slow").get("progress", {}).get("samples_drawn", 0)) > 0)
    assert "not ready" in cli.error("allocate --plan slow --budget a=1")
    for i in range(31):
        planned.api.CreatePlan(name=f"w{i}", spec={"graph": "g", "max_seeds": 2, "precision": 0.0001})
    assert "RESOURCE_EXHAUSTED" in cli.error(f"plan create one-more {SLOW_PLAN}")
    assert cli("plan cancel w0")["state"] == "STATE_CANCELLED"
    assert cli("plan cancel slow")["state"] == "STATE_CANCELLED"
    assert cli("plan finish w30")["state"] == "STATE_READY"
    assert cli("plan get w0")["state"] == "STATE_CANCELLED"
    assert cli("plan create slow --graph g --max-seeds 2")["state"] == "STATE_READY"


def test_a_plan_beyond_the_memory_limit_names_a_quality_that_fits(tmp_path):
    with Server(tmp_path, "--memory-limit", "24MiB") as server:
        server.cli("graph generate g --nodes 20000")
        error = server.cli.error("plan create p --graph g --max-seeds 50 --quality 0.95")
        assert "RESOURCE_EXHAUSTED" in error
        quality = error.split("Quality ")[1].split()[0]
        plan = server.cli(f"plan create p --graph g --max-seeds 50 --quality {quality}")
        assert plan["certified_ratio"] >= float(quality) > 0.5


def test_lists_and_deletes(planned):
    cli = planned.cli
    assert [plan["name"] for plan in cli("plan list")["plans"]] == ["p"]
    assert 'in use by plan "p"' in cli.error("graph delete g")
    cli("plan delete p")
    assert "NOT_FOUND" in cli.error("allocate --plan p --budget a=1")
    cli("graph delete g")
    assert cli("graph list")["graphs"] == [] and not list(planned.data.glob("db/*.sst"))


def test_a_terminal_gets_a_progress_bar(server, write):
    edges = write("edges.txt", "a b\n")
    reader, terminal = pty.openpty()
    subprocess.run([BIN / "trueseed", "graph", "import", "g", edges], env=server.cli.env(), stderr=terminal,
                   stdout=subprocess.DEVNULL, check=True, timeout=60)
    os.close(terminal)
    assert b"####] " in os.read(reader, 4096)
    os.close(reader)


def test_help_shows_examples(cli):
    for command in ("graph import", "plan create", "allocate"):
        assert f"  trueseed {command} " in cli.text(f"{command} --help")


@pytest.mark.parametrize("with_file", [False, True])
def test_the_demo(with_file, write, tmp_path):
    edges = [write("my edges.txt", "".join(f"{i // 2} {i}\n" for i in range(1, 30)))] if with_file else []
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    done = subprocess.run([ROOT / "deploy/demo.sh", *edges], capture_output=True, text=True, timeout=600,
                          env={**CLEAN_ENV, "TRUESEED_BIN": str(BIN), "TMPDIR": str(scratch)})
    assert done.returncode == 0, done.stderr
    assert all(word in done.stdout for word in ("table", "lottery", "crux", "verified"))
    assert not list(scratch.iterdir())
