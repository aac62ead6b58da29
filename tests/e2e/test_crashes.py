"""Kills under load, with and without the loss of the data directory."""
import concurrent.futures
import random
import signal
import time

import grpc

from conftest import add_costs_and_own_plan, add_small_plan
from harness import Api, Server
from restoring import lose_disk_and_restore

CAPS = {"a": 10, "b": 10, "c": 10, "d": 10}
OPEN, CLOSED = 1, 2


def has_costs(name):
    return int(name) % 4 >= 2


def terms_of(name):
    """Without costs and with them, in turn: a lottery, a draft and a live draft."""
    invitations = [{"advertiser": who, **({"cap_micros": 40 * cap} if has_costs(name) else {"cap": cap})}
                   for who, cap in CAPS.items()]
    kind = int(name) % 3
    if kind > 0 and not has_costs(name):
        invitations[1]["plan"] = "own"
    if kind == 2:
        invitations[2].update(category="banks", turns=2)
    return {"name": name, "plan": "priced" if has_costs(name) else "p", "invitations": invitations,
            "mechanism": "draft" if kind == 1 else "", "slots": 2 if kind == 2 else 0,
            "least_micros": 40 if kind == 2 and has_costs(name) else 0}


class CrashLedger:
    """What clients were told, and the one request of each that a crash may have left in doubt."""

    def __init__(self, server):
        self.server = server
        self.commitments, self.results, self.reports, self.in_doubt = {}, {}, {}, {}
        self.current = 0
        self.acknowledged = self.resumed = self.amended = 0

    def send(self, who, method, fields):
        self.in_doubt[who] = method, fields
        try:
            reply = getattr(Api(self.server.channel, self.server.tokens.get(who, self.server.token)), method)(**fields)
        except grpc.RpcError as error:
            if error.code() not in (grpc.StatusCode.FAILED_PRECONDITION, grpc.StatusCode.NOT_FOUND):
                raise
            reply = None
        del self.in_doubt[who]
        if reply is None:
            return
        self.acknowledged += 1
        if method == "SubmitReport":
            earlier = self.reports.get((fields["round"], who))
            assert reply.revision == (earlier.revision if earlier else 0) + 1
            for advice in "warnings", "no_seed_chance":  # only the reply has these
                reply.ClearField(advice)
            self.reports[fields["round"], who] = reply
        elif method == "OpenRound":
            self.commitments[reply.name] = reply.commitment
            self.current = int(reply.name)
        elif method == "AmendRound":
            assert reply.retired_commitments[-1] == self.commitments[reply.name] != reply.commitment
            self.commitments[reply.name] = reply.commitment
            self.amended += 1
        else:
            assert self.results.setdefault(reply.name, reply) == reply

    def work(self, who, seed):
        choices = random.Random(seed)
        try:
            for turn in range(2000):
                name, request_id = str(self.current), f"{seed}/{turn}"
                if who in CAPS:
                    budget = {"amount_micros": 40 * choices.randint(0, 10)} if has_costs(name) else {
                        "seeds": choices.randint(0, 10)}
                    self.send(who, "SubmitReport", {"round": name, "request_id": request_id, **budget})
                elif who == "opener" and (name in self.results or name not in self.commitments):
                    self.send(who, "OpenRound", {**terms_of(str(self.current + 1)), "request_id": request_id})
                elif who == "opener" and choices.random() < 0.5:
                    self.send(who, "AmendRound", {"name": name, "request_id": request_id,
                                                  "close_time": {"seconds": choices.randrange(2**32, 2**35)}})
                else:
                    time.sleep(choices.uniform(0, 0.02))
                    self.send(who, "CloseRound", {"name": name})
        except grpc.RpcError as error:
            assert error.code() == grpc.StatusCode.UNAVAILABLE

    def check(self, since):
        for name in map(str, range(since, self.current + 1)):
            stored = self.server.api.GetRound(name=name)
            method, fields = self.in_doubt.get("opener", ("", {}))
            if (method, fields.get("name")) == ("AmendRound", name) and stored.commitment != self.commitments[name]:
                assert stored.retired_commitments[-1] == self.commitments[name]
                assert stored.close_time.seconds == fields["close_time"]["seconds"]
            else:
                assert stored.commitment == self.commitments[name]
            if stored.state == CLOSED or name in self.results:
                assert self.results.setdefault(name, stored) == stored
            for who, token in self.server.tokens.items():
                own = Api(self.server.channel, token).GetRound(name=name)
                told, report = self.reports.get((name, who)), next(iter(own.reports), None)
                doubted = self.in_doubt.get(who, ("", {}))[1]
                field = "amount_micros" if has_costs(name) else "seeds"
                budget = getattr(report, field, 0)
                assert report == told or (doubted.get("round") == name and budget == doubted[field]
                                          and report.revision == (told.revision if told else 0) + 1)
                assert all(part.spent_micros <= budget if has_costs(name) else len(part.seeds) == budget
                           for part in own.assignments)

    def resume(self, since):
        """After a restore every open round is held, and goes on under a commitment that is new."""
        for name in map(str, range(since, self.current + 1)):
            if self.server.api.GetRound(name=name).held:
                resumed = self.server.api.ResumeRound(name=name)
                assert resumed.retired_commitments[-1] == self.commitments[name] != resumed.commitment
                self.commitments[name] = resumed.commitment
                self.resumed += 1


