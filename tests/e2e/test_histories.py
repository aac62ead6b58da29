"""Random histories of three data directories and one backup directory, beside a plain model."""
import contextlib
import os
import random
import shutil
import signal

import grpc
import pytest

from conftest import add_small_plan
from harness import Server
from restoring import advertisers, broken, days_ahead, mount, restore, unmount, works

SEEDS = range(int(os.environ.get("TRUESEED_HISTORIES", 12)))
STEPS = 70


class Store:
    """One data directory, and what the model knows of it."""

    def __init__(self, folder, backups):
        self.server = Server(folder, "--backup-dir", backups)
        self.running = False
        self.forget()

    def forget(self):
        self.facts = set()  # what it must show
        self.revoked = set()  # tokens that it has revoked
        self.results = {}  # of the rounds that it has closed
        self.restored = False
        self.elsewhere = False  # it was created on the bare mount point, which is another backup directory
        self.drawn_before = set()  # the rounds that had a result when it was restored
        self.may_start = None  # True or False where the model can tell


def facts_of(server):
    closed = server.api.ListRounds(state=2, page_size=1000).rounds
    return {*advertisers(server), *(entry.name for entry in server.api.ListAudiences(page_size=1000).audiences),
            *((entry.name, entry.commitment) for entry in closed)}


