"""A user's own function as a method, and what it shares with an outside program."""

import copy
import dataclasses
import hashlib
import inspect
import keyword
import math
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, ClassVar

from irpkit.core.errors import InputError, unknown
from irpkit.core.files import located
from irpkit.core.model import Instance, Solution
from irpkit.core.outside import nameless, unwrapped
from irpkit.core.plain import json_copy
from irpkit.core.problem import Method
from irpkit.core.records import Record, setting
from irpkit.core.result import Check, Result
from irpkit.core.run import Run
from irpkit.core.user_fingerprint import Walk, hash_of
from irpkit.policies.simulation import Drops, State, drops_in, route_of, simulate
from irpkit.problems.plans import as_solution
from irpkit.problems.registry import problem_of

BUDGET = ("seed", "seconds", "iterations", "target")
RESERVED = {field.name for field in dataclasses.fields(Result) if field.compare}
RESERVED |= {"feasible", "error", "progress"}
# The other columns that a sweep's table makes itself.
COLUMNS = {"overran", "digest", "fingerprint", "versions", "processor", "solver", "commit", "finished"}
COLUMNS |= {"customers", "fleet", "best_known", "budget_seconds", "budget_iterations", "budget_target"}
NO_DEFAULT = inspect.Parameter.empty


@dataclasses.dataclass(frozen=True, eq=False)
class SideData:
    """What a user's function is given beside each instance, whose name it does not see."""

    by_name: Any
    default: Any  # that of the function's argument `data`

    def of(self, instance: Instance) -> Any:
        """A changed instance without an entry has that of its original."""
        for name in (instance.name, instance.name.removesuffix(" (changed)")):
            if name in self.by_name:
                return self.by_name[name]
        if self.default is NO_DEFAULT and not instance.name:
            raise InputError("data: a method's instance has no name, so call the function itself with it")
        if self.default is NO_DEFAULT:
            raise InputError(f"data: {unknown('instance', instance.name, map(str, self.by_name.keys()))}")
        return self.default


def method_of(
    name: str, function: Callable[..., Any], files: tuple[str, ...], warm_up: bool, policy: bool, data: Any
) -> Method:
    """After the instance, the function takes the run's budget, `details`, `data`, and its parameters."""
    arguments = list(inspect.signature(function).parameters.values())[1:]
    own = {a.name: a.default for a in arguments if a.kind not in (a.VAR_KEYWORD, a.VAR_POSITIONAL)}
    wanted = tuple(name for name in own if name in (*BUDGET, "details"))
    side_data = None
    if data is not None:
        if not hasattr(data, "keys"):
            raise InputError(f"data: expected a mapping from instances' names, got {data!r:.60}")
        if "data" not in own:
            raise InputError("with data=, the function needs an argument named `data`")
        side_data = SideData(data, own.pop("data"))
        if warm_up and side_data.default is NO_DEFAULT:
            raise InputError("warm_up runs on a generated instance, so the argument `data` needs a default")
    elif own.get("data") is NO_DEFAULT:
        raise InputError("the argument 'data' needs a default, or data= with an entry for each instance")
    parameters = parameters_of(name, {name: own[name] for name in own if name not in wanted})
    custom = (CustomPolicy if policy else Custom)(files, wanted, function, side_data)
    return Method(custom, parameters, compiles=warm_up, rescaled=False, repeats=False)


def parameters_of(method: str, defaults: Mapping[str, Any]) -> type[Record]:
    if not isinstance(defaults, Mapping):
        raise InputError(f"parameters: expected names with their defaults, got {defaults!r:.60}")
    fields = []
    for name, default in defaults.items():
        if name in RESERVED:
            raise InputError(f"rename the argument {name!r}; results use that name")
        if not str(name).isidentifier() or keyword.iskeyword(name):
            raise InputError(f"rename the parameter {name!r}; Python allows no argument of that name")
        if default is NO_DEFAULT:
            raise InputError(f"the argument {name!r} needs a default")
        default = tuple(default) if isinstance(default, list) else default
        if type(default).__hash__ is None:
            kind = type(default).__name__
            raise InputError(f"the default of {name!r} is a {kind}, which a run could change; make it None")
        fields.append((name, Any, setting(default, f"A parameter of {method}")))
    return dataclasses.make_dataclass("Parameters", fields, bases=(Record,), frozen=True, kw_only=True)


def checked_figures(figures: Mapping[Any, Any]) -> dict[str, Any]:
    """A user's own figures as a store can hold them, under names that are free in a sweep's table."""
    checked = {}
    for name, value in figures.items():
        if not isinstance(name, str):
            raise InputError(f"a figure's name is text, and not {name!r:.60}")
        if name in RESERVED or name in COLUMNS:
            raise InputError(f"rename the figure {name!r}; a sweep's table has such a column already")
        with located(name):
            checked[name] = json_copy(value, finite=False)
    return checked


def offer(instance: Instance, solution: Solution, run: Run) -> Check:
    """Give the run a plan if it is feasible, or else the reason why not."""
    verdict = problem_of(instance).check(instance, solution)
    if verdict.feasible:
        run.offer(verdict.objective, partial(as_solution, instance, solution))
    elif run.objective == math.inf:
        run.refused = verdict.violations[0]
    return verdict


