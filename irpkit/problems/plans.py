"""A user's plan, fitted to its instance and checked, for any problem."""

import dataclasses
import math
import os
import warnings
from typing import Any, cast

import numpy as np

from irpkit.core.distances import distance_matrix
from irpkit.core.errors import InputError
from irpkit.core.model import TOLERANCE, Instance, Solution
from irpkit.core.outside import OutsidePlan
from irpkit.core.records import Record
from irpkit.core.result import Check, Result
from irpkit.problems.registry import as_instance, problem_of

ROUNDINGS = ("euclidean", "rounded", "truncated")


def check(instance: Any, solution: Any) -> Check:
    """Cost a plan from scratch, and say in words which rules it breaks.

    A solution from one of SINTEF's files is checked with unrounded distances where the instance truncates
    them, and a warning says so. Likewise, a .sol file for a rich instance that states its cost in
    thousandths may keep its times with arcs rounded to thousandths.

    instance: the instance that the plan is for.
    solution: a result, a solution, or a list of routes as in the JSON format. Where customers alone settle
        a plan, lists of their numbers will do, such as `[[1, 2, 3], [4, 5]]`. Numbers begin at 1.
        For irp and irpsd, routes without quantities get the best ones.

    Returns a `Check` with the `objective`, the `violations` and whether the plan is `feasible`.

    >>> instance = irpkit.generate("minmax", customers=3)
    >>> irpkit.check(instance, [[1, 2]]).violations[-1]
    'customer 3 is not visited'
    """
    instance = as_instance(instance)
    problem = problem_of(instance)
    given = as_solution(instance, solution)
    solution = given.fitted_to(instance)
    verdict, stated = problem.check(instance, solution), solution.objective
    source = getattr(given, "_source", "")
    if metric_for(instance, given) != instance.metric:
        warnings.warn(
            "this is a SINTEF solution, so it is checked with unrounded distances. With the instance's "
            f"truncated ones it is {'in' * (not verdict.feasible)}feasible, at {verdict.objective:.10g}; "
            "check(instance, plan.routes) or --metric truncated uses those",
            stacklevel=2,
        )
        return check(instance.replace(metric="euclidean"), solution.replace())
    if stated is None and (source, instance.metric) in (("sol", "truncated"), ("sintef", "rounded")):
        warnings.warn(
            f"the plan's file states no cost, and is checked with {instance.metric} distances; "
            "for unrounded ones, as SINTEF uses, load the instance with metric='euclidean'",
            stacklevel=2,
        )
    if source == "sol" and (in_time := _timed_in_thousandths(instance, solution, verdict)) is not None:
        warnings.warn(
            "the plan's cost is stated in thousandths, so its times are checked with arcs rounded to "
            f"thousandths. With unrounded ones, {verdict.violations[0]}",
            stacklevel=2,
        )
        return in_time
    if stated is None or _agrees(stated, verdict.objective):
        return verdict
    if (
        source == "sol"
        and problem.from_other
        and _agrees_in_steps(stated, verdict.objective, instance.metric)
    ):
        return verdict
    scales = [10**d for d in range(1, 7) if math.isclose(stated / 10**d, verdict.objective, rel_tol=1e-5)]
    if scales == [1000] and solution is not given and source != "res":
        return verdict  # such files add up arcs in whole thousandths
    if scales and source == "sol":  # as solvers write it that follow a SCALE
        warnings.warn(f"the stated cost, {stated:.10g}, is taken to count in 1/{scales[0]}", stacklevel=2)
        return verdict
    note = f"the file states another objective, {stated:.10g}"
    if instance.metric in ROUNDINGS:
        costs = {m: problem.check(instance.replace(metric=m), solution).objective for m in ROUNDINGS}
        closest = min(costs, key=lambda metric: abs(costs[metric] - stated))
        note += f", which matches with {closest} distances" * _agrees(stated, costs[closest])
    return dataclasses.replace(verdict, note=note)


