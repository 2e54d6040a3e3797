"""Generate, solve and bound, for any problem."""

import math
import sys
import warnings
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from types import NoneType
from typing import Any, NamedTuple, get_args, get_type_hints

from irpkit.core.errors import InfeasibleError, InputError, RangeError, SolverError, unknown
from irpkit.core.files import located
from irpkit.core.fingerprint import patched
from irpkit.core.history import History, Recorder
from irpkit.core.interrupts import interruptible
from irpkit.core.jit import INTERPRETED
from irpkit.core.model import TOLERANCE, Instance, Solution, in_working_units
from irpkit.core.outside import customers_in, nameless, unwrapped
from irpkit.core.problem import Method
from irpkit.core.progress import Show, announcing, watching
from irpkit.core.records import Record
from irpkit.core.result import Bound, Result
from irpkit.core.run import Budget, Run
from irpkit.core.scaling import UNSCALED, divided
from irpkit.core.user_functions import functions_in
from irpkit.problems.plans import fitting_solution
from irpkit.problems.registry import as_instance, problem_named, problem_of

HEURISTICS = ("search", "paper")  # nobody expects a proof of these

_ready: set[tuple[str, Method]] = set()  # the methods whose kernels are loaded, by problem


class Probing(NamedTuple):
    """While a sweep probes a user's method, the runs that this makes are cut short and overheard."""

    iterations: int
    note: Callable[[Result], object]


probing: ContextVar[Probing | None] = ContextVar("probing", default=None)


def generate(problem: str, *, seed: int = 0, **parameters: Any) -> Any:
    """Make a random instance by the recipe of the problem's paper.

    problem: "mdvrp", "minmax", "irpsd", "tmzt", "petrol", "irp", "rich", or one of your own.
    seed: the same seed and parameters give the same instance.
    **parameters: such as `customers`. `irpkit.describe(problem, "generator")` lists them.

    Returns the instance. Our generators' names begin with "generated". Raises InputError for a wrong
    parameter.

    >>> len(irpkit.generate("mdvrp", customers=30, depots=2, seed=1).customers)
    30
    """
    chosen = problem_named(problem)
    recipe = chosen.recipe.from_dict(parameters, "parameter")
    return unwrapped(chosen.generate(recipe, Budget(seed=seed).seed))


def solve(
    instance: Any,
    method: str = "search",
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    seed: int = 0,
    start: Any = None,
    progress: bool | None = None,
    **parameters: Any,
) -> Result:
    """Look for a good plan, until the first of `seconds`, `iterations` and `target` is reached.

    Ctrl-C ends the run and returns the best plan so far.

    instance: from `load`, `generate` or a problem's `Instance` class.
    method: `irpkit.describe(instance)` lists the methods. The default is our own heuristic.
    seconds: a limit on wall time, without compiling. With neither this nor `iterations`, the method's own
        time limit applies, which is 10 s for `search`.
    iterations: a limit on the method's main loop, which makes a heuristic's run repeatable. `exact`, `milp`
        and `baseline` count no iterations, and keep their own time limit unless `seconds` is given.
    target: stop at a plan that costs no more than this.
    seed: of the method's random numbers.
    start: a plan for `search` or `exact` to begin from, in any form that `check` takes. If it is
        feasible, the result is never worse. Otherwise the search repairs it.
    progress: whether to show a progress bar. By default it shows in a terminal or a live notebook.
    **parameters: the method's own. `irpkit.describe(instance, method)` lists them.

    Returns a `Result`, whose plan has passed `check`. Raises InputError for a wrong argument, and
    InfeasibleError if the instance plainly cannot be served.

    >>> result = irpkit.solve(irpkit.load("p12"), iterations=5000, seed=1)
    >>> result.feasible, result.status
    (True, 'iterations')
    """
    instance = as_instance(instance)
    chosen = problem_of(instance).method(method)
    budget = Budget(seconds=seconds, iterations=iterations, target=target, seed=seed)
    if start is not None and "start" in chosen.parameters.field_names():  # a user's method has its own
        parameters, start = parameters | {"start": start}, None
    for name in parameters.keys() & {*instance.shortcuts} - {*chosen.parameters.field_names()}:
        changed = (
            f"instance.replace({name}=...)" if hasattr(unwrapped(instance), "replace") else "a changed copy"
        )
        raise InputError(f"{name} belongs to the instance; solve {changed} instead")
    settings = parameters_for(chosen, parameters)
    start = start_for(instance, method, chosen, start)
    _warn_if_patched(instance, chosen)
    if (probe := probing.get()) and chosen.repeats and chosen.counts_iterations:
        budget = budget.replace(seconds=None, iterations=min(iterations or math.inf, probe.iterations))
    with watching(f"{instance.name}, {method}", progress) as watch:
        result = execute(instance, method, chosen, settings, budget, watch, record=True, start=start)
    if probe:
        probe.note(result)
    if result.message and progress is not False:
        print(result, file=sys.stderr)
    return unwrapped(result)


