"""Plans with costs, against plans of as many seeds without; and a draft on own plans, against a shared lottery."""
import csv
import gzip
import statistics
import types

import numpy

from report import certified, quotient, seconds, table
from timing import in_turn

COUNTRIES = ("17", "10", "0")  # the largest three
DRAWS = 20


def twitch(bench):
    """The graph under its own ids, and each user's cost: 10, and 1 for each 10,000 views or part of that."""
    folder = bench.options.graphs
    with gzip.open(folder / "twitch_DE_users.csv.gz", "rt") as users:
        costs = {row["new_id"]: 10 - -int(row["views"]) // 10_000 for row in csv.DictReader(users)}
    return types.SimpleNamespace(name="twitch", create=lambda server: server.call(
        "graph import twitch --undirected", folder / "twitch_DE_edges.csv.gz")), costs


def by_followers(graph):
    """10, and 1 for each 5 out-edges."""
    return graph, dict(enumerate(10 + numpy.bincount(graph.rows()[:, 0], minlength=graph.nodes) // 5))


def seeded(build, server, graph, flags):
    """For `in_turn`: a plan with another seed in each run."""
    return build.runs, lambda run: server.plan(graph, f"{flags} --seed {run}", build.limit)


def compare(build, server, graph, flags):
    first = server.plan(graph, flags, build.limit)
    if not first.plans:
        return "", seconds(first), "", "", ""
    sums = [int(micros) for micros in first.plans[0]["micros_by_total"]]
    least, plain = sum(micros <= 2000 for micros in sums), f"--max-seeds {len(sums)}"
    ours, same, every = in_turn(*(seeded(build, server, graph, choice)
                                  for choice in (flags, f"{plain} --min-seeds {least}", plain)))
    return f"{least} to {len(sums)}", seconds(ours), certified(ours), quotient(ours, same), quotient(ours, every)


def plans(bench):
    row = table("Plans for every sum from 2,000 to 20,000", "Graph", "Probability", "Seeds", "Time", "Certified",
                "Over the same totals without costs", "Over every total")
    cases = [("Twitch", "weighted-cascade", twitch(bench))] if bench.wants("Twitch") else []
    cases += [(title, graph.probability, by_followers(graph)) for title, graph in bench.settings()]
    for title, probability, (graph, costs) in cases:
        file = bench.folder / "costs.csv"
        file.write_text("node,micros\n" + "".join(f"{node},{micros}\n" for node, micros in costs.items()))
        with bench.ours.serving(graph) as server:
            row(title, probability, *compare(bench.ours, server, graph, f"--costs {file} --max-micros 20000"))


def gaps(bench):
    """Problems on which a loose bound would state a gap, each against its plain counterpart."""
    row = table("Certificates with equal costs, and with an acceptance below 1", "Graph", "Probability", "Option",
                "Time", "Certified", "Certified without it", "Time over that without it")
    build, file = bench.ours, bench.folder / "costs.csv"
    for title, probability, option, plain, flags in (
            ("Facebook", "0.03", "All costs 100", "--max-seeds 5", f"--costs {file} --min-micros 100 --max-micros 500"),
            ("Wiki-Vote", "0.1", "Acceptance 0.3", "--max-seeds 50", "--max-seeds 50 --acceptance 0.3")):
        if not bench.wants(title, probability):
            continue
        graph = bench.graph(title, probability)
        file.write_text("".join(f"{node},100\n" for node in range(graph.nodes)))
        with build.serving(graph) as server:
            ours, without = in_turn(*(seeded(build, server, graph, choice) for choice in (flags, plain)))
        row(title, probability, option, seconds(ours), certified(ours), certified(without), quotient(ours, without))


def countries(bench):
    """Both mechanisms' seeds are valued alike: in separate cascades, each for its own country."""
    folder, seeds = bench.options.graphs, bench.folder / "seeds.csv"
    row = table("Three countries of LastFM, 20 seeds each", "Mechanism", *COUNTRIES, "Together")
    with bench.ours.serving(types.SimpleNamespace(name="lastfm", create=lambda server: server.call(
            "graph import lastfm --undirected", folder / "lastfm_asia_edges.csv"))) as server:
        for name, wanted in {**{country: [country] for country in COUNTRIES}, "all": COUNTRIES}.items():
            with open(folder / "lastfm_asia_users.csv") as users:
                seeds.write_text("".join(f"{user['id']}\n" for user in csv.DictReader(users)
                                         if user["target"] in wanted))
            server.call(f"audience create {name}", seeds)
            server.call(f"plan create {name} --graph lastfm --audience {name} --max-seeds 60")
        server.call("plan create whole --graph lastfm --max-seeds 60")
        own = " ".join(f"--plan-of {country}={country}" for country in COUNTRIES)
        budgets = " ".join(f"--budget {country}=20" for country in COUNTRIES)
        for title, flags in (("`draft` on their own plans", f"--mechanism draft {own}"),
                             ("`lottery` on a plan for the three countries", "--plan all"),
                             ("`lottery` on a plan for all users", "--plan whole")):
            reaches = []
            for draw in range(DRAWS):
                parts = server.call(f"allocate {flags} {budgets}")["assignments"]
                seeds.write_text("advertiser,node\n" + "".join(f"{part['advertiser']},{seed}\n" for part in parts
                                                               for seed in part["seeds"]))
                reaches.append([part["reach"] for part in
                                server.call(f"evaluate {own} --seed {draw}", seeds)["assignments"]])
            row(title, *(f"{statistics.mean(column):.0f} ± {statistics.stdev(column):.0f}"
                         for column in (*zip(*reaches), list(map(sum, reaches)))))
