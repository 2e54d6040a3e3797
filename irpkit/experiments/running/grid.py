"""From a sweep's arguments to its list of runs."""

import dataclasses
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from irpkit.core.errors import InputError, unknown
from irpkit.core.files import located
from irpkit.core.model import Instance, Solution
from irpkit.core.outside import customers_in
from irpkit.core.problem import Method
from irpkit.core.records import Record
from irpkit.core.run import Budget
from irpkit.core.user_functions import functions_in
from irpkit.experiments.analysis.literature import best_known
from irpkit.experiments.running.code import Code, code_of, names_in
from irpkit.experiments.running.task import Task
from irpkit.formats.loading import load
from irpkit.problems.custom import with_side_data
from irpkit.problems.registry import as_instance, is_instance, problem_named, problem_of
from irpkit.problems.solving import parameters_for, start_for

LIMITS = ("seconds", "iterations", "target")


class Planned(NamedTuple):
    task: Task
    labels: dict[str, Any]  # columns that the sweep knows and the store does not


def listed(value: Any) -> list[Any]:
    single = isinstance(value, str | os.PathLike) or is_instance(value) or not isinstance(value, Iterable)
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


def variants_of(methods: Any) -> dict[str, dict[str, Any]]:
    """A sweep's names or labelled variants, each with its method."""
    if not isinstance(methods, Mapping):
        methods = {name: {} for name in listed(methods)}
    return {label: {"method": label, **chosen} for label, chosen in methods.items()}


def plan_runs(
    instances: Any,
    methods: Any,
    grid: Mapping[str, Any],
    seeds: Any,
    limits: dict[str, Any],
    start: Any = None,
) -> list[Planned]:
    """List a sweep's runs. All arguments are validated here, before the first run starts."""
    variants = variants_of(methods)
    sources = listed(instances.values() if isinstance(instances, Mapping) else instances)
    axes = {name: listed(values) for name, values in grid.items()}
    if isinstance(seeds, int):
        raise InputError(f"seeds: expected a list, such as range({seeds}) or [{seeds}]")
    seeds = list(dict.fromkeys(seeds))
    for axis, values in {"instances": sources, "methods": variants, "seeds": seeds, **axes}.items():
        if not values:
            raise InputError(f"{axis}: the list is empty")
    planned, codes = list[Planned](), dict[Any, Code]()
    for name, instance, labels in _instances(sources, variants, axes):
        for label, variant in variants.items():
            method = problem_of(instance).method(variant["method"])
            with located(label):
                method, side_data = with_side_data(method, instance)
            for values in _combinations(axes, {*method.parameters.field_names(), *LIMITS}):
                with located(f"{name}, {label}"):
                    settings = limits | variant | values
                    parameters, budget, plan = _resolved(settings, start, name, instance, method)
                rules = tuple((each.function, each.compiled) for each in instance.functions)
                key = (
                    instance.problem,
                    label,
                    (rules, getattr(instance, "kinds", ()), *names_in(method, parameters)),
                    *functions_in(parameters),
                )
                if key not in codes:
                    codes[key] = code_of(instance, method, parameters)
                task = partial(Task, instance, variant["method"], method, parameters, side_data=side_data)
                tasks = (task(budget.replace(seed=seed), codes[key], plan) for seed in seeds)
                planned += [Planned(each, labels | {"method": label}) for each in tasks]
    named: dict[Any, Any] = {}  # a run's row knows a user's operator or acceptance rule only by its name
    for _, label, _, *functions in codes:
        for each in functions:
            if named.setdefault((label, each.kind, each.name), each.function) != each.function:
                raise InputError(f"two functions are named {each.name}; give each its own name=")
    return planned


def _instances(
    sources: list[Any], variants: dict[str, Any], axes: dict[str, list[Any]]
) -> Iterator[tuple[str, Instance, dict[str, Any]]]:
    """Each instance under each of the grid's changes to it, with its name and its columns of the table."""
    names: dict[str, str] = {}
    for source in sources:
        base = as_instance(source() if _is_family(source) else load(source) if _is_path(source) else source)
        if (name := _distinct_name(base, names)) is None:
            continue
        methods = [problem_of(base).method(variant["method"]) for variant in variants.values()]
        tunable = {field for method in methods for field in method.parameters.field_names()}
        for changes in _combinations(axes, set(axes) - tunable - set(LIMITS)):
            instance = _changed(source, base, changes, tunable)
            labels: dict[str, Any] = {"instance": name}
            labels |= {"customers": count} if (count := customers_in(instance)) else {}
            labels |= {"fleet": instance.vehicles} if hasattr(instance, "vehicles") else {}
            yield name, instance, labels | changes | {"best_known": best_known(instance)}


def _is_family(source: Any) -> bool:
    return callable(source) and not is_instance(source)


def _is_path(source: Any) -> bool:
    """Whatever is plainly no instance goes to `load`, which says what it takes."""
    return not dataclasses.is_dataclass(source)


def _resolved(
    settings: dict[str, Any], start: Any, name: str, instance: Instance, method: Method
) -> tuple[Record, Budget, Solution | None]:
    """One run's parameters, limits and starting plan, for the instance that the sweep calls `name`."""
    budget = method.budget(Budget(**{key: _for(name, settings.pop(key)) for key in LIMITS}))
    if "start" not in method.parameters.field_names():  # a user's method may have such a parameter
        start = settings.pop("start", start)
    if not (isinstance(start, dict) and "routes" in start):  # that would be one plan, as in JSON
        start = _for(name, start)
    plan = start_for(instance, settings.pop("method"), method, start)
    settings |= {key: _for(name, value) for key, value in settings.items() if isinstance(value, pd.Series)}
    return parameters_for(method, settings), budget, plan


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
    if _is_family(source):
        return as_instance(source(**changes))
    for name in changes:
        if name == "start":
            raise InputError("a start is no axis of the grid: give start=, or a labelled variant for each")
        if name not in (fields := [*base.field_names(), *base.shortcuts]):
            raise unknown("method or instance parameter", name, sorted({*tunable, *fields}))
    with located(base.name):
        return base.replace(**changes)


def _for(name: str, value: Any) -> Any:
    """The instance's entry if the value is a mapping by instance names, and otherwise the value itself."""
    if not hasattr(value, "keys"):
        return value
    if name not in value:
        raise InputError("the values by instance have none for this one")
    return value[name]
