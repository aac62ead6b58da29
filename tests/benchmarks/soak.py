"""soak.py [SECONDS]: every kind of work on one loopback server, and then a verdict on memory and errors."""
import concurrent.futures
import itertools
import pathlib
import statistics
import sys
import tempfile
import time

from harness import Api, Server


def rounds(server, worker):
    names = [f"{worker}-{i}" for i in range(2 + worker % 2)]
    parties = [Api(server.channel, server.advertiser(name)) for name in names]
    for turn in itertools.count():
        name = f"r{worker}-{turn}"
        server.open_round(name, dict.fromkeys(names, 60), request_id=name)
        watch = parties[0].WatchRound(name=name)
        for party in parties:
            party.SubmitReport(round=name, seeds=turn % 60, request_id=name)
        server.api.CloseRound(name=name)
        assert len(list(watch)[-1].assignments[0].seeds) == turn % 60
        parties[1].AuditRound(name=name)
        server.api.Allocate(plan="p", budgets=[{"advertiser": who, "seeds": turn % 50} for who in names])
        server.api.DeleteRound(name=name)
        yield 0.1


def plans(server, folder):
    (folder / "add.txt").write_text("1 new\n")
    (folder / "seeds.csv").write_text("a,1\nb,2\n")
    for turn in itertools.count():
        cli = server.cli
        cli(f"graph generate h --nodes 20000 --seed {turn}")
        cli("graph update h --add-edges", folder / "add.txt")
        cli("plan create q --graph h --min-seeds 20 --max-seeds 50")
        cli("evaluate --plan q", folder / "seeds.csv")
        cli("plan delete q")
        cli("graph delete h")
        yield 1


def main(seconds):
    with tempfile.TemporaryDirectory() as name, concurrent.futures.ThreadPoolExecutor(5) as pool:
        folder = pathlib.Path(name)
        with Server(folder, "--backup-dir", folder / "backups", "--backup-every", "20s") as server:
            server.cli("graph generate g")
            server.cli("plan create p --graph g --max-seeds 200")
            end = time.monotonic() + seconds

            def drive(work):
                while time.monotonic() < end:
                    time.sleep(next(work))
            workers = [pool.submit(drive, rounds(server, i)) for i in range(4)]
            workers.append(pool.submit(drive, plans(server, folder)))
            resident = []
            while time.monotonic() < end:
                resident.append(server.metrics()["trueseed_memory_resident_bytes"] / 1e6)
                time.sleep(0.5)
            for worker in workers:
                worker.result()
            metrics = server.metrics()
    calls = {key: count for key, count in metrics.items() if key.startswith("trueseed_rpc_calls_total")}
    errors = sum(count for key, count in metrics.items()
                 if (key in calls and 'code="OK"' not in key) or key.startswith("trueseed_task_failures"))
    fifths = [statistics.median(resident[i * len(resident) // 5:(i + 1) * len(resident) // 5]) for i in range(5)]
    print(f"{sum(calls.values()):.0f} calls, {errors:.0f} errors; resident MB by fifth:", *map(round, fifths))
    # RocksDB's write buffer and cache fill first, so growth is judged from the middle on.
    return errors == 0 and fifths[4] <= 1.1 * fifths[2]


if __name__ == "__main__":
    sys.exit(0 if main(min(3600, int(sys.argv[1]) if sys.argv[1:] else 600)) else 1)
