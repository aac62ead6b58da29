"""A power cut tears the last write, which nobody was told of. That is no damage, and damage is not taken for it."""
import random
import shutil
import signal

import pytest

from conftest import add_small_plan
from harness import Server
from restoring import flip, restore
from test_damage import files

SECTOR, BLOCK = 512, 32 << 10
CROWD = [f"{number:0128}" for number in range(300)]


def blank(write, start, stop):
    return write[:start] + bytes(stop - start) + write[stop:]


TEARS = {
    "cut short": lambda write, log: write[:len(write) // 2],
    "second half zeros": lambda write, log: blank(write, len(write) // 2, len(write)),
    "first half zeros": lambda write, log: blank(write, 0, len(write) // 2),
    "all zeros": lambda write, log: bytes(len(write)),
    "a hole": lambda write, log: blank(write, len(write) // 3, len(write) // 3 + min(SECTOR, len(write) // 3)),
    "garbage": lambda write, log: random.Random(8).randbytes(len(write)),
    "old records": lambda write, log: write[:9] + log[:len(write) - 9],
}


def newest(folder, pattern):
    return max(folder.glob(pattern))


def store_log(site):
    return newest(site, "data/db/*.log")


def journal_log(site):
    return newest(site, "backups/journal/*/*.log")


def manifest(site):
    return newest(site, "data/db/MANIFEST-*")


class Killed(Server):
    """Ends at once, as no test here is about stopping."""

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)


class History:
    """The files of one server after each of its last changes. It runs in `site`, where `rewind` puts them back."""

    def __init__(self, folder):
        self.folder, self.site = folder, folder / "site"
        server = add_small_plan(self.server().start())
        changes = {"base": lambda: [*map(server.advertiser, CROWD), server.api.CreateBackup()],
                   "one": lambda: server.advertiser("one"),
                   "two": lambda: server.advertiser("two"),
                   "small": lambda: server.advertiser("small"),
                   "large": lambda: server.open_round("large", dict.fromkeys(CROWD, 0) | {"one": 1}),
                   "graph": lambda: server.cli("graph generate h --nodes 50"),
                   "another": lambda: server.cli("graph generate i --nodes 50")}
        self.before = dict(zip(list(changes)[1:], changes))
        try:
            for name, change in changes.items():
                change()
                shutil.copytree(self.site, folder / name)
        finally:
            server.stop(signal.SIGKILL)

    def server(self):
        return Killed(self.site, "--backup-dir", self.site / "backups")

    def rewind(self, moment, seals=None):
        shutil.rmtree(self.site)
        shutil.copytree(self.folder / moment, self.site)
        for seal in (self.folder / (seals or moment)).rglob("SEAL"):
            shutil.copy(seal, self.site / seal.relative_to(self.folder / (seals or moment)))

    def span(self, file, change):
        return [file(self.folder / moment).stat().st_size for moment in (self.before[change], change)]

    def tear(self, file, change, how, seals=None):
        """Goes back to the middle of `change`. Returns how many bytes of it are in the file."""
        self.rewind(self.before[change], seals)
        whole = file(self.site).read_bytes()
        torn = TEARS[how](file(self.folder / change).read_bytes()[len(whole):], whole)
        file(self.site).write_bytes(whole + torn)
        return len(torn)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    made = History(tmp_path_factory.mktemp("history"))
    start, stop = made.span(store_log, "large")
    assert stop - start > 2 * BLOCK
    return made


def made_since_base(server):
    names = [entry["name"] for entry in server.cli("advertiser list")["advertisers"]]
    assert set(CROWD) <= set(names)
    return {*names, *(entry.name for entry in server.api.ListRounds().rounds)} - set(CROWD)


def dropped(server):
    return [(entry["file"], int(entry["bytes"])) for entry in server.events("torn_write_dropped")]


ACKNOWLEDGED = {"small": {"one", "two"}, "large": {"one", "two", "small"}}


@pytest.mark.parametrize("how", TEARS)
@pytest.mark.parametrize("change", ACKNOWLEDGED)
def test_the_server_starts_after_a_torn_write_and_its_journal_stays_whole(history, change, how):
    size = history.tear(store_log, change, how, seals="base")
    log, whole = store_log(history.site), journal_log(history.site).read_bytes()
    with history.server() as server:
        assert dropped(server) == [(str(log), size)]
        assert made_since_base(server) == ACKNOWLEDGED[change]
        assert newest(history.site, f"backups/journal/*/{log.name}").read_bytes() == whole
        server.advertiser("later")
        server.api.VerifyBackup()
    done = restore(history.site / "backups", history.site / "copy/data")
    assert done.returncode == 0 and "Warning" not in done.stdout, done
    with Killed(history.site / "copy") as server:
        assert made_since_base(server) == ACKNOWLEDGED[change] | {"later"}


@pytest.mark.parametrize("how", TEARS)
def test_the_server_starts_after_a_torn_manifest_write(history, how):
    size = history.tear(manifest, "graph", how)
    torn = manifest(history.site)
    with history.server() as server:
        (file, cut), = dropped(server)
        assert file == str(torn) and 0 < cut <= size  # an import adds two records, and the first may be whole
        assert made_since_base(server) == {"one", "two", "small", "large"}
        assert server.cli.text("graph export g")
        assert server.cli("graph generate h --nodes 50")["version"] == 1


def test_a_write_to_the_manifest_may_lose_its_first_record_and_keep_its_second(history):
    history.rewind("large")
    start, stop = history.span(manifest, "graph")
    manifest(history.site).write_bytes(blank(manifest(history.folder / "another").read_bytes(), start, stop))
    with history.server() as server:
        assert len(dropped(server)) == 1 and [graph.name for graph in server.api.ListGraphs().graphs] == ["g"]


@pytest.mark.parametrize("how", TEARS)
@pytest.mark.parametrize("change", ACKNOWLEDGED)
def test_a_restore_takes_no_torn_write_for_damage(history, change, how):
    history.tear(journal_log, change, how, seals="base")
    done = restore(history.site / "backups", history.site / "copy/data")
    assert done.returncode == 0 and "Warning" not in done.stdout, done
    with Killed(history.site / "copy") as server:
        assert made_since_base(server) == ACKNOWLEDGED[change]


def test_a_start_mends_a_journal_with_a_torn_write(history):
    history.tear(journal_log, "small", "second half zeros")
    shutil.copy(store_log(history.folder / "small"), store_log(history.site))
    with history.server() as server:
        assert not dropped(server) and "small" in made_since_base(server)
        server.api.VerifyBackup()


def assert_refused(history, file):
    before = files(history.site / "data")
    server = history.server()
    with pytest.raises(AssertionError):
        server.start().stop()
    assert f"{file} is damaged" in server.log()[-1]["message"] and "left as it is" in server.log()[-1]["message"]
    assert files(history.site / "data") == before


def harm(file, span, how):
    start, stop = span
    if how == "zeroed":
        file.write_bytes(blank(file.read_bytes(), start, stop))
    else:
        flip(file, *{"length": (start + 5, 0x40), "content": ((start + stop) // 2, 1)}[how])


@pytest.mark.parametrize("how", ["length", "content", "zeroed"])
@pytest.mark.parametrize("moment, hit, seals", [("small", "small", "small"), ("small", "two", "base"),
                                                ("large", "small", "base"), ("graph", "large", "base")])
def test_damage_to_what_is_sealed_or_followed_is_named(history, moment, hit, seals, how):
    history.rewind(moment, seals)
    for file in (store_log, journal_log):
        harm(file(history.site), history.span(file, hit), how)
    assert_refused(history, store_log(history.site))
    done = restore(history.site / "backups", history.site / "copy/data")
    assert done.returncode == 0 and "Warning" in done.stdout and journal_log(history.site).name in done.stderr, done


def test_damage_to_a_manifest_that_changes_rest_on_is_named(history):
    history.rewind("another", seals="large")
    harm(manifest(history.site), history.span(manifest, "graph"), "content")
    assert_refused(history, manifest(history.site))


def test_damage_at_the_end_of_a_log_that_another_follows_is_named(history):
    history.rewind("two", seals="base")
    log = store_log(history.site)
    start, stop = history.span(store_log, "small")
    assert start // BLOCK == stop // BLOCK, "so the write is a log by itself"
    log.with_name(f"{int(log.stem) + 50:06}.log").write_bytes(store_log(history.folder / "small").read_bytes()[start:])
    harm(log, history.span(store_log, "two"), "content")
    assert_refused(history, log)


def test_with_no_backup_a_damaged_log_can_be_cut_where_the_refusal_says(history):
    history.rewind("small")
    log, span = store_log(history.site), history.span(store_log, "two")
    harm(log, span, "content")
    (history.site / "data/db/SEAL").unlink()
    assert_refused(history, log)
    assert f"at byte {span[0]}," in history.server().log()[-1]["message"]
    log.write_bytes(log.read_bytes()[:span[0]])
    with Killed(history.site) as server:
        assert made_since_base(server) == {"one"}
