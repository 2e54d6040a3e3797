"""A hash of a user's function, together with every object that it can reach by name.

The objects form a graph. Each gets a number when it is first met, and is hashed once, as its own content
and the numbers of its parts. The time is therefore linear, and cycles need no care. An object is opened as
`pickle` would open it, except that code is opened too, and that a library's objects are known by name.
"""

import copyreg
import functools
import hashlib
import marshal
import re
import secrets
import sys
import threading
from collections.abc import Iterator, Mapping
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

from irpkit.core.bytecode import named_values, steps_and_constants
from irpkit.core.fingerprint import fingerprint
from irpkit.core.libraries import is_users, library_version
from irpkit.core.model import Instance
from irpkit.core.problem import PROBLEMS

ATOMS = {str, bytes, int, float, complex, bool, type(None), type(...)}
LOCKS = (type(threading.Lock()), type(threading.RLock()))  # they cannot change a result
VIEWS: Any = (type({}.keys()), type({}.values()), type({}.items()))
CACHED = type(functools.cache(len))  # a function under functools.cache or lru_cache
LONGEST_NAMES = 500  # characters in a text that may list the names of methods or operators
BOOKKEEPING = (
    "_abc_impl|__(name|qualname|doc|module|package|file|path|cached|spec|loader|builtins|warningregistry|dict"
    "|weakref|slotnames|firstlineno|static_attributes|annotat.*|classdict.*|dataclass_params|orig_bases"
    "|parameters|abstractmethods)__"
)

Opened = tuple[Any, list[Any]]  # an object's own content as plain values, and its parts


def hash_of(thing: Any) -> str:
    """If a part is not understood, this is a new random text each time, which matches nothing."""
    return Walk(thing).fingerprint


