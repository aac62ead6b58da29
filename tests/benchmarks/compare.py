"""Runs trueseed, a peer and an older build in turn, and prints Markdown tables. See docs/performance.md.

A plan's time is its build_seconds, on a freshly started server with 2 threads, as a median over seeds. Its peak is
the highest of those runs, and its certified ratio the least.
"""
import argparse
import pathlib
import tempfile

import part_audience
import part_backtest
import part_books
import part_calls
import part_costs
import part_default
import part_drafts
import part_giant
import part_import
import part_large
import part_learning
import part_lift
import part_markets
import part_models
import part_python
import part_reach
import part_sharing
import part_sketches
import part_sweep
import part_weeks
from bench import Bench

PARTS = {"default": part_default.run, "reach": part_reach.run, "weeks": part_weeks.run, "models": part_models.run,
         "large": part_large.run, "sharing": part_sharing.run, "import": part_import.run, "tables": part_calls.tables,
         "latency": part_calls.latency, "journal": part_calls.journal, "reports": part_calls.reports,
         "learning": part_learning.run,
         "backtest": part_backtest.run, "sweep": part_sweep.run,
         "audience": part_audience.run, "python": part_python.run, "costs": part_costs.plans,
         "gaps": part_costs.gaps, "countries": part_costs.countries, "drafts": part_drafts.run,
         "markets": part_markets.compare, "large-draft": part_markets.large, "books": part_books.run,
         "trials": part_lift.trials, "large-trial": part_lift.large,
         "later": part_giant.later_seeds, "giant": part_giant.large, "sketches": part_sketches.run}
NEEDS = {"reach": "baseline", "large": "large", "import": "large", "learning": "large", "audience": "large",
         "python": "large", "giant": "large", "large-trial": "large", "sketches": "pacim"}


def existing(text):
    if not pathlib.Path(text).exists():
        raise argparse.ArgumentTypeError(f"{text} does not exist")
    return pathlib.Path(text)


def positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError("give 1 or more")
    return int(text)


def parse():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("graphs", type=existing, help="a folder with the five graphs that graphs.py names")
    add("--large", type=existing, metavar="FILE", help="a graph of about 20 million edges, for the parts on Large")
    add("--graph", type=existing, action="append", default=[], metavar="FILE",
        help="a further graph for default and reach, in any format that imports; may be repeated")
    add("--undirected-graph", type=existing, action="append", default=[], metavar="FILE",
        help="the same, imported with --undirected")
    add("--only", nargs="+", choices=PARTS, metavar="PART", help=f"of {', '.join(PARTS)}; default: all that can run")
    add("--settings", nargs="+", default=[""], metavar="WORDS",
        help="only the settings whose names hold all the words of one of these, as in: 'nethept 0.01' facebook")
    add("--runs", type=positive, default=5, help="default: 5")
    add("--limit", type=positive, default=600, metavar="SECONDS", help="for a run of ours or the peer's; default: 600")
    add("--subsim", type=existing, metavar="BINARY", help="without it the peer is a textbook OPIM-C")
    add("--pacim", type=existing, metavar="BINARY", help="PaC-IM, for the part sketches")
    add("--hyperfuser", type=existing, metavar="BINARY", help="HyperFuser, a second peer for that part")
    add("--peer-runs", type=positive, metavar="RUNS", help="default: --runs")
    add("--baseline", type=existing, metavar="BIN_FOLDER", help="an older build's trueseed and trueseed-server")
    add("--baseline-runs", type=positive, metavar="RUNS", help="default: --runs")
    add("--baseline-limit", type=positive, default=120, metavar="SECONDS", help="for one of its plans; default: 120")
    add("--baseline-ladders", type=pathlib.Path, metavar="FILE.json",
        help="keeps this baseline's default ladders, so that reach need not build them again")
    add("--simulation-limit", type=positive, default=10, metavar="SECONDS",
        help="for valuing one set of seeds in reach; default: 10")
    options = parser.parse_args()
    options.peer_runs = options.peer_runs or options.runs
    options.baseline_runs = options.baseline_runs or options.runs
    lacking = {part: flag for part, flag in NEEDS.items() if not getattr(options, flag)}
    for part in options.only or ():
        if part in lacking:
            parser.error(f"the part {part} needs --{lacking[part]}")
    options.only = options.only or [part for part in PARTS if part not in lacking]
    return options


def main():
    options = parse()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(options, pathlib.Path(folder))
        baseline = f", {options.baseline_runs} of the baseline" if options.baseline else ""
        print(f"Medians of runs: {options.runs} of ours, {options.peer_runs} of {bench.peer.name}{baseline}.",
              flush=True)
        for part, run in PARTS.items():
            if part in options.only:
                run(bench)


if __name__ == "__main__":
    main()
