"""A user's function as a text that changes when the function does, for the run store's keys."""

import inspect
import re
import sys
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from irpkit.core.fingerprint import fingerprint
from irpkit.core.model import Instance
from irpkit.problems.registry import PROBLEMS


def describe(thing: Any, seen: set[int]) -> str:
    """A text that changes when `thing` does, and is the same in every session."""
    thing = getattr(thing, "py_func", thing) if callable(thing) else thing
    if isinstance(thing, str | bytes | int | float | None):
        return repr(thing)
    if isinstance(thing, list | tuple):
        return str([describe(item, seen) for item in thing])
    if isinstance(thing, set | frozenset):
        return str(sorted(describe(item, set(seen)) for item in thing))
    if isinstance(thing, dict):
        return describe(list(thing.items()), seen)
    if isinstance(thing, np.ndarray):
        return describe(thing.tolist(), seen)
    if isinstance(thing, CodeType):
        return describe([thing.co_code, thing.co_consts, thing.co_names], seen)
    if id(thing) in seen:
        return "seen"
    seen.add(id(thing))
    if isinstance(thing, partial):
        return describe([thing.func, thing.args, thing.keywords], seen)
    if isinstance(thing, MethodType):
        return describe([thing.__func__, thing.__self__], seen)
    if isinstance(thing, FunctionType | ModuleType | type):
        home = thing if isinstance(thing, ModuleType) else sys.modules.get(thing.__module__)
        if version := _library_version(home):
            return f"{thing.__name__} {version}"
    if isinstance(thing, FunctionType):
        named = [thing.__globals__.get(name) for name in _names(thing.__code__)]
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return describe([thing.__code__, thing.__defaults__, thing.__kwdefaults__, named, cells], seen)
    if isinstance(thing, ModuleType | type):
        members = vars(thing).items()
        return describe([v for k, v in members if k[:2] != "__" or inspect.isfunction(v)], seen)
    if hasattr(thing, "to_csv"):
        return thing.to_csv()
    if hasattr(thing, "__wrapped__"):
        return describe(thing.__wrapped__, seen)
    if not _library_version(sys.modules.get(type(thing).__module__)):
        return describe([type(thing), getattr(thing, "__dict__", None)], seen)
    return thing.digest if isinstance(thing, Instance) else re.sub(r"0x\w+", "", repr(thing))


def _library_version(module: ModuleType | None) -> str | None:
    """The version of an installed or standard module. None for the user's own code."""
    top = getattr(module, "__name__", "").partition(".")[0]
    if top == "irpkit":  # the function may call any of our solvers
        return fingerprint(*(f"irpkit.problems.{name}.problem" for name in PROBLEMS))
    if top in sys.stdlib_module_names or "-packages" in (getattr(module, "__file__", "") or ""):
        return str(getattr(sys.modules[top], "__version__", "installed"))
    return None


def _names(code: CodeType) -> list[str]:
    inner = (name for const in code.co_consts if isinstance(const, CodeType) for name in _names(const))
    return [*code.co_names, *inner]
