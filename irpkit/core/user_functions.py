"""A user's function that kernels call: its name, its callback, and the report of its faults."""

import ctypes
import inspect
import random
import re
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import update_wrapper
from types import FunctionType
from typing import Any, ClassVar, Self

import numba
import numpy as np

from irpkit.core.callbacks import CALLBACK, Packed
from irpkit.core.errors import InputError
from irpkit.core.jit import INTERPRETED
from irpkit.core.libraries import is_users
from irpkit.core.records import Record
from irpkit.core.user_compiling import (
    FAILED,
    as_callback,
    at_line,
    checked,
    copied,
    numba_says,
    strictly,
)
from irpkit.core.user_fingerprint import hash_of

_compiled: dict[tuple[type, Any, str], Any] = {}  # C functions, by their kind, variant and fingerprint
_drawing = threading.RLock()  # uncompiled functions share the random generators of numpy and Python


class BadAnswer(Exception):
    """A user's function has returned what the text describes."""


class UserFunction:
    """Each subclass is a kind of function, with the decorator `irpkit.<kind>`."""

    kind: ClassVar[str]
    arguments: ClassVar[tuple[str, ...]]
    returns: ClassVar[str]
    built_in: ClassVar[tuple[str, ...]]  # the names of irpkit's own
    named: ClassVar[dict[str, Any]]  # the users' own, each name for the last that was defined or given

    def __init__(self, function: Any, name: str | None = None, compiled: bool = True) -> None:
        function = getattr(function, "py_func", function)
        if not isinstance(function, FunctionType):
            raise InputError(f"{self.kind}: expected a plain function, got {function!r:.60}")
        self.function = self.py_func = function  # the second name, numba's, lets other functions call it
        self.compiled = compiled
        self.native: Any = None
        self.variant: Any = ()  # what its compiled code depends on, besides the function
        self.name = function.__name__.strip("<>") if name is None else name
        if self.name in self.built_in:
            raise InputError(f"{self.name!r} is one of irpkit's own; give your {self.kind} another name")
        if not isinstance(self.name, str) or not re.fullmatch(r"[^\W\d][\w-]*", self.name):
            raise InputError(f"name: expected letters, digits, - and _, from a letter on, got {name!r}")
        try:
            inspect.signature(function).bind(*self.arguments)
        except TypeError:
            raise InputError(f"{self.name} must take ({', '.join(self.arguments)})") from None
        update_wrapper(self, function, updated=())

    @classmethod
    def decorator(cls, function: Any, name: str | None, compiled: bool) -> Any:
        if function is None:
            return lambda function: cls.decorator(function, name, compiled)
        return cls.of(cls(function, name, compiled))

    @classmethod
    def of(cls, given: Any) -> Self:
        if isinstance(given, UserFunction) and not isinstance(given, cls):
            raise InputError(f"{given.name} was defined with @irpkit.{given.kind}, not @irpkit.{cls.kind}")
        made = given if isinstance(given, cls) else cls(given)
        cls.named[made.name] = made
        return made

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __reduce__(self) -> Any:
        return type(self), (self.function, self.name, self.compiled)

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name}>"

    @staticmethod
    def adapted(function: Any) -> Any:
        """A function of (data, argument) that calls `function` and returns a count, fit for numba."""
        raise NotImplementedError

    @staticmethod
    def example() -> Any:
        """Data of the type that the adapted function gets."""
        raise NotImplementedError

    @staticmethod
    def may_return(kind: Any) -> bool:
        """Whether a numba type is that of what `returns` describes."""
        raise NotImplementedError

    def vetted(self, *arguments: Any) -> Any:
        """A call in plain Python. Raises BadAnswer where the function returns the wrong thing."""
        raise NotImplementedError

    def prepare(self) -> None:
        """Make `native` the function as it is now, unless it is to run as plain Python."""
        Packed(self.example())  # this too has something to compile
        if self.compiled and not INTERPRETED:
            if (key := (type(self), self.variant, hash_of(self.function))) not in _compiled:
                _compiled[key] = self._compile()
            self.native = _compiled[key]

    def _compile(self) -> Any:
        kind, jitted = numba.typeof(self.example()), None
        try:
            adapted = checked(self.adapted(jitted := copied(self.function, checked)))
            with strictly():
                adapted.compile((kind, numba.int64))
        except Exception as error:
            self._check_answers(jitted)
            said = numba_says(error, self.function.__code__)
            raise InputError(f"numba cannot compile {self.name}{said}{self.hint(said)}") from None
        self._check_answers(jitted)
        return as_callback(adapted, kind)

    def hint(self, said: str) -> str:
        """What to do about this complaint of numba's."""
        if re.search("NameError|type (Plan|Move)|no value here", said):
            return ""
        return f"\nTo run it as plain Python, which is slower, use @irpkit.{self.kind}(compiled=False)."

    def fault(self, error: BaseException) -> str:
        """In words, what went wrong in a call in plain Python, and at which of the user's lines."""
        if isinstance(error, BadAnswer):
            return f"{self.name} must return {self.returns}, not {error}"
        cause = traceback.format_exception_only(error)[0].strip()
        frames = traceback.walk_tb(error.__traceback__)
        own = [(f.f_code.co_filename, line) for f, line in frames if is_users(f.f_globals.get("__name__"))]
        return f"{self.name} failed{at_line(*own[-1], cause) if own else f': {cause}'}"

    def _check_answers(self, jitted: Any) -> None:
        if not jitted:
            return
        for kind in (each.return_type for each in jitted.nopython_signatures):
            if not self.may_return(kind):
                raise InputError(f"{self.name} must return {self.returns}, not {kind}") from None