class Walk:
    """One pass over all that `thing` reaches.

    digest: a hash of all that was understood, which is the same in every process.
    fingerprint: the digest, or a random text if something was not understood.
    unknown: in words, the first object that was not understood. It is empty if there was none.
    parts: the objects that were met.
    mentioned: those keys of `by_name` that a text mentions. Their values count as reached.
    libraries: the versions of the libraries that were met.
    """

    def __init__(self, thing: Any, by_name: Mapping[str, Any] = MappingProxyType({})) -> None:
        self.unknown = ""
        self.parts: list[Any] = []
        self.mentioned: list[str] = []
        self.libraries: dict[str, str] = {}
        self._by_name = by_name
        self._numbers: dict[int, int] = {}  # by id; `parts` keeps the objects alive, so the ids stay theirs
        self._variables: dict[int, str] = {}  # by id, the variable through which an object was reached
        self._exports: dict[str, dict[int, str]] = {}  # by module and id, the names of a library's objects
        whole = hashlib.sha256(marshal.dumps(self._reference(thing, ""), 2))
        for part in self.parts:  # the list grows as it is read
            variable = self._variables[id(part)]
            try:
                content, inner = self._open(part)
            except Exception:  # objects refuse to be pickled in many ways
                content, inner = "unknown", [type(part)]
                self.unknown = self.unknown or f"{variable or 'it'} holds a {type(part).__name__}"
            references = [self._reference(each, variable) for each in inner]
            whole.update(marshal.dumps((content, references), 2))  # later versions note what is interned
        self.digest = whole.hexdigest()[:16]
        self.fingerprint = f"unknown-{secrets.token_hex(8)}" if self.unknown else self.digest

    def _reference(self, thing: Any, variable: str) -> Any:
        """A plain value stands for itself, and any other object is its number, in a list."""
        if type(thing) is str and self._by_name and len(thing) <= LONGEST_NAMES:
            words = dict.fromkeys([thing, *re.split(r"[\s,=]+", thing)])
            if names := [word for word in words if word in self._by_name]:
                self.mentioned += [name for name in names if name not in self.mentioned]
                return thing, [self._reference(self._by_name[name], name) for name in names]
        if type(thing) in ATOMS:
            return thing
        if id(thing) not in self._numbers:
            self._numbers[id(thing)] = len(self.parts)
            self._variables.setdefault(id(thing), variable)
            self.parts.append(thing)
        return [self._numbers[id(thing)]]

    def _open(self, thing: Any) -> Opened:
        kind = type(thing)
        if kind in (list, tuple) or isinstance(thing, VIEWS):
            return kind.__name__, list(thing)
        if kind in (dict, MappingProxyType):
            return "dict", [each for pair in thing.items() for each in pair]
        if kind in (set, frozenset):
            return kind.__name__, sorted(thing, key=_rank)
        if (kind is np.ndarray or isinstance(thing, np.generic)) and not thing.dtype.hasobject:
            return (kind.__name__, str(thing.dtype), thing.shape, _bytes_of(thing)), []
        if isinstance(thing, Instance):
            return ("instance", thing.name, thing.data_digest), list(thing.functions)
        if isinstance(thing, LOCKS):
            return "lock", []
        return self._open_code(thing) or self._open_object(thing)

    def _open_code(self, thing: Any) -> Opened | None:
        if isinstance(thing, CodeType):
            steps, constants = steps_and_constants(thing)
            counts = thing.co_argcount, thing.co_kwonlyargcount, thing.co_flags & 0b1100  # * and **
            return ("code", thing.co_varnames, counts, steps), constants
        if isinstance(thing, FunctionType):
            return self._open_function(thing)
        if isinstance(thing, ModuleType):
            if version := self._version(thing.__name__):
                return ("module", thing.__name__, version), []
            return self._members("module", _without_bookkeeping(thing))
        if isinstance(thing, type):
            if (version := self._version(thing.__module__)) and not _is_made_at_run_time(thing):
                return ("class", thing.__qualname__, version), []
            members = _without_bookkeeping(thing) | {"__bases__": thing.__bases__, "__class__": type(thing)}
            return self._members(thing.__name__, members)
        if isinstance(thing, CellType):
            return "cell", [] if thing == CellType() else [thing.cell_contents]
        if isinstance(thing, MethodType):
            return "method", [thing.__func__, thing.__self__]
        if isinstance(thing, property):
            return "property", [thing.fget, thing.fset, thing.fdel]
        if isinstance(thing, staticmethod | classmethod):
            return type(thing).__name__, [thing.__wrapped__]
        if type(thing) is CACHED or issubclass(type(thing), Dispatcher):
            added = {name: value for name, value in vars(thing).items() if name not in _usual_attributes()}
            options = [getattr(thing, "targetoptions", None), str(stated_signatures(thing))]
            return "wrapper", [thing.__wrapped__, *options, {n: added[n] for n in added if n[0] != "_"}]
        if type(thing).__module__.startswith(("numba.", "numpy")) and hasattr(thing, "__wrapped__"):
            options = [getattr(thing, name, None) for name in ("targetoptions", "otypes")]
            return "compiled", [type(thing), thing.__wrapped__, *options]
        return None

    def _open_function(self, function: FunctionType) -> Opened:
        home = function.__globals__.get("__name__")  # a decorator's wrapper claims another `__module__`
        code = function.__code__
        enclosed = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        if version := self._version(home):
            made = "<locals>" in code.co_qualname  # by a call, whose values it holds
            return self._members((home, code.co_qualname, version), enclosed if made else {})
        content, values = self._members(
            function.__name__, named_values(code, function.__globals__) | enclosed
        )
        return content, [*values, code, function.__defaults__, function.__kwdefaults__, vars(function)]

    def _open_object(self, thing: Any) -> Opened:
        kind = type(thing)
        for home in (kind.__module__, "sys"):  # such as os.environ, or the generator behind random.seed
            if name := self._exported(home, thing):
                return (name, self._version(home)), []
        if kind.__module__ == "typing":
            return repr(thing), []
        reduce = copyreg.dispatch_table.get(kind)
        state: Any = reduce(thing) if reduce else thing.__reduce_ex__(4)
        own = [vars(thing)] if is_users(kind.__module__) and hasattr(thing, "__dict__") else []
        if not isinstance(state, str):
            parts = [list(each) if isinstance(each, Iterator) else each for each in state]
            return "object", [kind, *parts, *own]
        if own:
            return state, [kind, *own]
        # Pickle knows it by name alone, which is enough if a library has it under that name.
        for home in (str(getattr(thing, "__module__", "")), *sys.modules):
            if found_at(home, state) is thing and (version := self._version(home)):
                return (state, version), []
        raise LookupError(state)

    def _members(self, label: Any, members: dict[str, Any]) -> Opened:
        names = sorted(members)
        for name in names:
            if type(members[name]) not in ATOMS and not name.startswith("__"):
                self._variables.setdefault(id(members[name]), name)
        return (label, names), [members[name] for name in names]

    def _exported(self, module: str, thing: Any) -> str | None:
        """The name of an object that is one of a library's own variables."""
        if module not in self._exports:
            values = vars(sys.modules[module]) if self._version(module) else {}
            names = sorted(name for name in values if name != "_")  # that is the prompt's last result
            self._exports[module] = {id(values[name]): name for name in names}
        return self._exports[module].get(id(thing))

    def _version(self, module: str | None) -> str | None:
        if module is None:
            return None
        if module not in self.libraries and (version := library_version(module)):
            if version == "irpkit":  # the function may call any of our solvers
                version = fingerprint(module, *(f"irpkit.problems.{name}.problem" for name in PROBLEMS))
            self.libraries[module] = version
        return self.libraries.get(module)


