"""How often the intervals of simulated trials hold the truth, and the wait for a large one."""
import itertools
import time
import warnings

import numpy

from builds import BuildServer
from report import table
from simulated_trials import Network, run_trial
import trueseed

TRIALS = 20
# The graph, the seeds of each advertiser, the true scale, whether the model is wrong, and the advertisers.
CASES = [("LastFM", 30, 0, False, 1), ("Wiki-Vote", 100, 0, False, 2), ("NetHEPT", 100, 0, False, 1),
         ("Facebook", 60, 0, False, 1), ("Slashdot", 100, 0, False, 1), ("Slashdot", 100, 0.5, False, 1),
         ("LastFM", 100, 1, False, 1), ("NetHEPT", 30, 0.7, False, 1), ("Wiki-Vote", 100, 0.5, True, 1),
         ("LastFM", 100, 0.7, True, 2), ("Facebook", 60, 0.5, False, 2)]


def trials(bench):
    row = table(f"{TRIALS} simulated trials of each kind", "Graph", "Seeds", "True scale", "Model", "Rivals",
                "True lift", "Estimate", "Half the interval", "Covered", "Found an effect")
    names, dice = map("r{}".format, itertools.count()), numpy.random.default_rng(26)
    with BuildServer(bench.ours.binaries, bench.folder / "lift", "--advertiser-rate", 1_000_000) as server, \
            trueseed.Client(server.address, server.token, progress=False) as client, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parties = {name: client.with_token(server.advertiser(name)) for name in "ab"}
        for title, seeds, scale, wrong, advertisers in CASES:
            if not bench.wants(title):
                continue
            graph, plan = bench.graph(title), next(names)
            graph.create(server)
            client.create_plan(plan, graph.name, seeds * advertisers)
            network = Network(graph.rows()[:, :2].astype(int))
            results, truths = zip(*(run_trial(
                client, dict(list(parties.items())[:advertisers]), next(names), plan, network,
                scale * (network.wrong_model(dice) if wrong else network.model), seeds, dice) for _ in range(TRIALS)))
            row(title, seeds, scale, "Wrong" if wrong else "Right", advertisers - 1, f"{numpy.mean(truths):,.0f}",
                f"{numpy.mean([each.lift for each in results]):,.0f}",
                f"{numpy.median([each.high - each.low for each in results]) / 2:,.0f}",
                sum(each.low <= truth <= each.high for each, truth in zip(results, truths)),
                sum(each.p_value < 0.05 for each in results))


def large(bench):
    row = table("A trial of 500 seeds on Large", "True scale", "Wait", "True lift", "Estimate")
    graph, dice = bench.graph("Large"), numpy.random.default_rng(26)
    network = Network(graph.rows()[:, :2].astype(int))
    with bench.ours.serving(graph) as server:
        seeds = list(map(int, server.call(f"plan create trial --graph {graph.name} --max-seeds 500")["seeds"]))
        pairs = dice.permuted(numpy.reshape(seeds, (-1, 2)), axis=1)
        arms, adopters = bench.folder / "arms.csv", bench.folder / "adopters"
        arms.write_text("node,arm,block\n" + "".join(
            f"{seeded},seeded,{block}\n{held},held,{block}\n" for block, (seeded, held) in enumerate(pairs)))
        for scale in 0.5, 1:
            won, anyway = network.cascade([pairs[:, 0]], scale * network.model, dice) == 0, network.unprompted(dice)
            numpy.savetxt(adopters, numpy.flatnonzero(won | anyway), "%d")
            start = time.monotonic()
            result = server.call("lift --plan trial --arms", arms, adopters)
            row(scale, f"{time.monotonic() - start:.1f} s", f"{(won & ~anyway).sum() - len(pairs):,}",
                "{lift:,.0f} ({low:,.0f} to {high:,.0f})".format(**result))
        server.call("plan delete trial")
