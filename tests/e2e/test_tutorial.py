"""Runs docs/tutorial.md as a reader would, and holds what it prints against the page.

The `sh` blocks run in order in one shell, and every command must succeed. A block must print what the `text` block
after it shows, or nothing if it has none. Tokens, hashes and dates may differ anywhere. Two comments, each on the
line above a block, allow more:

    <!-- not run: REASON -->       skips an `sh` block
    <!-- varies: time, REACH -->   frees the value of the row `time` and the column `REACH` of a `text` block
"""
import contextlib
import os
import re
import signal
import socket
import subprocess

import pytest

import pages
from harness import BUILD, CLEAN_ENV, ROOT

ALWAYS_VARIES = {r"\bts_[0-9a-f]{64}\b": "<token>", r"\b[0-9a-f]{64}\b": "<hash>",
                 r"\b\d{4}-\d\d-\d\dT[\d:.]+Z": "<date>"}


def steps(page):
    """Each block of commands to run, with the block that shows its output."""
    blocks = pages.blocks(page)
    for block, after in zip(blocks, [*blocks[1:], None]):
        if block.language == "sh" and not block.note.startswith("not run: "):
            yield block, after if after and after.language == "text" else pages.Block("text", "", "", block.line)


def comparable(output, varying):
    """The output as rows of cells, with a placeholder for each value that may differ from run to run."""
    for pattern, placeholder in ALWAYS_VARIES.items():
        output = re.sub(pattern, placeholder, output)
    rows, header, unused = [], [], set(varying)
    for line in output.splitlines():
        cells = re.split(r" {2,}", line.strip())
        if not line or all(cell.isupper() for cell in cells):
            header = cells
        elif cells[0] in varying:
            unused.discard(cells[0])
            cells[1:] = ["<varies>"] * len(cells[1:])
        elif len(cells) == len(header):
            unused -= set(header)
            cells = ["<varies>" if column in varying else cell for column, cell in zip(header, cells)]
        rows.append(cells)
    assert not unused, f"no row or column is named {unused} in:\n{output}"
    return rows


def run(commands, folder):
    """Runs the blocks in a stand-in for the checkout, and returns what each printed."""
    (folder / "build").symlink_to(BUILD)
    outputs = [folder / f"line-{block.line}.out" for block in commands]
    script = "".join(f"{{\n{block.text}}} >'{output}' 2>&1\n" for block, output in zip(commands, outputs))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    env = {**CLEAN_ENV, "TMPDIR": str(folder), "TRUESEED_LISTEN": address, "TRUESEED_SERVER": address,
           "TRUESEED_METRICS_LISTEN": "127.0.0.1:0"}
    shell = subprocess.Popen(["bash", "-euo", "pipefail", "-c", script], cwd=folder, env=env,
                             stdin=subprocess.DEVNULL, start_new_session=True)
    try:
        code = shell.wait(timeout=300)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)  # a failed step leaves the page's server running
    printed = [output.read_text() for output in outputs if output.exists()]
    assert code == 0, f"the block at line {commands[len(printed) - 1].line} failed: {printed[-1:]}"
    return printed


def check(page, folder):
    commands, shown = zip(*steps(page))
    for block, printed in zip(shown, run(commands, folder), strict=True):
        varying = block.note.removeprefix("varies: ").split(", ") if block.note else []
        assert comparable(printed, varying) == comparable(block.text, varying), \
            f"the block at line {block.line} should be:\n{printed}"


def test_the_tutorial_prints_what_it_shows(tmp_path):
    check((ROOT / "docs/tutorial.md").read_text(), tmp_path)


PRINTS_A_TABLE = "```sh\nprintf 'NAME  SEEDS  REACH\\nacme  3  40\\n'\n```\n"


def table(row, varies="REACH"):
    return f"{PRINTS_A_TABLE}<!-- varies: {varies} -->\n```text\nNAME  SEEDS  REACH\n{row}\n```\n"


def test_a_column_that_varies_may_differ(tmp_path):
    check(table("acme      3   41.5"), tmp_path)


@pytest.mark.parametrize("page, complaint", [
    (table("acme  4  40"), "should be"),
    (table("acme  3  40", varies="LUCK"), "no row or column"),
    (PRINTS_A_TABLE, "should be"),
    ("```sh\nfalse | cat\ntrue\n```\n", "line 1 failed"),
], ids=["other figure", "stale note", "output not shown", "failed command"])
def test_a_wrong_page_fails(tmp_path, page, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check(page, tmp_path)
