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


def trials_and_credit(edges, campaigns, within=math.inf, half_life=math.inf):
    trials, credit = collections.Counter(), collections.Counter()
    latest = max(min(times.values()) for times in campaigns.values())
    for times in campaigns.values():
        weight = 0.5 ** ((latest - min(times.values())) / half_life)
        parents = collections.defaultdict(list)
        for u, v in tried(edges, times):
            trials[u, v] += weight
            if v in times and times[v] - times[u] <= within:
                parents[v].append(u)
        for v, sources in parents.items():
            for u in sources:
                credit[u, v] += weight / len(sources)
    return trials, credit


def shrunk(edges, trials, credit, for_edge, for_user):
    rate = sum(credit.values()) / sum(trials.values())

    def of_user(v):
        into = [edge for edge in edges if edge[1] == v]
        return (sum(credit[e] for e in into) + for_user * rate) / (sum(trials[e] for e in into) + for_user)
    return {edge: (credit[edge] + for_edge * of_user(edge[1])) / (trials[edge] + for_edge) for edge in edges}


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
