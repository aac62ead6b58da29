"""The default plan, every total from 1 to 500, against the peer's runs for 1, 50 and 500 seeds together."""
from statistics import geometric_mean

from bench import default_flags, totals
from report import against, certified, peak, quotient, seconds, table
from timing import in_turn


def summarise(name, rows):
    """Each row is a setting, the other's timing and ours."""
    known = [(setting, other, ours) for setting, other, ours in rows if quotient(other, ours)]
    if not known:
        return
    mean = geometric_mean(other.seconds / ours.seconds for _, other, ours in known)
    setting, other, ours = min(known, key=lambda row: row[1].seconds / row[2].seconds)
    text = (f"\nAgainst {name}, over {len(known)} of {len(rows)} settings: the geometric mean is {mean:.2f}x, "
            f"and the worst case is {quotient(other, ours)} ({setting}).")
    if cut := sum(other.over or ours.over for _, other, ours in known):
        text += f" In {cut}, a run that was cut short counts as the time it was given."
    print(text, flush=True)


def run(bench):
    row = table("The default plan", "Graph", "Probability", "Ours", "Certified", "Our peak",
                f"{bench.peer.name}: 1, 50 and 500", "Speed-up", *bench.baseline_columns)
    peer_rows, baseline_rows = [], []
    for title, graph in bench.settings():
        flags, setting = default_flags(graph), f"{title}, {graph.probability}"
        ours, peer, *baselines = in_turn(bench.ours.contender(graph, flags),
                                         bench.peer_contender(graph, *totals(graph)),
                                         *bench.baseline_contenders(graph, flags))
        row(title, graph.probability, seconds(ours), certified(ours), peak(ours),
            *(cell for other in (peer, *baselines) for cell in against(other, ours)))
        peer_rows.append((setting, peer, ours))
        for baseline in baselines:
            baseline_rows.append((setting, baseline, ours))
            bench.ladders.keep(graph, baseline)
    summarise(bench.peer.name, peer_rows)
    summarise("the baseline", baseline_rows)
