"""trueseed-cluster under the real mpirun, with all ranks on this machine."""
import json
import os
import pathlib
import signal
import subprocess

import pytest

from conftest import ENDLESS, cutoff_of
from harness import BIN, Cli, plan_upload, refusal, request_type, wait_until

pytestmark = pytest.mark.skipif(not (BIN / "trueseed-cluster").exists(), reason="the build found no MPI")

MPIRUN = ["mpirun", "--oversubscribe", "--bind-to", "none", "--mca", "pml", "ob1", "--mca", "btl", "self,vader",
          "--mca", "oob_tcp_if_include", "lo", "--mca", "mpi_yield_when_idle", "1",
          *(["--allow-run-as-root"] if os.geteuid() == 0 else [])]


def start(server, ranks, flags):
    return subprocess.Popen([*MPIRUN, "-n", str(ranks), BIN / "trueseed-cluster", "plan", "create", *flags.split()],
                            env=server.cli.env(), text=True, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                            stderr=subprocess.PIPE)


def finish(job):
    try:
        return job.communicate(timeout=300)
    finally:
        job.terminate()


def cluster(server, ranks, flags):
    output, errors = finish(job := start(server, ranks, f"{flags} --json"))
    assert job.returncode == 0, errors
    return json.loads(output)


SPREADS = ["--spread cascade", "--spread threshold", "--spread threshold --switching-exponent 0.8"]
MODELS = [f"--graph g {spread} --adoption {rule}" for spread in SPREADS
          for rule in ("wave", "distance", "arrival", "overlap")] + [
    "--graph g --acceptance 0.5 --max-impressions 2 --max-hops 2",
    "--graph dense",  # sentinels
    "--graph dense --acceptance 0.3",  # samples of users
    "--graph valued",
]


