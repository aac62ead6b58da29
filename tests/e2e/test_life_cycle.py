"""Starting, stopping, settings, and each fault that an operator can meet."""
import ctypes
import json
import pathlib
import signal
import subprocess

import pytest

from conftest import ENDLESS, add_small_plan
from harness import BIN, CLEAN_ENV, Api, Server, refusal, request_type, wait_until

SLOW = f"plan create slow {ENDLESS} --no-wait"


def fatal(*words, env=None):
    done = subprocess.run(words, capture_output=True, text=True, timeout=30, env={**CLEAN_ENV, **(env or {})})
    assert done.returncode == 1
    return json.loads(done.stderr.splitlines()[-1])["message"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_flag_beats_the_environment_which_beats_the_file(tmp_path, write):
    config = write("server.conf", '# comment\nthreads = 7\nmemory-limit = "3GiB"\nlog-level = info\n')
    for variables, flags, threads in (([], [], "7"), (["TRUESEED_THREADS=5"], [], "5"),
                                      (["TRUESEED_THREADS=5"], ["--threads=3"], "3")):
        with Server(tmp_path, *flags, prefix=["env", f"TRUESEED_CONFIG={config}", *variables]) as server:
            assert (server.log()[0]["threads"], server.log()[0]["memory_limit"]) == (threads, "3.0 GiB")
    command = Server(tmp_path).command()
    assert "treads" in fatal(*command, "--config", write("typo.conf", "treads = 7\n"))
    assert "plaintext" in fatal(*command[:3], env={"TRUESEED_LISTEN": "0.0.0.0:0", "TRUESEED_ALLOW_PLAINTEXT": "false"})
    for program in ("trueseed", "trueseed-server"):
        assert subprocess.check_output([BIN / program, "--version"], text=True).startswith(f"{program} 1.")


def test_a_second_server_on_the_same_directory_or_port_says_why(server, tmp_path):
    assert "in use by another trueseed-server" in fatal(*server.command())
    other = [BIN / "trueseed-server", "--data-dir", tmp_path / "other"]
    assert "--listen" in fatal(*other, "--listen", server.address, "--metrics-listen", "127.0.0.1:0")
    assert "--metrics-listen" in fatal(*other, "--listen", "127.0.0.1:0", "--metrics-listen", server.metrics_address)
    assert server.cli("graph list")["graphs"] == []


def test_a_newer_format_is_refused_untouched(planned):
    planned.stop()
    (planned.data / "format").write_text("999\n")
    before = contents(planned.data)
    assert "newer" in fatal(*planned.command())
    assert contents(planned.data) == before


def test_sigterm_ends_waiting_calls_and_the_plan_resumes(planned):
    planned.cli(SLOW)
    planned.cli("plan create next --graph g --max-seeds 2 --no-wait")
    wait_until(lambda: planned.cli("plan get slow")["state"] == "STATE_BUILDING")
    token = planned.advertiser("acme")
    planned.open_round("r", {"acme": 1})
    with planned.connect() as channel:
        watch = Api(channel, token).WatchRound(name="r")
        next(watch)
        planned.process.terminate()
        assert refusal(list, watch)[0] == "UNAVAILABLE"
    assert planned.stop() == 0
    planned.start()
    wait_until(lambda: planned.cli("plan get slow")["state"] == "STATE_BUILDING")

    planned.stop(signal.SIGKILL)
    assert planned.start().cli("plan get slow")["failure"]["reason"] == "INTERRUPTED"
    assert planned.cli("plan get next --wait")["state"] == "STATE_READY"


def test_a_plan_lost_in_a_crash_is_logged_and_counted_until_it_is_replaced(planned):
    planned.cli(SLOW)
    wait_until(lambda: planned.api.GetPlan(name="slow").progress.samples_drawn)
    planned.stop(signal.SIGKILL)
    lost, = planned.start().events("plan_ended")
    assert (lost["level"], lost["plan"], lost["state"]) == ("warning", "slow", "failed") and "crash" in lost["message"]
    assert planned.metrics()['trueseed_plans_total{state="failed"}'] == 1
    assert planned.restart().metrics()["trueseed_plans_interrupted"] == 1 and not planned.events("plan_ended")
    planned.cli("plan create slow --graph g --max-seeds 2")
    assert planned.metrics()["trueseed_plans_interrupted"] == 0


def test_the_log_names_the_object_of_each_change(planned, write):
    token = planned.advertiser("acme")
    planned.open_round("r", {"acme": 1})
    acme = Api(planned.channel, token)
    acme.SubmitReport(round="r", seeds=1)
    for slip in (token, "no name"):
        refusal(acme.SubmitReport, round=slip, seeds=1)
    planned.cli("graph update g --add", write("more.txt", "1 400\n"))
    for command in ("round close r", "round delete r", "plan delete p", "graph delete g", "advertiser disable acme",
                    "backup create", "operator rotate"):
        planned.cli(command)
    assert [(entry["method"], entry["object"]) for entry in planned.events("call")] == [
        ("ImportGraph", "graph/g/1"), ("CreatePlan", "plan/p"), ("CreateAdvertiser", "advertiser/acme"),
        ("OpenRound", "round/r"), ("SubmitReport", "round/r"), ("SubmitReport", ""), ("SubmitReport", ""),
        ("UpdateGraph", "graph/g/2"), ("CloseRound", "round/r"), ("DeleteRound", "round/r"), ("DeletePlan", "plan/p"),
        ("DeleteGraph", "graph/g"), ("DisableAdvertiser", "advertiser/acme"), ("CreateBackup", "backup/1"),
        ("RotateOperatorToken", "operator")]


def test_metrics_on_ipv6_are_served_or_the_true_cause_is_given(tmp_path):
    server = Server(tmp_path)
    command = [*server.command()[:-1], "[::1]:0"]
    if ctypes.CDLL("libcivetweb.so.1").mg_check_feature(8):  # MG_FEATURES_IPV6
        server.command = lambda: command
        with server:
            assert server.metrics()["trueseed_store_writable"] == 1
    else:
        assert "built without IPv6" in fatal(*command)


def test_a_duration_out_of_range_is_refused(tmp_path):
    for flag, value in (("--idle-timeout", "0s"), ("--stall-timeout", "60"), ("--watch-interval", "25h")):
        assert f"{flag} is" in fatal(*Server(tmp_path, flag, value).command())


def test_a_deadline_or_a_cancellation_stops_the_work(planned):
    api = planned.api
    endless = {"plan": "p", "precision": 0.0001, "assignments": [{"advertiser": "a", "seeds": ["399"]}]}
    assert refusal(api.Evaluate, timeout=0.3, **endless)[0] == "DEADLINE_EXCEEDED"
    wait_until(lambda: planned.metrics()["trueseed_rpc_in_flight"] == 0, seconds=20)
    drawn = planned.metrics()["trueseed_samples_drawn_total"]
    call = api.stub.Evaluate.future(request_type("Evaluate")(**endless), metadata=api.metadata)
    wait_until(lambda: planned.metrics()["trueseed_samples_drawn_total"] > drawn)
    call.cancel()
    wait_until(lambda: planned.metrics()["trueseed_rpc_in_flight"] == 0, seconds=20)
    assert planned.metrics()['trueseed_rpc_calls_total{code="OK",method="Evaluate"}'] == 0


def test_overload_is_turned_away(tmp_path):
    with Server(tmp_path, "--max-calls", 1) as server:
        server.cli("graph generate g --nodes 6000")
        server.cli("plan create p --graph g --min-seeds 4096 --max-seeds 4096 --quality 0.5")
        api = server.api
        large = request_type("Audit")(plan="p", mechanism="dictator",
                                      budgets=[{"advertiser": str(i), "seeds": 4} for i in range(1000)])
        call = api.stub.Audit.future(large, metadata=api.metadata)
        wait_until(lambda: server.metrics()["trueseed_rpc_in_flight"] == 1)
        assert refusal(api.ListPlans)[:2] == ("RESOURCE_EXHAUSTED", "OVERLOADED")
        assert server.cli.text("health") == "ready\n"
        call.cancel()
        assert len(server.cli("plan list --retry-seconds 30")["plans"]) == 1


def test_on_a_full_disk_reads_go_on_and_writing_recovers(tmp_path):
    mount = ["unshare", "--map-root-user", "--mount", "sh", "-c", 'mount -t tmpfs -o size=40m disk "$0" && exec "$@"']
    (disk := tmp_path / "data").mkdir()
    if subprocess.run([*mount, disk, "true"], capture_output=True).returncode != 0:
        pytest.skip("this machine does not allow a private mount, which a small disk needs")
    with Server(tmp_path, prefix=[*mount, disk]) as server:
        server.data = pathlib.Path(f"/proc/{server.process.pid}/root{disk}")
        cli, api = add_small_plan(server).cli, server.api
        with pytest.raises(OSError), open(server.data / "filler", "wb", buffering=0) as filler:
            for _ in range(50):
                filler.write(bytes(1 << 20))
        assert "disk is full" in cli.error("graph generate big --nodes 20000")
        # The log has room set aside, so it takes some large receipts to fail.
        assert refusal(lambda: [api.CreatePlan(name="p", spec=api.GetPlan(name="p").spec, request_id=str(i))
                                for i in range(30_000)])[:2] == ("RESOURCE_EXHAUSTED", "DISK_FULL")
        assert "disk is full" in cli.error("advertiser add acme")
        assert server.metrics()["trueseed_store_writable"] == 0
        assert len(cli("allocate --plan p --budget a=3")["assignments"][0]["seeds"]) == 3
        assert [graph["name"] for graph in cli("graph list")["graphs"]] == ["g"]
        (server.data / "filler").unlink()
        assert cli("advertiser add acme")["token"] and cli("graph generate big --nodes 20000")["version"] == 1
        assert server.metrics()["trueseed_store_writable"] == 1


def damage(path, where=0.5):
    data = bytearray(path.read_bytes())
    data[int(len(data) * where)] ^= 0xFF
    path.write_bytes(data)


def test_a_damaged_graph_is_reported_and_never_served(planned):
    planned.stop()
    damage(*planned.data.glob("db/*.sst"))
    cli = planned.start().cli
    for command in ("plan create q --graph g --max-seeds 2", "graph export g"):
        assert "DATA_LOSS" in cli.error(command)
    assert cli("allocate --plan p --budget a=1")["total_reach"] > 0
    assert any(entry["level"] == "error" and entry["code"] == "DATA_LOSS" for entry in planned.log())


def test_damaged_records_are_reported_and_never_served(planned):
    planned.restart().stop()  # which moves the records from the log to a table
    damage(max(planned.data.glob("db/*.sst")), 0.1)
    assert "damaged" in fatal(*planned.command())


def test_a_damaged_log_or_a_missing_manifest_stops_the_start(planned):
    planned.stop(signal.SIGKILL)
    log = max(planned.data.glob("db/*.log"))
    sound = log.read_bytes()
    damage(log, 0.1)
    assert f"{log.name} is damaged" in fatal(*planned.command())
    log.write_bytes(sound)
    (planned.data / "db/CURRENT").unlink()
    assert "could not open" in fatal(*planned.command())
