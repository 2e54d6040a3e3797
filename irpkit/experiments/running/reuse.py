"""Which of a store's rows may stand for a sweep's runs.

A run of a user's code is stored with the name of its probe. The name says on which instance the probe was
made, and holds a hash of its outcome, as in "own-3fa9". Where there is none, the name gives the cause.
"""

import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing

from irpkit.experiments.running.crew import Crew
from irpkit.experiments.running.errands import Done, Errand
from irpkit.experiments.running.probes import OBSTACLES, has_small_probe, is_quick, shortened
from irpkit.experiments.running.store import Row, Store, stem
from irpkit.experiments.running.task import Task


def probe_of(row: Row) -> str:
    return row["key"].partition(":")[2]


class Prober:
    """Has a probe follow each new run. The run is stored first, so no mishap of the probe's loses it."""

    def __init__(self, crew: Crew, errands: deque[Errand], store: Store) -> None:
        self.crew = crew
        self.errands = errands
        self.store = store
        self.waiting: dict[str, tuple[str, list[Task]]] = {}  # by a probe's key: where it is, and whose

    def name_for(self, task: Task, row: Row) -> str:
        """The name under which to store a run for now. It is "unmade" if its probe has yet to come."""
        return self._name(task, "own" if is_quick(task, row) else "small")

    def _name(self, task: Task, where: str) -> str:
        if where == "small" and not has_small_probe(task):
            return "slow"
        probe = shortened(task, where)
        outcomes = self.crew.outcomes
        outcome = outcomes.get(probe.key) or outcomes.get((task.code, where))
        if outcome == "slow" and where == "own":
            return self._name(task, "small")
        if outcome:
            return outcome if outcome in OBSTACLES else f"{where}-{outcome}"
        if probe.key not in self.waiting:
            self.errands.appendleft(Errand(probe, self.crew.name, is_probe=True))
        self.waiting.setdefault(probe.key, (where, []))[1].append(task)
        return "unmade"

    def settle(self, probe: Task, row: Row) -> dict[str, str]:
        """Rename the runs that waited for a probe. Returns their rows' keys, by those of their tasks."""
        where, tasks = self.waiting.pop(probe.key)
        outcome = self.crew.outcomes[probe.key] = "failing" if row["error"] else row["message"]
        if outcome == "slow":  # once is enough to wait for
            self.crew.outcomes[probe.code, where] = outcome
        keys = {task.key: f"{task.key}:{self._name(task, where)}" for task in tasks}
        for key, new in keys.items():
            self.store.rename(f"{key}:unmade", new)
        return keys


def confirmed(
    stored: Iterable[Row], tasks: Mapping[str, Task], work: Callable[[deque[Errand]], Done], sweep: str
) -> dict[str, Row]:
    """By the tasks' keys, the rows whose probes still give the same, or that could have no probe."""
    rows: dict[str, Row] = {}
    probes: dict[str, Task] = {}
    waiting: dict[str, list[Row]] = defaultdict(list)  # by their probe's key
    for row in stored:
        task = tasks[stem(row["key"])]
        if not task.code.probed or probe_of(row) in OBSTACLES:
            rows[task.key] = row
        elif probe_of(row).startswith("own") or (probe_of(row) and has_small_probe(task)):
            probe = shortened(task, probe_of(row).partition("-")[0])
            probes[probe.key] = probe
            waiting[probe.key].append(row)
    expected = {key: frozenset(map(_outcome, group)) for key, group in waiting.items()}
    errands = deque(Errand(probe, sweep, True, expected[key]) for key, probe in probes.items())
    with closing(work(errands)) as done:
        for errand, found in done:
            same = (row for row in waiting[errand.task.key] if _outcome(row) == found["message"])
            rows |= {stem(row["key"]): row for row in same}
    return rows


def _outcome(row: Row) -> str:
    return probe_of(row).partition("-")[2]


def warn_of_unprobed(rows: Iterable[Row]) -> None:
    causes = {row["method"]: OBSTACLES[probe_of(row)] for row in rows if probe_of(row) in OBSTACLES}
    for name, cause in causes.items():
        warnings.warn(
            f"no probe of {name} is possible, because {cause}. Its stored runs are reused while its "
            "code is the same, so name the files that it reads in files=, and pass it other settings as "
            "parameters. probe=False silences this",
            stacklevel=4,
        )


def warn_of_unknown(tasks: Iterable[Task]) -> None:
    for name, unknown in {task.name: task.code.unknown for task in tasks if task.code.unknown}.items():
        warnings.warn(
            f"these runs of {name} are stored, but never reused: {unknown}, whose state irpkit cannot see. "
            "To have them reused, make that object inside the function",
            stacklevel=4,
        )
