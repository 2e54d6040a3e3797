"""Coordinates without a unit whose numbers show one: degrees, or metres."""

from statistics import fmean

from irpkit.core.errors import InputError
from irpkit.formats.lines import text_of
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.cells import decimal_mark, number, with_unit
from irpkit.formats.spreadsheets.columns import AXES
from irpkit.formats.spreadsheets.measuring import Series
from irpkit.formats.spreadsheets.places import Entry
from irpkit.formats.spreadsheets.units import is_unit


def _extent(axes: list[list[float]]) -> tuple[float, float]:
    """How far the places lie apart, and how far they all lie from the origin."""
    return max(max(axis) - min(axis) for axis in axes), max(min(map(abs, axis)) for axis in axes)


def find_degrees(
    axes: list[Series], entries: list[Entry], mark: str | None, has_speed: bool, reading: Reading
) -> None:
    """x and y are angles if they are fractions that lie close together, far from the origin.

    With a speed, times depend on what they are, so less evidence is enough for a warning.
    """
    typed = [[with_unit(e.cells[a, ""].value) for e in entries if (a, "") in e.cells] for a in "xy"]
    texts, units = ([text_of(pair[part]) for axis in typed for pair in axis] for part in (0, 1))
    mark = decimal_mark(texts) or mark or ("," if "," in "".join(texts) else ".")
    try:
        x, y = ([number(value, mark) for value, _ in axis] for axis in typed)
    except InputError:
        return
    sizes = [max(map(abs, axis), default=999) for axis in (x, y)]
    angles, swapped = any(each.field in AXES for each in axes), sizes[1] > 90
    if max(sizes) > 180 or min(sizes) > 90 or any(map(is_unit, units)) or (angles and not swapped):
        return
    span, offset = _extent([x, y])
    fractions, tenths, fine = (fmean(round(v, digits) != v for v in x + y) for digits in (0, 1, 2))
    likely = fine > 0.5 or (tenths > 0.5 and offset > 20)
    if angles or "°" in units or (fractions >= 0.5 and 0 < 5 * span < min(offset, 25)):
        for each in axes:
            each.field = "longitude" if (AXES.get(each.field, each.field) == "x") != swapped else "latitude"
        for entry in entries if swapped else ():
            entry.cells = {({"x": "y", "y": "x"}.get(f, f), p): c for (f, p), c in entry.cells.items()}
        east = next(each.title for each in axes if each.field == "longitude")
        reading.warn(
            f"the coordinates seem to be degrees, with {east!r} as the longitude; if not, head them "
            "longitude and latitude, or give metric='euclidean'"
        )
    elif (fine > 0.5 and offset > max(span, 10)) or (has_speed and likely):
        reading.warn("x and y may be degrees, but are taken as a flat map; if so, head them lon and lat")


def find_metres(plain: list[Series], speed: Series | None, reading: Reading) -> None:
    """Those of a map grid such as UTM, or any that lie too far apart for the speed."""
    axes = [[c.value for s in plain if s.field == axis for c in s.cells if not c.bad] for axis in "xy"]
    if not all(axes) or any(is_unit(unit) for each in plain for unit in each.units()):
        return
    span, offset = _extent(axes)
    grid, has_speed = offset > max(span, 1e5), speed and is_unit(speed.units()[0])
    if has_speed and (grid or span > 5000):
        for cell in (cell for each in plain for cell in each.cells):
            cell.unit = "m"
        reading.warn("x and y seem to be metres, and so are costs; if not, head them like 'x (km)'")
    elif grid or (speed and span > 1000 and not speed.cells[0].bad and span > 12 * speed.cells[0].value):
        reading.warn("x and y may be metres, but are not converted; head them like 'x (m)' or 'x (km)'")
