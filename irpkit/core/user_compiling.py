"""Compiling a user's function so that its mistakes cannot crash Python, and saying why numba refuses it."""

import linecache
import random
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import inline_closurecall

from irpkit.core.bytecode import instructions
from irpkit.core.callbacks import unpacker
from irpkit.core.libraries import is_users, is_users_file
from irpkit.core.user_fingerprint import stated_signatures

FAILED = -1  # what a callback returns after an exception
UNCHECKED = {"flat", "take_along_axis", "as_strided"}  # where numba checks no index even if asked
SAFE = {"boundscheck": True, "error_model": "numpy"}

checked = numba.njit(**SAFE, no_cpython_wrapper=True)


class Refused(Exception):
    """numba would compile the function, but not safely. The text begins with " at line"."""


def copied(
    function: FunctionType,
    decorate: Callable[[Any], Any],
    callers: tuple[Any, ...] = (),
    for_callees: Callable[[Any], Any] | None = None,
) -> Any:
    """A decorated copy. So are the user's functions that it calls, whose own jitting checks no index.

    Arrays are copied too, since compiled code would see later changes to a large one.
    """
    code = function.__code__
    steps = list(instructions(code))
    if function in callers or code.co_kwonlyargcount:
        fault = "calls itself" if function in callers else "has keyword-only arguments"
        raise Refused(at_line(code.co_filename, code.co_firstlineno, f"{function.__name__} {fault}"))
    for each in steps:
        if each.opname in ("LOAD_ATTR", "LOAD_METHOD", "LOAD_GLOBAL") and each.argval in UNCHECKED:
            raise Refused(_at_name(code, f"it checks no index in '{each.argval}'"))

    def swapped(value: Any, within: tuple[Any, ...] = ()) -> Any:
        if isinstance(value, np.ndarray):
            return value.copy()
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(map(swapped, value))
        if isinstance(value, ModuleType) and is_users(value.__name__) and value not in within:
            vars(module := ModuleType(value.__name__)).update(scope(vars(value), (*within, value)))
            return module
        plain = getattr(value, "py_func", value)
        mine = isinstance(plain, FunctionType) and is_users(plain.__module__)
        if mine and (signatures := stated_signatures(value)):  # they convert the values
            return copied(plain, numba.njit(signatures, **SAFE), (*callers, function), checked)
        return copied(plain, for_callees or decorate, (*callers, function)) if mine else value

    def scope(values: dict[str, Any], within: tuple[Any, ...] = ()) -> dict[str, Any]:
        loads = ("LOAD_ATTR", "LOAD_METHOD") if within else ("LOAD_GLOBAL",)
        names = {each.argval for each in steps if each.opname in loads}
        return values | {name: swapped(values[name], within) for name in names & values.keys()}

    cells = tuple(CellType(swapped(cell.cell_contents)) for cell in function.__closure__ or ())
    return decorate(
        FunctionType(code, scope(function.__globals__), None, swapped(function.__defaults__), cells)
    )


@contextmanager
def _setting(module: ModuleType, name: str, value: object) -> Iterator[None]:
    """Give one of numba's switches a value during the block. Another numba may lack the switch."""
    before = getattr(module, name, None)
    setattr(module, name, value)
    try:
        yield
    finally:
        setattr(module, name, before)


@contextmanager
def strictly() -> Iterator[None]:
    """While numba compiles: refuse a variable that may be unset, which it would read as a null pointer.

    Its shortcut for arrays made from lists is off, as that loses items of a list built in two loops.
    """
    with (
        _setting(inline_closurecall, "enable_inline_arraycall", False),
        _setting(numba.config, "ALWAYS_WARN_UNINIT_VAR", 1),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        yield
    for text in (str(each.message) for each in caught):
        if (unset := re.search(r"uninitialized variable (\w+)", text)) and (place := _place_in(text)):
            raise Refused(at_line(*place, f"{unset[1]} may have no value here; give it one at the start"))


def as_callback(function: Any, kind: Any) -> Any:
    """A C function around a compiled one of (data, argument), whose data have the numba type `kind`."""
    code, unpack = function.inspect_llvm(function.signatures[0]), unpacker(kind)
    numpy_draws, python_draws = (f"numba_get_{name}_random_state" in code for name in ("np", "py"))

    @numba.cfunc("int64(int64, int64, int64)")
    def callback(data: int, argument: int, seed: int) -> int:
        if numpy_draws:  # seeding takes as long as a small iteration
            np.random.seed(seed)
        if python_draws:
            random.seed(seed + 1)
        try:
            return function(unpack(data), argument)
        except Exception:
            return FAILED

    return callback


def numba_says(error: Exception, code: CodeType) -> str:
    """The user's line and the cause, out of numba's pages."""
    if isinstance(error, Refused):
        return str(error)
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    lines = [line.strip() for line in text.splitlines()]
    cause = next((line for line in lines if line and not line.startswith(("Failed in", "- "))), "")
    if "No implementation of function" in cause:
        cause = f"it does not support {next((line[4:] for line in lines if line[:3] == '>>>'), cause)}"
    if re.search("^$|<lambda>| object at 0x|'NoneType' object", cause):
        cause = "it does not support an operation or a variable that is used here"
    cause = re.sub(
        r"\b(Plan|PeriodPlan|Move|route|data|vehicle)\(.*|( of type Module\(| Raised from ).*", r"\1", cause
    )[:200]
    return at_line(*place, cause) if (place := _place_in(text)) else _at_name(code, cause)


def at_line(file: str, line: int, cause: str) -> str:
    return f" at line {line}: {cause}\n    {linecache.getline(file, line).strip()}".rstrip()


def _place_in(text: str) -> tuple[str, int] | None:
    """The first file of the user's, and its line, that a message of numba's names."""
    for file, line in re.findall(r'(?:File "|Raised from |\) at )(.+?)(?:", line | \()(\d+)', text):
        if is_users_file(file):
            return file, int(line)
    return None


def _at_name(code: CodeType, cause: str) -> str:
    """At the first use of a name that the cause quotes, or else at the function's start."""
    uses = (each.positions for each in instructions(code) if f"'{each.argval}'" in cause)
    line = next((use.lineno for use in uses if use), None)
    return at_line(code.co_filename, line or code.co_firstlineno, cause)
