"""Probes: short seeded runs of a user's code, which show a change that no hash of the code can see."""

import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from irpkit.core.interrupts import interruptible
from irpkit.core.model import Solution
from irpkit.core.outside import unwrapped
from irpkit.core.result import Result
from irpkit.core.run import Budget
from irpkit.core.user_fingerprint import Walk
from irpkit.core.user_functions import keeping_random_states
from irpkit.experiments.running.registering import PERIODIC
from irpkit.experiments.running.store import Row
from irpkit.experiments.running.task import Task
from irpkit.problems.custom import Custom, Registered
from irpkit.problems.registry import as_instance, problem_of
from irpkit.problems.solving import Probing, execute, generate, probing

SEED = 999_983  # unlike a sweep's, in case the method writes a file for each seed
ITERATIONS = 100
SECONDS = 1.0  # for a probe of a user's method; a search with a user's operator needs no clock
SMALL = 12  # customers in the instance for a method that is too slow on its own

OBSTACLES = {
    "slow": f"it does not end by itself within {SECONDS:g} s, even on a small instance if there is one",
    "unsteady": "two short runs with the same seed differ",
    "failing": "a short run with another seed, or on a small generated instance, fails",
    "unmade": "a sweep ended before it could make one",
}


def shortened(task: Task, where: str) -> Task:
    """The probe of a run, on its "own" instance or on a "small" one. It is the same for all seeds."""
    timed = isinstance(task.method.function, Registered) or task.method.plans
    timed |= not task.method.counts_iterations
    iterations = min(ITERATIONS, task.budget.iterations or ITERATIONS)
    target = task.budget.target if "target" in getattr(task.method.function, "wanted", ()) else None
    budget = Budget(seed=SEED, iterations=iterations, seconds=SECONDS if timed else None, target=target)
    task = replace(task, budget=budget)
    if where == "own" or task.instance.functions:  # rules need their instance's columns
        return task
    uncertain = task.instance.problem in PERIODIC and task.instance.places[-1].history
    recipe: Any = {"history": len(uncertain), "noise": 0.2, "shortage_cost": 20} if uncertain else {}
    small = as_instance(generate(task.instance.problem, customers=SMALL, **recipe))
    return replace(task, instance=small, start=None)


def has_small_probe(task: Task) -> bool:
    """Side data belong to their instance, and a user's generator may not take a number of customers."""
    return not task.side_data and bool(problem_of(task.instance).small_recipe(SMALL))


def is_quick(task: Task, row: Row) -> bool:
    """Whether a probe on the run's own instance is likely to be short. Nothing can stop one that is not."""
    function = task.method.function
    if not isinstance(function, Registered) or "iterations" in function.wanted:
        return True
    return row["seconds"] * min(1, ITERATIONS / max(1, row["iterations"])) <= SECONDS / 2


def steady_outcome(probe: Task) -> str:
    """The outcome of a new probe, which is made twice."""
    outcome = outcome_of(probe)
    return outcome if outcome in OBSTACLES or outcome_of(probe) == outcome else "unsteady"


def outcome_of(probe: Task) -> str:
    """A hash of all that a probe gives, infeasible plans included, or else one of `OBSTACLES`."""
    seen: list[str] = []

    def note(answer: Any) -> Any:
        seen.append(_essence(answer))
        return answer

    method = probe.method
    if isinstance(method.function, Custom):
        method = replace(method, function=_overheard(method.function, note), compiles=False)
    with interruptible(shielded=False) as stop, keeping_random_states():
        random.seed(SEED)
        np.random.seed(SEED)
        outer = probing.set(Probing(ITERATIONS, note))
        try:
            run = probe.instance, probe.name, method, probe.own_parameters(), probe.budget
            result = execute(*run, start=probe.start)
        except (Exception, SystemExit):
            result = None
        finally:
            probing.reset(outer)
    if stop.is_set():
        raise KeyboardInterrupt
    if result and result.seconds >= (probe.budget.seconds or np.inf):
        return "slow"
    if not result and not seen:
        return "failing"
    return Walk([seen, _essence(result)]).digest


def _overheard(custom: Custom, note: Callable[[Any], Any]) -> Custom:
    """The same method, which passes each answer of the user's function through `note`."""

    def function(*arguments: Any, **keywords: Any) -> Any:
        answer = custom.function(*arguments, **keywords)
        return map(note, answer) if isinstance(answer, Iterator) else note(answer)

    return replace(custom, function=function)


def _essence(answer: Any) -> str:
    """A hash of a plan, or of a result without what follows the clock, as its trace does."""
    if isinstance(answer, Result):
        counts = answer.usage.columns() if answer.usage.tables else {}
        counts.pop("seconds", None)
        plan = unwrapped(answer.solution)
        plan = plan.to_dict() if isinstance(plan, Solution) else plan
        answer = [plan, answer.objective, counts, answer.iterations, answer.parameters, answer.seed]
    return Walk(answer).digest
