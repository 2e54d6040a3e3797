"""Generate, solve and bound, for any problem."""

import math
import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache
from typing import Any

from irpkit.core.checking import CLOSED
from irpkit.core.errors import InfeasibleError, SolverError, unknown
from irpkit.core.history import History, Recorder
from irpkit.core.jit import INTERPRETED, announcing
from irpkit.core.model import TOLERANCE, Instance
from irpkit.core.problem import Method
from irpkit.core.progress import stopping_on_interrupt, watching
from irpkit.core.records import Record
from irpkit.core.result import Bound, Result
from irpkit.core.run import Budget, Run
from irpkit.problems.registry import problem_named, problem_of


def generate(problem: str, *, seed: int = 0, **parameters: Any) -> Any:
    """A random instance of a problem. The problem's manual page lists the parameters."""
    chosen = problem_named(problem)
    return chosen.generate(chosen.recipe.from_dict(parameters, "parameter"), Budget(seed=seed).seed)


def solve(
    instance: Instance,
    method: str = "search",
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    seed: int = 0,
    progress: bool | None = None,
    **parameters: Any,
) -> Result:
    """Run a method until the first of `seconds`, `iterations` and `target` is reached.

    With neither seconds nor iterations, the method's own time limit applies (10 s for `search`).
    `exact`, `milp` and `baseline` count no iterations, and keep theirs unless `seconds` is given.
    Ctrl-C ends the run and returns the best plan so far. Further keywords are the method's
    parameters. Raises InfeasibleError if the instance plainly cannot be served.
    """
    chosen = problem_of(instance).method(method)
    budget = Budget(seconds=seconds, iterations=iterations, target=target, seed=seed)
    settings = chosen.parameters.from_dict(parameters, "parameter")
    with watching(f"{instance.name}, {method}", progress) as watch:
        result = execute(instance, method, chosen, settings, budget, watch, record=True)
    if not result.feasible and progress is not False:
        print(result, file=sys.stderr)
    return result


def bound(
    instance: Instance,
    method: str = "best",
    *,
    seconds: float | None = None,
    progress: bool | None = None,
    **parameters: Any,
) -> Bound:
    """A lower bound on the objective, in at most `seconds` (10 by default).

    `best` is always proven. `paper` is the published bound, for the problems that have one.
    """
    problem = problem_of(instance)
    if method not in problem.bounds:
        raise unknown(f"{problem.name} bound", method, problem.bounds)
    chosen, name = problem.bounds[method], f"bound:{method}"
    settings = chosen.parameters.from_dict(parameters, "parameter")
    with watching(f"{instance.name}, {name}", progress) as watch:
        result = execute(instance, name, chosen, settings, Budget(seconds=seconds), watch)
    if result.status == "infeasible":
        raise InfeasibleError(f"{instance.name} cannot be served: {result.message}")
    return Bound(result.bound or 0.0, result.details.get("proven", True), result.seconds, result.details)


def execute(
    instance: Instance,
    name: str,
    method: Method,
    parameters: Record,
    budget: Budget,
    watch: Callable[[Run], None] | None = None,
    record: bool = False,
) -> Result:
    """One checked run, with compilation before the clock starts. `record` keeps its history."""
    problem = problem_of(instance)
    if obstacle := problem.obstacle(instance):
        raise InfeasibleError(f"{instance.name} cannot be served: {obstacle}")
    compile_method(problem.name, name, method)
    anonymous = instance.replace(name="")
    run = Run(method.budget(budget), watch)
    run.recorder = Recorder(len(instance.groups()["customer"])) if record else None
    try:
        # Only compiled code needs shielding; a user's plain function may never look at the clock.
        with stopping_on_interrupt(run.stop) if method.compiles else nullcontext():
            method.function(anonymous, parameters, run)
    except KeyboardInterrupt:
        run.stop.set()
    solution, seconds = None if name.startswith("bound") else run.solution, run.elapsed
    status, message, objective = run.limit_reached() or "finished", "no feasible plan found", None
    verdict = None if solution is None else problem.check(instance, solution)
    if verdict and verdict.feasible:
        objective, message = verdict.objective, ""
        run.details |= verdict.details
        if run.bound > objective + 100 * TOLERANCE * max(1.0, objective):
            raise SolverError(f"{name} gave a bound of {run.bound:.10g} and a plan of {objective:.10g}")
        if objective <= run.bound + TOLERANCE * max(1.0, objective):
            status = "optimal"
    elif verdict and CLOSED in verdict.violations[0]:  # the solvers know it only as a very long road
        solution, message = None, f"{message}; in the best one, {verdict.violations[0]}"
    elif verdict or run.refused:
        solution, status = None, status if status == "interrupted" else "rejected"
        message += f"; the method's plan fails: {verdict.violations[0] if verdict else run.refused}"
    elif run.bound == math.inf:
        status, message = "infeasible", "no feasible plan exists"
    elif name.startswith("bound"):
        message = ""
    elif run.excuse:
        message += f"; {run.excuse}"
    return Result(
        problem=problem.name,
        instance=instance.name,
        method=name,
        parameters=parameters.to_dict(),
        seed=budget.seed,
        objective=objective,
        solution=solution,
        bound=min(max(0.0, run.bound), objective or math.inf) if math.isfinite(run.bound) else None,
        status=status,
        message=message,
        seconds=seconds,
        iterations=int(run.iteration),
        trace=run.trace if solution else [],
        details=run.details,
        history=run.recorder.history(run.trace[-1].time, solution)
        if run.recorder and solution
        else History(),
    )


@cache
def compile_method(problem: str, name: str, method: Method) -> None:
    """Compile or load a method's kernels, by running it on a tiny instance."""
    if not method.compiles or INTERPRETED:
        return
    with announcing(f"{problem} {name}"):
        tiny = generate(problem, customers=problem_named(problem).tiny)
        method.function(tiny, method.parameters(), Run(Budget(iterations=50)))