def bound(
    instance: Instance,
    method: str = "best",
    *,
    seconds: float | None = None,
    progress: bool | None = None,
    **parameters: Any,
) -> Bound:
    """Compute a lower bound: a cost below which no plan exists.

    instance: from `load`, `generate` or a problem's `Instance` class.
    method: "best" is our own bound, which is always proven. `minmax` and `irpsd` also have their paper's
        bound, "paper", and `irpsd` has "milp".
    seconds: a limit on wall time; 10 by default, and 60 for "milp". More time may give a higher bound.
    progress: whether to show a progress bar. By default it shows in a terminal or a live notebook.
    **parameters: the bound's own. For example, `irpkit.describe("minmax", "bound:paper")` lists them.

    Returns a `Bound`. Raises InfeasibleError if it proves that no plan exists, and InputError if the
    instance has rules and too many routes to ask them about each.

    >>> instance = irpkit.generate("minmax", customers=6)
    >>> 0 < irpkit.bound(instance).value <= irpkit.solve(instance, iterations=100).objective + 1e-6
    True
    """
    problem = problem_of(instance)
    if method not in problem.bounds:
        raise unknown(f"{problem.name} bound", method, problem.bounds)
    chosen, name = problem.bounds[method], f"bound:{method}"
    settings = chosen.parameters.from_dict(parameters, "parameter")
    _warn_if_patched(instance, chosen)
    with watching(f"{instance.name}, {name}", progress) as watch:
        result = execute(instance, name, chosen, settings, Budget(seconds=seconds), watch)
    if result.status == "infeasible":
        raise InfeasibleError(f"{instance.name} cannot be served: {result.message}")
    if result.message:
        warnings.warn(f"{instance.name}: the bound is weak; {result.message}", stacklevel=2)
    value = _floor(instance) if result.bound is None else result.bound
    return Bound(value, result.details.get("proven", True), result.seconds, result.details)


def _floor(instance: Instance) -> float:
    """The bound that needs no proof. Only a rule can make a cost negative, by paying a bonus."""
    return -math.inf if instance.functions else 0.0


def parameters_for(method: Method, given: Mapping[str, Any]) -> Record:
    """A sweep's table shows None as NaN, so NaN means None for a parameter that can be None."""
    hints = get_type_hints(method.parameters)
    values = dict(given)
    for name, value in given.items():
        optional = hints.get(name) is Any or NoneType in get_args(hints.get(name))
        if optional and isinstance(value, float) and math.isnan(value):
            values[name] = None
    return method.parameters.from_dict(values, "parameter")


def start_for(instance: Instance, name: str, method: Method, plan: Any) -> Solution | None:
    """A user's start as a solution that names only this instance's places."""
    if plan is None:
        return None
    if not method.starts:
        own = (
            "give it a parameter named start" if problem_of(instance).definition else "search and exact can"
        )
        raise InputError(f"{name} cannot begin from a given plan; {own}")
    with located("start"):
        return fitting_solution(instance, plan).replace(objective=None)


def modules_behind(instance: Instance, method: Method) -> list[str]:
    """The modules of ours that, with their imports, decide a run's numbers."""
    problem = problem_of(instance)
    functions = execute, problem.check, problem.obstacle, method.function
    modules = [function.__module__ for function in functions if function.__module__.startswith("irpkit.")]
    return modules + [f"irpkit.problems.{problem.name}.problem"] * method.plans


def _warn_if_patched(instance: Instance, method: Method) -> None:
    if changed := patched(*modules_behind(instance, method)):
        warnings.warn(
            f"{changed[0]} was changed in this running Python, but compiled code and other modules may "
            "still use the old version; restart the kernel to be sure",
            stacklevel=3,
        )


