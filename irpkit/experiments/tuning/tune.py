"""`irpkit.tune`: its arguments, the race, and the validation of the winner."""

import math
import random
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from irpkit.core.errors import InputError
from irpkit.core.files import PathLike, located
from irpkit.core.progress import progress_bar
from irpkit.core.records import Record, setting
from irpkit.experiments.running.archive import Archive
from irpkit.experiments.running.crew import Crew
from irpkit.experiments.running.grid import Planned, plan_runs
from irpkit.experiments.running.sweeps import run_planned
from irpkit.experiments.tuning.importance import importance_of
from irpkit.experiments.tuning.racing import Race
from irpkit.experiments.tuning.results import Tuning, Validation
from irpkit.experiments.tuning.space import as_parameters, axes_of, values_of

TUNING_RUNS, VALIDATION_RUNS = 6, 12  # the default seeds give a setting at least so many


@dataclass(frozen=True, kw_only=True)
class Sizes(Record):
    trials: int = setting(low=1)
    batch: int = setting(low=1)
    seed: int = setting(low=0, high=2**32 - 1)


def tune(
    instances: Any,
    method: str | Mapping[str, Any],
    space: Any,
    trials: int = 50,
    *,
    seconds: Any = None,
    iterations: Any = None,
    validation: Any = None,
    seed: int = 0,
    seeds: Iterable[int] | None = None,
    validation_seeds: Iterable[int] | None = None,
    batch: int = 4,
    jobs: int | None = None,
    store: PathLike | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    archive: Archive | None = None,
    probe: bool = True,
) -> Tuning:
    """Look for the method's parameters that give the least cost, and test the winner on other instances.

    instances: the training instances, all of one problem, in any form that `sweep` takes.
    method: a name, or a name with settings that replace its defaults: {"method": "paper", "elite": 3}.
    space: maps each parameter to a range (low, high), to a list of choices, or to None for a range around
        its default. A list of names does the last for each. "removals" then stands for the weights of
        all operators, and "removals.NAME" is the weight of one; likewise "insertions", if `method` lists
        any. `irpkit.describe("mdvrp", "search")` lists a method's parameters.
    trials: how many settings to try, of which the defaults are the first.
    seconds, iterations: each run's limits, as in `sweep`.
    validation: other instances, on which the winner is compared with the defaults.
    seed: the random seed of the search for settings.
    seeds, validation_seeds: those of the runs. By default there are enough for six runs of each setting in
        the tuning, and for twelve in the validation.
    batch: how many settings are tried at a time. Raise it to keep many workers busy.
    jobs, store, scheduler, progress, archive, probe: as in `sweep`. With a store, the same call resumes
        where it stopped.

    Returns a `Tuning`, with the `best` parameters, a table of the `trials`, each parameter's `importance`,
    the `validation` and all `runs`. Raises InputError for a wrong space, if a validation instance is also a
    training instance, or if every run of the defaults fails with an error.

    >>> found = irpkit.tune("p12", "search", {"removed": (2, 20)}, 3, iterations=10, jobs=1, progress=False)
    >>> len(found.trials), list(found.best)
    (3, ['removed'])
    """
    sizes = Sizes(trials=trials, batch=batch, seed=seed)
    fixed = {"method": method} if not isinstance(method, Mapping) else dict(method)
    if not isinstance(fixed.get("method"), str):
        raise InputError("method: expected one name, or a mapping that has it under the key 'method'")
    limits = {"seconds": seconds, "iterations": iterations, "target": None}

    def plan(group: Any, seeds: Any, setting: dict[str, Any], label: str) -> list[Planned]:
        chosen = as_parameters(setting, defaults) if setting else {}
        return plan_runs(group, {label: fixed | chosen}, {}, seeds, limits)

    seen = plan(instances, [0], {}, fixed["method"])
    with located("validation"):
        unseen = [] if validation is None else plan(validation, [0], {}, fixed["method"])
    _check_instances(seen, unseen)
    defaults, group = seen[0].task.parameters, [run.task.instance for run in seen]
    axes, order = axes_of(space, defaults), [run.labels["instance"] for run in seen]
    seeds = _seed_list(seeds, 0, TUNING_RUNS / len(seen))
    used = {run.task.budget.seed for run in plan(group, seeds, {}, fixed["method"])}
    others = [run.task.instance for run in unseen]
    if not others and validation_seeds is not None:
        raise InputError("validation_seeds: they need instances, as `validation`")
    validation_seeds = _seed_list(validation_seeds, max(used) + 1, VALIDATION_RUNS / max(1, len(others)))

    def validation_runs(setting: dict[str, Any], label: str) -> list[Planned]:
        with located("validation"):
            return _own_seeds(plan(others, validation_seeds, setting, label), used) if others else []

    baseline = validation_runs({}, "defaults")
    random.Random(sizes.seed).shuffle(order)

    def ordered(setting: dict[str, Any], label: str) -> list[Planned]:
        """Every instance once, in a random order, before any comes again with its next seed."""
        runs = plan(group, seeds, setting, label)
        return sorted(runs, key=lambda run: (run.task.budget.seed, order.index(run.labels["instance"])))

    with ExitStack() as stack:
        crew = stack.enter_context(closing(Crew()))
        probe = probe and bool(store)
        store = store or Path(stack.enter_context(TemporaryDirectory()), "runs.sqlite")
        run = partial(
            run_planned,
            jobs=jobs,
            store=store,
            scheduler=scheduler,
            archive=archive,
            probe=probe,
            crew=crew,
        )
        bar = stack.enter_context(progress_bar(progress, total=sizes.trials, unit="trial"))
        race = Race(axes, {name: values_of(defaults)[name] for name in axes}, ordered, run, sizes.seed)
        bar.update()
        while size := min(sizes.batch, sizes.trials - len(race.trials)):
            race.batch(size)
            bar.set_postfix_str(f"best {race.row(race.best)['relative_cost']:+.3g}%", refresh=False)
            bar.update(size)
        bar.set_description("validating" if others else "")
        winner = next(number for number, trial in enumerate(race.trials) if trial is race.best)
        tuned = validation_runs(race.best.setting if winner else {}, "tuned")
        # The two sides alternate, so that a change in the machine's load affects both alike.
        pairs = [each for pair in zip(baseline, tuned, strict=True) for each in pair]
        checked = Validation.of(run(pairs)) if pairs else None
    return Tuning(
        best={name: value for name, value in fixed.items() if name != "method"}
        | as_parameters(race.best.setting, defaults),
        winner=winner,
        trials=pd.DataFrame([race.row(trial) for trial in race.trials]).rename_axis("number"),
        importance=importance_of(race),
        validation=checked,
        runs=pd.concat(race.tables, ignore_index=True),
        axes=axes,
        settings=[trial.setting for trial in race.trials],
    )


