"""The public surface only grows. At a release, run this file to add what is new to the record."""

import dataclasses
import inspect
from importlib import import_module
from typing import Literal, get_args, get_origin, get_type_hints

from support import ROOT

from irpkit.cli import parser
from irpkit.problems.registry import PROBLEMS, problem_named

RECORD = ROOT / "tests" / "released" / "surface.txt"
PACKAGES = ["irpkit", "irpkit.experiments", "irpkit.viz", *(f"irpkit.problems.{p}" for p in PROBLEMS)]


def calls(name, function):
    """A line for each way to pass an argument, and one that a new required argument would change."""
    arguments = inspect.signature(function).parameters.values()
    named = [a for a in arguments if a.kind not in (a.VAR_KEYWORD, a.VAR_POSITIONAL)]
    yield f"{name} requires ({', '.join(sorted(a.name for a in named if a.default is a.empty))})"
    for position, argument in enumerate(arguments):
        if argument not in named:
            yield f"{name} takes {'*' if argument.kind == argument.VAR_POSITIONAL else '**'}"
            continue
        default = "" if argument.default is argument.empty else f"={argument.default!r}"
        yield f"{name} takes {argument.name}"
        yield f"{name} takes {argument.name}{default}"
        if argument.kind != argument.KEYWORD_ONLY:
            yield f"{name} takes {argument.name} at {position}"


def names():
    for package in PACKAGES:
        for short in import_module(package).__all__:
            name, thing = f"{package}.{short}", getattr(import_module(package), short)
            if isinstance(thing, type) and issubclass(thing, Exception):
                yield from (f"{name} is {base.__name__}" for base in thing.__mro__[:-2])
                continue
            yield from calls(name, thing)
            for member in dir(thing) if isinstance(thing, type) else ():
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if inspect.isroutine(method := getattr(thing, member)) and inspect.isfunction(
                        getattr(method, "__func__", method)
                    ):
                        yield from calls(f"{name}.{member}", method)


def parameters():
    """Without their defaults, which a corrected method may change."""
    for problem in map(problem_named, PROBLEMS):
        methods = [*problem.methods, *(f"bound:{name}" for name in problem.bounds)]
        records = {"generator": problem.recipe} | {m: problem.method(m).parameters for m in methods}
        for method, record in records.items():
            yield f"{problem.name} {method}"
            for field in dataclasses.fields(record):
                name, hint = f"{problem.name} {method} {field.name}", get_type_hints(record)[field.name]
                yield name
                yield from (f"{name}={c}" for c in get_args(hint) if get_origin(hint) is Literal)


def flags():
    top = parser()
    for command, each in {"": top, **top._actions[-1].choices}.items():
        name = f"irpkit {command}".strip()
        required = (action.dest for action in each._actions if action.required and action.nargs != "*")
        yield f"{name} requires ({', '.join(required)})"
        for action in each._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"{name} {flag}"
                yield from (f"{name} {flag} {choice}" for choice in action.choices or ())


def surface():
    return {*names(), *parameters(), *flags()}


def requirements(lines):
    parts = (line.removesuffix(")").split(" requires (") for line in lines if " requires (" in line)
    return [(name, set(filter(None, arguments.split(", ")))) for name, arguments in parts]


def test_all_that_was_released_is_still_there():
    released = set(RECORD.read_text("utf-8").splitlines())
    assert len(released) > 1000
    current = surface()
    assert sorted(line for line in released - current if " requires (" not in line) == []
    required = dict(requirements(current))
    assert [name for name, before in requirements(released) if not required[name] <= before] == []


if __name__ == "__main__":
    released = RECORD.read_text("utf-8").splitlines() if RECORD.exists() else []
    RECORD.write_text("\n".join(sorted(surface() | set(released))) + "\n", "utf-8")
