"""How functions are compiled and cached.

The decorators switch numba's reference counting off. Passing tuples of arrays is then free, and a
kernel that tries to allocate fails to compile. With NUMBA_DISABLE_JIT=1 all of it runs as plain Python.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable

from irpkit.core.console import notices
from irpkit.core.kernel_cache import KernelCache

Fields = list[tuple[str, str]]
Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(numba.config.DISABLE_JIT)

signed: Any = np.int64  # in a kernel, `int` leaves an unsigned number as it is


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    if INTERPRETED:  # compiled code wraps around, and divides by zero, in silence
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(function)
    compiled._cache = KernelCache(function)
    return compiled


def step(function: Function) -> Function:
    """Mark a part of a kernel. It is compiled once and called."""
    return register_jitable(error_model="numpy", _nrt=False)(function)


def inline(function: Function) -> Function:
    """Mark a small, hot part of a kernel. It is copied into its callers."""
    return register_jitable(error_model="numpy", _nrt=False, forceinline=True)(function)


def hook(declaration: Function) -> Any:
    """Declare a step that each problem writes its own way, with `@declaration.of(Rules)`.

    The class of the first argument, a named tuple, chooses the version at compile time. That lets
    problems share a kernel's code, where passing functions to it would defeat numba's cache.
    """
    versions: dict[type, Any] = {}

    @wraps(declaration)
    def call(rules: Any, *arguments: Any) -> Any:
        return versions[type(rules)](rules, *arguments)

    @wraps(declaration)
    def choose(rules: Any, *_: Any) -> Any:
        return versions[rules.instance_class]

    def of(rules: type) -> Callable[[Function], Function]:
        return lambda version: versions.setdefault(rules, inline(version))

    options = {"error_model": "numpy", "_nrt": False, "forceinline": True}
    overload(call, jit_options=options, strict=False)(choose)
    call.of = of  # type: ignore[attr-defined]
    return call


def fields(names: str, kind: str = "f8") -> Fields:
    """Fields of one numpy type, by their names with spaces between."""
    return [(name, kind) for name in names.split()]


def table(size: int, layout: Fields) -> Any:
    """A zeroed array of records, whose fields kernels read as attributes."""
    kind = np.dtype(layout, align=True)
    return np.zeros(size, np.dtype((_Row, kind)) if INTERPRETED else kind)


class _Row(np.void):  # type: ignore[misc]
    """A record as numba shows it: a field hides numpy's attribute of that name, such as `size`, and
    whole numbers widen in arithmetic."""

    def __getattribute__(self, name: str) -> Any:
        if name not in np.void.__getattribute__(self, "dtype").fields:
            return np.void.__getattribute__(self, name)
        value = self[name]
        return value if isinstance(value, np.floating) else value.item()

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def state_table(layout: Fields, parameters: object) -> Any:
    """A table of one record for a kernel's scalars. A field named like a parameter starts at its value."""
    state = table(1, layout)
    for name in vars(parameters).keys() & state.dtype.names:
        state[name] = getattr(parameters, name)
    return state


@contextmanager
def announcing(what: str) -> Iterator[None]:
    """Tell the user, once, if the block compiles something instead of loading it from disk."""

    class Announcer(event.Listener):
        told = threading.current_thread() is not threading.main_thread()  # the explorer has its own words

        def on_start(self, _: Any) -> None:
            if not self.told:
                self.told = True
                print(f"Compiling {what}, once: up to a minute.", file=notices(), flush=True)

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
