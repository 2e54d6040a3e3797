"""`register_problem`: a user's class and functions as a `Problem` like our own."""

import dataclasses
import inspect
import math
import numbers
import re
import reprlib
import traceback
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.files import located
from irpkit.core.libraries import is_users
from irpkit.core.model import Instance
from irpkit.core.outside import OutsideInstance, OutsidePlan, unwrapped
from irpkit.core.problem import PROBLEMS, Definition, Problem
from irpkit.core.records import Record
from irpkit.core.result import Check, Violation
from irpkit.core.user_compiling import at_line
from irpkit.problems.custom import checked_figures, parameters_of
from irpkit.problems.outside_stops import stops_of
from irpkit.problems.registry import definitions, enter, forget, problem_named

FILE_KEYS = ("format", "problem")  # which a JSON file has beside an instance's fields


def register_problem(
    name: str,
    instance: type,
    *,
    check: Callable[[Any, Any], Any],
    generate: Callable[..., Any] | None = None,
    stops: Callable[[Any, Any], Any] | None = None,
    views: Mapping[str, Callable[..., Any]] | None = None,
) -> None:
    """Add a problem of your own, for `register`, `solve`, `check`, `sweep`, `tune`, `save` and `load`.

    A plan is anything that JSON can hold, and its objective is minimised. docs/problems.md has the details.

    name: the problem's name. Registering it again, with a class of the same name, keeps its methods.
    instance: the class of its instances, which is a frozen dataclass with a field `name`.
    check: a function of (instance, plan). It returns a mapping with the `objective`, a list of `violations`
        in words, and any further figures, which become a result's `details` and a sweep's columns.
    generate: a function that makes an instance, for `irpkit.generate` and the explorer. Its arguments need
        defaults, and one named `seed` gets the seed.
    stops: a function of (instance, plan) that lists the plan stop by stop, for `plan_table`, the maps and
        the explorer. Each stop is a mapping with its `route`, and with `place`, an index of
        `instance.places`. Those have `x` and `y`, and the first is the depot.
    views: functions of (instance, plan, ax) by name, which draw a plan for `plot` and the explorer.

    Raises InputError if the name is taken, or if the class or a function is unfit.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Jobs:
    ...     name: str
    ...     hours: tuple[float, ...]
    >>> def check(jobs, order):
    ...     waiting = sum(jobs.hours[job] * later for later, job in enumerate(reversed(order)))
    ...     is_whole = sorted(order) == list(range(len(jobs.hours)))
    ...     return {"objective": waiting, "violations": [] if is_whole else ["each job must come once"]}
    >>> irpkit.register_problem("jobs", Jobs, check=check)
    >>> irpkit.check(Jobs("Monday", (3, 1)), [1, 0]).objective
    1.0
    """
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d][\w-]*", name):
        raise InputError(
            f"a problem's name has letters, digits, - and _, from a letter on; got {name!r:.60}"
        )
    with located(name):
        _check_class(instance)
        _check_name_is_free(name, instance)
        _check_function("check", check, "instance", "plan")
        if stops is not None:
            _check_function("stops", stops, "instance", "plan")
        if not isinstance(views, Mapping | None) or not all(isinstance(key, str) for key in views or ()):
            raise InputError(f"views: expected functions by name, got {views!r:.60}")
        for key, view in (views or {}).items():
            _check_function(f"the view {key!r}", view, "instance", "plan", "ax")
        install(Definition(name, instance, check, generate, stops, dict(views or {})))
    for other, definition in definitions().items():
        if definition.kind is instance and other != name:
            forget(other)
            cause = f"a class has one problem, and {instance.__name__} now has {name!r}"
            warnings.warn(f"the problem {other!r} is forgotten: {cause}", stacklevel=2)


def install(definition: Definition) -> None:
    """Enter the problem. It keeps the methods of the one that it replaces."""
    methods = problem_named(definition.name).methods if definition.name in definitions() else {}
    problem = Problem(
        name=definition.name,
        definition=definition,
        instance=OutsideInstance,
        solution=OutsidePlan,
        check=verdict_on,
        stops=stops_of,
        obstacle=_no_obstacle,
        recipe=_recipe(definition.generate),
        generate=partial(_generated, definition),
        methods=methods,
        bounds={},
    )
    enter(problem)


