"""The problems by name: ours, each a folder whose `problem.py` defines `PROBLEM`, and the user's."""

import dataclasses
from importlib import import_module
from typing import Any
from weakref import WeakKeyDictionary

from irpkit.core.errors import InputError, unknown
from irpkit.core.model import Instance
from irpkit.core.outside import OutsideInstance
from irpkit.core.problem import PROBLEMS, Definition, Problem

_entered: dict[str, Problem] = {}
_names: WeakKeyDictionary[type, str] = WeakKeyDictionary()  # for every class that was ever registered


def enter(problem: Problem) -> Problem:
    """Make a problem known by its name, in place of any other of that name."""
    _entered[problem.name] = problem
    if problem.definition:
        _names[problem.definition.kind] = problem.name
    return problem


def forget(name: str) -> None:
    del _entered[name]


def definitions() -> dict[str, Definition]:
    """Those of the user's problems, in the same order in every process."""
    return {name: each.definition for name, each in sorted(_entered.items()) if each.definition}


def problem_names() -> list[str]:
    return [*PROBLEMS, *definitions()]


def problem_named(name: object) -> Problem:
    if isinstance(name, str) and name in _entered:
        return _entered[name]
    if name in PROBLEMS:  # each takes a moment to import, and so enters when it is first needed
        return enter(import_module(f"irpkit.problems.{name}.problem").PROBLEM)
    error = unknown("problem", name, problem_names())
    if "did you mean" in str(error):
        raise error
    raise InputError(f"{error}. A problem of your own needs irpkit.register_problem first")


def own_problem_named(name: object) -> Problem:
    """For what only the package's own problems have, such as spreadsheets."""
    problem = problem_named(name)
    if problem.definition:
        kind = problem.definition.kind.__name__
        raise InputError(f"instances of {name} are read only from JSON; make a {kind} from your table")
    return problem


def is_instance(thing: object) -> bool:
    return isinstance(thing, Instance) or type(thing) in _names


def as_instance(thing: Any) -> Instance:
    """An instance in the form that irpkit's tools take. A user's gets its problem's latest definition."""
    own = thing.own if isinstance(thing, OutsideInstance) else thing
    definition = definitions().get(_names.get(type(own), ""))
    if definition is None:
        if isinstance(own, Instance) and getattr(own, "problem", None) in PROBLEMS:
            return own
        raise _not_an_instance(own)
    if own is not thing and thing.definition is definition:
        return thing
    if type(own) is not definition.kind:
        own = _made_again(own, definition)
    return OutsideInstance.of(definition, own)


def _made_again(own: Any, definition: Definition) -> Any:
    """An instance outlives its class when a notebook's cell is run again."""
    fields = (field.name for field in dataclasses.fields(own) if field.init)
    try:
        return definition.kind(**{name: getattr(own, name) for name in fields})
    except TypeError as error:
        earlier = f"an earlier definition of {type(own).__name__}"
        raise InputError(f"{own.name} was made by {earlier}, so make it again ({error})") from None


def _not_an_instance(thing: object) -> InputError:
    kind = type(thing).__name__
    for name, definition in definitions().items():
        if definition.kind.__name__ == kind:
            return InputError(f"{kind} was defined anew since {name!r} was registered; register it again")
    expected = f"expected an instance from irpkit.load or irpkit.generate, got {thing!r:.60}"
    if dataclasses.is_dataclass(thing) and isinstance(getattr(thing, "name", None), str):
        return InputError(f"{expected}. To make {kind} a problem, call irpkit.register_problem")
    return InputError(expected)


def problem_of(instance: object) -> Problem:
    if not isinstance(instance, OutsideInstance):
        instance = as_instance(instance)
    return problem_named(instance.problem)
