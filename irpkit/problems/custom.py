"""A user's own function as a method."""

import dataclasses
import inspect
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.model import Instance
from irpkit.core.problem import Method
from irpkit.core.records import Record, setting
from irpkit.core.result import Result
from irpkit.core.run import Run
from irpkit.core.user_fingerprint import hash_of
from irpkit.problems.plans import as_solution
from irpkit.problems.registry import PROBLEMS, problem_named, problem_of

BUDGET = ("seed", "seconds", "iterations", "target")
RESERVED = {field.name for field in dataclasses.fields(Result) if field.compare}
RESERVED |= {"feasible", "error", "progress"}


def register(
    name: str, function: Callable[..., Any], *, problem: str | None = None, warm_up: bool = False
) -> None:
    """Make `function(instance, ...)` a method of one problem, or of all.

    The function returns a plan (a solution or a list of routes), or None if it has none. Or it yields one
    plan per iteration, and is stopped when the budget ends. If it has arguments named `seed`, `seconds`,
    `iterations` or `target`, it gets the run's. Its other arguments need defaults, and are the method's
    parameters. With `warm_up` it first runs once on a tiny instance, so that compiling is not timed.
    """
    if not isinstance(name, str) or not name or name.startswith("bound") or not callable(function):
        raise InputError("register takes a name that does not start with 'bound', then a function")
    arguments = list(inspect.signature(function).parameters.values())[1:]
    fields = []
    for argument in arguments:
        if argument.name in BUDGET or argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL):
            continue
        if argument.name in RESERVED:
            raise InputError(f"{name}: rename the argument {argument.name!r}; results use that name")
        if argument.default is argument.empty:
            raise InputError(f"{name}: the argument {argument.name!r} needs a default")
        default = tuple(argument.default) if isinstance(argument.default, list) else argument.default
        fields.append((argument.name, Any, setting(default, f"A parameter of {name}")))
    parameters = dataclasses.make_dataclass(
        "Parameters", fields, bases=(Record,), frozen=True, kw_only=True
    )
    wanted = tuple(argument.name for argument in arguments if argument.name in BUDGET)
    method = Method(Custom(function, wanted), parameters, compiles=warm_up, rescaled=False, repeats=False)
    problems = [problem_named(each) for each in ([problem] if problem else PROBLEMS)]
    for each in problems:
        if name in each.methods and not isinstance(each.methods[name].function, Custom):
            raise InputError(f"{name!r} is one of irpkit's own methods; choose another name")
    for each in problems:
        each.methods[name] = method


@dataclasses.dataclass(frozen=True)
class Custom:
    """Runs a user's function under the driver."""

    function: Callable[..., Any]
    wanted: tuple[str, ...]

    def __call__(self, instance: Instance, parameters: Record, run: Run) -> None:
        problem = problem_of(instance)
        budget = {name: getattr(run.budget, name) for name in self.wanted}
        plans = self.function(instance, **budget, **vars(parameters))
        for plan in plans if isinstance(plans, Iterator) else [plans]:
            run.iteration += 1
            plan = plan.solution if isinstance(plan, Result) else plan
            if plan is not None:
                solution = as_solution(instance, plan)
                verdict = problem.check(instance, solution)
                if verdict.feasible:
                    run.offer(verdict.objective, partial(as_solution, instance, solution))
                elif run.objective == math.inf:
                    run.refused = verdict.violations[0]
            if run.over():
                return

    def fingerprint(self) -> str:
        """A hash of the function's code, and of the user's functions and values that it names."""
        return hash_of(self.function)
