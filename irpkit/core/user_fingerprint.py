"""A user's function as a text that changes when the function does, for the run store's keys."""

import dis
import hashlib
import inspect
import re
import sys
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from importlib import metadata
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numba.core import event
from numba.core.dispatcher import Dispatcher

from irpkit.core.fingerprint import fingerprint
from irpkit.core.model import Instance
from irpkit.core.problem import PROBLEMS

_compiled: WeakKeyDictionary[Any, str] = WeakKeyDictionary()  # what each jitted function was compiled from


def hash_of(thing: Any) -> str:
    return hashlib.sha256(describe(thing, {}).encode()).hexdigest()[:16]


def parts_of(function: Any) -> list[Any]:
    """The modules, functions, classes and other objects that a function's description covers."""
    describe(function, seen := dict[int, Any]())
    return list(seen.values())


def outdated_by_numba(function: Any) -> list[str]:
    """The jitted functions behind a function whose callees or values changed after they were compiled.

    numba keeps the old ones in the machine code.
    """
    jitted = [part for part in parts_of(function) if isinstance(part, Dispatcher) and part.signatures]
    return [
        each.py_func.__name__ for each in jitted if _compiled.setdefault(each, now := hash_of(each)) != now
    ]


class _Witness(event.Listener):
    """Notes what each of the user's functions is compiled from."""

    def on_start(self, _: Any) -> None:
        pass

    def on_end(self, compilation: Any) -> None:
        with suppress(Exception):  # this must never break a user's compilation
            jitted = compilation.data["dispatcher"]
            home, file = jitted.py_func.__module__, jitted.py_func.__code__.co_filename
            if jitted.signatures and not home.startswith(("irpkit.", "numba.")) and "-packages" not in file:
                _compiled.setdefault(jitted, hash_of(jitted))


event.register("numba:compile", _Witness())


def describe(thing: Any, seen: dict[int, Any]) -> str:
    """A text that changes when `thing` does, and is the same in every process.

    `seen` holds on to the objects met so far, so that no other can take over their ids.
    """
    if callable(thing) and hasattr(thing, "py_func"):
        seen[id(thing)], thing = thing, thing.py_func
    if isinstance(thing, str | bytes | int | float | None):
        return repr(thing)
    if isinstance(thing, list | tuple):
        return str([*getattr(thing, "_fields", ()), *(describe(item, seen) for item in thing)])
    if isinstance(thing, set | frozenset):
        return str(sorted(describe(item, dict(seen)) for item in thing))
    if isinstance(thing, dict):
        return describe(list(thing.items()), seen)
    if isinstance(thing, np.ndarray):
        plain = thing.dtype.kind in "biufc" and type(thing) is np.ndarray
        content = hashlib.sha256(thing.tobytes()).hexdigest() if plain else describe(thing.tolist(), seen)
        return f"{thing.dtype} {thing.shape} {content}"
    if isinstance(thing, CodeType):
        return describe([thing.co_varnames, _instructions(thing)], seen)
    if id(thing) in seen:
        return "seen"
    seen[id(thing)] = thing
    if isinstance(thing, partial):
        return describe([thing.func, thing.args, thing.keywords], seen)
    if isinstance(thing, MethodType):
        return describe([thing.__func__, thing.__self__], seen)
    if isinstance(thing, property):
        return describe([thing.fget, thing.fset], seen)
    if isinstance(thing, FunctionType | ModuleType | type):
        home = thing if isinstance(thing, ModuleType) else sys.modules.get(thing.__module__)
        if version := library_version(home):
            made = "<locals>" in getattr(thing, "__qualname__", "")  # by a call, whose values it holds
            return describe([thing.__name__, version, _enclosed(thing) if made else []], seen)
    if isinstance(thing, FunctionType):
        named = list(_named(thing.__code__, thing.__globals__))
        defaults = [thing.__defaults__, thing.__kwdefaults__]
        return describe([thing.__code__, defaults, named, _enclosed(thing)], seen)
    if isinstance(thing, ModuleType | type):
        members = {k: v for k, v in vars(thing).items() if k[:2] != "__" or inspect.isfunction(v)}
        return describe([members, getattr(thing, "__bases__", ())], seen)
    if hasattr(thing, "to_csv"):
        return thing.to_csv()
    if hasattr(thing, "__wrapped__"):
        return describe(thing.__wrapped__, seen)
    if isinstance(thing, Instance):
        return thing.digest
    own = not library_version(sys.modules.get(type(thing).__module__))
    shown = "" if own else re.sub(r"0x\w+", "", repr(thing))
    try:
        state = thing.__reduce_ex__(4)  # all that a pickle would keep
    except Exception:
        state = getattr(thing, "__dict__", None) if own else None
    with suppress(RecursionError):
        shown += describe(state, seen)
    return describe(type(thing), seen) + shown


def _enclosed(function: Any) -> list[Any]:
    return [cell.cell_contents for cell in getattr(function, "__closure__", None) or ()]


def _instructions(code: CodeType) -> list[Any]:
    """The bytecode, less what docstrings and line breaks do to it: padding, chains of jumps,
    and the numbering of constants."""
    bytecode: Any = dis.Bytecode(code)
    kept = [each for each in bytecode if each.opname not in ("NOP", "EXTENDED_ARG")]
    offsets = [each.offset for each in kept]

    def landing(offset: int) -> int:
        for _ in kept:
            there = kept[index := bisect_left(offsets, offset)]
            if there.opname not in ("JUMP_FORWARD", "JUMP_BACKWARD"):
                break
            offset = there.argval
        return index

    steps: list[Any] = []
    for each in kept:
        name, value = each.opname, each.argval
        guards = [landing(e.target) for e in bytecode.exception_entries if e.start <= each.offset < e.end]
        if each.opcode in dis.hasjrel:
            name, value = re.sub("_(FOR|BACK)WARD", "", name), landing(value)
        steps.append((name, value, guards))
    return steps


def library_version(module: ModuleType | None) -> str | None:
    """The version of an installed or standard module. None for the user's own code."""
    name = getattr(module, "__name__", "")
    top = name.partition(".")[0]
    if top == "__main__":  # a notebook or script, though in a worker it is a library's module
        return None
    if top == "irpkit":  # the function may call any of our solvers
        return fingerprint(name, *(f"irpkit.problems.{problem}.problem" for problem in PROBLEMS))
    if top in sys.stdlib_module_names or "-packages" in (getattr(module, "__file__", "") or ""):
        loaded = vars(sys.modules[top]).get("__version__")  # the files may have been upgraded since
        return f"{_installed(top)} {loaded}"
    return None


_distributions = cache(metadata.packages_distributions)


@cache
def _installed(top: str) -> str:
    """The versions of the distributions that provide a top-level module."""
    return " ".join(map(metadata.version, sorted(set(_distributions().get(top, ())))))


def _named(code: CodeType, scope: dict[str, Any]) -> Iterator[Any]:
    """The global values that code uses, and the modules that it imports."""
    steps = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    for index, each in enumerate(steps):
        if each.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield scope.get(each.argval)
        elif each.opname == "IMPORT_NAME":
            level, members = (before.argval for before in steps[index - 2 : index])
            with suppress(ImportError):
                yield __import__(each.argval, scope, None, members or ("__name__",), level)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _named(inner, scope)
