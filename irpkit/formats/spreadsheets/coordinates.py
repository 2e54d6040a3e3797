"""Coordinates and matrices without a unit, whose numbers show one: degrees, or metres."""

import math
from contextlib import suppress
from itertools import permutations
from statistics import fmean, median

from irpkit.core.errors import InputError
from irpkit.core.model import EARTH_RADIUS_KM
from irpkit.formats.lines import text_of
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.cells import decimal_mark, number, with_unit
from irpkit.formats.spreadsheets.columns import AXES
from irpkit.formats.spreadsheets.matrices import Grid
from irpkit.formats.spreadsheets.measuring import Series
from irpkit.formats.spreadsheets.places import Entry
from irpkit.formats.spreadsheets.units import Unit, is_unit, known, units_of

DETOUR = (0.9, 3)  # the usual range of a road's length over the straight line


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
    angles = any(each.field in AXES for each in axes)
    swapped = sizes[1] > 90  # no latitude is
    if max(sizes) > 180 or min(sizes) > 90 or any(map(is_unit, units)) or (angles and not swapped):
        return
    span, offset = _extent([x, y])
    fractions, tenths, fine = (fmean(round(v, digits) != v for v in x + y) for digits in (0, 1, 2))
    likely = fine > 0.5 or (tenths > 0.5 and offset > 20)
    if angles or "°" in units or (fractions >= 0.5 and 0 < 5 * span < min(offset, 25)):
        for each in axes:
            each.field = "longitude" if (AXES.get(each.field, each.field) == "x") != swapped else "latitude"
        if swapped:
            _swap_axes(entries)
        east = next(each.title for each in axes if each.field == "longitude")
        reading.warn(
            f"the coordinates seem to be degrees, with {east!r} as the longitude; if not, head them "
            "longitude and latitude, or give metric='euclidean'"
        )
    elif (fine > 0.5 and offset > max(span, 10)) or (has_speed and likely):
        reading.warn("x and y may be degrees, but are taken as a flat map; if so, head them lon and lat")


def _swap_axes(entries: list[Entry]) -> None:
    other = {"x": "y", "y": "x"}
    for entry in entries:
        entry.cells = {(other.get(field, field), part): cell for (field, part), cell in entry.cells.items()}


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


def find_matrix_unit(matrix: Grid, entries: list[Entry], series: list[Series], reading: Reading) -> str:
    """A matrix without a unit takes that of the speed. Returns another, if the coordinates show one."""
    given = {each.field: each for each in series if each.cells and not any(c.bad for c in each.cells)}
    pairs = [(a, b) for a, b in permutations(range(len(matrix[:30])), 2) if 0 < matrix[a][b] < math.inf]
    lines = {(a, b): _kilometres(entries[a], entries[b], given) for a, b in pairs}
    ratios = [matrix[a][b] / line for (a, b), line in lines.items() if line]
    per_km = median(ratios) if ratios else 0
    shown = next((name for name, size in (("m", 1000), ("km", 1)) if _is_detour(per_km / size)), "")
    assumed = next(filter(None, map(_length_unit, given.values())), None)
    speed = given["speed"].cells[0].value if "speed" in given else 0
    hours = median(matrix[a][b] for a, b in pairs) / speed if pairs and speed else 0  # of a usual road
    timed = bool(given.keys() & {"due", "horizon", "max_duration"})
    fix = "give distance_unit='m', or whichever unit it has"
    if assumed and per_km and not 0.2 < per_km * assumed.size < 5:
        if shown:
            word = "metres" if shown == "m" else "kilometres"
            reading.warn(
                f"by the coordinates, the matrix and the costs are in {word}; if not, give distance_unit"
            )
            return shown
        reading.warn(f"the matrix is taken in {assumed.name}, which does not fit the coordinates; {fix}")
    elif not assumed and shown == "m" and timed and speed < 1000:
        reading.warn(f"the matrix seems to be in metres; give speed='40 km/h' or your own, and {fix}")
    elif assumed and assumed.size >= 1 and not per_km and hours > 24:
        reading.warn(f"the matrix is taken in {assumed.name}, but may be in metres; {fix}")
    return ""


def _is_detour(ratio: float) -> bool:
    return DETOUR[0] < ratio < DETOUR[1]


def _length_unit(series: Series) -> Unit | None:
    """The km of a rate in km/h or in EUR/km."""
    with suppress(InputError):  # the conversion reports it
        for role, unit, _ in units_of(series.field, series.units()[0]):
            if role == "distance" and series.field not in ("x", "y"):
                return unit
    return None


def _kilometres(one: Entry, two: Entry, given: dict[str, Series]) -> float:
    """Roughly the straight line, or 0 if the coordinates are missing or have no unit."""
    axes = {AXES.get(field, field) for field in given}
    if not {"x", "y"} <= axes or len(one.point() + two.point()) < 4:
        return 0.0
    east, north = (a - b for a, b in zip(one.point(), two.point(), strict=True))
    if "x" not in given:
        east *= math.cos(math.radians(one.point()[1]))
        return EARTH_RADIUS_KM * math.radians(math.hypot(east, north))
    unit = known(given["x"].units()[0].lower())
    return math.hypot(east, north) * unit.size if unit else 0.0
