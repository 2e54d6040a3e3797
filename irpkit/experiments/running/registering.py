"""Adding a user's function or program to the methods."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.files import PathLike, located
from irpkit.core.problem import Method
from irpkit.experiments.running.programs import Program
from irpkit.formats.saving import ending_of
from irpkit.problems.custom import Registered, method_of, parameters_of
from irpkit.problems.registry import problem_named, problem_names

PERIODIC = ("irp", "irpsd")


def register(
    name: str,
    function: Callable[..., Any] | Sequence[Any],
    *,
    problem: str | None = None,
    warm_up: bool = False,
    files: PathLike | Iterable[PathLike] = (),
    parameters: Mapping[str, Any] | None = None,
    format: str | None = None,
    policy: bool = False,
    data: Mapping[str, Any] | None = None,
) -> None:
    """Add your own function, or an outside program, as a method for `solve`, `sweep` and `tune`.

    A function is called as `function(instance, ...)`. It returns a plan (a solution or a list of routes),
    or None if it has none. Or it yields one plan per iteration, and is stopped when the budget ends. If it
    has arguments named `seed`, `seconds`, `iterations` or `target`, it gets the run's. An argument named
    `details` gets a dictionary for figures of its own, which become a sweep's columns. Its other arguments
    need defaults, and are the method's parameters.

    A program is given as its command, a list of words such as ["hgs", "{instance}", "{solution}"]. It reads
    the file `{instance}` and writes its plan to the file `{solution}`. The command may also hold `{seed}`,
    `{seconds}`, `{iterations}`, `{target}` and `{vehicles}`.

    name: the method's name. Registering a name again replaces the method.
    function: the function, or the command.
    problem: the problem that it solves; by default all.
    warm_up: run a function once on a tiny instance first, so that compiling is not timed.
    files: files or folders that the method depends on. When they change, stored runs are not reused.
    parameters: a command's own placeholders with their defaults, such as {"population": 25}.
    format: the ending of a command's instance file, as in `save`. By default it is VRPLIB for mdvrp
        and rich, DIMACS for irp, and JSON otherwise.
    policy: make a policy for irp and irpsd. It is called in each period, as `function(state, ...)`, with
        a share of the budget, and returns that period's routes, such as [{3: 40, 1: 25}].
    data: your side data by the instances' names. The function sees no name, but gets its instance's entry
        as the argument `data`. When that entry changes, the instance's stored runs are not reused.

    Raises InputError if the name is that of one of irpkit's solvers, or the program cannot be found.

    >>> irpkit.register("apart", lambda instance: [[1], [2], [3]], problem="mdvrp")
    >>> irpkit.solve(irpkit.generate("mdvrp", customers=3, depots=1, vehicles=3), "apart").feasible
    True
    """
    if not isinstance(name, str) or not name or name.startswith("bound"):
        raise InputError(
            "register takes a name that does not start with 'bound', then a function or command"
        )
    if policy and (problem not in (None, *PERIODIC) or not callable(function)):
        raise InputError(f"a policy is a function, and for the problems {' and '.join(PERIODIC)}")
    names = [problem] if problem else PERIODIC if policy else problem_names()
    problems = [problem_named(each) for each in names]
    for each in problems:
        own = each.methods.get(name)
        if own and not own.plans and not isinstance(own.function, Registered):  # policies may be replaced
            raise InputError(f"{name!r} is one of irpkit's own methods; choose another name")
    with located(name):
        paths = _paths(files)
        if callable(function):
            if parameters is not None or format is not None:
                raise InputError("parameters= and format= go only with a command")
            method = method_of(name, function, paths, warm_up, policy, data)
            if warm_up and problem and not problems[0].can_generate:
                raise InputError(f"warm_up runs on a generated instance, and {problem} has no generator")
        elif not isinstance(function, list | tuple):
            raise InputError(
                "expected a function, or a command as a list of words, since no shell splits it: "
                f'["solver", "{{instance}}", "{{solution}}"], not {function!r:.60}'
            )
        elif warm_up or data is not None:
            raise InputError(f"{'warm_up' if warm_up else 'data='} goes only with a function")
        else:
            record = parameters_of(name, {} if parameters is None else parameters)
            ending = None
            if format is not None:
                ending = "." + str(format).lower().removeprefix(".")
                for each in problems:
                    ending_of(f"instance{ending}", each.name, plan=False)
            program = Program.of(function, ending, record.field_names(), paths)
            counts = "iterations" in program.wanted and "seconds" not in program.wanted
            method = Method(
                program, record, compiles=False, counts_iterations=counts, rescaled=False, repeats=False
            )
    for each in problems:
        each.methods[name] = method


def _paths(files: Any) -> tuple[str, ...]:
    if isinstance(files, str) or not isinstance(files, Iterable):
        files = [files]
    paths = []
    for file in files:
        if not isinstance(file, str | os.PathLike) or not os.path.exists(path := os.path.expanduser(file)):
            raise InputError(f"files: no such file or folder: {file}")
        paths.append(os.path.abspath(path))
    return tuple(paths)
