"""What the tests of backups, journals and damage share."""
import shutil
import subprocess

from harness import BIN, CLEAN_ENV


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