def _check_class(kind: Any) -> None:
    if not isinstance(kind, type) or not dataclasses.is_dataclass(kind):
        raise InputError(f"expected the instances' class, with @dataclass(frozen=True), got {kind!r:.60}")
    if kind.__module__.startswith("irpkit.") and issubclass(kind, Instance):
        raise InputError("this class is that of one of irpkit's own problems; give a subclass of it")
    if not kind.__dataclass_params__.frozen:  # type: ignore[attr-defined]
        raise InputError(f"{kind.__name__} must be frozen: write @dataclass(frozen=True)")
    fields = [field.name for field in dataclasses.fields(kind) if field.init]
    if "name" not in fields:
        raise InputError(f"{kind.__name__} needs a field `name: str`, by which tables know an instance")
    for field in fields:
        if field in FILE_KEYS:
            raise InputError(f"rename the field {field!r} of {kind.__name__}; JSON files use that key")


def _check_name_is_free(name: str, kind: type) -> None:
    if name in PROBLEMS:
        raise InputError("that name is taken by one of irpkit's own problems; choose another")
    earlier = definitions().get(name)
    if earlier and earlier.kind.__name__ != kind.__name__:
        advice = "choose another name, or restart Python"
        raise InputError(
            f"that name is taken by the problem of the class {earlier.kind.__name__}; {advice}"
        )


def _check_function(what: str, function: Any, *arguments: str) -> None:
    try:
        inspect.signature(function).bind(*arguments)
    except (TypeError, ValueError):
        expected = f"a function of ({', '.join(arguments)})"
        raise InputError(f"{what}: expected {expected}, got {function!r:.60}") from None


def _recipe(generate: Any) -> type[Record]:
    if generate is None:
        return Record
    with located("generate"):
        if not callable(generate):
            raise InputError(f"expected a function, got {generate!r:.60}")
        arguments = inspect.signature(generate).parameters.values()
        named = (each for each in arguments if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL))
        return parameters_of("the generator", {a.name: a.default for a in named if a.name != "seed"})


def _generated(definition: Definition, recipe: Record, seed: int) -> OutsideInstance:
    if definition.generate is None:
        raise InputError(f"{definition.name} has no generator; give register_problem generate=")
    seeded = {"seed": seed} if "seed" in inspect.signature(definition.generate).parameters else {}
    own = definition.generate(**vars(recipe), **seeded)
    if type(own) is not definition.kind:
        expected = f"the registered class {definition.kind.__name__}"
        raise InputError(f"the generator of {definition.name} must return {expected}, not {own!r:.60}")
    return OutsideInstance.of(definition, own)


def _no_obstacle(_: OutsideInstance) -> None:
    return None


def verdict_on(instance: OutsideInstance, plan: OutsidePlan) -> Check:
    """Ask the user's checker. Raises InputError if it fails, or if its answer has another form."""
    checker = f"the checker of {instance.problem}"
    try:
        answer = instance.definition.check(instance.lent.copy, unwrapped(plan))
    except Exception as error:
        cause = traceback.format_exception_only(error)[0].strip()
        frames = traceback.walk_tb(error.__traceback__)
        own = [(f.f_code.co_filename, line) for f, line in frames if is_users(f.f_globals.get("__name__"))]
        where = at_line(*own[-1], cause) if own else f": {cause}"
        raise InputError(f"{checker} failed{where}\nThe plan was {reprlib.repr(plan.routes)}") from error
    if instance.lent.was_changed():
        raise InputError(f"{checker} changes its instance; copy an array or a list before you write to it")
    if isinstance(answer, Check):
        answer = {"objective": answer.objective, "violations": answer.violations, **answer.details}
    with located(checker):
        return _as_check(answer)


def _as_check(answer: Any) -> Check:
    if not isinstance(answer, Mapping) or not {"objective", "violations"} <= answer.keys():
        example = '{"objective": 12.5, "violations": []}'
        raise InputError(f"it must return a mapping such as {example}, not {reprlib.repr(answer)}")
    figures = dict(answer)
    objective = figures.pop("objective")
    texts = figures.pop("violations")
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"violations: expected a list of texts, or [], got {reprlib.repr(texts)}")
    violations = tuple(text if isinstance(text, Violation) else Violation(text) for text in texts)
    if violations and objective is None:
        objective = math.inf
    if isinstance(objective, bool) or not isinstance(objective, numbers.Real):
        raise InputError(f"objective: expected a number, got {reprlib.repr(objective)}")
    if not violations and not math.isfinite(objective):
        raise InputError(f"objective: a plan without violations needs a finite one, not {objective}")
    if figures.get("feasible") == (not violations):  # it only repeats what the violations say
        del figures["feasible"]
    return Check(float(objective), violations, checked_figures(figures))
