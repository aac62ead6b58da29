"""A forward simulation of advertisers whose word spreads separately."""
import numpy


def simulate_separately(edges, probabilities, weights, appeals, seeds, runs):
    """Each advertiser's mean reach and standard error, with a coin for each edge in each one's cascade."""
    coins, nodes = numpy.random.default_rng(1), len(weights[0])
    claims = []
    for chances, appeal, own in zip(probabilities, appeals, seeds):
        live, reached = coins.random((len(edges), runs)) < numpy.c_[chances], numpy.zeros((nodes, runs), bool)
        reached[[int(seed) for seed in own]] = True
        count = 0
        while count < (count := reached.sum()):
            for (source, target), is_live in zip(edges, live):
                reached[target] |= reached[source] & is_live
        claims.append(appeal * reached)
    heard = numpy.maximum(sum(claims), 1e-9)
    won = [numpy.array(worth) @ (claim / heard) for worth, claim in zip(weights, claims)]
    return [(reach.mean(), reach.std() / runs ** 0.5) for reach in won]
