"""Times of day as people type them, and as Excel holds them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import Any

from irpkit.core.errors import InputError

CLOCK = re.compile(r"(\d{1,3})(?:[:h.](\d\d)(?::(\d\d))?)? ?(?:([ap])\.?m\.?|h|hrs)?", re.I | re.ASCII)
TERSE = re.compile(r"(\d{1,2})[.,]?(\d\d)", re.ASCII)  # 08.30 or 0830
STAMP = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?", re.ASCII)
EXCEL_ZERO = datetime(1899, 12, 31)


def is_clock(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(CLOCK.fullmatch(cell) and re.search(r":|\dh\d|m", cell, re.I))
    return isinstance(cell, time | timedelta)


def with_half_of_day(start: str, end: str) -> str:
    """The start of a window such as 1-5pm, with the am or pm that its end implies."""
    first, last = CLOCK.fullmatch(start), CLOCK.fullmatch(end)
    if first and last and last[4] and not first[4] and 0 < int(first[1]) <= 12:
        same_half = int(first[1]) % 12 <= int(last[1]) % 12
        start += (last[4] if same_half else "p" if last[4] in "aA" else "a") + "m"
    return start


def _minutes_like(cell: Any) -> bool:
    """Such as 8.30 and 9.45, unlike 8.5 and 8.25."""
    text = f"{cell:.2f}" if isinstance(cell, float) and round(cell, 2) == cell else cell
    pattern = r"[12]?\d[.,]([1-5]0|15|45)" if isinstance(cell, str) else r"[12]?\d\.(15|30|45)"
    return isinstance(text, str) and bool(re.fullmatch(pattern, text))


class Clock:
    """Reads the times of one file, which decide together whether 08.30 is half past eight."""

    def __init__(self, moments: Iterable[Any], has_speed: bool) -> None:
        moments = list(moments)
        terse = [cell for cell in moments if isinstance(cell, str) and TERSE.fullmatch(cell)]
        self.terse = any(re.fullmatch(r"0\d[.,]?[0-5]\d", cell) and cell[-4:] != "0000" for cell in terse)
        self.timed = has_speed or any(map(is_clock, moments))
        self.decimal = any(re.fullmatch(r"\d+[.,]([6-9]\d?|\d{3,})", str(cell)) for cell in moments)
        self.day: date | None = None

    def hours(self, cell: Any, moment: bool, unit: str) -> float | None:
        """None if the cell is no clock time. `moment` says that it is a time of day, not a duration."""
        if isinstance(cell, str) and STAMP.fullmatch(cell):
            try:
                cell = datetime.fromisoformat(cell)
            except ValueError:
                return None
        if isinstance(cell, date):
            cell = self._on_the_day(cell)
        if isinstance(cell, time):
            cell = datetime.combine(EXCEL_ZERO, cell, tzinfo=None) - EXCEL_ZERO
        if isinstance(cell, timedelta):
            return round(cell.total_seconds()) / 3600
        if is_clock(cell) and (found := CLOCK.fullmatch(cell)):
            return _hours(cell, *found.groups())
        military = re.fullmatch("hh?mm", unit, re.I) and isinstance(cell, int | float | str)
        text = str(cell).removesuffix(".0").zfill(4) if military else cell
        found = TERSE.fullmatch(text) if isinstance(text, str) else None
        if found and (military or (self.terse and (moment or not unit and re.match(r"0\d\D", text)))):
            return _hours(text, *found.groups())
        if moment and not unit and self.timed and not self.decimal and _minutes_like(cell):
            fix = "type it with a colon, or add (h) to the heading"
            raise InputError(f"{cell!r} may be a clock time or decimal hours; {fix}")
        return None

    def _on_the_day(self, cell: date) -> time | timedelta:
        if isinstance(cell, datetime) and cell.year <= 1900:  # Excel's 24:00 and later
            return cell.replace(tzinfo=None) - EXCEL_ZERO
        if not isinstance(cell, datetime) or cell.time() == time():
            raise InputError(f"expected a time of day, such as 08:30, got the date {cell:%Y-%m-%d}")
        self.day = self.day or cell.date()
        if cell.date() != self.day:
            fix = "type 26:00 for 02:00 a day on"
            raise InputError(f"{cell:%Y-%m-%d} is not the day of the other times; {fix}")
        return cell.time()


def _hours(text: str, hour: str, minute: str, second: str = "", half: str = "") -> float:
    hours, minutes, seconds = int(hour), int(minute or 0), int(second or 0)
    if minutes > 59 or seconds > 59 or (half and not 1 <= hours <= 12):
        raise InputError(f"{text!r} is no time of day")
    if half:
        hours = hours % 12 + 12 * (half.lower() == "p")
    return (3600 * hours + 60 * minutes + seconds) / 3600
