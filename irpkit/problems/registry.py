"""The list of problems. Each is a folder whose `problem.py` defines `PROBLEM`."""

from importlib import import_module

from irpkit.core.errors import InputError, unknown
from irpkit.core.model import Instance
from irpkit.core.problem import PROBLEMS, Problem


def problem_named(name: object) -> Problem:
    if name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return import_module(f"irpkit.problems.{name}.problem").PROBLEM


def problem_of(instance: object) -> Problem:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an instance from irpkit.load or irpkit.generate, got {instance!r:.60}")
    return problem_named(instance.problem)
