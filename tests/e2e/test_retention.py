"""Pruning, erasure, and a month of campaigns."""
import csv
import random
import secrets
import subprocess
import time

import pytest

from harness import Cli, Server, request_type, wait_until
from restoring import lose_disk_and_restore


def names_of(result):
    return [f"{item['kind']} {item['name']} {item['version'] or ''}".strip() for item in result["items"]]


def unpacked(file):
    """A table is also read by RocksDB's own tool, since it may be compressed."""
    tool = ["sst_dump", f"--file={file}", "--command=scan"]
    return subprocess.run(tool, capture_output=True, check=True).stdout if file.suffix == ".sst" else b""


def files_with(server, text):
    files = [*server.data.rglob("*"), *(server.data.parent / "backups").rglob("*")]
    return [file for file in files if file.is_file() and text.encode() in file.read_bytes() + unpacked(file)]


def sell(server, name, plan, seeds=2):
    server.cli(f"round open {name} --plan {plan} --advertiser acme=5 --price 2")
    Cli(server, server.acme)(f"round report {name} {seeds}")
    return server.cli(f"round close {name}")


def test_prune_takes_only_what_is_old_and_unused(planned):
    cli, planned.acme = planned.cli, planned.advertiser("acme")
    for version in 2, 3, 4:
        cli("graph update g --add -", input=f"new {version}\n")
        cli(f"plan create p{version} --graph g --max-seeds 5 --quality 0.5")
    sell(planned, "old", "p")
    cli("round open waiting --plan p2 --advertiser acme=5")
    cli("round open late --plan p3 --advertiser acme=5")
    cli("backup create")
    time.sleep(1.1)
    start = time.monotonic()
    cli("round close late")
    assert cli("prune --older-than 1d")["items"] == []

    def prune(flags=""):
        return names_of(cli(f"prune --older-than {time.monotonic() - start + 0.5}s {flags}"))
    listed = prune("--dry-run")
    assert listed[:5] == ["round old", "plan p", "plan p4", "graph g 1", "receipts"]
    assert len(cli("round list")["rounds"]) == 3
    assert prune()[:5] == listed[:5]
    assert [graph["version"] for graph in cli("graph list")["graphs"]] == [2, 3, 4]
    assert "negative" in cli.error("prune --older-than=-1d")
    lose_disk_and_restore(planned)
    assert [entry["name"] for entry in planned.cli("round list")["rounds"]] == ["late", "waiting"]
    assert planned.cli("round verify late")["verified"] and len(planned.cli("statement")["lines"]) == 2


@pytest.mark.parametrize("restored", [False, True])
def test_after_the_erasure_steps_the_id_is_in_no_file(server, restored):
    user = "user-" + secrets.token_hex(8)
    edges = "".join(f"{user} fan{i}\nfan{i} fan{i + 1}\n" for i in range(30))
    server.acme = server.advertiser("acme")
    for command, text in (("graph import g -", edges), ("audience create vip -", f"{user}\nfan1\n"),
                          ("graph import other -", "a b\nb c\nd e\n"), ("plan create p --graph g --max-seeds 5", ""),
                          ("plan create kept --graph other --max-seeds 5", "")):
        server.cli(command, input=text)
    assert user in sell(server, "r", "p")["assignments"][0]["seeds"]
    sell(server, "kept", "kept")
    server.cli("plan create q --graph g --max-seeds 5 --exclude-round r")
    server.restart().cli("backup create")
    if restored:
        lose_disk_and_restore(server)
        wait_until(lambda: len(server.api.ListBackups().backups) == 2)
    cli = server.cli
    statement = cli("statement")
    assert names_of(cli(f"user find {user}"))[:7] == [
        "graph g 1", "audience vip", "plan p", "plan q", "round r", "receipts", "backup 1"]
    assert cli(f"user find {user[:-1]}")["items"] == []
    assert {file.suffix for file in files_with(server, user)} >= {".sst", ".log"}
    assert any(b"round/r" in unpacked(file) for file in server.data.glob("db/*.sst"))

    cli("graph update g --remove-nodes -", input=user)
    cli("plan create later --graph g --max-seeds 5 --exclude-round r")
    for command in ("round delete r", "plan delete p", "plan delete q", "audience delete vip",
                    "graph delete g --graph-version 1"):
        cli(command)
    assert {item["kind"] for item in cli(f"user find {user}")["items"]} == {"receipts", "backup", "journal"}
    cli("prune --older-than 0s --copies-only")
    assert cli(f"user find {user}")["items"] == [] and files_with(server, user) == []
    assert user not in server.log_file.read_text()
    lose_disk_and_restore(server)
    assert server.cli("statement") == statement and server.cli("round verify kept")["verified"]


