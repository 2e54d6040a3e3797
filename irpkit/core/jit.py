"""How functions are compiled and cached.

The decorators switch numba's reference counting off. Passing tuples of arrays is then free, and a
kernel that tries to allocate fails to compile. With NUMBA_DISABLE_JIT=1 all of it runs as plain Python.
"""

import warnings
from collections.abc import Callable
from functools import cache, wraps
from operator import itemgetter
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import overload

try:
    from irpkit.core.compiler import compiled_kernel, declare_step
except ImportError as error:  # a numba that is built differently: use only its public interface
    warnings.warn(
        f"irpkit's lean compiling does not fit numba {numba.__version__} ({error}), so it uses numba's "
        "plain way, which takes longer, is repeated in every process, and gives the same plans",
        stacklevel=1,
    )

    def compiled_kernel(function: Any, options: dict[str, Any]) -> Any:
        return numba.njit(**options)(function)

    def declare_step(function: Any, choose: Callable[..., Any], options: dict[str, Any]) -> None:
        overload(function, jit_options=options, strict=False)(choose)


Fields = list[tuple[str, str]]
Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(numba.config.DISABLE_JIT)
OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}

signed: Any = np.int64  # in a kernel, `int` leaves an unsigned number as it is


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    if INTERPRETED:  # compiled code wraps around, and divides by zero, in silence
        return np.errstate(all="ignore")(function)
    return compiled_kernel(function, OPTIONS | {"nogil": True})


def thorough(function: Function) -> Function:
    """Below `@kernel`: simplify each step first, and unroll and vectorise loops.

    That takes longer and makes most kernels no faster, so use it only where a benchmark shows a gain.
    """
    vars(function)["thorough"] = True
    return function


def step(function: Function, copied: bool = False) -> Function:
    """Mark a part of a kernel. It is compiled once, and the optimiser decides whether to call it."""
    declare_step(function, wraps(function)(lambda *_, **__: function), OPTIONS | {"forceinline": copied})
    return function


def inline(function: Function) -> Function:
    """Mark a small, hot part of a kernel. It is copied into its callers."""
    return step(function, copied=True)


def hook(declaration: Function, optional: bool = False) -> Any:
    """Declare a step that each problem writes its own way, with `@declaration.of(Rules)`.

    The class of the first argument, a named tuple, chooses the version at compile time. That lets
    problems share a kernel's code, where passing functions to it would defeat numba's cache.
    """
    versions: dict[type, Any] = {}

    def version_for(rules: type) -> Any:
        if rules not in versions and not optional:
            raise TypeError(f"{rules.__module__}.{rules.__name__} has no version of {declaration.__name__}")
        return versions.get(rules, declaration)

    @wraps(declaration)
    def call(rules: Any, *arguments: Any) -> Any:
        return version_for(type(rules))(rules, *arguments)

    @wraps(declaration)
    def choose(rules: Any, *_: Any) -> Any:
        return version_for(rules.instance_class)

    def of(rules: type) -> Callable[[Function], Function]:
        return lambda version: versions.setdefault(rules, inline(version))

    declare_step(call, choose, OPTIONS | {"forceinline": True})
    call.of = of  # type: ignore[attr-defined]
    return call


def optional_hook(declaration: Function) -> Any:
    """Declare a hook whose own body serves every problem that has no version of it."""
    return hook(declaration, optional=True)


def fields(names: str, kind: str = "f8") -> Fields:
    """Fields of one numpy type, by their names with spaces between."""
    return [(name, kind) for name in names.split()]


def table(size: int, layout: Fields) -> Any:
    """A zeroed array of records, whose fields kernels read as attributes."""
    kind = np.dtype(layout, align=True)
    if INTERPRETED:
        kind = np.dtype((_row_class(kind), kind))
    return np.zeros(size, kind)


@cache
def _row_class(kind: Any) -> type:
    """A record as numba shows it: a field hides numpy's attribute of that name, such as `size`, and
    whole numbers widen in arithmetic."""

    def attribute(name: str) -> property:
        def write(row: Any, value: Any) -> None:
            row[name] = value

        if kind[name].kind in "fV":  # a float, or an array
            return property(itemgetter(name), write)
        widened = bool if kind[name].kind == "b" else int
        return property(lambda row: widened(row[name]), write)

    return type("Row", (np.void,), {name: attribute(name) for name in kind.names})


def state_table(layout: Fields, parameters: object) -> Any:
    """A table of one record for a kernel's scalars. A field named like a parameter starts at its value."""
    state = table(1, layout)
    for name in vars(parameters).keys() & state.dtype.names:
        state[name] = getattr(parameters, name)
    return state
