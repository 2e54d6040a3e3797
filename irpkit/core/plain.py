"""A user's own dataclasses and plans as the plain values that JSON holds, and the way back.

A dataclass is read back by its annotations. Where it has none, a list becomes a tuple.
"""

import dataclasses
import inspect
import math
import numbers
import reprlib
from collections import abc
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from enum import Enum
from functools import lru_cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from irpkit.core.errors import InputError, unknown
from irpkit.core.model import Instance

NOT_FINITE = ("inf", "-inf", "nan")  # JSON has no such numbers, so they are written as text
COLLECTIONS = (tuple, list, set, frozenset)


@contextmanager
def _inside(place: str) -> Iterator[None]:
    """Put a field or an index before the message, as in "stations[3].tanks: expected a list"."""
    try:
        yield
    except InputError as error:
        cause = str(error)
        raise InputError(place + (cause if cause[0] in "[." else f": {cause}")) from None


@contextmanager
def _outermost() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(str(error).removeprefix(".")) from None
    except RecursionError:
        raise InputError("it contains itself, or is nested too deeply") from None


def json_copy(value: Any, finite: bool = True) -> Any:
    """A copy as JSON would give it back: tuples and arrays become lists. Anything else is an InputError."""
    with _outermost():
        return _json_copy(value, finite)


def _json_copy(value: Any, finite: bool) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and finite and not math.isfinite(value):
        raise InputError(f"JSON cannot hold {value}")
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list | tuple | range):
        return [_json_copy(item, finite) for item in value]
    if not isinstance(value, Mapping):
        raise InputError(f"JSON cannot hold a {type(value).__name__}, as in {reprlib.repr(value)}")
    for key in value:
        if not isinstance(key, str):
            raise InputError(f"in JSON a key is text, and not {key!r:.60}; use a list, or str(key)")
    return {str(key): _json_copy(item, finite) for key, item in value.items()}


def fields_of(item: Any) -> dict[str, Any]:
    """A dataclass's fields, without those that it works out itself."""
    return {field.name: getattr(item, field.name) for field in dataclasses.fields(item) if field.init}


def to_plain(item: Any, other: Callable[[Any], Any] | None = None) -> Any:
    """`other` stands in for a part that JSON cannot hold. Without it, such a part is an InputError."""
    with _outermost():
        return _to_plain(item, other)


def _to_plain(value: Any, other: Callable[[Any], Any] | None) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Enum):
        value = value.value
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, set | frozenset):
        return sorted((_to_plain(item, other) for item in value), key=repr)
    if isinstance(value, list | tuple | range):
        return [_to_plain(item, other) for item in value]
    if isinstance(value, Mapping):
        if all(isinstance(key, str) for key in value):
            return {key: _to_plain(item, other) for key, item in value.items()}
        return [_to_plain(pair, other) for pair in value.items()]
    has_rules = isinstance(value, Instance) and value.functions  # whose code its fields do not show
    if dataclasses.is_dataclass(value) and not isinstance(value, type) and not has_rules:
        parts = {}
        for name, item in fields_of(value).items():
            with _inside(f".{name}"):
                parts[name] = _to_plain(item, other)
        return parts
    if other is None:
        raise InputError(f"JSON cannot hold a {type(value).__name__}")
    return other(value)


def from_plain(kind: type, content: Any) -> Any:
    """An object of a dataclass. If the content is unfit, an InputError names the field and the cause."""
    with _outermost():
        return _from_plain(kind, content)


def _from_plain(hint: Any, value: Any) -> Any:
    kind = get_origin(hint) or hint
    arguments = get_args(hint)
    if kind in (Union, UnionType):
        return _one_of(arguments, value)
    if kind is Literal:
        if value not in arguments:
            raise unknown("choice", value, map(str, arguments))
        return value
    if kind is Any or not isinstance(kind, type):
        return _unannotated(value)
    if dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"):
        return _record(kind, value)
    if issubclass(kind, Enum):
        return _built(kind, value)
    if kind is np.ndarray:
        return _array(value)
    if kind in (dict, abc.Mapping):
        return _mapping(arguments or (Any, Any), value)
    if kind in COLLECTIONS or kind in (abc.Sequence, abc.Collection, abc.Iterable):
        return _collection(kind if kind in COLLECTIONS else tuple, arguments, value)
    return _scalar(kind, value)


def _expected(what: str, value: Any) -> InputError:
    return InputError(f"expected {what}, got {reprlib.repr(value)}")


def _unannotated(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _unannotated(item) for key, item in value.items()}
    return tuple(map(_unannotated, value)) if isinstance(value, list) else value


