"""Marking a large round from a file, and a month's statement among a year of large rounds."""
import time

from builds import BuildServer
from harness import Api
from report import table
from restoring import days_ahead

ADVERTISERS = 1000
SEEDS_EACH = 20
WEEKS = 52


def seconds_for(server, command, *more):
    start = time.monotonic()
    server.cli.text(command, *more)
    return f"{time.monotonic() - start:.2f} s"


def close(server, tokens, name, seeds):
    server.open_round(name, dict.fromkeys(tokens, seeds), price_micros=2_500_000, currency="USD",
                      commission_ppm=150_000)
    for token in tokens.values():
        Api(server.channel, token).SubmitReport(round=name, seeds=seeds)
    return [node for part in server.api.CloseRound(name=name).assignments for node in part.seeds]


def run(bench):
    row = table(f"The books of rounds with {ADVERTISERS:,} advertisers, on Slashdot", "Command", "Wait")
    file = bench.folder / "marks"
    with BuildServer(bench.ours.binaries, bench.folder / "books", "--threads", 2) as server:
        tokens = {f"a{each}": server.advertiser(f"a{each}") for each in range(ADVERTISERS)}
        graph = bench.graph("Slashdot")
        graph.create(server)
        server.call(f"plan create p --graph {graph.name} --max-seeds {ADVERTISERS * SEEDS_EACH}")
        seeds = close(server, tokens, "large", SEEDS_EACH)
        file.write_text("\n".join(seeds))
        row(f"Marking {len(seeds):,} placements as delivered, from a file",
            seconds_for(server, "placement mark large delivered --file", file))
        row("Correcting one of them", seconds_for(server, "placement mark large failed", seeds[0]))
        row("Listing them", seconds_for(server, "placement list large"))
        row("Listing their payouts", seconds_for(server, "payouts"))
        for week in range(1, WEEKS + 1):
            server.prefix = days_ahead(7 * week)
            server.restart()
            file.write_text("\n".join(close(server, tokens, f"w{week}", 2)[::2]))
            server.cli(f"placement mark w{week} declined --file", file)
            replacing = seconds_for(server, f"placement replace w{week}")
            server.cli(f"round settle w{week} --rest delivered")
        row(f"Replacing {ADVERTISERS:,} seeds", replacing)
        month = f"statement --period {server.cli(f'round get w{WEEKS // 2}')['end_time'][:7]}"
        statement = server.cli(month)
        row(f"A month's statement among {WEEKS} weekly rounds: {len(statement['lines']):,} lines and "
            f"{len(statement['adjustments']):,} adjustments", seconds_for(server.restart(), month))
        row("The same for one advertiser", seconds_for(server, f"{month} --advertiser a500"))