class Callback:
    """A user's function for one run, which a kernel can call at `address`."""

    def __init__(self, user: UserFunction) -> None:
        self.user, self.plain = user, user.adapted(user.vetted)
        self.error: BaseException | None = None
        self.compiled = user.native is not None
        self.pointer = user.native.ctypes if self.compiled else CALLBACK(self.run_plainly)
        self.address = ctypes.cast(self.pointer, ctypes.c_void_p).value or 0

    def run_plainly(self, data: int, argument: int, seed: int) -> int:
        with _drawing:
            random.seed(seed + 1)
            if self.compiled:  # to repeat its call: numba seeds Python's generator in numpy's way
                state: Any = np.random.RandomState(seed + 1).get_state()
                random.setstate((random.Random.VERSION, (*state[1].tolist(), state[2]), None))
            np.random.seed(seed)
            try:
                return self.plain(Packed.at[data].data, argument)
            except BaseException as error:
                self.error = error
                return FAILED

    def explain(self, *failed_call: int) -> str:
        """Compiled code cannot tell where it failed, so the call is made again in plain Python."""
        if not self.error:
            plain = type(self.user)(copied(self.user.function, lambda copy: copy), self.user.name)
            self.plain = plain.adapted(plain.vetted)
            with keeping_random_states():
                self.run_plainly(*failed_call)
        if not self.error:
            return f"{self.user.name} failed when compiled, but not as plain Python; check its indices"
        return self.user.fault(self.error)


class Named(str):
    """A parameter that may name users' functions. Tables show it as text, and it carries the functions."""

    functions: dict[str, UserFunction]


def named_in(parameters: Record) -> list[Named]:
    """The parameters that may name users' functions, also within a mapping like a policy's `settings`."""
    values = list(vars(parameters).values())
    values += [each for value in values if isinstance(value, dict) for each in value.values()]
    return [value for value in values if isinstance(value, Named)]


def functions_in(parameters: Record) -> list[UserFunction]:
    return [function for value in named_in(parameters) for function in value.functions.values()]


@contextmanager
def keeping_random_states() -> Iterator[None]:
    """Undo the seeding for uncompiled functions, so that a notebook's own random numbers go on."""
    with _drawing:
        numpys, pythons = np.random.get_state(), random.getstate()
    try:
        yield
    finally:
        with _drawing:
            np.random.set_state(numpys)
            random.setstate(pythons)
