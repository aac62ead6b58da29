"""Campaigns with a known lift, simulated with NumPy. It shares no code with the server."""
import numpy

import trueseed


class Network:
    """Nodes are numbers. The model is the weighted cascade."""

    def __init__(self, edges):
        edges = numpy.unique(edges, axis=0)
        self.nodes, self.sources, self.targets = int(edges.max()) + 1, edges[:, 0], edges[:, 1]
        self.offsets = numpy.searchsorted(self.sources, numpy.arange(self.nodes + 1))
        self.model = 1 / numpy.bincount(self.targets)[self.targets]

    def wrong_model(self, dice):
        """Each user convinces more or less than the model says, and each edge again."""
        return self.model * dice.gamma(2, 0.5, self.nodes)[self.sources] * dice.uniform(0, 2, len(self.model))

    def edges_from(self, users):
        degrees = self.offsets[users + 1] - self.offsets[users]
        return numpy.repeat(self.offsets[users + 1] - degrees.cumsum(), degrees) + numpy.arange(degrees.sum())

    def cascade(self, seeds, chances, dice):
        """For each user, the number of the list of seeds that won it, or -1."""
        owners = numpy.full(self.nodes, -1)
        for number, own in enumerate(seeds):
            owners[own] = number
        front = numpy.flatnonzero(owners >= 0)
        while len(front):
            edges = self.edges_from(front)
            edges = dice.permutation(edges[dice.random(len(edges)) < chances[edges]])
            edges = edges[owners[self.targets[edges]] < 0]
            front, first = numpy.unique(self.targets[edges], return_index=True)
            owners[front] = owners[self.sources[edges[first]]]
        return owners

    def unprompted(self, dice):
        """About 3% adopt anyway, half of them among the followers of a few users whose taste they share."""
        chances = numpy.full(self.nodes, 0.015)
        centres = dice.permutation(self.nodes)
        enough = numpy.searchsorted(numpy.diff(self.offsets)[centres].cumsum(), 0.05 * self.nodes)
        chances[self.targets[self.edges_from(centres[:enough + 1])]] = 0.3
        return dice.random(self.nodes) < chances


def run_trial(client: trueseed.Client, parties, name, plan, network, chances, seeds_each, dice, runs=40):
    """A whole round with a stagger. Returns the first party's figures, and the lift that it should expect."""
    client.open_round(name, plan, dict.fromkeys(parties, seeds_each), stagger=3600)
    for party in parties.values():
        party.submit_report(name, seeds_each)
    parts = client.close_round(name).assignments
    posting = [[int(seed) for seed in part.seeds if seed not in part.later_seeds] for part in parts]
    counted = numpy.ones(network.nodes, bool)
    counted[[int(seed) for seed in parts[0].seeds] + sum(posting, [])] = False
    anyway = network.unprompted(dice)
    won = [network.cascade(posting, chances, dice) == 0 for _ in range(runs + 1)]
    log = [(parts[0].advertiser, user, 0) for user in numpy.flatnonzero(won[0] | anyway).tolist()]
    return client.measure_lift(log, round=name).results[0], numpy.mean([
        (own & counted & ~anyway).sum() for own in won[1:]])
