"""A user's list of stops as the table that our own problems give."""

import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.files import located
from irpkit.core.outside import OutsideInstance, OutsidePlan, shown, unwrapped

Row = dict[str, Any]

TIMES = ("arrival", "start", "departure")
OURS = ("tour", "kind", "number", "name", "vehicle_type")  # columns that mean something to the map


def stops_of(instance: OutsideInstance, plan: OutsidePlan) -> list[Row]:
    """All rows have the same columns. A route that begins at no depot begins and ends at the first."""
    depots = len(instance.groups()["depot"])
    given = instance.definition.stops(instance.own, unwrapped(plan))
    with located(f"the stops of {instance.problem}"):
        if hasattr(given, "columns"):  # a pandas table
            given = given.to_dict("records")
        if not isinstance(given, Iterable) or isinstance(given, str | Mapping):
            raise InputError(f"expected a list of stops, got {reprlib.repr(given)}")
        routes: dict[Any, list[Row]] = {}
        for index, stop in enumerate(given):
            with located(f"stop {index + 1}"):
                row = _checked(instance, stop)
            routes.setdefault((row.get("period"), row["route"]), []).append(row)
        rows = []
        for number, route in enumerate(routes.values(), 1):
            if route[0]["place"] >= depots:
                route = [_at_depot(route[0], "arrival"), *route, _at_depot(route[-1], "departure")]
            if any(row["place"] >= depots for row in route):
                rows += [_placed(instance, row, number) for row in route]
        if len({"arrival" in row for row in rows}) > 1:
            raise InputError("give times for all stops, or for none")
    columns = dict.fromkeys(name for row in rows for name in row)
    return [columns | row for row in rows]


def _checked(instance: OutsideInstance, stop: Any) -> Row:
    if not isinstance(stop, Mapping) or not {"route", "place"} <= stop.keys():
        raise InputError(f'expected a mapping such as {{"route": 1, "place": 4}}, got {reprlib.repr(stop)}')
    row = {str(name): shown(value) for name, value in stop.items()}
    for name in row.keys() & OURS:
        raise InputError(f"rename the key {name!r}; irpkit uses it in its own tables of stops")
    _check_whole("place", row["place"], 0, len(instance.places) - 1)
    if instance.periods:
        _check_whole("period", row.get("period"), 1, instance.periods)
    elif "period" in row:
        raise InputError("it has a period, so the instance needs `periods`, which is their number")
    times = [row[name] for name in TIMES if name in row]
    if not all(isinstance(time, numbers.Real) and math.isfinite(time) for time in times):
        raise InputError(f"{', '.join(TIMES)}: expected finite numbers, got {times}")
    if times:
        row.setdefault("arrival", times[0])
        row.setdefault("start", row["arrival"])
        row.setdefault("departure", row["start"])
    return row


def _check_whole(name: str, value: Any, low: int, high: int) -> None:
    if not isinstance(value, int) or not low <= value <= high:
        raise InputError(f"{name}: expected a whole number from {low} to {high}, got {value!r:.60}")


def _at_depot(neighbour: Row, time: str) -> Row:
    """Its time is unknown, and taken to be that of the stop beside it."""
    row = {name: neighbour[name] for name in ("period", "route") if name in neighbour} | {"place": 0}
    return row | (dict.fromkeys(TIMES, neighbour[time]) if time in neighbour else {})


def _placed(instance: OutsideInstance, row: Row, tour: int) -> Row:
    place = row["place"]
    depots = len(instance.groups()["depot"])
    where = (
        instance.stop("depot", place + 1)
        if place < depots
        else instance.stop("customer", place - depots + 1)
    )
    first: Row = {name: row[name] for name in ("period", "route") if name in row}
    return {"tour": tour, **first, **where, **row}
