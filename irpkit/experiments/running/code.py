"""The code behind a run: its fingerprint, and whether a process really runs it."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from operator import attrgetter
from types import ModuleType
from typing import Any

import cloudpickle

from irpkit.core.errors import InputError
from irpkit.core.fingerprint import fingerprint, patched
from irpkit.core.model import Instance
from irpkit.core.problem import Method
from irpkit.core.records import Record
from irpkit.core.user_fingerprint import hash_of, library_version, outdated_by_numba, parts_of
from irpkit.core.user_functions import functions_in
from irpkit.problems.custom import Custom, Registered
from irpkit.problems.solving import modules_behind

REFUSAL = "so old and new code may be mixed, and runs cannot be stored; restart the kernel"

Address = tuple[str, str]  # a module's name, and a name within it or none


@dataclass(frozen=True)
class Code:
    """What a worker needs to verify its code. It is sent what a notebook defines, but imports modules."""

    modules: tuple[str, ...]  # of irpkit
    ours: str  # their fingerprint
    users: str = ""  # the fingerprint of a registered method, or of the user's operators
    imported: tuple[Address, ...] = ()  # the parts of those which a worker imports
    imported_hash: str = ""

    @property
    def whole(self) -> str:
        return f"{self.ours}+{self.users}" if self.users else self.ours

    def runs_here(self, copy: Any = None) -> bool:
        """Whether this process has the same code, in its imports or in a `copy` of the user's part."""
        if fingerprint(*self.modules) != self.ours:
            return False
        if copy:
            return hash_of(copy) == self.users
        if self.users and self not in _confirmed:  # only once, since the runs may change variables
            with suppress(ImportError, AttributeError):
                if hash_of([_at(*address) for address in self.imported]) == self.imported_hash:
                    _confirmed.add(self)
        return not self.users or self in _confirmed

    def copy_of(self, thing: Any) -> bytes:
        """Pickle `thing` together with the user's modules as they are now. Empty if that fails."""
        homes = {sys.modules[module] for module, _ in self.imported}
        own = [module for module in homes if not library_version(module)]
        own = [m for m in own if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
        try:
            for module in own:
                cloudpickle.register_pickle_by_value(module)
            return cloudpickle.dumps(thing)
        except Exception:
            return b""
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)


_confirmed: set[Code] = set()  # in a worker


def users_part(method: Method, parameters: Record) -> Any:
    """The user's Python behind a run: a registered function, or operators and an acceptance rule."""
    if isinstance(method.function, Custom):
        return method.function.function
    return tuple((each.function, each.compiled) for each in functions_in(parameters))


def code_of(instance: Instance, method: Method, parameters: Record) -> Code:
    """Fingerprint all the code that decides a run's numbers."""
    ours = fingerprint(*(modules := tuple(modules_behind(instance, method))))
    if (own := users_part(method, parameters)) == () and not isinstance(method.function, Registered):
        return Code(modules, ours)
    imported = {address: part for part in parts_of(own) if (address := _address(part))}
    users = method.function.fingerprint() if isinstance(method.function, Registered) else hash_of(own)
    return Code(modules, ours, users, tuple(imported), hash_of(list(imported.values())))


def _at(module: str, name: str) -> Any:
    return attrgetter(name)(import_module(module)) if name else import_module(module)


def _address(thing: Any) -> Address | None:
    """Where another process would import a module, function or class from."""
    with suppress(AttributeError, TypeError):
        is_module = isinstance(thing, ModuleType)
        module, name = (thing.__name__, "") if is_module else (thing.__module__, thing.__qualname__)
        if module != "__main__" and module in sys.modules and _at(module, name) is thing:
            return module, name
    return None


def refuse_patched(code: Code) -> None:
    """Raise InputError if no fingerprint describes the code of ours that runs in this process."""
    if changed := patched(*code.modules):
        raise InputError(f"{changed[0]} was changed in this running Python, {REFUSAL}")


def refuse_outdated(method: Method) -> None:
    """Raise InputError if numba has compiled a user's function with an older version of what it uses."""
    if isinstance(method.function, Custom) and (changed := outdated_by_numba(method.function.function)):
        raise InputError(f"what {changed[0]} uses was changed after numba compiled it, {REFUSAL}")