def load_and_kill(server, ledger, kill, seconds):
    workers = [*CAPS, "opener", "closer"]
    with concurrent.futures.ThreadPoolExecutor(len(workers)) as pool:
        running = [pool.submit(ledger.work, who, f"{kill}/{who}") for who in workers]
        time.sleep(seconds)
        server.process.kill()
        for worker in running:
            worker.result(timeout=120)


def test_200_kills_half_with_a_restore_lose_nothing_and_never_draw_twice(tmp_path):
    choices = random.Random(2016)
    restores = set(choices.sample(range(200), 100))
    with Server(tmp_path, "--advertiser-rate", 1_000_000, "--backup-dir", tmp_path / "backups",
                "--backups-kept", 2) as server:
        server.tokens = {name: server.advertiser(name) for name in CAPS}
        ledger = CrashLedger(add_costs_and_own_plan(add_small_plan(server)))
        graphs = {}
        for kill in range(200):
            since = max(1, ledger.current)
            if kill % 25 == 10:
                server.cli(f"graph generate g{kill} --nodes 50")
                graphs[f"g{kill}"] = server.cli.text(f"graph export g{kill}")
            if kill % 15 == 14:
                server.api.CreateBackup()
            load_and_kill(server, ledger, kill, choices.uniform(0.02, 0.1))
            if kill in restores:
                assert "Warning" not in lose_disk_and_restore(server)
                rounds = [server.api.GetRound(name=str(name)) for name in range(since, ledger.current + 1)]
                assert all(entry.held == (entry.state == OPEN) for entry in rounds)
            else:
                assert server.stop() == -signal.SIGKILL
                server.start()
            ledger.check(since)
            for who, request in list(ledger.in_doubt.items()):
                ledger.send(who, *request)
            ledger.resume(since)
        ledger.check(1)
        assert all(server.cli.text(f"graph export {name}") == edges for name, edges in graphs.items())
        assert len(ledger.results) > 30 and ledger.acknowledged > 500 and min(ledger.resumed, ledger.amended) > 10
        assert len({result.commitment for result in ledger.results.values()}) == len(ledger.results)
        print(f"{ledger.acknowledged} acknowledged writes in {len(ledger.results)} closed rounds, "
              f"{ledger.resumed} resumed")
        for name in list(ledger.results)[::9]:
            assert server.cli(f"round verify {name}")["verified"]
