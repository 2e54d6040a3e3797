"""A user's functions as one script that a referee can read and run, with all that they name.

What a notebook or the main script defines is written out, with the present values of its variables.
A module of the user's is copied whole. Nothing is pickled, so what is read is what runs.
"""

import ast
import collections
import dataclasses
import enum
import functools
import io
import math
import sys
import textwrap
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from irpkit.core.bytecode import named_values
from irpkit.core.libraries import is_users
from irpkit.core.plain import fields_of, first_difference
from irpkit.core.user_fingerprint import CACHED, Walk, found_at, stated_signatures
from irpkit.core.user_functions import UserFunction
from irpkit.experiments.bundles.sources import Unwritable, block, class_source, definition_of, has_long_text

HEADING = '"""The code behind these runs, with each variable as it was at the export."""'
MOST_INLINE = 100  # numbers in an array; a larger one gets a file


@dataclasses.dataclass
class Script:
    imports: set[str] = dataclasses.field(default_factory=set)
    blocks: list[str] = dataclasses.field(default_factory=list)
    bound: dict[str, Any] = dataclasses.field(default_factory=dict)  # the script's variables
    # Functions and classes by their ids, each with its name in the script.
    written: dict[int, tuple[Any, str]] = dataclasses.field(default_factory=dict)
    setups: dict[str, str] = dataclasses.field(default_factory=dict)  # functions' names, by their bodies
    files: dict[str, bytes] = dataclasses.field(default_factory=dict)  # beside the script

    def text(self) -> str:
        head = [HEADING, "from __future__ import annotations", "\n".join(sorted(self.imports))]
        return "\n\n\n".join(["\n\n".join(head), *self.blocks]) + "\n"

    def setup(self, statements: Callable[[], list[str]]) -> str:
        """Add a function with these statements, and return its name. A failure changes nothing."""
        before = {name: value.copy() for name, value in vars(self).items()}
        try:
            body = "\n".join(statements())
        except (Unwritable, RecursionError) as error:
            vars(self).update(before)
            cause = "its data contains itself" if isinstance(error, RecursionError) else str(error)
            raise Unwritable(cause) from None
        if body and body not in self.setups:
            self.setups[body] = self._free("setup", numbered=True)
            self.blocks.append(f"def {self.setups[body]}():\n{textwrap.indent(body, '    ')}")
        return self.setups.get(body, "")

    def expression(self, value: Any) -> str:
        """Python that gives the value, once the script so far has run."""
        kind = type(value)
        if kind is float and not math.isfinite(value):
            return f'float("{value}")'
        if kind in (str, bytes, int, float, complex, bool, type(None), range):
            return repr(value)
        if kind in (list, tuple, set, frozenset):
            items = ", ".join(map(self.expression, value))
            if kind is tuple:
                return f"({items}{',' * (len(value) == 1)})"
            return f"[{items}]" if kind is list else f"{kind.__name__}([{items}])"
        if kind is dict:
            pairs = (f"{self.expression(key)}: {self.expression(item)}" for key, item in value.items())
            return f"{{{', '.join(pairs)}}}"
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            return self._array(value)
        return self._code(value) or self._object(value)

    def call(self, function: str, *arguments: Any, **keywords: Any) -> str:
        parts = [*map(self.expression, arguments)]
        parts += [f"{name}={self.expression(value)}" for name, value in keywords.items()]
        return f"{function}({', '.join(parts)})"

    def module(self, name: str) -> str:
        """Import a module under its own name. One of the user's is copied, with those that it uses."""
        if name == "__main__" or name not in sys.modules:
            raise Unwritable(f"it uses the module {name}, which cannot be imported")
        top = name.partition(".")[0]
        if self.bound.setdefault(top, sys.modules[top]) is not sys.modules[top]:
            raise Unwritable(f"the name {top} stands for a module and for something else")
        self.imports.add(f"import {name}")
        self._copy(name)
        return name

    def _copy(self, name: str) -> None:
        module = sys.modules.get(name)
        if name in ("", "__main__") or module is None or not is_users(name):
            return
        file = vars(module).get("__file__")
        path = name.replace(".", "/") + ("/__init__.py" if hasattr(module, "__path__") else ".py")
        if path in self.files:
            return
        if path == "definitions.py":
            raise Unwritable("a module is named definitions, as the bundle's own script is")
        try:
            self.files[path] = Path(file).read_bytes() if file else b""
        except OSError as error:
            raise Unwritable(f"the file of the module {name} cannot be read: {error.strerror}") from None
        self._copy(name.rpartition(".")[0])
        with suppress(SyntaxError, ValueError):
            for imported in _imported_by(ast.parse(self.files[path]), module.__package__ or ""):
                self._copy(imported)

    def _free(self, stem: str, numbered: bool = False) -> str:
        """Take a name that the script does not use yet."""
        count = 1
        name = f"{stem}_1" if numbered else stem
        while name in self.bound:
            count += 1
            name = f"{stem}_{count}"
        self.bound[name] = object()
        return name

    def _bind(self, variables: dict[str, Any]) -> None:
        for name, value in variables.items():
            if name.startswith("import "):
                self._copy(value.__name__)
            elif name not in self.bound:
                self.bound[name] = value
                self._assign(name, value)
            elif self.bound[name] is not value and Walk(self.bound[name]).digest != Walk(value).digest:
                raise Unwritable(f"the name {name} stands for two things")

    def _assign(self, name: str, value: Any) -> None:
        if isinstance(value, ModuleType) and name != value.__name__:
            self._copy(value.__name__)
            self.imports.add(f"import {value.__name__} as {name}")
        elif (expression := self._named(name, value)) != name:
            self.blocks.append(f"{name} = {expression}")

    def _named(self, name: str, value: Any) -> str:
        try:
            return self.expression(value)
        except Unwritable as error:
            raise Unwritable(f"{name}: {error}") from None

    def _array(self, array: Any) -> str:
        numpy = self.module("numpy")
        if array.size <= MOST_INLINE and array.size and array.dtype.kind in "biuf":
            text = self.call(f"{numpy}.array", array.tolist(), array.dtype.name)
        else:
            name = f"array_{len(self.files) + 1}.npy"
            np.save(buffer := io.BytesIO(), array, allow_pickle=False)
            self.files[name] = buffer.getvalue()
            text = f"{numpy}.load({self.module('pathlib')}.Path(__file__).with_name({name!r}))"
        return text + "[()]" * isinstance(array, np.generic)

    def _code(self, value: Any) -> str | None:
        if isinstance(value, ModuleType):
            return self.module(value.__name__)
        if isinstance(value, UserFunction):
            function = f"{self.module('irpkit')}.{value.kind}"
            return self.call(function, value.function, name=value.name, compiled=value.compiled)
        if address := _address(value):
            return f"{self.module(address[0])}.{address[1]}"
        if isinstance(value, Dispatcher):
            options = {name: each for name, each in value.targetoptions.items() if each is not None}
            signatures = [f"{each.return_type}{each.args}" for each in stated_signatures(value)]
            decorator = self.call(
                f"{self.module('numba')}.jit", *[signatures] * bool(signatures), **options
            )
            return self.call(decorator, value.py_func)
        if type(value) is CACHED:
            return self.call(f"{self.module('functools')}.cache", value.__wrapped__)
        if isinstance(value, FunctionType | type):
            if id(value) not in self.written:
                self._define(value)
            return self.written[id(value)][1]
        return None

    def _object(self, value: Any) -> str:
        kind = type(value)
        if isinstance(value, enum.Enum):
            return self.call(self.expression(kind), value.value)
        if kind is functools.partial:
            return self.call(
                f"{self.module('functools')}.partial", value.func, *value.args, **value.keywords
            )
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            return self.call(self.expression(kind), *value)
        if dataclasses.is_dataclass(value):
            fields = fields_of(value)
            if first_difference(value, _made(kind, fields)) is not None:
                raise Unwritable(f"a {kind.__name__} would not be the same if it were made from its fields")
            return self.call(self.expression(kind), **fields)
        if kind is collections.defaultdict:
            return self.call(self.expression(kind), value.default_factory, dict(value))
        if kind in (collections.Counter, collections.OrderedDict):
            return self.call(self.expression(kind), dict(value))
        raise Unwritable(
            f"a {kind.__name__} cannot be written as code; use numbers, lists, dicts or arrays"
        )

    def _define(self, value: Any) -> None:
        if isinstance(value, type):
            self._class(value)
            return
        self._function(value)
        for name, attribute in vars(value).items():
            if not name.startswith("__"):
                self.blocks.append(f"{self.written[id(value)][1]}.{name} = {self._named(name, attribute)}")

    def _class(self, kind: type) -> None:
        source = self._class_source(kind)
        if self.bound.setdefault(kind.__name__, kind) is not kind:
            raise Unwritable(f"the name {kind.__name__} stands for two things")
        self.written[id(kind)] = kind, kind.__name__
        scope = dict(vars(sys.modules[kind.__module__]))
        for member in vars(kind).values():
            scope |= _enclosed(member) if isinstance(member, FunctionType) else {}
        code = compile(source, "", "exec", dont_inherit=True)
        variables = named_values(code, scope)
        self._bind({name: value for name, value in variables.items() if not name.startswith("__")})
        self.blocks.append(source)
        scope["collections"] = scope.get("collections", collections)
        exec(code, scope)  # to see which of its attributes were set later
        written = vars(scope[kind.__name__])
        for name, value in vars(kind).items():
            is_own = (
                name.startswith("__")
                or name in ("_abc_impl", "_field_defaults")
                or hasattr(value, "__get__")
            )
            if (
                not is_own
                and not issubclass(kind, enum.Enum)
                and Walk(value).digest != Walk(written.get(name)).digest
            ):
                self.blocks.append(f"{kind.__name__}.{name} = {self._named(name, value)}")

    def _class_source(self, kind: Any) -> str:
        try:
            return class_source(kind)
        except Unwritable:
            if kind.__bases__ != (tuple,) or not hasattr(kind, "_fields"):
                raise
        maker = f"{self.module('collections')}.namedtuple"
        defaults = list(kind._field_defaults.values())
        return f"{kind.__name__} = {self.call(maker, kind.__name__, kind._fields, defaults=defaults)}"

    def _function(self, function: FunctionType) -> None:
        """One that encloses variables, or whose name now means something else, is made by a factory."""
        own = function.__code__.co_name
        enclosed = {name: value for name, value in _enclosed(function).items() if value is not function}
        is_plain = not enclosed and _unwrapped(function.__globals__.get(own)) is function
        is_plain &= _unwrapped(self.bound.get(own, function)) is function
        name = own if is_plain else self._free(own.strip("<>"), numbered=True)
        self.written[id(function)] = function, name
        source = self._definition(function)
        if is_plain:
            is_wrapped = function.__globals__[own] is not function and own not in self.bound
            self.bound.setdefault(own, function.__globals__[own])
            self.blocks.append(source)
            self._bind(named_values(function.__code__, function.__globals__))
            if is_wrapped:
                self._assign(own, function.__globals__[own])
            return
        self._bind(named_values(function.__code__, function.__globals__))
        lines = [f"{variable} = {self._named(variable, value)}" for variable, value in enclosed.items()]
        if own != "<lambda>" and has_long_text(ast.parse(source)):
            source = ast.unparse(ast.parse(source))
        lines += [f"return {source}"] if own == "<lambda>" else [source, f"return {own}"]
        factory = self._free(f"make_{name}")
        self.blocks.append(f"def {factory}():\n{textwrap.indent(chr(10).join(lines), '    ')}")
        made = f"{factory}()"
        if hasattr(function, "__wrapped__"):  # a method's parameters are then those of the inner function
            made = f"{self.module('functools')}.wraps({self.expression(function.__wrapped__)})({made})"
        self.blocks.append(f"{name} = {made}")

    def _definition(self, function: FunctionType) -> str:
        """Its text without decorators. A default that was computed is replaced by its value."""
        text, node = definition_of(function)
        arguments = node.args
        given = [*arguments.defaults, *filter(None, arguments.kw_defaults)]
        if isinstance(node, ast.FunctionDef):
            node.decorator_list = []
            if not any(isinstance(part, ast.Name) for each in given for part in ast.walk(each)):
                return block(text, node, node.lineno)

        def parsed(value: Any) -> ast.expr:
            return ast.parse(self.expression(value), mode="eval").body

        keywords = function.__kwdefaults__ or {}
        arguments.defaults = list(map(parsed, function.__defaults__ or ()))
        arguments.kw_defaults = [
            parsed(keywords[a.arg]) if a.arg in keywords else None for a in arguments.kwonlyargs
        ]
        return ast.unparse(node)


