"""A user's function that kernels call: how it is compiled and seeded, and how its faults are reported."""

import ctypes
import dis
import inspect
import linecache
import random
import re
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import update_wrapper
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, ClassVar, Self

import numba
import numpy as np

from irpkit.core.callbacks import CALLBACK, Packed, unpacker
from irpkit.core.errors import InputError
from irpkit.core.jit import INTERPRETED
from irpkit.core.records import Record
from irpkit.core.user_fingerprint import hash_of, library_version

FAILED = -1  # what a callback returns after an exception
PACKAGE = Path(__file__).resolve().parents[1]
SAFE = {"boundscheck": True, "error_model": "numpy"}

_compiled: dict[tuple[type, str], Any] = {}  # C functions, by their kind and fingerprint
_drawing = threading.RLock()  # uncompiled functions share the random generators of numpy and Python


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
        self.function, self.compiled = function, compiled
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

    def prepared(self) -> Any:
        """The function as it is now, as a C function. None if it is to run as plain Python."""
        from unittest import mock

        Packed(self.example())  # this too has something to compile
        if not self.compiled or INTERPRETED:
            return None
        if (key := (type(self), hash_of(self.function))) not in _compiled:
            # That shortcut of numba's loses items of a list that is built in two loops.
            with mock.patch("numba.core.inline_closurecall.enable_inline_arraycall", False, create=True):
                _compiled[key] = self._compile()
        return _compiled[key]

    def _compile(self) -> Any:
        kind = numba.typeof(self.example())
        try:
            jitted = _copied(self.function, numba.njit(**SAFE, no_cpython_wrapper=True))
            adapted = numba.njit(**SAFE, no_cpython_wrapper=True)(self.adapted(jitted))
            try:
                adapted.compile((kind, numba.int64))
            finally:
                for signature in jitted.nopython_signatures:
                    if not self.may_return(signature.return_type):
                        raise InputError(
                            f"{self.name} must return {self.returns}, not {signature.return_type}"
                        )
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"numba cannot compile {self.name}{_numba_says(error, self.function.__code__)}\nTo run it "
                f"as plain Python, which is slower, define it with @irpkit.{self.kind}(compiled=False)."
            ) from None
        code, unpack = adapted.inspect_llvm(adapted.signatures[0]), unpacker(kind)
        numpy_draws, python_draws = (f"numba_get_{name}_random_state" in code for name in ("np", "py"))

        @numba.cfunc("int64(int64, int64, int64)")
        def native(data: int, argument: int, seed: int) -> int:
            if numpy_draws:  # seeding takes as long as a small iteration
                np.random.seed(seed)
            if python_draws:
                random.seed(seed + 1)
            try:
                return adapted(unpack(data), argument)
            except Exception:
                return FAILED

        return native


class Callback:
    """A user's function for one run, which a kernel can call at `address`."""

    def __init__(self, user: UserFunction) -> None:
        self.user, self.plain = user, user.adapted(user.function)
        self.error: BaseException | None = None
        self.compiled = bool(native := user.prepared())
        self.pointer = native.ctypes if native else CALLBACK(self.run_plainly)
        self.address = ctypes.cast(self.pointer, ctypes.c_void_p).value or 0

    def run_plainly(self, data: int, argument: int, seed: int) -> int:
        with _drawing:
            np.random.seed(seed + 1)  # numba seeds both generators in numpy's way
            state: Any = np.random.get_state()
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
            self.plain = self.user.adapted(_copied(self.user.function, lambda copy: copy))
            with keeping_random_states():
                self.run_plainly(*failed_call)
        if not self.error:
            return f"{self.user.name} failed when compiled, but not as plain Python; check its indices"
        frames, cause = (
            traceback.walk_tb(self.error.__traceback__),
            f"{type(self.error).__name__}: {self.error}",
        )
        if own := [
            (f.f_code.co_filename, at) for f, at in frames if _is_users(f.f_globals.get("__name__"))
        ]:
            return f"{self.user.name} failed{_at(*own[-1], cause)}"
        return f"{self.user.name} must return {self.user.returns} ({cause})"


class Named(str):
    """A parameter that may name users' functions. Tables show it as text, and it carries the functions."""

    functions: dict[str, UserFunction]


def functions_in(parameters: Record) -> list[UserFunction]:
    chosen = (value for value in vars(parameters).values() if isinstance(value, Named))
    return [function for value in chosen for function in value.functions.values()]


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


def _is_users(module: str | None) -> bool:
    return not library_version(sys.modules.get(module or ""))


def _copied(function: FunctionType, decorate: Callable[[Any], Any], callers: tuple[Any, ...] = ()) -> Any:
    """A decorated copy. So are the user's functions that it calls, whose own jitting checks no index."""
    if function in callers:
        raise TypeError(f"{function.__name__} calls itself")
    steps = list(_instructions(function.__code__))

    def swapped(value: Any, within: tuple[Any, ...] = ()) -> Any:
        plain = value.function if isinstance(value, UserFunction) else getattr(value, "py_func", value)
        if isinstance(value, ModuleType) and _is_users(value.__name__) and value not in within:
            vars(copy := ModuleType(value.__name__)).update(scope(vars(value), (*within, value)))
            return copy
        mine = isinstance(plain, FunctionType) and _is_users(plain.__module__)
        return _copied(plain, decorate, (*callers, function)) if mine else value

    def scope(values: dict[str, Any], within: tuple[Any, ...] = ()) -> dict[str, Any]:
        loads = ("LOAD_ATTR", "LOAD_METHOD") if within else ("LOAD_GLOBAL",)
        names = {each.argval for each in steps if each.opname in loads}
        return values | {name: swapped(values[name], within) for name in names & values.keys()}

    cells = tuple(CellType(swapped(cell.cell_contents)) for cell in function.__closure__ or ())
    copy = FunctionType(function.__code__, scope(function.__globals__), None, function.__defaults__, cells)
    return decorate(copy)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        yield from _instructions(inner) if isinstance(inner, CodeType) else ()


def _numba_says(error: Exception, code: CodeType) -> str:
    """The cause and the user's line, out of numba's pages."""
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    lines = [line.strip() for line in text.splitlines()]
    cause = next((line for line in lines if line and not line.startswith(("Failed in", "- "))), repr(error))
    if "No implementation of function" in cause:
        cause = f"it does not support {next((line[4:] for line in lines if line[:3] == '>>>'), cause)}"
    cause = re.sub(r"\b(Plan|Move)\(.*|( of type Module\(| Raised from ).*", r"\1", cause)[:200]
    for file, line in re.findall(r'(?:File "|Raised from |\) at )(.+?)(?:", line | \()(\d+)', text):
        if "-packages" not in file and not Path(file).resolve().is_relative_to(PACKAGE):
            return _at(file, int(line), cause)
    named = (each.positions for each in _instructions(code) if f"'{each.argval}'" in cause)
    return _at(
        code.co_filename, next((at.lineno for at in named if at), None) or code.co_firstlineno, cause
    )


def _at(file: str, line: int, cause: str) -> str:
    return f" at line {line}: {cause}\n    {linecache.getline(file, line).strip()}".rstrip()
