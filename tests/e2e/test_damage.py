"""Each file of a store and of a backup directory, damaged in turn: the data is whole, or the file is named."""
import random
import shutil
import signal

import grpc
import pytest

from conftest import add_small_plan
from harness import Server
from restoring import files, flip, restore


def zero(path, offset):
    content = path.read_bytes()
    path.write_bytes(content[:offset] + bytes(len(content[offset:offset + 16])) + content[offset + 16:])


def harms(path, choices):
    """In a log, byte 5 is the top of the first record's length."""
    size = path.stat().st_size
    yield "deleted", lambda copy: copy.unlink()
    if size == 0:
        return
    grows = path.suffix == ".log" or path.name.startswith("MANIFEST")
    for at in [choices.randrange(size)] + ([0, 5, size - 1] if grows else []):
        yield f"flipped at {at}", lambda copy: flip(copy, at, 0x40 if at == 5 else 1)
        yield f"zeroed at {at}", lambda copy: zero(copy, at)
        yield f"cut to {at}", lambda copy: copy.write_bytes(copy.read_bytes()[:at])


def contents(server):
    api = server.api
    graphs = [(graph, [part.SerializeToString() for part in api.ExportGraph(name=graph.name)])
              for graph in api.ListGraphs().graphs]
    return (graphs, api.ListAdvertisers(), [api.GetPlan(name=plan.name) for plan in api.ListPlans().plans],
            [api.GetRoundTranscript(name=entry.name) for entry in api.ListRounds().rounds])


def play(server, name):
    server.cli(f"graph generate {name} --nodes 50")
    server.advertiser(name)
    server.open_round(name, {name: 5})
    server.api.CloseRound(name=name)


def history(folder, ending):
    """Leaves data in tables and in the log, and in a backup and in the journal after it."""
    server = add_small_plan(Server(folder, "--backup-dir", folder / "backups").start())
    try:
        play(server.restart(), "first")
        server.api.CreateBackup()
        play(server, "second")
        play(server.restart(), "third")
        return contents(server)
    finally:
        server.stop(ending)


def damaged_copies(original, copy):
    choices = random.Random(12)
    for name in files(original):
        for harm, damage in harms(original / name, choices):
            shutil.rmtree(copy.parent, ignore_errors=True)
            shutil.copytree(original, copy)
            damage(copy / name)
            yield name, harm


def complaint(folder, expected):
    """What the server says at its start or to a call, or None if it serves all that it should."""
    server, before = Server(folder), files(folder / "data")
    try:
        server.start()
    except AssertionError:
        after = files(folder / "data")
        assert all(name in after for name in before if name.suffix == ".sst"), "a table was deleted"
        if "left as it is" in server.log_file.read_text():
            assert after == before
        return server.log()[-1]["message"]
    try:
        assert contents(server) == expected
    except grpc.RpcError as error:
        assert error.code() == grpc.StatusCode.DATA_LOSS
        return error.details()
    finally:
        server.stop(signal.SIGKILL)
    return None


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_each_file_of_a_stopped_store(tmp_path, ending):
    expected = history(tmp_path / "live", ending)
    outcomes = []
    for name, harm in damaged_copies(tmp_path / "live/data", tmp_path / "copy/data"):
        said = complaint(tmp_path / "copy", expected)
        assert said is None or name.name in said, (name, harm)
        if name.suffix == ".log" and said:
            assert "left as it is" in said, (name, harm)
        outcomes.append(said is None)
    print(f"{outcomes.count(True)} whole, {outcomes.count(False)} named")
    assert outcomes.count(True) > 5 and outcomes.count(False) > 30


def test_each_file_of_a_backup_and_its_journal(tmp_path):
    expected = history(tmp_path / "live", signal.SIGTERM)
    outcomes = []
    for name, harm in damaged_copies(tmp_path / "live/backups", tmp_path / "copy/backups"):
        done = restore(tmp_path / "copy/backups", tmp_path / "copy/data")
        named = done.returncode != 0 or "Warning" in done.stdout
        if named:
            # A file that is gone or empty shows only as a gap in its folder.
            gap = name.parent.name in done.stderr and "lacks the changes" in done.stderr
            assert name.name in done.stderr or gap or (str(name), harm) == ("meta/1", "deleted"), (name, harm)
        else:
            assert complaint(tmp_path / "copy", expected) is None, (name, harm)
        outcomes.append(named)
    print(f"{outcomes.count(False)} whole, {outcomes.count(True)} named")
    assert outcomes.count(True) > 30


def test_a_store_with_no_seal_yet_still_misses_its_log(tmp_path):
    history(tmp_path, signal.SIGTERM)
    for path in [tmp_path / "data/db/SEAL", *tmp_path.glob("data/db/*.log")]:
        path.unlink()
    assert "log, is missing" in complaint(tmp_path, None)