def execute(
    instance: Instance,
    name: str,
    method: Method,
    parameters: Record,
    budget: Budget,
    watch: Callable[[Run], None] | None = None,
    record: bool = False,
    start: Solution | None = None,
) -> Result:
    """One checked run, with compilation before the clock starts. `record` keeps its history."""
    problem = problem_of(instance)
    if obstacle := problem.obstacle(instance):
        raise InfeasibleError(f"{instance.name} cannot be served: {obstacle}")
    for each in (*functions_in(parameters), *instance.functions):
        each.prepare()
    needed = {name: method}
    if method.plans and (planner := vars(parameters)["planner"]) in problem.methods:
        needed[planner] = problem.methods[planner]
    for called, each_method in needed.items():
        compile_method(problem.name, called, each_method)
        if each_method.borrows and (other := each_method.borrows(instance)):
            compile_method(other, "search", problem_named(other).method("search"))
    anonymous = nameless(instance)
    units = instance.working_units if method.rescaled else UNSCALED
    given = in_working_units(anonymous) if method.rescaled else anonymous
    function = method.function_for(instance)
    run = Run(method.budget(budget), watch, units)
    run.recorder = Recorder(customers_in(instance) or 1) if record else None
    if start is not None:
        _begin(run, instance, start)
    # Only compiled code needs shielding; a user's plain function may never look at the clock.
    with interruptible(shielded=method.compiles or method.plans) as run.stop:
        try:
            function(given, parameters, run)
        except KeyboardInterrupt:
            run.stop.set()
        except RangeError as error:
            run.doubt = str(error)
        except InfeasibleError as error:  # it says nothing about our instance, which has no obstacle
            raise SolverError(f"{name} failed on an instance of its own making: {error}") from error
    solution, seconds = None if name.startswith("bound") else run.solution, run.elapsed
    status, message, objective = run.limit_reached() or "finished", "no feasible plan found", None
    least = run.bound * units.cost
    verdict = None if solution is None else problem.check(instance, solution)
    if verdict and verdict.feasible:
        objective, message = verdict.objective, run.remark
        run.details |= verdict.details
        if least > objective + 100 * TOLERANCE * max(units.cost, abs(objective)):
            raise SolverError(f"{name} gave a bound of {least:.10g} and a plan of {objective:.10g}")
        if _meets(objective / units.cost, run.bound):
            status = "optimal"
    elif verdict and verdict.violations[0].kind == "closed road":  # the solvers know it only as a long one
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
    if run.doubt and status not in ("optimal", "infeasible") and not (solution and name in HEURISTICS):
        message = "; ".join(filter(None, [message, f"no proof can be trusted, because {run.doubt}"]))
    return Result(
        problem=problem.name,
        instance=instance.name,
        method=name,
        parameters=parameters.to_dict(),
        seed=budget.seed,
        objective=objective,
        solution=solution,
        bound=max(_floor(instance), min(least, math.inf if objective is None else objective))
        if math.isfinite(least)
        else None,
        status=status,
        message=message,
        seconds=seconds,
        iterations=int(run.iteration),
        trace=run.trace if solution else [],
        details=run.details,
        history=run.recorder.history(run.trace[-1].time, solution)
        if run.recorder and solution
        else History(),
        usage=run.usage,
        budget_seconds=run.budget.seconds,
    )


def _begin(run: Run, instance: Instance, start: Solution) -> None:
    """A start is worth keeping unless over a third of its routes or customers break a rule."""
    verdict = problem_of(instance).check(instance, start)
    run.details["start_objective"] = verdict.objective if verdict.feasible else None
    routes = {each.route for each in verdict.violations if each.route}
    customers = {each.place for each in verdict.violations if not each.route}
    broken = len(routes) / max(1, len(start.routes)) + len(customers) / len(instance.groups()["customer"])
    objective = verdict.objective / run.units.cost if verdict.feasible else math.inf
    run.begin_with(divided(start, {"quantities": run.units.quantity}), objective, broken <= 1 / 3)


def _meets(objective: float, bound: float) -> bool:
    """Whether a bound proves a plan optimal. A large cost that all plans share must not hide a gap."""
    return objective - bound <= TOLERANCE * min(max(1.0, abs(objective)), 100) + 1e-12 * abs(objective)


def compile_method(problem: str, name: str, method: Method, show: Show | None = None) -> None:
    """Compile or load a method's kernels, by running it on a tiny instance. `show` gets the clock."""
    if method.plans:
        name, method = "search", problem_named(problem).method("search")
    chosen = problem_named(problem)
    if not method.compiles or not chosen.can_generate or INTERPRETED or (problem, method) in _ready:
        return
    usual = chosen.compiling * (1.0 if name in ("search", "exact") else 0.6)
    with announcing(f"{problem} {name}", usual, show):
        tiny = as_instance(generate(problem, **chosen.small_recipe(chosen.tiny)))
        method.function(tiny, method.parameters(), Run(Budget(iterations=50)))
    _ready.add((problem, method))