def _made(kind: Any, fields: dict[str, Any]) -> Any:
    try:
        return kind(**fields)
    except Exception:  # its own checks may raise anything
        return None


def _unwrapped(value: Any) -> Any:
    if isinstance(value, UserFunction | Dispatcher):
        return value.py_func
    return value.__wrapped__ if type(value) is CACHED else value


def _enclosed(function: FunctionType) -> dict[str, Any]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # an empty cell
            values[name] = cell.cell_contents
    return values


def _address(value: Any) -> tuple[str, str] | None:
    """The module from which it can be imported, and its name there."""
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
    home = getattr(value, "__module__", None) or type(getattr(value, "__self__", value)).__module__
    if not isinstance(name, str) or not isinstance(home, str) or home == "__main__":
        return None
    public = [home.partition(".")[0].lstrip("_"), ".".join(home.split(".")[:2]), home]
    modules = [home] if is_users(home) else public
    for module in modules:
        for own in (name, name.rpartition(".")[2]):
            if (found := found_at(module, own)) is value:
                return module, own
            if found is not None and _unwrapped(found) is value:
                return module, f"{own}.__wrapped__"
    return None


def _imported_by(tree: ast.Module, package: str) -> list[str]:
    """The names that may be those of modules."""
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [each.name for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            parents = package.rsplit(".", node.level - 1)[:1] if node.level else []
            module = ".".join(filter(None, [*parents, node.module]))
            names += [module, *(f"{module}.{each.name}" for each in node.names)]
    return names
