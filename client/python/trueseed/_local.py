"""A temporary server."""
import json
import os
import pathlib
import shutil
import subprocess
import tempfile
import time
import weakref
from typing import Any

from ._client import Client
from ._transport import Path
from .errors import InputError, Unavailable

# The shell ends the server when its input closes, which happens even if Python is killed.
KEEPER = """folder=$1; shift
"$@" </dev/null 2>"$folder/log" &
read -r _; kill $! 2>/dev/null; wait $!; rm -rf "$folder"
"""
PATIENCE_SECONDS = 60


def _address(log: pathlib.Path) -> str:
    deadline, text = time.monotonic() + PATIENCE_SECONDS, ""
    while time.monotonic() < deadline:
        text = log.read_text(errors="replace") if log.exists() else ""
        for line in text.split("\n")[:-1]:
            entry = json.loads(line) if line.startswith("{") else {"level": "error"}
            if entry.get("event") == "ready":
                return str(entry["listen"])
            if entry["level"] == "error":
                raise Unavailable(f"trueseed-server did not start: {entry.get('message', line)}", "UNAVAILABLE")
        time.sleep(0.01)
    raise Unavailable(f"trueseed-server did not start: {text}", "UNAVAILABLE")


def _stop(owner: int, keeper: "subprocess.Popen[bytes]", close_channel: Any = None) -> None:
    if os.getpid() != owner:  # a forked child is leaving
        return
    if close_channel:
        close_channel()
    keeper.communicate(b"\n")


def local(*, binary: Path | None = None, threads: int | None = None, memory_limit: str | None = None,
          progress: bool = True) -> Client:
    """Starts a server on loopback, and returns its operator's client. Closing that, or leaving Python, ends the server
    and deletes its data. The program is `binary`, or else trueseed-server in TRUESEED_BIN or on the PATH."""
    program = shutil.which(os.fspath(binary or "trueseed-server"), path=os.environ.get("TRUESEED_BIN"))
    if program is None:
        raise InputError("trueseed-server was not found; install it, put its folder on the PATH, or give binary=")
    folder = pathlib.Path(tempfile.mkdtemp(prefix="trueseed-"))
    flags = {"data-dir": folder / "data", "listen": "127.0.0.1:0", "metrics-listen": "127.0.0.1:0", "threads": threads,
             "memory-limit": memory_limit}
    keeper = subprocess.Popen(
        ["/bin/sh", "-c", KEEPER, "sh", folder, program,
         *(f"--{flag}={value}" for flag, value in flags.items() if value is not None)],
        env={name: value for name, value in os.environ.items() if not name.startswith("TRUESEED_")},
        stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True)  # apart from a notebook's interrupts
    try:
        client = Client(_address(folder / "log"), token_file=folder / "data/operator.token", tls=False,
                        progress=progress)
    except BaseException:
        _stop(os.getpid(), keeper)
        raise
    client._close = weakref.finalize(client, _stop, os.getpid(), keeper, client._close)
    return client
