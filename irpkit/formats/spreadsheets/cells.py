"""What a cell holds: words, a yes or no, or a number with either decimal mark and perhaps a unit."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

from irpkit.core.errors import InputError
from irpkit.formats.lines import text_of
from irpkit.formats.spreadsheets.clock import is_clock
from irpkit.formats.spreadsheets.units import is_unit

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?") for mark, group in (".,", ",.")
}
SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019\xa0\u202f](?=\d{3}(\D|$))")
WITH_UNIT = re.compile(r"([+-]?[\d.,' ]*\d) ?([^\d\s.,].*)")
CURRENCY = (
    r"[a-z]{0,2}\$|[€£¥₹₩₺₽₪฿]|(?:kr|fr|rs)\.?|zł|kč|r(?= )"
    "|eur|usd|gbp|chf|cad|aud|nzd|jpy|cny|rmb|inr|sek|nok|dkk|pln|czk|huf|brl|mxn|zar|sgd|hkd|aed"
)
# Accountants write a dash for no money, and for no cents.
MONEY = re.compile(
    rf"({CURRENCY})?\s*(-|[\d.,'\s]*\d)(?:[.,]-+)?\s*({CURRENCY})?((?:\s?/|\sper ).+)?", re.I
)


def words(cell: Any) -> str:
    """Text in lower case, with single spaces for its punctuation, and without what is in brackets."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text_of(cell)[:200])
    return re.sub(r"[(\[].*[)\]]|[\s_.:*?,-]+", " ", text).lower().strip()


def folded(cell: Any) -> str:
    """A label without what differs between two typings of it: case, spacing and needless zeros."""
    return re.sub(r"[\s_]+|^0+(?=\d)|(?<=\d)[.,]00?\b", "", text_of(cell).casefold())


def flag(cell: Any) -> bool | None:
    """None if the cell says neither yes nor no."""
    if re.fullmatch("true|t|yes|y|1|x|[✓✔☑]|wahr|ja|j|vrai|oui|s[ií]|verdadero|waar", folded(cell)):
        return True
    no = re.fullmatch("|false|f|no|n|0|-|☐|falsch|nein|faux|non|falso|nee|onwaar", folded(cell))
    return False if no else None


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
    return bool(_readings(with_unit(cell, money)[0])) or is_clock(cell)


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """The mark that the cells show, as 1.5 does and 1.500 does not. None if they show neither or both."""
    readings = {text: _readings(text) for text in {cell for cell in cells if isinstance(cell, str)}}
    shown = {mark for text, marks in readings.items() for mark in marks if len(marks) == 1 and mark in text}
    return shown.pop() if len(shown) == 1 else None


def number(cell: Any, mark: str | None) -> Any:
    """A cell's value. Without a decimal mark, it must be the same under both."""
    if not isinstance(cell, str):
        if isinstance(cell, bool) or not isinstance(cell, Real):
            raise InputError(f"expected a number, got {cell!s:.30}")
        return cell
    values = set(_readings(cell, mark or ".,").values())
    if len(values) > 1:
        fix = "add the setting decimal: point or comma"
        raise InputError(f"{cell!r} may have a decimal or a thousands mark; {fix}")
    if not values or not math.isfinite(value := values.pop()):
        hint = "; save the workbook from Excel, so that it holds the formula's value" * (cell[:1] == "=")
        raise InputError(f"expected a number, got {cell[:30]!r}{hint}")
    return value


def _readings(text: str, marks: str = ".,") -> dict[str, float]:
    """The text's value under each decimal mark that makes it a number."""
    text, found = SPACED_THOUSANDS.sub("", text.replace("\N{MINUS SIGN}", "-")), {}
    for mark in marks:
        group = "," if mark == "." else "."
        plain = text.replace(group, "") if GROUPED[mark].fullmatch(text) else text
        if group not in plain and NUMBER.fullmatch(plain := plain.replace(mark, ".")):
            found[mark] = float(plain)
    return found
