"""The table of places: its columns are the fields of the problem's records."""

import re
import warnings
from collections.abc import Iterator
from difflib import get_close_matches
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

from irpkit.core.errors import InputError, unknown
from irpkit.core.files import located
from irpkit.core.model import Instance, Place
from irpkit.formats.spreadsheets.numbers import Numbers
from irpkit.formats.spreadsheets.rows import Row, filled, text_of

ALIASES = {"type": "kind", "longitude": "x", "lon": "x", "lng": "x", "latitude": "y", "lat": "y"}
FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def key_of(cell: Any) -> str:
    """A heading in lower case with underscores, less any unit in brackets."""
    return re.sub(r"[\s_-]+", "_", re.sub(r"[(\[].*[)\]]\s*$|:$", "", text_of(cell).lower()).strip())


def place_fields(instance: type[Instance]) -> dict[str, tuple[str, Any, bool]]:
    """For each kind of place: the instance's field, its record, and whether there are many."""
    found = {}
    for name, hint in get_type_hints(instance).items():
        record = get_args(hint)[0] if get_origin(hint) is tuple else hint
        if isinstance(record, type) and issubclass(record, Place):
            found[name.removesuffix("s")] = name, record, record is not hint
    return found


def value_of(cell: Any, hint: Any, numbers: Numbers) -> Any:
    kinds = set(get_args(hint) or [hint]) - {NoneType}
    if hint is bool:
        return FLAGS.get(key_of(cell), cell)
    if get_origin(hint) is not dict and str in kinds:
        return text_of(cell)
    return numbers.read(cell) if kinds & {int, float} else key_of(cell)


def parse_columns(header: Row, kinds: dict[str, Any]) -> list[tuple[str, str]]:
    """For each column its field, or "", and what follows the field's name: a period or a product."""
    hints = {name: hint for _, record, _ in kinds.values() for name, hint in get_type_hints(record).items()}
    several = [name for name, hint in hints.items() if get_origin(hint) in (tuple, dict)]
    columns: list[tuple[str, str]] = []
    for index, cell in enumerate(header.cells):
        key = ALIASES.get(key_of(cell), key_of(cell))
        column = (key, "") if key in ("kind", *hints) and key not in several else ("", "")
        for name in several:
            if found := re.fullmatch(
                name.rstrip("s").replace("_", "[ _-]") + r"s?[\s_:]+(.+)", text_of(cell), re.I | re.S
            ):
                column = name, found[1]
        with located(header.place(index)):
            if column[0] and column in columns:
                raise InputError(f"the column {text_of(cell)!r} stands twice")
            if key in several:
                raise InputError(f"{key} needs a column for each period or product, such as '{key} 1'")
            if not column[0] and key:
                missing = set(hints) - {ALIASES.get(key_of(other), key_of(other)) for other in header.cells}
                if near := get_close_matches(key, sorted(missing - set(several)), cutoff=0.8) or [
                    m for m in sorted(missing - set(several)) if key.startswith(f"{m}_") and len(m) > 1
                ]:
                    raise InputError(f"unknown column {text_of(cell)!r}; did you mean {near[0]!r}?")
                warnings.warn(
                    f"{header.place(index)}: the column {text_of(cell)!r} is not used", stacklevel=2
                )
        columns.append(column)
    return columns


def parse_places(
    header: Row, rows: list[Row], columns: list[tuple[str, str]], kinds: dict[str, Any], numbers: Numbers
) -> Iterator[tuple[str, Place]]:
    def cell_of(row: Row, field: str) -> str:
        return next(
            (text_of(cell) for (name, _), cell in zip(columns, row.cells, strict=False) if name == field),
            "",
        )

    rows = [row for row in rows if row.cells != header.cells]
    supplies = [cell_of(row, "name") for row in rows if key_of(cell_of(row, "kind")) == "supply_point"]
    hints = {kind: get_type_hints(record) for kind, (_, record, _) in kinds.items()}
    names = dict[tuple[str, str], Row]()
    for row in rows:
        if (kind := key_of(cell_of(row, "kind"))) not in kinds:
            raise InputError(f"{row.place()}: {unknown('kind of place', kind, kinds)}")
        values: dict[str, Any] = {
            name: {} for name, hint in hints[kind].items() if get_origin(hint) in (tuple, dict)
        }
        for index, cell in filled(row):
            with located(row.place(index)):
                if index >= len(columns):
                    raise InputError("this cell has no heading; a decimal comma needs quotes or semicolons")
                field, part = columns[index]
                if field == "supply_point" and field in hints[kind]:
                    values[field] = _supply_point(text_of(cell), supplies)
                elif field in hints[kind]:
                    value = value_of(cell, hints[kind][field], numbers)
                    values[field] = values[field] | {part: value} if part else value
                elif field not in ("", "kind") and cell not in (0, "0"):
                    raise InputError(f"a {kind.replace('_', ' ')} has no {field}; leave this cell empty")
        with located(row.place()):
            for name, hint in hints[kind].items():
                if get_origin(hint) is tuple:
                    values[name] = _by_period(
                        name, values[name], sum(field == name for field, _ in columns)
                    )
                elif get_origin(hint) is dict:
                    values[name] = {product: size for product, size in values[name].items() if size != 0}
            if values.get("name") and (first := names.setdefault((kind, values["name"]), row)) is not row:
                raise InputError(f"the name {values['name']!r} is taken, at {first.place()}")
            yield kind, kinds[kind][1].from_dict(values, "value")


def _by_period(name: str, values: dict[str, Any], count: int) -> list[Any]:
    for period in range(1, count + 1):
        if str(period) not in values:
            raise InputError(f"the value '{name} {period}' is missing")
    return [values[str(period)] for period in range(1, count + 1)]


def _supply_point(text: str, names: list[str]) -> int:
    if text in names:
        return names.index(text) + 1
    if text in map(str, range(1, len(names) + 1)):
        return int(text)
    raise unknown("supply point", text, [name or str(number) for number, name in enumerate(names, 1)])
