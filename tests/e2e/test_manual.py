"""The manual points only at pages, headings, commands and flags that exist."""
import functools
import re
import subprocess

import pytest

import pages
from harness import BIN, CLEAN_ENV, ROOT

# Flags that the manual names apart from their program, which is not `trueseed` or `trueseed-server`.
OTHER_FLAGS = dict.fromkeys(["--subsim", "--pacim", "--hyperfuser", "--only", "--baseline"],
                            "tests/benchmarks/compare.py")
FLAG = re.compile(r"(?<![\w-])--?[a-z][a-z0-9-]*")
# A program's name starts a call at the start of a command, or after a variable, `sudo -u trueseed` or mpirun's flags.
CALL = re.compile(r"(?:^ *|[|(&;:] ?|bin/|=\S+ |-u trueseed |--bind-to none )(trueseed(?:-server)? [^|;&#)`>]+)")
each_page = pytest.mark.parametrize("path", pages.PAGES, ids=lambda path: path.name)


@functools.cache
def help_of(program, *command):
    return subprocess.run([BIN / program, *command, "--help"], env=CLEAN_ENV, capture_output=True, text=True,
                          check=True, timeout=60).stdout


def subcommands(*command):
    return re.findall(r"^  ([a-z-]+)  ", help_of(*command).partition("\nSubcommands:\n")[2], re.M)


def flags(*command):
    return {flag for names in re.findall(r"^  (-\S+)", help_of(*command), re.M) for flag in FLAG.findall(names)}


def flags_below(*command):
    return flags(*command).union(*(flags_below(*command, name) for name in subcommands(*command)))


def unknown_words(line):
    """What is wrong in a call of `trueseed` or `trueseed-server`."""
    program, *words = line.split()
    command = [program]
    while words and subcommands(*command) and not words[0].startswith("-"):
        if words[0] not in subcommands(*command):
            return [words[0]]
        command.append(words.pop(0))
    return sorted({word.split("=")[0] for word in words if FLAG.match(word)} - flags(*command) - flags(program))


def calls(page):
    """Each call in a shell block or a code span. A span may leave the program out, as in `round close`."""
    lines = [line for block in pages.blocks(page) if block.language == "sh"
             for line in block.text.replace("\\\n", " ").splitlines()]
    for span in pages.code_spans(page):
        lines.append(f"trueseed {span}" if " " in span and span.split()[0] in subcommands("trueseed") else span)
    for line in lines:
        line = line.replace("trueseed-cluster plan", "trueseed plan")  # MPI's program is not always built
        line = re.sub(r"--(threads|memory-limit)\b", "", line) if "mpirun" in line else line
        yield from CALL.findall(line)


def wrong_calls(page):
    known = flags_below("trueseed") | flags("trueseed-server")
    known |= {flag for flag, source in OTHER_FLAGS.items() if f'"{flag}"' in (ROOT / source).read_text()}
    alone = {flag for span in pages.code_spans(page) if span.startswith("--") for flag in FLAG.findall(span)}
    return [(call.strip(), word) for call in calls(page) for word in unknown_words(call)] + sorted(alone - known)


def leads_nowhere(link, path):
    name, _, anchor = link.partition("#")
    target = path.parent / name if name else path
    return not target.exists() or bool(anchor) and anchor not in pages.anchors(target.read_text())


@each_page
def test_links_lead_to_files_and_headings(path):
    assert [link for link in pages.links(path.read_text()) if "://" not in link and leads_nowhere(link, path)] == []


@each_page
def test_commands_and_flags_exist(path):
    assert wrong_calls(path.read_text()) == []


def test_the_readme_lists_every_page():
    readme, *others = pages.PAGES
    assert {f"docs/{path.name}" for path in others} <= set(pages.links(readme.read_text()))


def test_pages_that_the_code_names_exist():
    folders = [ROOT / name for name in ("proto", "server", "client", "deploy", "tests")]
    found = subprocess.run(["grep", "-rIhoE", r"(docs|doc/trueseed)/[a-z-]+\.md(#[a-z0-9-]+)?", *folders],
                           capture_output=True, text=True, check=True, timeout=60).stdout
    named = {"docs/" + mention.rpartition("/")[2] for mention in found.split()}
    assert [link for link in named if leads_nowhere(link, ROOT / "README.md")] == []


def test_mistakes_are_found():
    page = ("Run `round shut`, with `--quotes` or `--quoted`.\n\n```sh\n"
            "echo 1 | trueseed round get spring \\\n  --json --price 2\ntrueseed-server --data x &\n```\n")
    assert [wrong if isinstance(wrong, str) else wrong[1] for wrong in wrong_calls(page)] == [
        "--price", "--data", "shut", "--quoted"]
    readme = ROOT / "README.md"
    links = pages.links("[a](#docs), [b](#no-such-heading) and [c](no-such-page.md)")
    assert [leads_nowhere(link, readme) for link in links] == [False, True, True]
