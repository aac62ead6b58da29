"""Dry runs of an import, which need no server."""
import json
import subprocess

from harness import BIN, CLEAN_ENV


class Refused(Exception):
    pass


def dry_run(*words):
    """The graph that these files and flags give."""
    done = subprocess.run([BIN / "trueseed", "graph", "import", "x", "--dry-run", "--json", *map(str, words)],
                          env=CLEAN_ENV, capture_output=True, encoding="utf-8", timeout=120)
    assert done.returncode in (0, 1), done
    if done.returncode == 1:
        raise Refused(done.stderr)
    return json.loads(done.stdout)


def notes(graph):
    return " ".join(graph["summary"]["notices"])


def digest_of(folder, edges, *flags):
    """Of (source, target) or (source, target, value) rows, through a file that leaves nothing to guess."""
    clean = folder / "clean.tsv"
    clean.write_text("".join("\t".join(map(str, edge)) + "\n" for edge in edges))
    return dry_run(clean, "--format", "edge-list", "--delimiter", "tab", "--no-header", "--no-counts-line",
                   "--source-column", 1, "--target-column", 2, "--ids-as-text", *flags)["digest"]
