"""Noticing that a user's own numba function was compiled from code that has changed since.

numba keeps the old callees and values in the machine code, where no hash can see them.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

from numba.core import event
from numba.core.dispatcher import Dispatcher

from irpkit.core.libraries import is_users
from irpkit.core.user_fingerprint import Walk

_compiled_from: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


def outdated_by_numba(parts: Iterable[Any]) -> list[str]:
    """The names of the jitted functions among `parts` that use something which has changed."""
    names = []
    for part in parts:
        if isinstance(part, Dispatcher) and part.signatures:
            now = Walk(part).digest
            if _compiled_from.setdefault(part, now) != now:
                names.append(part.py_func.__name__)
    return names


class _Witness(event.Listener):
    def on_start(self, _: Any) -> None:
        pass

    def on_end(self, compilation: Any) -> None:
        with suppress(Exception):  # this must never break a user's compilation
            jitted = compilation.data["dispatcher"]
            module = jitted.py_func.__module__
            is_numbas = str(module).startswith("numba.")  # known without reading what is installed
            if jitted.signatures and not is_numbas and is_users(module):
                _compiled_from.setdefault(jitted, Walk(jitted).digest)


def watch_compilations() -> None:
    """From now on, note what each of the user's functions is compiled from."""
    event.register("numba:compile", _Witness())