def found_at(module: str, name: str) -> Any:
    """What an imported module holds under a name such as "Class.method", or None. No code runs for it."""
    found: Any = sys.modules.get(module)
    if not name:
        return found
    for word in name.split("."):
        found = getattr(found, "__dict__", {}).get(word)
    return found


def stated_signatures(function: Any) -> list[Any]:
    """Those that the user has given a numba function, which then compiles no others."""
    is_fixed = isinstance(function, Dispatcher) and not getattr(function, "_can_compile", True)
    return function.nopython_signatures if is_fixed else []


@functools.cache
def _usual_attributes() -> set[str]:
    """Those that numba and functools themselves give a function."""
    return {name for wrap in (numba.njit, functools.cache) for name in vars(wrap(lambda: None))}


def _bytes_of(array: Any) -> bytes:
    """A hash of the values. The padding in a table of records is no part of them."""
    if array.dtype.names:
        return b"".join(_bytes_of(array[name]) for name in array.dtype.names)
    return hashlib.sha256(array.tobytes()).digest()


def _is_made_at_run_time(kind: type) -> bool:
    """Whether a class only claims a library as its home, as one from `make_dataclass` does."""
    has_code = any(isinstance(each, FunctionType) for each in vars(kind).values())
    return has_code and found_at(kind.__module__, kind.__qualname__) is not kind


def _without_bookkeeping(owner: Any) -> dict[str, Any]:
    """The members of a module or class, less the notes that Python and pickle keep there."""
    members = {}
    for name, value in vars(owner).items():
        if name == "__dataclass_fields__":  # the rest of a field shows in the class's methods
            members[name] = {key: dict(field.metadata) for key, field in value.items()}
        elif not re.fullmatch(BOOKKEEPING, name):
            members[name] = value
    return members


def _rank(item: Any, depth: int = 3) -> str:
    """Sorts a set's items alike in every process. A tie can only make equal sets seem different."""
    if type(item) in ATOMS or isinstance(item, np.generic):
        return repr(item)
    if isinstance(item, FunctionType | type | ModuleType):
        return item.__name__
    inner = item if isinstance(item, tuple | frozenset) else getattr(item, "__dict__", {}).values()
    ranks = [_rank(each, depth - 1) for each in inner] if depth else []
    return f"{type(item).__name__}({','.join(sorted(ranks) if isinstance(item, frozenset) else ranks)})"
