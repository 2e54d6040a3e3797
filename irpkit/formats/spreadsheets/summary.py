"""A few lines on how a table's settings, columns and distances were understood."""

import math
from typing import Any

from irpkit.core.clock import clock
from irpkit.formats.lines import text_of
from irpkit.formats.spreadsheets.conversion import Conversion
from irpkit.formats.spreadsheets.headings import words
from irpkit.formats.spreadsheets.measuring import CLOCK, Cell, Series
from irpkit.formats.spreadsheets.settings import Settings

METRICS = {"matrix": "from the matrix", "haversine": "great circles (haversine)"}


def summary(instance: Any, settings: Settings, columns: list[Series], units: Conversion) -> list[str]:
    def setting(each: Series) -> str:
        return f"{each.field} {', '.join(map(_shown, each.cells))}{units.describe(each)}"

    def column(each: Series) -> str:
        field = f"{each.field} {each.part}".strip()
        return f"{each.title!r} as " * (words(each.title) != words(field)) + field + units.describe(each)

    closed = sum(row.count(math.inf) for row in instance.matrix or ())
    distances = METRICS.get(instance.metric, instance.metric)
    distances += f", in {units.target['distance'].name}" if "distance" in units.target else ""
    lines = [
        "Settings: " + "; ".join(setting(each) for field, each in settings.items() if field != "metric"),
        "Columns: " + "; ".join(map(column, columns)),
        f"Distances: {distances}" + f"; closed roads: {closed:,}" * bool(closed),
    ]
    timed = "horizon" in settings or any(each.field == "due" and each.cells for each in columns)
    if timed and hasattr(instance, "horizon") and "time" not in units.target and "speed" not in settings:
        lines.append("Times: there is no speed, so a unit of distance takes a unit of time")
    if remarks := settings.remarks:
        lines.append(
            "Taken as remarks: " + "; ".join(map(repr, remarks[:6])) + "; ..." * (len(remarks) > 6)
        )
    return lines


def _shown(cell: Cell) -> str:
    if cell.unit == CLOCK:
        return clock(cell.value)
    return f"{cell.value:.10g}" if isinstance(cell.value, float) else text_of(cell.value)
