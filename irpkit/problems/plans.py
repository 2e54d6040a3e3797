"""A user's plan, fitted to its instance and checked, for any problem."""

import dataclasses
import math
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.model import TOLERANCE, Instance, Solution
from irpkit.core.problem import Problem
from irpkit.core.result import Check
from irpkit.problems.registry import problem_of

ROUNDINGS = ("euclidean", "rounded", "truncated")


def check(instance: Instance, solution: Any) -> Check:
    """Cost a plan from scratch and say in words what it violates.

    The plan is a solution, or a list of routes as in the JSON format.
    """
    problem = problem_of(instance)
    given = as_solution(problem, solution)
    solution = given.fitted_to(instance)
    verdict, stated = problem.check(instance, solution), solution.objective
    if stated is None or _agrees(stated, verdict.objective):
        return verdict
    if solution is not given and math.isclose(stated / 1000, verdict.objective, rel_tol=1e-5):
        return verdict  # such files add up arcs in whole thousandths
    note = f"the file states another objective, {stated:.10g}"
    if instance.metric in ROUNDINGS:
        costs = {m: problem.check(instance.replace(metric=m), solution).objective for m in ROUNDINGS}
        closest = min(costs, key=lambda metric: abs(costs[metric] - stated))
        note += f", which matches with {closest} distances" * _agrees(stated, costs[closest])
    return dataclasses.replace(verdict, note=note)


def _agrees(stated: float, cost: float) -> bool:
    """Whether a cost matches a stated one to the decimals that were stated."""
    decimals = next((d for d in range(6) if round(stated, d) == stated), 6)
    return math.isclose(stated, cost, abs_tol=0.5 * 10**-decimals + TOLERANCE)


def fitting_solution(instance: Instance, plan: Any) -> Solution:
    """A plan that can be drawn and listed: it may be infeasible, but names only places that exist."""
    problem = problem_of(instance)
    solution = as_solution(problem, plan).fitted_to(instance)
    for violation in problem.check(instance, solution).violations:
        if violation.kind == "unknown":
            raise InputError(f"the plan is not for {instance.name}: {violation}")
    return solution


def as_solution(problem: Problem, plan: Any) -> Solution:
    if isinstance(plan, problem.solution):
        return plan
    if plan is None:
        raise InputError("there is no plan: the run found no feasible one")
    if isinstance(plan, Solution):
        raise InputError(f"the solution is for {plan.problem}, the instance for {problem.name}")
    return problem.solution(routes=plan)
