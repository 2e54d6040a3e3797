"""How functions are compiled and cached.

The decorators switch numba's reference counting off. Passing tuples of arrays is then free, and a
kernel that tries to allocate fails to compile. With NUMBA_DISABLE_JIT=1 all of it runs as plain Python.
"""

import os
import re
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable

from irpkit.core.console import notices
from irpkit.core.files import cache_folder
from irpkit.core.fingerprint import fingerprint

Fields = list[tuple[str, str]]
Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(numba.config.DISABLE_JIT)
KEPT_FOR = 14 * 24 * 3600  # seconds after their last use, for compiled kernels

signed: Any = np.int64  # in a kernel, `int` leaves an unsigned number as it is


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk.

    numba's cache notices neither a changed callee in another file nor bounds checking, so both
    are part of the cache folder's name. Where that folder cannot be written nothing is kept, since
    numba would fall back on one without such a name.
    """
    if INTERPRETED:  # compiled code wraps around, and divides by zero, in silence
        return np.errstate(all="ignore")(function)
    users_choice = numba.config.CACHE_DIR
    version = fingerprint(function.__module__) + ("-checked" if numba.config.BOUNDSCHECK else "")
    folder = Path(users_choice or cache_folder() / "kernels", version)
    numba.config.CACHE_DIR = str(folder)
    try:
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
        return numba.njit(cache=_claim(folder), **options)(function)
    finally:
        numba.config.CACHE_DIR = users_choice


def _claim(folder: Path) -> bool:
    """Mark a cache folder as used now, and tell if it can be written. A new one clears out old ones."""
    with suppress(OSError):
        if not folder.is_dir():
            folder.mkdir(parents=True, exist_ok=True)
            for other in folder.parent.iterdir():
                ours = re.fullmatch(r"[0-9a-f]{16}(-checked)?", other.name)
                if ours and other.stat().st_mtime < time.time() - KEPT_FOR:
                    shutil.rmtree(other, ignore_errors=True)
        os.utime(folder)
    return os.access(folder, os.W_OK)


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