@pytest.fixture(scope="module")
def graphs(shared_server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("graphs")
    shared_server.cli("graph generate dense --nodes 3000 --probability 0.2")
    (folder / "e.txt").write_text("".join(f"n{i % 97} n{i * i % 301} {1 + i % 5}\n" for i in range(2000)))
    (folder / "w.txt").write_text("n1 9\nn4 0\n")
    (folder / "c.txt").write_text("".join(f"n{i}\n" for i in range(0, 97, 2)))
    shared_server.cli("graph import valued --probability strength", folder / "e.txt", "--weights", folder / "w.txt",
                      "--candidates", folder / "c.txt")
    return shared_server


@pytest.mark.parametrize("model", MODELS)
def test_any_number_of_ranks_gives_the_servers_digest(graphs, model):
    name, flags = f"m{MODELS.index(model)}", f"{model} --min-seeds 2 --max-seeds 20 --quality 0.85 --precision 0.03"
    own = graphs.cli(f"plan create {name} {flags}")
    for ranks in (1, 2, 3, 4):
        plan = cluster(graphs, ranks, f"{name}-{ranks} {flags} --threads {1 + ranks % 2}")
        assert plan.keys() == own.keys()
        assert all(plan[key] == own[key] for key in ("digest", "seeds", "spec", "certified_ratio", "total_reach"))


@pytest.mark.parametrize("graph, nodes", [("g", 400), ("dense", 3000)])
def test_costs_give_the_servers_digest(graphs, write, graph, nodes):
    costs = write("costs.csv", "".join(f"{node},{10 + node * node % 37}\n" for node in range(nodes)))
    flags = f"--graph {graph} --costs {costs} --max-micros 900 --quality 0.8 --precision 0.03"
    own = graphs.cli(f"plan create {graph}-priced {flags}")
    for ranks in (1, 3):
        plan = cluster(graphs, ranks, f"{graph}-priced-{ranks} {flags}")
        assert all(plan[key] == own[key] for key in ("digest", "spec", "micros_by_total"))


@pytest.mark.parametrize("name, spec", [("choosing", f"{ENDLESS} --quality 0.999"), ("valuing", ENDLESS)])
def test_a_plan_out_of_time_is_rebuilt_on_the_other_side(graphs, name, spec):
    plan = cluster(graphs, 2, f"{name} {spec} --time-limit 50ms")
    assert plan["ending"] == "ENDING_TIME_LIMIT"
    assert cluster(graphs, 2, f"{name} {spec} --time-limit 50ms") == plan
    assert graphs.cli(f"plan create {name}-here {spec} {cutoff_of(plan)}")["digest"] == plan["digest"]
    own = graphs.cli(f"plan create {name}-own {spec} --time-limit 50ms")
    again = cluster(graphs, 2, f"{name}-there {spec} {cutoff_of(own)}")
    assert (again["digest"], again["cutoff"], again["ending"]) == (own["digest"], own["cutoff"], "ENDING_CUTOFF")


def test_four_ranks_fit_where_one_server_does_not(server):
    flags = "--graph g --max-seeds 50 --quality 0.93"
    server.cli("graph generate g --nodes 20000")
    held = {ranks: int(cluster(server, ranks, f"on{ranks} {flags} --threads 1")["sample_bytes"])
            for ranks in (1, 2, 4)}
    print(held)
    arena = 4 << 20  # the last one is partly empty
    assert all(held[ranks] <= 1.03 * held[1] / ranks + arena for ranks in (2, 4))

    limit = f"--memory-limit {held[1] // 2} --threads 1"
    server.flags = limit.split()
    assert "RESOURCE_EXHAUSTED" in server.restart().cli.error(f"plan create p {flags}")
    assert "Quality" in finish(start(server, 1, f"p {flags} {limit}"))[1]
    assert cluster(server, 4, f"p {flags} {limit}")["certified_ratio"] >= 0.93
    assert server.restart().cli("allocate --plan p --budget a=20 --budget b=20")["mechanism"] == "table"


def test_a_rank_that_dies_ends_the_job_and_leaves_no_plan(planned):
    job = start(planned, 3, "doomed --graph g --max-seeds 1 --precision 0.0001 --threads 1")

    def busy_ranks():
        children = pathlib.Path(f"/proc/{job.pid}/task/{job.pid}/children").read_text().split()
        ticks = [int(pathlib.Path(f"/proc/{pid}/stat").read_text().split()[13]) for pid in children]
        return len(ticks) == 3 and min(ticks) > 50 and children
    try:
        os.kill(int(wait_until(busy_ranks)[1]), signal.SIGKILL)
    finally:
        output, _ = finish(job)
    assert job.returncode != 0 and output == ""
    assert planned.metrics()['trueseed_rpc_calls_total{code="OK",method="ExportGraph"}'] == 1
    assert [plan["name"] for plan in planned.cli("plan list")["plans"]] == ["p"]


def test_bad_input_ends_every_rank_with_one_message(planned):
    for flags, named in (("q --graph absent --max-seeds 1", "NOT_FOUND"), ("q --graph g --max-seeds 999", "candidates"),
                         ("p --graph g --max-seeds 3", "ALREADY_EXISTS"), ("q --graph g", "--max-seeds")):
        _, errors = finish(job := start(planned, 2, flags))
        assert job.returncode != 0 and errors.count(named) == 1


def test_an_upload_that_does_not_fit_its_graph_leaves_no_plan(planned):
    planned.advertiser("a")
    planned.open_round("closed", {"a": 1})
    planned.api.CloseRound(name="closed")
    other = planned.cli("graph generate other --nodes 400 --seed 1")

    def upload(parts):
        return planned.api.ImportPlan(iter(request_type("ImportPlan")(**part) for part in parts))

    def setting(field, value):
        return lambda content: field(content).__setitem__(0, value)
    on_other = planned.api.GetPlan(name="p").spec
    on_other.graph = "other"
    for parts, named in ((plan_upload(planned, "q", spec=on_other), "another graph"),
                         (plan_upload(planned, "q", graph_digest=other["digest"]), "another graph"),
                         (plan_upload(planned, "q", setting(lambda c: c.seeds, "ghost")), "ghost"),
                         (plan_upload(planned, "q", setting(lambda c: c.certified_ratios, 1.5)), "certified_ratios"),
                         (plan_upload(planned, "q", setting(lambda c: c.shares.counts, 2 ** 40)), "shares"),
                         (plan_upload(planned, "q")[:2], "cut off")):
        assert named in refusal(upload, parts)[2]
    assert [plan["name"] for plan in planned.cli("plan list")["plans"]] == ["p"]
    assert upload(plan_upload(planned, "q")).digest == planned.cli("plan get p")["digest"]


def test_only_the_cluster_program_links_mpi():
    linked = {name: "libmpi" in subprocess.check_output(["ldd", BIN / name], text=True)
              for name in ("trueseed", "trueseed-server", "trueseed-cluster")}
    assert linked == {"trueseed": False, "trueseed-server": False, "trueseed-cluster": True}


def test_restrictions_give_the_servers_own_plan(planned):
    planned.cli("audience create some -", input="".join(f"{user},{user % 3}\n" for user in range(0, 500, 2)))
    planned.cli("audience create hubs -", input="\n".join(planned.cli("plan get p")["seeds"][5:10]))
    acme = Cli(planned, planned.advertiser("acme"))
    planned.open_round("r", {"acme": 5})
    acme("round report r 5")
    planned.cli("round close r")
    flags = "--graph g --max-seeds 10 --audience some --seeds-from some --exclude hubs --exclude-round r"
    ours, own = cluster(planned, 2, f"ours {flags}"), planned.cli(f"plan create own {flags}")
    assert (ours["digest"], ours["restrictions"]) == (own["digest"], own["restrictions"])
