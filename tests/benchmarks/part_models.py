"""The default plan under other models, and two made-up graphs that are hard to certify."""
import numpy

from bench import default_flags
from graphs import Generated, hub_and_star
from report import against, certified, code, peak, ratio, seconds, table
from timing import in_turn, summary

IMPRESSIONS = "--acceptance 0.3 --max-impressions 3"
MODELS = ("--spread threshold", "--adoption overlap --max-hops 1", IMPRESSIONS)


def other_models(bench):
    row = table("The default plan under other models", "Graph", "Flags", "Build", "Certified", "Peak")
    for source in bench.standard:
        for flags in MODELS:
            if bench.wants(source.title, flags):
                graph = bench.graph(source)
                timing, = in_turn(bench.ours.contender(graph, f"{default_flags(graph)} {flags}"))
                row(source.title, code(flags), seconds(timing), certified(timing), peak(timing))


def near_a_hundredth(rows):
    return numpy.minimum(numpy.random.RandomState(1).lognormal(numpy.log(0.01), 0.5, len(rows)), 1)


def per_edge(bench):
    """The second plan has the first one's seed, so the two differ only by what the server has kept."""
    row = table("Per-edge probabilities: log-normal, with median 0.01 and sigma 0.5", "Graph", "First plan",
                "Again, on the same server", "Certified", "Peak")
    for source in bench.standard:
        if not bench.wants(source.title, "per-edge"):
            continue
        graph = bench.graph(source).with_column("lognormal", near_a_hundredth)
        firsts, repeats = [], []
        for seed in range(bench.ours.runs):
            flags = f"{default_flags(graph)} --seed {seed}"
            with bench.ours.serving(graph) as server:
                firsts.append(server.plan(graph, flags, bench.ours.limit))
                if not firsts[-1].finished:
                    break
                repeats.append(server.plan(graph, flags, bench.ours.limit))
        first = summary(firsts)
        row(source.title, seconds(first), seconds(summary(repeats)) if first.finished else "", certified(first),
            peak(summary(firsts + repeats)))


def small_impressions(bench):
    flags = f"{IMPRESSIONS} --max-seeds 5"
    if not bench.wants("generated", flags):
        return
    row = table("Impressions on a small graph", "Graph", "Flags", "Ours", "Certified", *bench.baseline_columns)
    graph = Generated(200)
    ours, *baselines = in_turn(bench.ours.contender(graph, flags), *bench.baseline_contenders(graph, flags))
    row("Generated, 200 nodes", code(flags), seconds(ours), certified(ours),
        *(cell for baseline in baselines for cell in against(baseline, ours)))


def hub(bench):
    """A row for each seed, since it is up to chance whether a pilot sees the star."""
    if not bench.wants("hub and star"):
        return
    row = table("A hub community of 14% and a star of 3.6%, with `--max-seeds 5`", "Seed", "Build", "Time",
                "Certified at total 1", "At every total", "Peak")
    graph = hub_and_star(bench.folder)
    for seed in range(max(bench.ours.runs, 2)):
        for build in (bench.ours, *bench.baselines):
            timing = build.plan(graph, f"--max-seeds 5 --seed {seed}")
            at_one = ratio(timing.plans[0]["certified_ratio_by_total"][0]) if timing.finished else ""
            row(seed, build.name, seconds(timing), at_one, certified(timing), peak(timing))


def run(bench):
    for step in (other_models, per_edge, small_impressions, hub):
        step(bench)