def metric_for(instance: Instance, plan: Solution) -> str:
    """The distances that `check` uses. SINTEF's are unrounded, unless a stated cost shows otherwise."""
    if getattr(plan, "_source", "") != "sintef" or instance.metric != "truncated":
        return instance.metric
    cost = problem_of(instance).check(instance, plan.fitted_to(instance)).objective
    return "truncated" if plan.objective is not None and _agrees(plan.objective, cost) else "euclidean"


def _agrees(stated: float, cost: float) -> bool:
    """Whether a cost matches a stated one to the decimals that were stated."""
    decimals = next((d for d in range(6) if round(stated, d) == stated), 6)
    return math.isclose(stated, cost, abs_tol=0.5 * 10**-decimals + TOLERANCE)


def _agrees_in_steps(stated: float, cost: float, metric: str) -> bool:
    """The rich sets state their costs in tenths if arcs are truncated, and else often in thousandths."""
    if metric == "truncated":
        return _agrees(stated, 10 * cost)
    if metric == "euclidean":  # 100,000 where the costs per distance stood multiplied by 100
        return any(math.isclose(stated, steps * cost, rel_tol=1e-5) for steps in (1, 1000, 100_000))
    return False


def _timed_in_thousandths(instance: Any, solution: Solution, verdict: Check) -> Check | None:
    """The verdict on a rich plan that is late only because it was made with arcs rounded to thousandths."""
    if verdict.feasible or (instance.problem, instance.metric) != ("rich", "euclidean"):
        return None
    if instance.speed or instance.travel_times:
        return None
    most = len(instance.places) / 2000  # half a thousandth an arc
    slight = all(each.kind in ("late", "duration") and each.amount <= most for each in verdict.violations)
    if not slight or not math.isclose(solution.objective or 0, 1000 * verdict.objective, rel_tol=1e-5):
        return None
    rounded = instance.replace(travel_times=distance_matrix(instance).round(3))
    again = problem_of(instance).check(rounded, solution)
    return again if again.feasible else None


def fitting_solution(instance: Instance, plan: Any) -> Solution:
    """A plan that can be drawn and listed: it may be infeasible, but names only places that exist."""
    problem = problem_of(instance)
    solution = as_solution(instance, plan).fitted_to(instance)
    for violation in problem.check(instance, solution).violations:
        if violation.kind == "unknown":
            raise InputError(f"the plan is not for {instance.name}: {violation}")
    return solution


def as_solution(instance: Instance, plan: Any) -> Solution:
    """From a result, a solution, routes as in the JSON format, or lists of customers."""
    problem, plan = problem_of(instance), plan.solution if isinstance(plan, Result) else plan
    if isinstance(plan, problem.solution):
        return plan
    if plan is None:
        raise InputError("there is no plan: the run found no feasible one")
    if problem.definition and not isinstance(plan, Solution):
        return OutsidePlan.of(problem.name, plan)
    if isinstance(plan, Solution):
        if problem.from_other and (converted := problem.from_other(instance, plan)):
            return converted
        raise InputError(f"the solution is for {plan.problem}, the instance for {problem.name}")
    if isinstance(plan, str | os.PathLike):
        raise InputError(f"expected a plan, got {str(plan)!r:.60}; read a file with irpkit.load_solution")
    plan = plan["routes"] if isinstance(plan, dict) and "routes" in plan else plan
    if problem.from_visits and (completed := problem.from_visits(instance, plan)):
        return completed
    rows = (list, tuple, range, np.ndarray)
    if not isinstance(plan, rows) or not len(plan) or not all(isinstance(route, rows) for route in plan):
        return problem.solution(routes=plan)
    if not problem.from_paths:
        raise InputError(
            f"lists of customers do not settle a plan for {problem.name}; see its page for routes"
        )
    paths = _Paths.from_dict({"routes": [*map(list, cast(Any, plan))]})
    return problem.from_paths(instance, list(paths.routes))


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Paths(Record):
    routes: tuple[tuple[int, ...], ...]
