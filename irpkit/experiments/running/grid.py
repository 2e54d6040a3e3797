"""From a sweep's arguments to its list of runs."""

import dataclasses
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from irpkit.core.errors import InputError, unknown
from irpkit.core.files import located
from irpkit.core.model import Instance
from irpkit.core.run import Budget
from irpkit.core.user_functions import functions_in
from irpkit.experiments.analysis.literature import best_known
from irpkit.experiments.running.code import Code, code_of
from irpkit.experiments.running.task import Task
from irpkit.formats.loading import load
from irpkit.problems.registry import problem_named, problem_of
from irpkit.problems.solving import start_for

LIMITS = ("seconds", "iterations", "target")


class Planned(NamedTuple):
    task: Task
    labels: dict[str, Any]  # columns that the sweep knows and the store does not


def listed(value: Any) -> list[Any]:
    single = isinstance(value, str | os.PathLike) or not isinstance(value, Iterable)
    return [value] if single else list(value)


def default_grid(problem: str, method: str) -> dict[str, list[Any]]:
    """Suggest a grid for `sweep`, over a method's first two numeric parameters whose default is not 0.

    problem, method: their names.

    Returns half, once and twice each default, within the parameter's allowed range. Raises InputError if
    the method has fewer than two such parameters.

    >>> irpkit.experiments.default_grid("mdvrp", "search")["removed"]
    [5.5, 11.0, 22.0]
    """
    grid = {}
    for field in dataclasses.fields(problem_named(problem).method(method).parameters):
        default: Any = field.default
        if type(default) in (int, float) and default:
            low, high = field.metadata["low"] or -math.inf, field.metadata["high"] or math.inf
            values = (type(default)(min(high, max(low, default * x))) for x in (0.5, 1, 2))
            grid[field.name] = sorted(set(values))
    if len(grid) < 2:
        raise InputError(f"{method} has fewer than two numeric parameters; give a grid")
    return dict(list(grid.items())[:2])


def plan_runs(
    instances: Any,
    methods: Any,
    grid: Mapping[str, Any],
    seeds: Any,
    limits: dict[str, Any],
    start: Any = None,
) -> list[Planned]:
    """Every run once. All arguments are validated here, before the first run starts."""
    if not isinstance(methods, Mapping):
        methods = {name: {} for name in listed(methods)}
    variants = {label: {"method": label, **chosen} for label, chosen in methods.items()}
    sources = listed(instances.values() if isinstance(instances, Mapping) else instances)
    axes = {name: listed(values) for name, values in grid.items()}
    if isinstance(seeds, int):
        raise InputError(f"seeds: expected a list, such as range({seeds}) or [{seeds}]")
    seeds = list(dict.fromkeys(seeds))
    for axis, values in {"instances": sources, "methods": variants, "seeds": seeds, **axes}.items():
        if not values:
            raise InputError(f"{axis}: the list is empty")
    planned: list[Planned] = []
    names: dict[str, str] = {}
    named: dict[Any, Any] = {}  # users' operators and rules
    for source in sources:
        base = source if isinstance(source, Instance) else source() if callable(source) else load(source)
        if (name := _distinct_name(base, names)) is None:
            continue
        chosen = {label: problem_of(base).method(v["method"]) for label, v in variants.items()}
        tunable = {field for method in chosen.values() for field in method.parameters.field_names()}
        codes: dict[Any, Code] = {}
        for changes in _combinations(axes, set(axes) - tunable - set(LIMITS)):
            instance = _changed(source, base, changes, tunable)
            labels = {"instance": name, **_sizes(instance), **changes}
            labels["best_known"] = best_known(instance.name)
            for label, method in chosen.items():
                for values in _combinations(axes, {*method.parameters.field_names(), *LIMITS}):
                    settings = limits | variants[label] | values
                    method_name = settings.pop("method")
                    with located(f"{name}, {label}"):
                        budget = method.budget(
                            Budget(**{key: _for(name, settings.pop(key)) for key in LIMITS})
                        )
                        own = "start" in method.parameters.field_names()  # a user's method may have one
                        plan = start if own else settings.pop("start", start)
                        plan = start_for(
                            instance,
                            method_name,
                            method,
                            plan if isinstance(plan, dict) and "routes" in plan else _for(name, plan),
                        )
                        settings |= {
                            key: _for(name, v) for key, v in settings.items() if isinstance(v, pd.Series)
                        }
                        parameters = method.parameters.from_dict(settings, "parameter")
                    if (behind := (label, *functions_in(parameters))) not in codes:
                        codes[behind] = code_of(base, method, parameters)
                    for each in functions_in(parameters):
                        if named.setdefault((label, each.kind, each.name), each).function != each.function:
                            raise InputError(
                                f"two functions are named {each.name}; give each its own name="
                            )
                    for seed in seeds:
                        seeded = budget.replace(seed=seed)
                        task = Task(instance, method_name, method, parameters, seeded, codes[behind], plan)
                        planned.append(Planned(task, labels | {"method": label}))
    return planned


def _sizes(instance: Instance) -> dict[str, int]:
    fleet = {"fleet": instance.vehicles} if hasattr(instance, "vehicles") else {}
    return {"customers": len(instance.groups()["customer"])} | fleet


def _distinct_name(instance: Instance, names: dict[str, str]) -> str | None:
    """Number instances that share a name but differ. None for one that was listed before."""
    name, count = instance.name, 1
    while name in names:
        if names[name] == instance.digest:
            return None
        count += 1
        name = f"{instance.name} #{count}"
    names[name] = instance.digest
    return name


def _combinations(axes: dict[str, list[Any]], wanted: set[str]) -> Iterator[dict[str, Any]]:
    names = [name for name in axes if name in wanted]
    for values in product(*(axes[name] for name in names)):
        yield dict(zip(names, values, strict=True))


def _changed(source: Any, base: Instance, changes: dict[str, Any], tunable: set[str]) -> Instance:
    if not changes:
        return base
    changes = {name.removeprefix("instance."): value for name, value in changes.items()}
    if callable(source):
        return source(**changes)
    for name in changes:
        if name == "start":
            raise InputError("a start is no axis of the grid: give start=, or a labelled variant for each")
        if name not in (fields := [*base.field_names(), *base.shortcuts]):
            raise unknown("method or instance parameter", name, sorted({*tunable, *fields}))
    with located(base.name):
        return base.replace(**changes)


def _for(name: str, limit: Any) -> Any:
    """A limit is one number, or a mapping with one for each instance's name."""
    if not hasattr(limit, "keys"):
        return limit
    if name not in limit:
        raise InputError("the values by instance have none for this one")
    return limit[name]
