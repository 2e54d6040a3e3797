"""The code behind a run: its fingerprint, and whether a process really runs it."""

from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.fingerprint import fingerprint, patched
from irpkit.core.model import Instance
from irpkit.core.outside import OutsideInstance
from irpkit.core.problem import Method
from irpkit.core.records import Record
from irpkit.core.user_fingerprint import Walk, found_at
from irpkit.core.user_functions import UserFunction, functions_in
from irpkit.core.user_jitted import outdated_by_numba
from irpkit.problems.custom import Registered
from irpkit.problems.registry import problem_named, problem_names
from irpkit.problems.solving import modules_behind

REFUSAL = "so old and new code may be mixed, and runs cannot be stored; restart the kernel"

Address = tuple[str, str]  # a module's name, and a name within it or none


@dataclass(frozen=True)
class Code:
    """What a worker needs to verify its code. It is sent what a notebook defines, but imports modules."""

    modules: tuple[str, ...]  # of irpkit
    ours: str  # their fingerprint
    users: str = ""  # the fingerprint of the user's part, if there is one
    probed: bool = False  # whether that part is to be probed
    unknown: str = ""  # what the hash did not understand in it
    digest: str = ""  # the hash of the rest
    mentioned: tuple[str, ...] = ()  # the user's other methods and operators that it names
    calls_us: bool = False  # whether it uses irpkit, and so may also call those by a name that it computes
    imported: tuple[Address, ...] = ()  # its parts which a worker imports
    imported_digest: str = ""

    @property
    def whole(self) -> str:
        return f"{self.ours}+{self.users}" if self.users else self.ours

    def imports_alike(self) -> bool:
        """Whether this process gets the same from its modules as the sweep's own Python has."""
        try:
            for module, _ in self.imported:
                import_module(module)
        except ImportError:
            return False
        return Walk([found_at(*address) for address in self.imported]).digest == self.imported_digest


def tables_of_names() -> dict[str, dict[str, Any]]:
    """Where methods and operators are looked up by name: for each problem, and each kind of operator."""
    tables: dict[str, dict[str, Any]] = {name: problem_named(name).methods for name in problem_names()}
    return tables | {kind.kind: kind.named for kind in UserFunction.__subclasses__()}


def users_entries() -> dict[tuple[str, str], Any]:
    """The user's methods and operators, by their table and name."""
    return {
        (table, name): each
        for table, entries in tables_of_names().items()
        for name, each in entries.items()
        if isinstance(each, UserFunction) or isinstance(each.function, Registered)
    }


def _by_name() -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for (_, name), each in users_entries().items():
        if isinstance(each, UserFunction):
            found.setdefault(name, []).append([each.function, each.compiled])
        else:
            data = getattr(each.function, "data", None)
            found.setdefault(name, []).append([each.function.code(), vars(each.parameters())])
            found[name] += [data.by_name] if data else []
    return found


def functions_of(instance: Instance, parameters: Record) -> list[UserFunction]:
    """A run's operators and rules."""
    return [*functions_in(parameters), *instance.functions]


def names_in(method: Method, parameters: Record) -> list[str]:
    """The user's methods and operators that a run's parameters name, as a policy's `planner` can."""
    if method.plans or isinstance(method.function, Registered):
        return Walk(vars(parameters), dict.fromkeys(name for _, name in users_entries())).mentioned
    return []


def users_part(instance: Instance, method: Method, parameters: Record) -> Walk | None:
    """The user's code behind a run, if any: a checker, a method, operators, rules, and what they name."""
    own: list[Any] = [[each.function, each.compiled] for each in functions_of(instance, parameters)]
    if isinstance(method.function, Registered):
        own.append(method.function.code())
    if isinstance(instance, OutsideInstance):
        own.append([instance.definition.check, *instance.kinds])
    own += names_in(method, parameters)
    return Walk(own, _by_name()) if own else None


def code_of(instance: Instance, method: Method, parameters: Record) -> Code:
    """Fingerprint all the code that decides a run's numbers."""
    modules = tuple(modules_behind(instance, method))
    walk = users_part(instance, method, parameters)
    if walk is None:
        return Code(modules, fingerprint(*modules))
    imported = {address: part for part in walk.parts if (address := _address(part))}
    return Code(
        modules,
        fingerprint(*modules),
        walk.fingerprint,
        not walk.unknown and getattr(method.function, "probed", True),
        walk.unknown,
        walk.digest,
        tuple(walk.mentioned),
        method.plans or any(name.partition(".")[0] == "irpkit" for name in walk.libraries),
        tuple(imported),
        Walk(list(imported.values())).digest,
    )


def _address(thing: Any) -> Address | None:
    """Where another process would import a module, function or class from."""
    with suppress(Exception):  # the lookups may run a user's __getattr__
        is_module = isinstance(thing, ModuleType)
        module, name = (thing.__name__, "") if is_module else (thing.__module__, thing.__qualname__)
        if module != "__main__" and found_at(module, name) is thing:
            return module, name
    return None


def refuse_patched(code: Code) -> None:
    """Raise InputError if no fingerprint describes the code of ours that runs in this process."""
    if changed := patched(*code.modules):
        raise InputError(f"{changed[0]} was changed in this running Python, {REFUSAL}")


def refuse_outdated(instance: Instance, method: Method, parameters: Record) -> None:
    """Raise InputError if numba has compiled a user's function with an older version of what it uses."""
    functions = functions_of(instance, parameters)
    if all(each.compiled for each in functions) and not (
        method.plans or isinstance(method.function, Registered)
    ):
        return  # these are compiled anew, with copies of all that they call
    walk = users_part(instance, method, parameters)
    if walk and (changed := outdated_by_numba(walk.parts)):
        raise InputError(f"what {changed[0]} uses was changed after numba compiled it, {REFUSAL}")