def _one_of(hints: tuple[Any, ...], value: Any) -> Any:
    if value is None and NoneType in hints:
        return None
    errors = []
    for hint in hints:
        try:
            return _from_plain(hint, value)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _scalar(kind: type, value: Any) -> Any:
    if isinstance(value, float) and math.isnan(value):
        raise InputError('NaN is no JSON; write "nan" if you mean it')
    if kind is float and isinstance(value, str) and value in NOT_FINITE:
        return float(value)
    wanted = {float: numbers.Real, int: numbers.Integral}.get(kind, kind)
    if not isinstance(value, wanted) or (isinstance(value, bool) and kind in (int, float)):
        names = {float: "a number", int: "a whole number", str: "text", bool: "true or false"}
        raise _expected(names.get(kind, f"a {kind.__name__}"), value)
    return value


def _array(value: Any) -> Any:
    if not isinstance(value, list):
        raise _expected("a list", value)
    array = _built(np.array, value)
    is_text = array.dtype.kind == "U"
    if is_text and not any(
        isinstance(x, str) and x not in NOT_FINITE for x in np.array(value, object).flat
    ):
        return _built(array.astype, float)
    return array


def _mapping(hints: tuple[Any, ...], value: Any) -> dict[Any, Any]:
    """From an object or, where the keys are no texts, from a list of pairs."""
    pairs = list(value.items()) if isinstance(value, dict) else value
    if not isinstance(pairs, list) or not all(isinstance(p, list | tuple) and len(p) == 2 for p in pairs):
        raise _expected("an object, or a list of keys with their values", value)
    items = []
    for key, item in pairs:
        with _inside(f"[{reprlib.repr(key)}]"):
            items.append((_from_plain(hints[0], key), _from_plain(hints[1], item)))
    return _built(dict, items)


def _collection(kind: type, hints: tuple[Any, ...], value: Any) -> Any:
    if not isinstance(value, list):
        raise _expected("a list", value)
    if kind is list and not hints:
        return value
    if len(hints) < 2 or hints[1] is ...:
        hints = (hints[0] if hints else Any,) * len(value)
    if len(hints) != len(value):
        raise _expected(f"a list of {len(hints)}", value)
    items = []
    for index, (hint, item) in enumerate(zip(hints, value, strict=True)):
        with _inside(f"[{index}]"):
            items.append(_from_plain(hint, item))
    return _built(kind, items)


def _record(kind: Any, value: Any) -> Any:
    """A dataclass from an object, or a named tuple from a list."""
    if dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind) if field.init]
    else:
        names = list(kind._fields)
        if isinstance(value, list) and len(value) == len(names):
            value = dict(zip(names, value, strict=True))
    if not isinstance(value, dict):
        raise _expected(f"an object with {', '.join(names)}", value)
    hints = hints_of(kind)
    parts = {}
    for name, item in value.items():
        if name not in names:
            raise unknown("key", name, names)
        with _inside(f".{name}"):
            parts[name] = _from_plain(hints.get(name, Any), item)
    return _built(kind, **parts)


@lru_cache(256)
def hints_of(kind: type) -> dict[str, Any]:
    """A class's annotations, but for those that are text and name what cannot be found."""
    hints: dict[str, Any] = {}
    for base in reversed(kind.__mro__):
        for name, hint in inspect.get_annotations(base).items():
            alone = type("Field", (), {"__annotations__": {name: hint}, "__module__": base.__module__})
            with suppress(NameError, TypeError, AttributeError):
                hints |= get_type_hints(alone)
    return hints


def _built(make: Any, /, *arguments: Any, **keywords: Any) -> Any:
    """A class's own checks may raise any error."""
    try:
        return make(*arguments, **keywords)
    except Exception as error:
        raise InputError(str(error) or type(error).__name__) from None


def first_difference(one: Any, other: Any) -> str | None:
    """The place at which two values differ, such as ".stations[3]", or None. Lists count as tuples."""
    ours = _parts(one)
    theirs = _parts(other)
    if ours is None or theirs is None:
        both_nan = one != one and other != other
        return None if ours is theirs and (both_nan or one == other) else ""
    if list(ours) != list(theirs) or _class_of(one) != _class_of(other):
        return ""
    for place, part in ours.items():
        if (inner := first_difference(part, theirs[place])) is not None:
            return place + inner
    return None


def _class_of(value: Any) -> str:
    """By name, since running a cell again makes a new class."""
    return "" if type(value) in (list, tuple, range) else type(value).__name__


def _parts(value: Any) -> dict[str, Any] | None:
    if dataclasses.is_dataclass(value):
        return {f".{field.name}": getattr(value, field.name, None) for field in dataclasses.fields(value)}
    if hasattr(value, "_asdict"):
        return {f".{name}": item for name, item in value._asdict().items()}
    if isinstance(value, np.ndarray):
        return {"": value.tolist(), ".shape": value.shape, ".dtype": value.dtype.kind.replace("u", "i")}
    if isinstance(value, Mapping):
        return {f"[{to_plain(key)!r}]": item for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return {f"[{index}]": item for index, item in enumerate(value)}
    return None
