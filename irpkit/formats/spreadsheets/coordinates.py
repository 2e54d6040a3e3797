"""Coordinates without a unit whose numbers show one: degrees, or metres."""

from irpkit.core.errors import InputError
from irpkit.formats.lines import text_of
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.measuring import Series
from irpkit.formats.spreadsheets.numbers import Numbers, with_unit
from irpkit.formats.spreadsheets.places import Entry
from irpkit.formats.spreadsheets.units import is_unit


def _extent(axes: list[list[float]]) -> tuple[float, float]:
    """How far the places lie apart, and how far they all lie from the origin."""
    return max(max(axis) - min(axis) for axis in axes), max(min(map(abs, axis)) for axis in axes)


def find_degrees(plain: list[Series], entries: list[Entry], mark: str | None, reading: Reading) -> None:
    """Make x and y angles if they are fractions that huddle far from the origin."""
    typed = [
        [with_unit(c.value) for each in plain if each.field == axis for c in each.cells] for axis in "xy"
    ]
    texts, units = ([text_of(pair[part]) for axis in typed for pair in axis] for part in (0, 1))
    numbers = Numbers(texts)
    numbers.mark = numbers.mark or mark or ("," if "," in "".join(texts) else ".")
    try:
        x, y = ([numbers.read(value) for value, _ in axis] for axis in typed)
    except InputError:
        return
    sizes = [max(map(abs, axis), default=999) for axis in (x, y)]
    if max(sizes) > 180 or min(sizes) > 90 or any(map(is_unit, units)):
        return
    span, offset = _extent([x, y])
    fractions, fine = (sum(round(v, digits) != v for v in x + y) / len(x + y) for digits in (0, 2))
    if "°" in units or (fractions >= 0.5 and 0 < 5 * span < min(offset, 25)):
        east, north = "yx" if sizes[1] > 90 else "xy"
        for each in plain:
            each.field = "longitude" if each.field == east else "latitude"
        for entry in entries if east == "y" else ():
            entry.cells = {({"x": "y", "y": "x"}.get(f, f), p): c for (f, p), c in entry.cells.items()}
        reading.doubt(
            f"x and y seem to be degrees, so {east} is taken as the longitude and {north} as the latitude; "
            f"if not, give columns={{'{east}': 'latitude', '{north}': 'longitude'}} or metric='euclidean'"
        )
    elif fine > 0.5 and offset > max(span, 10):
        reading.doubt(
            "x and y may be degrees, but are taken as a flat map; head them longitude and latitude, "
            "or give metric='euclidean'"
        )


def find_metres(plain: list[Series], speed: Series | None, reading: Reading) -> None:
    """Those of a map grid such as UTM, or any that lie too far apart for the speed."""
    axes = [
        [c.value for each in plain if each.field == axis for c in each.cells if not c.bad] for axis in "xy"
    ]
    if not all(axes) or any(is_unit(unit) for each in plain for unit in each.units()):
        return
    span, offset = _extent(axes)
    grid, paced = offset > max(span, 1e5), speed and is_unit(speed.units()[0])
    if paced and (grid or span > 5000):
        for cell in (cell for each in plain for cell in each.cells):
            cell.unit = "m"
        reading.doubt("x and y seem to be metres, and so are costs; if not, head them like 'x (km)'")
    elif grid or (speed and span > 1000 and not speed.cells[0].bad and span > 24 * speed.cells[0].value):
        reading.doubt(
            "x and y may be metres, but are taken as they stand; head them like 'x (m)' or 'x (km)'"
        )
