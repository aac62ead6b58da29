"""What a bounded run gives, and how runs are repeated and combined."""
import dataclasses
from statistics import median


@dataclasses.dataclass
class Timing:
    seconds: float
    over: bool = False  # it was stopped after so many seconds
    failure: str = ""
    peak_bytes: int = 0
    seeds: list = dataclasses.field(default_factory=list)
    plans: list = dataclasses.field(default_factory=list)  # trueseed's, one for each run

    @property
    def finished(self):
        return not (self.over or self.failure)


def summary(runs):
    """The median time, the highest peak and the first run's seeds. An unfinished run stands for them all."""
    return next((run for run in runs if not run.finished), None) or Timing(
        median(run.seconds for run in runs), peak_bytes=max(run.peak_bytes for run in runs), seeds=runs[0].seeds,
        plans=[plan for run in runs for plan in run.plans])


def one_after_another(runs):
    return Timing(sum(run.seconds for run in runs), over=any(run.over for run in runs),
                  failure=next((run.failure for run in runs if run.failure), ""),
                  peak_bytes=max(run.peak_bytes for run in runs))


def in_turn(*contenders):
    """Each contender is a number of runs and a function of the run's number. Returns a summary for each.

    They alternate, so that a machine's drift falls on all alike. One that does not finish is not run again.
    """
    results = [[] for _ in contenders]
    for number in range(max(count for count, _ in contenders)):
        for (count, run), runs in zip(contenders, results):
            if number < count and (not runs or runs[-1].finished):
                runs.append(run(number))
    return [summary(runs) for runs in results]
