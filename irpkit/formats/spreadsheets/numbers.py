"""Numbers as people type them into cells, with either decimal mark and with thousands marks."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

from irpkit.core.errors import InputError
from irpkit.formats.spreadsheets.clock import is_clock
from irpkit.formats.spreadsheets.units import is_unit

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?") for mark, group in (".,", ",.")
}
WITH_UNIT = re.compile(r"([+-]?[\d.,' ]*\d) ?([^\d\s.,].*)")
CURRENCY = (
    r"[a-z]{0,2}\$|[€£¥₹₩₺₽₪฿]|(?:kr|fr|rs)\.?|zł|kč|r(?= )"
    "|eur|usd|gbp|chf|cad|aud|nzd|jpy|cny|rmb|inr|sek|nok|dkk|pln|czk|huf|brl|mxn|zar|sgd|hkd|aed"
)
# Accountants write a dash for no money, and for no cents.
MONEY = re.compile(
    rf"({CURRENCY})?\s*(-|[\d.,'\s]*\d)(?:[.,]-+)?\s*({CURRENCY})?((?:\s?/|\sper ).+)?", re.I
)


def with_unit(cell: Any, money: bool = True) -> tuple[Any, str]:
    """A cell's number, and the unit that is typed with it."""
    if isinstance(cell, str) and not NUMBER.fullmatch(cell):
        if (found := WITH_UNIT.fullmatch(cell)) and (is_unit(found[2]) or found[2] == "°"):
            return found[1], found[2]
        if money and (found := MONEY.fullmatch(cell)) and (currency := found[1] or found[3]):
            return found[2].replace("-", "0"), currency + (found[4] or "")
    return cell, ""


def is_figure(cell: Any, money: bool = True) -> bool:
    """Whether a cell is a number, perhaps with a unit, or a time."""
    if not isinstance(cell, str):
        return is_clock(cell) or (isinstance(cell, Real) and not isinstance(cell, bool))
    text = with_unit(cell, money)[0]
    return any(Numbers._as(_compact(text), mark) is not None for mark in ".,") or is_clock(cell)


class Numbers:
    """Reads numbers, with the decimal mark that the table's own cells show."""

    def __init__(self, cells: Iterable[Any], decimal: str | None = None) -> None:
        shown = set()
        for text in {_compact(cell) for cell in cells if isinstance(cell, str)}:
            possible = [mark for mark in ".," if mark in text and self._as(text, mark) is not None]
            if len(possible) == 1 and self._as(text, ".,".replace(possible[0], "")) is None:
                shown.add(possible[0])
        self.mark = decimal or (shown.pop() if len(shown) == 1 else None)

    @staticmethod
    def _as(text: str, mark: str) -> float | None:
        group = "," if mark == "." else "."
        plain = text.replace(group, "") if GROUPED[mark].fullmatch(text) else text
        return (
            float(plain.replace(mark, "."))
            if group not in plain and NUMBER.fullmatch(plain.replace(mark, "."))
            else None
        )

    def read(self, cell: Any) -> Any:
        if not isinstance(cell, str):
            if isinstance(cell, bool) or not isinstance(cell, Real):
                raise InputError(f"expected a number, got {cell!s:.30}")
            return cell
        readings = {self._as(_compact(cell), mark) for mark in self.mark or ".,"} - {None}
        if len(readings) > 1:
            raise InputError(
                f"{cell!r} may have a decimal or a thousands mark; add the setting decimal: point or comma"
            )
        if not readings or not math.isfinite((value := readings.pop()) or 0):
            hint = "; save the workbook from Excel, so that it holds the formula's value" * cell.startswith(
                "="
            )
            raise InputError(f"expected a number, got {cell[:30]!r}{hint}")
        return value


def _compact(text: str) -> str:
    return re.sub(r"(?<=\d)[ '\u2019\xa0\u202f](?=\d{3}(\D|$))", "", text.replace("\N{MINUS SIGN}", "-"))