def _seed_list(seeds: Any, first: int, enough: float) -> Any:
    if seeds is None:
        return range(first, first + math.ceil(enough))
    return list(seeds) if isinstance(seeds, Iterable) else seeds


def _own_seeds(planned: list[Planned], used: set[int]) -> list[Planned]:
    """Shift each instance's seeds. A seed that was lucky on all of them would pass for a real gain."""
    seeds = {run.task.budget.seed for run in planned}
    if used & seeds or len(planned) < 2:
        raise InputError("expected `validation_seeds` that the tuning does not use, for two runs or more")
    step, shifted = max(used | seeds) + 1, []
    for index, (task, labels) in enumerate(planned):
        budget = task.budget.replace(seed=task.budget.seed + step * (index // len(seeds)))
        shifted.append(Planned(replace(task, budget=budget), labels))
    return shifted


def _check_instances(seen: list[Planned], unseen: list[Planned]) -> None:
    if len({run.task.instance.problem for run in seen + unseen}) > 1:
        raise InputError("instances: all must be of one problem, those for validation too")
    if seen[0].task.name.startswith("bound"):
        raise InputError("method: a bound finds no plans, so there is no cost to tune")
    digests = {run.task.instance.digest for run in seen}
    for run in unseen:
        if run.task.instance.digest in digests:
            name = run.labels["instance"]
            raise InputError(f"validation: {name} is also among the tuning instances, or is listed twice")
        digests.add(run.task.instance.digest)
