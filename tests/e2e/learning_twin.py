"""Learning and backtests from their definitions, one campaign and one edge at a time."""
import collections
import itertools
import math


def first_times(rows, users):
    """For each campaign, when each known user first adopted it."""
    campaigns = collections.defaultdict(dict)
    for campaign, user, time in rows:
        if user in users:
            campaigns[campaign][user] = min(time, campaigns[campaign].get(user, time))
    return campaigns


def tried(edges, times):
    return [(u, v) for u, v in edges if u in times and times.get(v, math.inf) > times[u]]


def weighted(campaigns, half_life):
    latest = max(min(times.values()) for times in campaigns.values())
    return [(times, 0.5 ** ((latest - min(times.values())) / half_life)) for times in campaigns.values()]


def parents_of(edges, times, within):
    parents = collections.defaultdict(list)
    for u, v in tried(edges, times):
        if v in times and times[v] - times[u] <= within:
            parents[v].append(u)
    return parents


def trials_and_credit(edges, campaigns, within=math.inf, half_life=math.inf):
    """The trials of each edge, and the weight of all prompted adoptions."""
    trials, credit = collections.Counter(), 0
    for times, weight in weighted(campaigns, half_life):
        trials.update(dict.fromkeys(tried(edges, times), weight))
        credit += weight * len(parents_of(edges, times, within))
    return trials, credit


def expected_credit(probabilities, campaigns, within=math.inf, half_life=math.inf):
    """For each edge: the hazard of its trials, and its part in the adoptions. A fit makes the two agree."""
    hazards = {edge: -math.log1p(-probability) for edge, probability in probabilities.items()}
    expected, credit = collections.Counter(), collections.Counter()
    for times, weight in weighted(campaigns, half_life):
        for edge in tried(hazards, times):
            expected[edge] += weight * hazards[edge]
        for v, sources in parents_of(hazards, times, within).items():
            chance = -math.expm1(-sum(hazards[u, v] for u in sources))
            credit.update({(u, v): weight * hazards[u, v] / chance for u in sources})
    return expected, credit


def exposures(probabilities, campaigns):
    """The chance of each exposed user, and whether it adopted."""
    for times in campaigns.values():
        misses = {}
        for u, v in tried(probabilities, times):
            misses[v] = misses.get(v, 1) * (1 - probabilities[u, v])
        yield from ((1 - miss, v in times) for v, miss in misses.items())


def initiators(edges, times):
    return set(times) - {v for _, v in tried(edges, times)}


def auc(exposed):
    adopters, others = ([round(chance, 9) for chance, adopted in exposed if adopted == side] for side in (True, False))
    return sum((a > b) + (a == b) / 2 for a, b in itertools.product(adopters, others)) / len(adopters) / len(others)


def log_loss(exposed):
    return -sum(math.log(max(1e-6, chance if adopted else 1 - chance)) for chance, adopted in exposed) / len(exposed)


def followers_of(probabilities):
    followers = collections.defaultdict(list)
    for (u, v), probability in probabilities.items():
        followers[u].append((v, probability))
    return followers


def cascade(followers, starters, random):
    """The step at which each user adopts."""
    steps = dict.fromkeys(starters, 0)
    queue = list(steps)
    for u in queue:
        for v, probability in followers[u]:
            if v not in steps and random.random() < probability:
                steps[v] = steps[u] + 1
                queue.append(v)
    return steps