def digest_of(name: str, store: str = "") -> str:
    """A hash of a file, or of a folder's files but for hidden ones, Python's caches and the run store."""
    try:
        if (path := Path(name)).is_dir():
            inside = sorted(p for p in path.iterdir() if not p.name.startswith((".", "__pycache__")))
            if store and os.path.realpath(name) == os.path.realpath(os.path.dirname(store)):
                inside = [each for each in inside if each.name.removesuffix("-journal") != Path(store).name]
            digests = {each.name: digest_of(str(each), store) for each in inside}
            return hash_of({name: digest for name, digest in digests.items() if digest != hash_of({})})
        state = path.stat()
        return _digest(name, state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns)
    except OSError:
        return "unreadable"


@lru_cache(4096)
def _digest(name: str, *state: int) -> str:
    with open(name, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclasses.dataclass(frozen=True)
class Registered:
    """A method of the user's, with the files and folders that it was said to depend on."""

    probed: ClassVar[bool] = True  # False for an adapter of ours, which depends on nothing hidden

    files: tuple[str, ...]
    wanted: Collection[str]  # the names of what it asks the run for, such as its seed and limits

    def code(self) -> Any:
        """What was registered, without its files, for the fingerprint."""
        raise NotImplementedError

    def digests(self, parameters: Record, store: str) -> dict[str, str]:
        """The files behind a run, each with a hash of what it holds now."""
        return {file: digest_of(file, store) for file in self.files}


@dataclasses.dataclass(frozen=True)
class Custom(Registered):
    """Runs a user's function under the driver."""

    function: Callable[..., Any]
    data: SideData | None = dataclasses.field(default=None, compare=False)

    def __call__(self, instance: Instance, parameters: Record, run: Run) -> None:
        self.bound_to(instance)(nameless(instance), parameters, run)

    def bound_to(self, instance: Instance) -> Callable[[Any, Record, Run], None]:
        """The method for one instance. It gets a copy of the side data, so no run changes the next."""
        extras = {"data": copy.deepcopy(self.data.of(instance))} if self.data else {}

        def method(anonymous: Instance, parameters: Record, run: Run) -> None:
            own = {"details": run.details} if "details" in self.wanted else {}
            figures = self.search(instance, anonymous, extras | own | vars(parameters), run)
            if not own:
                return
            with located("details"):
                run.details = checked_figures(run.details)
                if taken := run.details.keys() & figures:
                    name = min(taken)
                    raise InputError(f"rename the figure {name!r}; the checker gives one of that name")

        return method

    def search(self, instance: Instance, anonymous: Any, keywords: dict[str, Any], run: Run) -> set[str]:
        """Offer the function's plans. Returns the names of the checker's figures."""
        budget = {name: getattr(run.budget, name) for name in self.wanted if name in BUDGET}
        returned = self.function(unwrapped(anonymous), **budget, **keywords)
        plans = returned if isinstance(returned, Iterator) else [returned]
        figures: set[str] = set()
        for plan in plans:
            run.iteration += 1
            plan = plan.solution if isinstance(plan, Result) else plan
            if plan is not None:
                figures.update(offer(instance, as_solution(instance, plan), run).details)
            if run.over():
                break
        return figures

    def code(self) -> Any:
        return [type(self).__name__, self.function]


@dataclasses.dataclass(frozen=True)
class CustomPolicy(Custom):
    """Asks a user's function for each period's routes."""

    def search(self, instance: Instance, anonymous: Any, keywords: dict[str, Any], run: Run) -> set[str]:
        def policy(state: State) -> list[Drops]:
            shares = {
                "seconds": seconds and max(1e-3, run.remaining / state.periods_left),
                "iterations": iterations and max(1, iterations // anonymous.periods),
            }
            budget = {name: (vars(run.budget) | shares)[name] for name in self.wanted if name in BUDGET}
            answer = self.function(state, **budget, **keywords)
            run.over()  # shows progress
            with located(f"the policy's routes for period {state.period}"):
                return _todays(anonymous, answer)

        seconds, iterations = run.budget.seconds, run.budget.iterations
        problem = problem_of(instance)
        simulate(policy, anonymous, problem, run)
        return set(problem.check(instance, run.solution).details) if run.solution else set()


def with_side_data(method: Method, instance: Instance) -> tuple[Method, str]:
    """The method with a copy of this instance's side data alone, and the hash of that. It may have none."""
    custom = method.function
    if not isinstance(custom, Custom) or not custom.data:
        return method, ""
    entry = custom.data.of(instance)
    walk = Walk(entry)
    if walk.unknown:
        raise InputError(f"data of {instance.name}: {walk.unknown}, whose state irpkit cannot see")
    own = SideData({instance.name: copy.deepcopy(entry)}, custom.data.default)
    return dataclasses.replace(method, function=dataclasses.replace(custom, data=own)), walk.digest


def _todays(instance: Instance, answer: Any) -> list[Drops]:
    """From mappings of customers to quantities, or from the first period of a plan."""
    answer = answer.solution if isinstance(answer, Result) else answer
    if isinstance(answer, Solution):
        return drops_in(answer.routes, 1)
    routes = [] if answer is None else list(answer) if isinstance(answer, Iterable) else [answer]
    if not all(isinstance(route, Mapping) and "customers" not in route for route in routes):
        raise InputError(f"expected a list such as [{{3: 40, 1: 25}}], or a plan, got {answer!r:.60}")
    return drops_in(map(route_of, routes), 1)