class World:
    """What was acknowledged with a healthy journal is `saved`, `revoked` and `results`."""

    def __init__(self, folder, seed):
        self.folder, self.backups = folder, folder / "backups"
        self.dice = random.Random(seed)
        self.stores = [Store(folder / name, self.backups) for name in ("one", "two", "three")]
        self.mounted, self.days, self.count, self.last_restored = True, 0, 0, None
        self.saved, self.revoked, self.results = set(), set(), {}
        self.backed_up, self.tokens, self.faults, self.story = {}, {}, {}, []

    def begin(self):
        first = self.stores[0]
        self.start(first)
        add_small_plan(first.server)
        first.facts.add("bidder")
        first.server.advertiser("bidder")
        for step in self.add, self.add, self.open, self.back_up:
            step(first)

    def expect(self, holds, fault):
        """A history goes on after a fault, so that one does not hide another."""
        if not holds:
            self.faults.setdefault(fault, len(self.story))

    def name(self):
        self.count += 1
        return f"n{self.count}"

    def acknowledged(self, store):
        if broken(store.server) or store.elsewhere:
            return
        self.saved |= store.facts
        self.revoked |= store.revoked
        for name, result in store.results.items():
            self.expect(self.results.setdefault(name, result) == result, "a round has two results")
        for other in self.stores:
            other.may_start = other is store

    def start(self, store):
        store.server.prefix = days_ahead(self.days)
        store.server.flags[2:] = ["--backups-kept", str(self.dice.choice([1, 3, 7]))]
        alone = not any(other.running for other in self.stores)
        if not (store.server.data / "format").exists():
            store.elsewhere = not self.mounted
        try:
            store.server.start()
        except AssertionError:
            assert not (store.may_start and alone and self.mounted), "the right store was refused"
            assert "--backup-dir" in store.server.log()[-1]["message"], "a refusal names the next step"
            return
        store.running = True
        found = facts_of(store.server)
        self.expect(found >= store.facts, "a store lacks what it acknowledged, or was restored with")
        store.facts = found
        if store.elsewhere:
            return
        if not broken(store.server):
            self.expect(not any(works(store.server, token) for token in self.revoked),
                        f"a revoked token works after a {'restore' if store.restored else 'start'}")
            if store.restored:  # the operator has chosen this moment
                self.saved, store.restored = set(found), False
        for other in self.stores:
            other.may_start = True if other is store else None

    def kill(self, store):
        store.server.stop(signal.SIGKILL)
        store.running = False

    def add(self, store):
        name = self.name()
        self.tokens[name] = [store.server.advertiser(name)]
        store.facts.add(name)
        self.acknowledged(store)

    def upload(self, store):
        name = self.name()
        store.server.cli(f"audience create {name} -", input="1\n2\n")
        store.facts.add(name)
        self.acknowledged(store)

    def revoke(self, store):
        names = sorted(store.facts & set(self.tokens))
        if not names:
            return
        name = self.dice.choice(names)
        store.revoked |= {token for token in self.tokens[name] if works(store.server, token)}
        if self.dice.random() < 0.25:
            store.server.api.DisableAdvertiser(name=name)
        else:
            self.tokens[name].append(store.server.api.RotateAdvertiserToken(name=name).token)
        self.acknowledged(store)

    def open(self, store):
        if "bidder" in store.facts:
            store.server.open_round(self.name(), {"bidder": 5})
            self.acknowledged(store)

    def close(self, store):
        api = store.server.api
        for entry in api.ListRounds(state=1).rounds[:2]:
            if entry.held and entry.name in store.drawn_before:
                api.CancelRound(name=entry.name)
            else:
                api.ResumeRound(name=entry.name)
                store.results[entry.name] = api.CloseRound(name=entry.name).commitment
                store.facts.add((entry.name, store.results[entry.name]))
            self.acknowledged(store)

    def back_up(self, store):
        try:
            backup = store.server.api.CreateBackup()
            self.backed_up[None if store.elsewhere else backup.id] = set(store.facts)
        except grpc.RpcError:
            assert broken(store.server)

    def prune(self, store):
        try:
            store.server.api.Prune(older_than_seconds=0, copies_only=True)
        except grpc.RpcError:
            assert broken(store.server)

    def lose_disk(self, store):
        if store.running:
            self.kill(store)
        shutil.rmtree(store.server.data, ignore_errors=True)
        store.forget()

    def restore(self, store):
        self.lose_disk(store)
        ids = sorted(int(path.name) for path in self.backups.glob("meta/*") if path.name.isdigit())
        again = [self.last_restored] * 2 if self.last_restored in ids else []
        which = self.last_restored = self.dice.choice(["latest", *ids[:2], *ids[-1:], *again])
        self.story[-1] += f" {which}"
        done = restore(self.backups, store.server.data, str(which))
        if done.returncode != 0:
            assert any(other.running for other in self.stores), done.stderr  # which may be changing it
            return self.lose_disk(store)
        store.facts = set(self.saved if which == "latest" else self.backed_up.get(which, ()))
        store.restored, store.drawn_before = True, set(self.results)
        store.may_start = None if any(other.running for other in self.stores) else True

    def replace(self, store):
        """As in a real recovery, the servers are down first."""
        self.stop_all()
        self.restore(store)
        self.start(store)

    def switch_disk(self, _):
        (unmount if self.mounted else mount)(self.backups)
        self.mounted = not self.mounted

    def move_clock(self, _):
        self.days = self.dice.choice([0, 1, 400])

    def step(self):
        running = [store for store in self.stores if store.running]
        stopped = [store for store in self.stores if not store.running]
        likely = [store for store in stopped if store.may_start] or stopped
        choices = [(self.switch_disk, self.stores, 0.4 if self.mounted else 5), (self.move_clock, self.stores, 1),
                   (self.lose_disk, self.stores, 0.7), (self.start, stopped, 2),
                   (self.start, likely, 0 if running else 5),
                   (self.restore, stopped, 1 * self.mounted), (self.replace, stopped, 1.2 * self.mounted),
                   (self.kill, running, 2), (self.add, running, 1.5), (self.upload, running, 0.5),
                   (self.revoke, running, 3), (self.open, running, 2), (self.close, running, 2),
                   (self.back_up, running, 2), (self.prune, running, 0.4)]
        (action, stores, _), = self.dice.choices(choices, [weight * bool(stores) for _, stores, weight in choices])
        store = self.dice.choice(stores)
        self.story.append(f"{action.__name__} {store.server.data.parent.name}")
        action(store)

    def stop_all(self):
        for store in self.stores:
            if store.running:
                self.kill(store)

    def check_latest(self):
        check = Server(self.folder / "check")
        shutil.rmtree(check.data, ignore_errors=True)
        done = restore(self.backups, check.data)
        assert done.returncode == 0, done.stderr
        with check:
            self.expect(facts_of(check) >= self.saved, "what was acknowledged does not restore")
            self.expect(not any(works(check, token) for token in self.revoked), "a revoked token is restored")


@contextlib.contextmanager
def world_in(folder, seed):
    world = World(folder, seed)
    try:
        world.begin()
        yield world
        assert not world.faults, "with the step at which each first showed"
    finally:
        world.stop_all()
        print(", ".join(world.story), world.faults, sep="\n")


@pytest.mark.parametrize("seed", SEEDS)
def test_no_history_loses_a_change_draws_twice_or_revives_a_token(tmp_path, seed):
    with world_in(tmp_path, seed) as world:
        for step in range(1, STEPS + 1):
            world.step()
            if world.mounted and step % 10 == 0:
                world.check_latest()
        if not world.mounted:
            world.switch_disk(None)
        world.stop_all()
        world.check_latest()
