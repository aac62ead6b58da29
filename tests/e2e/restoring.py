"""What the tests of backups, journals and damage share."""
import glob
import shutil
import subprocess

import grpc

from harness import BIN, CLEAN_ENV, Api


def advertisers(server):
    return [entry.name for entry in server.api.ListAdvertisers(page_size=1000).advertisers]


def backup_ids(server):
    return [backup.id for backup in server.api.ListBackups().backups]


def broken(server):
    return server.metrics()["trueseed_journal_broken"]


def works(server, token):
    try:
        return Api(server.channel, token).ListRounds() is not None
    except grpc.RpcError as error:
        assert error.code().name in ("UNAUTHENTICATED", "PERMISSION_DENIED")
        return False


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()}


def unmount(folder):
    folder.rename(folder.with_name("unmounted"))
    folder.mkdir(exist_ok=True)


def mount(folder):
    shutil.rmtree(folder)
    folder.with_name("unmounted").rename(folder)


def days_ahead(days):
    """The words before a command that set its clock ahead."""
    library, = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
    return ["env", f"LD_PRELOAD={library}", f"FAKETIME=+{days}d", "DONT_FAKE_MONOTONIC=1"] if days else []


def restore(backups, data, which="latest", *flags):
    return subprocess.run([BIN / "trueseed-server", "--data-dir", data, "--backup-dir", backups, "--restore", which,
                           *flags], capture_output=True, text=True, timeout=120, env=CLEAN_ENV)


def lose_disk_and_restore(server, *which):
    """Kills the server, replaces its data by a restore, and starts it. Returns what the restore printed."""
    server.process.kill()
    server.stop()
    shutil.rmtree(server.data)
    done = restore(server.data.parent / "backups", server.data, *which)
    assert done.returncode == 0, done.stderr
    server.start()
    return done.stdout


def flip(path, offset, bit=1):
    """In place, as a running server may have the file open."""
    with open(path, "r+b") as file:
        file.seek(offset)
        byte, = file.read(1)
        file.seek(offset)
        file.write(bytes([byte ^ bit]))
