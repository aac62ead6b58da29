"""Random markets under each mechanism, and the close of a very large live draft."""
import itertools
import random
import types
from statistics import mean

from builds import BuildServer
from harness import Api
from part_costs import by_followers, twitch
from part_drafts import timed
from report import table

ADVERTISERS = 30
ABSENT = 0.4
MARKETS = 12
MECHANISMS = (("lottery", 0), ("draft", 0), ("live-draft", 0), ("live-draft", 2))  # and their slots
LEAST = 100


def random_market(number, costs):
    """Each advertiser's budget, which is 0 if it stays away, and its cap: 1 to 30 times what it meant to spend."""
    choices = random.Random(number)
    meant = [choices.randint(LEAST, 4 * LEAST) if costs else choices.randint(1, 6) for _ in range(ADVERTISERS)]
    return [(0 if choices.random() < ABSENT else budget, round(budget * 30 ** choices.random())) for budget in meant]


def reach_by_category(server, plan, parts, size):
    """Valued apart from the mechanism, so that all are judged alike."""
    groups = ([{"advertiser": part.advertiser, "seeds": part.seeds} for part in parts[first:first + size] if part.seeds]
              for first in range(0, len(parts), size))
    return sum(server.api.Evaluate(plan=plan, assignments=group, precision=0.02).total_reach
               for group in groups if group)


def play(server, tokens, name, plan, market, costs, size, mechanism, slots):
    """The reach, the share of the reports that was spent, and the number who reported and got no seed."""
    live = mechanism == "live-draft"
    server.api.OpenRound(name=name, plan=plan, mechanism=mechanism, slots=slots, least_micros=LEAST * costs // 2,
                         invitations=[{"advertiser": f"a{each}", "cap_micros" if costs else "cap": cap,
                                       "category": str(each // size) if live else ""}
                                      for each, (_, cap) in enumerate(market)])
    for token, (budget, _) in zip(tokens, market):
        if budget:
            Api(server.channel, token).SubmitReport(round=name, **{"amount_micros" if costs else "seeds": budget})
    parts = server.api.CloseRound(name=name).assignments
    spent = sum(part.spent_micros if costs else len(part.seeds) for part in parts)
    return (reach_by_category(server, plan, parts, size), spent / sum(budget for budget, _ in market),
            sum(budget > 0 and not part.seeds for part, (budget, _) in zip(parts, market)))


def compare(bench):
    row = table(f"{MARKETS} random markets of {ADVERTISERS} advertisers, as means", "Market", "Mechanism", "Reach",
                "Over the draft's", "Spent", "Reported and got no seed")
    lastfm = bench.graph("LastFM")
    cases = [("LastFM, all rivals", (lastfm, None), ADVERTISERS), ("LastFM, no rivals", (lastfm, None), 1),
             ("LastFM, categories of 3", (lastfm, None), 3), ("LastFM, with costs", by_followers(lastfm), 3),
             ("Twitch, with costs", twitch(bench), 3)]
    names = map("r{}".format, itertools.count())
    with BuildServer(bench.ours.binaries, bench.folder / "markets", "--advertiser-rate", 1_000_000) as server:
        tokens = [server.advertiser(f"a{each}") for each in range(ADVERTISERS)]
        for title, (graph, prices), size in cases:
            if not bench.wants(title):
                continue
            graph.create(server)
            costs, plan = prices is not None, next(names)
            markets = [random_market(number, costs) for number in range(MARKETS)]
            most = max(sum(cap for _, cap in market) for market in markets)
            flags = f"--max-seeds {most}"
            if costs:
                file = bench.folder / "costs.csv"
                file.write_text("node,micros\n" + "".join(f"{node},{micros}\n" for node, micros in prices.items()))
                flags = f"--costs {file} --max-micros {most} --min-micros {ADVERTISERS * LEAST}"
            server.call(f"plan create {plan} --graph {graph.name} {flags}")
            results = {kind: [mean(column) for column in zip(*(
                play(server, tokens, next(names), plan, market, costs, size, *kind) for market in markets))]
                for kind in MECHANISMS if size < ADVERTISERS or not kind[1]}
            for (mechanism, slots), (reach, spent, without) in results.items():
                row(title, f"`{mechanism}`" + (f", {slots} slots" if slots else ""), f"{reach:,.0f}",
                    f"{reach / results['draft', 0][0]:.2f}x", f"{spent:.1%}", f"{without:.1f}")


def large(bench):
    row = table("A live draft of 1,000 advertisers in 100 categories, with 20 plans, on Slashdot", "Probability",
                "A category's plans", "Opening", "Closing", "Seeds sold", "Margin of the total")
    with BuildServer(bench.ours.binaries, bench.folder / "large-draft", "--threads", 2) as server:
        tokens = [server.advertiser(f"a{each}") for each in range(1000)]
        for probability in "weighted-cascade", "0.1":
            graph = bench.graph("Slashdot", probability)
            graph.create(server)
            plans = [f"{probability}-{number}" for number in range(20)]
            for number, plan in enumerate(plans):
                members = bench.folder / "members"
                members.write_text("".join(f"{node}\n" for node in range(number, graph.nodes, 20)))
                server.call(f"audience create {plan}", members)
                server.call(f"plan create {plan} --graph {graph.name} --audience {plan} --max-seeds 2000 "
                            "--time-limit 1s")
            for kind in (types.SimpleNamespace(title="All different", plan=lambda each: each % 20),
                         types.SimpleNamespace(title="All the same", plan=lambda each: each // 50)):
                name = f"{probability}-{kind.title[4]}"
                opening, _ = timed(server.api.OpenRound, name=name, timeout=600, invitations=[
                    {"advertiser": f"a{each}", "cap": 10, "category": str(each // 10), "plan": plans[kind.plan(each)]}
                    for each in range(1000)])
                for each, token in enumerate(tokens):
                    Api(server.channel, token).SubmitReport(round=name, seeds=1 + each % 9)
                with server.connect(("grpc.max_receive_message_length", -1)) as channel:
                    closing, closed = timed(Api(channel, server.token).CloseRound, name=name)
                assert not closed.HasField("pending_figures"), closed.pending_figures
                row(probability, kind.title, f"{opening:.2f} s", f"{closing:.2f} s",
                    f"{sum(len(part.seeds) for part in closed.assignments):,}",
                    f"{closed.reach_margin / closed.total_reach:.0%}")