def test_backups_can_be_deleted_but_for_the_newest(server, cli):
    for number in range(3):
        cli(f"graph generate g{number} --nodes 100")
        cli("backup create")
    assert "newest" in cli.error("backup delete 3") and "NOT_FOUND" in cli.error("backup delete 9")
    cli("backup delete 2")
    cli("backup delete 1")
    assert [backup["id"] for backup in cli("backup list")["backups"]] == [3]
    assert "Warning" not in lose_disk_and_restore(server) and len(server.cli("graph list")["graphs"]) == 3


def test_a_deleted_advertiser_stays_out_after_an_older_restore(server, cli):
    token = server.advertiser("acme")
    cli("backup create")
    cli("advertiser delete acme")
    lose_disk_and_restore(server, "1")
    assert "disabled" in Cli(server, token).error("round list")


def test_the_server_prunes_by_the_clock(tmp_path):
    with Server(tmp_path, "--prune-older-than", "1s", "--prune-every", "1s") as server:
        for edges in "a b\n", "a c\n":
            server.cli("graph import g - --new-version", input=edges)
        wait_until(lambda: "graph/g/1" in [entry["object"] for entry in server.events("pruned")])
        assert [graph.version for graph in server.api.ListGraphs().graphs] == [2]


def test_kills_during_a_prune_leave_a_sound_store(server):
    dice = random.Random(15)
    server.acme = server.advertiser("acme")
    sold = cut_short = 0
    for kill in range(24):
        server.cli("graph import g - --new-version", input=f"a b\nb c\nc d\nd e\nnew {kill}\n")
        server.cli(f"plan create p{kill} --graph g --max-seeds 5 --quality 0.5")
        for sold in range(sold + 1, sold + 4):
            sell(server, f"r{sold}", f"p{kill}")
        start = time.monotonic()
        if kill == 0:
            server.api.Prune(older_than_seconds=0)
            usual = time.monotonic() - start
            continue
        call = server.api.stub.Prune.future(request_type("Prune")(older_than_seconds=0), metadata=server.api.metadata)
        time.sleep(dice.uniform(0, usual))
        server.process.kill()
        cut_short += call.exception(timeout=60) is not None
        if kill % 2:
            server.stop()
            server.start()
        else:
            assert "Warning" not in lose_disk_and_restore(server)
        assert len(server.api.GetStatement().lines) == sold
        for entry in server.api.ListRounds().rounds:
            assert server.api.GetRoundTranscript(name=entry.name).plan.seeds
        for plan in server.api.ListPlans().plans:
            assert server.cli.text(f"graph export g --graph-version {plan.spec.graph_version}")
    server.cli("prune --older-than 0s")
    assert cut_short >= 5 and not server.api.ListPlans().plans and len(server.api.ListGraphs().graphs) == 1


def test_four_weeks_on_lastfm(server, cli, real_graphs, write):
    with open(real_graphs / "lastfm_asia_edges.csv") as edges, open(real_graphs / "lastfm_asia_users.csv") as users:
        header, *rows = edges
        country = {row["id"] for row in csv.DictReader(users) if row["target"] == "17"}
    tokens = {name: Cli(server, server.advertiser(name)) for name in ("acme", "bolt")}
    audience = cli("audience create home --where target=17", real_graphs / "lastfm_asia_users.csv")
    assert audience["user_count"] == len(country)
    sold, excluded = set(), ""
    for week in range(1, 5):
        snapshot = write("snapshot.csv", header + "".join(rows[:len(rows) - 300 * (4 - week)]))
        graph = cli("graph import social --undirected --new-version", snapshot)
        assert graph["version"] == week and (week == 1 or graph["changes"]["edges_added"] == "600")
        plan = cli(f"plan create week{week} --graph social --audience home --max-seeds 50 {excluded}")
        assert plan["certified_ratio"] >= 0.9 and plan["total_reach"] < len(country)
        cli(f"round open week{week} --plan week{week} --advertiser acme=30 --advertiser bolt=20 --price 2.50 --quotes")
        quote = tokens["acme"](f"round quote week{week}")
        tokens["acme"](f"round report week{week} --amount 50")
        tokens["bolt"](f"round report week{week} --amount 1000 --cut-to-cap")
        seeds = {seed for part in cli(f"round close week{week}")["assignments"] for seed in part["seeds"]}
        own, = tokens["acme"](f"round result week{week}")["assignments"]
        assert quote["least_reach"][20] <= own["expected_reach"] <= quote["most_reach"][20]
        assert len(seeds) == 40 and not seeds & sold
        sold, excluded = sold | seeds, f"{excluded} --exclude-round week{week}"
        cli = server.restart().cli
    assert cli("plan create global --graph social --max-seeds 50")["total_reach"] > len(country)
    statement = cli("statement")
    assert [total["spent_micros"] for total in statement["totals"]] == ["200000000"] * 2
    pruned = names_of(cli("prune --older-than 0s"))
    assert {"round week4", "plan week1", "graph social 3"} <= set(pruned) and "graph social 4" not in pruned
    assert cli("statement") == statement
