"""Frozen dataclasses that convert and validate their own fields.

Instances, solutions and parameters are all records. Their annotations and `setting` ranges are the
only schema: JSON, `--set` and sweeps derive from them.
"""

import dataclasses
import json
import math
import numbers
import reprlib
from collections.abc import Callable, Mapping
from functools import cache, partial
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, Self, Union, get_args, get_origin, get_type_hints

import numpy as np

from irpkit.core.errors import InputError, unknown

LARGEST = 1e12  # sums of such numbers stay far from overflow, in floats and in 64-bit integers

Converter = Callable[[Any], Any]


def setting(
    default: Any = dataclasses.MISSING,
    help: str = "",
    *,
    low: float | None = None,
    high: float | None = None,
    above: float | None = None,
    infinite: bool = False,
    form: str = "",
) -> Any:
    """A field with a line of help and a range: `low` and `high` inclusive, `above` exclusive.

    With `infinite`, a number may be infinity, for which None stands too. `form` is an example to type.
    """
    metadata = {"help": help, "low": low, "high": high, "above": above, "infinite": infinite, "form": form}
    return dataclasses.field(default=default, metadata=metadata)


def inherited(record: Any, name: str, default: Any) -> Any:
    """A parent's field with another default."""
    return dataclasses.field(default=default, metadata=record.__dataclass_fields__[name].metadata)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Record:
    """Base of every validated dataclass. With no fields, it stands for "no parameters"."""

    # Fields that `to_dict` leaves out unless they are set, so that older files and digests still match.
    _sparse: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name in _converters(self.__class__):
            object.__setattr__(self, name, self.check_field(name, getattr(self, name)))
        self.validate()

    @classmethod
    def check_field(cls, name: str, value: Any) -> Any:
        """The value in its field's type."""
        try:
            return _converters(cls)[name](value)
        except InputError as error:
            cause = str(error)
            raise InputError(name + (cause if cause[0] == "[" else f": {cause}")) from None

    def validate(self) -> None:
        """Raise InputError if fields that are each valid do not fit together."""

    @classmethod
    def field_names(cls) -> list[str]:
        return list(_converters(cls))

    @classmethod
    def from_dict(cls, values: Any, kind: str = "key") -> Self:
        if isinstance(values, cls):
            return values
        if not isinstance(values, Mapping):
            raise _expected(f"an object with {', '.join(cls.field_names())}", values)
        for name in values:
            if name not in _converters(cls):
                raise unknown(kind, name, cls.field_names())
        for field in dataclasses.fields(cls):
            if field.default is dataclasses.MISSING and field.name not in values:
                raise InputError(f"the {kind} {field.name!r} is missing")
        return cls(**values)

    def to_dict(self) -> dict[str, Any]:
        """Every field as plain lists, dicts and scalars."""
        names = (name for name in self.field_names() if name not in self._sparse or getattr(self, name))
        return {name: _plain(getattr(self, name)) for name in names}

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return self.from_dict({name: getattr(self, name) for name in self.field_names()} | changes)


def parse_value(text: str) -> Any:
    """What a person typed: JSON, a list such as 2, 4, or else text."""
    text = text.strip()
    try:
        return json.loads(text.lower() if text.lower() in ("true", "false") else text)
    except (ValueError, RecursionError):
        if text.startswith("[") and text.count("[") > 1 and not text.startswith("[["):
            return parse_value(f"[{text}]")
        return [parse_value(part) for part in text.split(",")] if "," in text else text


def without_none(hint: Any) -> Any:
    """A field's type without its `| None`."""
    optional = get_origin(hint) in (Union, UnionType)
    return next(each for each in get_args(hint) if each is not NoneType) if optional else hint


def _plain(value: Any) -> Any:
    if isinstance(value, Record):
        return value.to_dict()
    if isinstance(value, dict):
        return dict(value)
    if isinstance(value, str):
        return str(value)
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _make_converters(cls: type[Record]) -> dict[str, Converter]:
    hints = get_type_hints(cls)
    return {f.name: _converter(hints[f.name], f.metadata) for f in dataclasses.fields(cls)}


_converters: Callable[[Any], dict[str, Converter]] = cache(_make_converters)


def _converter(hint: Any, limits: Mapping[str, Any]) -> Converter:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        inner = _converter(next(a for a in arguments if a is not NoneType), limits)
        return lambda value: None if value is None and NoneType in arguments else inner(value)
    if origin is Literal:
        return partial(_choice, arguments)
    if origin is tuple:
        size = None if arguments[-1] is ... else len(arguments)
        return partial(_sequence, _converter(arguments[0], limits), size)
    if origin is dict:
        return partial(_mapping, _converter(arguments[1], limits))
    if hint in (int, float):
        number = partial(_number, hint, limits.get("low"), limits.get("high"), limits.get("above"))
        return partial(_or_infinite, number) if limits.get("infinite") else number
    if hint is bool:
        return _flag
    if hint is str:
        return _text
    return (lambda value: value) if hint is Any else hint.from_dict


def _expected(what: str, value: Any) -> InputError:
    return InputError(f"expected {what}, got {reprlib.repr(value)}")


def _number(kind: type, low: float | None, high: float | None, above: float | None, value: Any) -> float:
    if type(value) is not kind and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
        raise _expected("a number", value)
    number: Any = value
    if not abs(number) <= LARGEST:
        raise _expected(f"a finite number of size at most {LARGEST:g}", value)
    if kind is int and number != int(number):
        raise _expected("a whole number", value)
    if low is not None and number < low:
        raise _expected(f"at least {low:g}", value)
    if above is not None and number <= above:
        raise _expected(f"more than {above:g}", value)
    if high is not None and number > high:
        raise _expected(f"at most {high:g}", value)
    return kind(value)


def _or_infinite(convert: Converter, value: Any) -> float:
    return math.inf if value is None or (isinstance(value, float) and value == math.inf) else convert(value)


def _flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise _expected("true or false", value)
    return bool(value)


def _text(value: Any) -> str:
    if not isinstance(value, str) or value.encode(errors="replace").decode() != value:
        raise _expected("text", value)
    return str(value)


def _choice(choices: tuple[str, ...], value: Any) -> str:
    if not isinstance(value, str) or value not in choices:
        raise unknown("choice", value, choices)
    return str(value)


def _mapping(convert: Converter, value: Any) -> dict[str, Any]:
    """Sorted by key, so that equal contents give equal runs."""
    if not isinstance(value, Mapping):
        raise _expected("an object", value)
    items = {}
    for key in sorted(map(_text, value)):
        try:
            items[key] = convert(value[key])
        except InputError as error:
            raise InputError(f"[{key!r}]: {error}") from None
    return items


def _sequence(convert: Converter, size: int | None, value: Any) -> tuple[Any, ...]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple | range) or size not in (None, len(value)):
        raise _expected("a list" if size is None else f"a list of {size}", value)
    items = []
    for number, item in enumerate(value, 1):
        try:
            items.append(convert(item))
        except InputError as error:
            cause = str(error)
            raise InputError(f"[{number}]{'' if cause[0] == '[' else ': '}{cause}") from None
    return tuple(items)
