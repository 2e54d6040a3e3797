"""Changes by hand, as functions from an instance and a plan to new ones.

Places are indices of `instance.places`, and a stop is a pair of indices into `tours_of`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from irpkit.core.errors import InputError
from irpkit.core.files import located
from irpkit.core.model import Instance, Solution
from irpkit.core.records import parse_value
from irpkit.livemap.times import estimated_times
from irpkit.livemap.tours import Tour, first_places, row_at, tours_of
from irpkit.problems.registry import problem_of

Pair = tuple[Any, Solution | None]
Stop = Sequence[int]


def reroute(
    instance: Instance,
    solution: Solution,
    place: int,
    origin: Stop | None = None,
    after: Stop | None = None,
    depot: int | None = None,
    period: int = 0,
) -> Pair:
    """Move the stop `origin`, or else a new stop at `place`, to just `after` another stop or to a new
    route from `depot`. With neither, the stop is removed."""
    tours = tours_of(instance, solution)
    row = tours[origin[0]][origin[1]] if origin else row_at(instance, place)
    if after:
        tours[after[0]].insert(after[1] + 1, dict(row))
    elif depot is not None:
        home = row_at(instance, depot) | {"period": period}
        tours.append([home, dict(row), home])
    return instance, _plan(instance, [[other for other in tour if other is not row] for tour in tours])


def deliver(instance: Instance, solution: Solution, origin: Stop, quantity: str) -> Pair:
    tours = tours_of(instance, solution)
    tours[origin[0]][origin[1]]["delivered"] = parse_value(quantity)
    return instance, _plan(instance, tours)


def assign(instance: Instance, solution: Solution, route: int, vehicle_type: int) -> Pair:
    """Give a route to another type of vehicle, and so perhaps to another depot."""
    tours = tours_of(instance, solution)
    tours[route][0]["vehicle_type"] = vehicle_type
    return instance, _plan(instance, tours)


def reload(instance: Instance, solution: Solution, origin: Stop) -> Pair:
    """Add a return to the depot after a stop, or take away the one that is there."""
    tours = tours_of(instance, solution)
    tour = tours[origin[0]]
    following = origin[1] + 1
    if tour[following]["kind"] == "depot":
        del tour[following]
    else:
        tour.insert(following, tour[0])
    return instance, _plan(instance, tours)


def change(instance: Any, solution: Solution | None, place: int, values: Mapping[str, Any]) -> Pair:
    """Set a customer's fields or its own data, to numbers or to text as it was typed."""
    is_moved = "x" in values or "y" in values
    if is_moved:
        _need_metric(instance, "moved")
    customers, number = list(instance.customers), row_at(instance, place)["number"]
    old = customers[number - 1]
    with located(instance.label("customer", number)):
        customers[number - 1] = _changed(old, values)
    changed = (
        _with_customers(instance, customers, place) if is_moved else instance.replace(customers=customers)
    )
    return changed, solution and _plan(changed, tours_of(instance, solution))


def add(instance: Any, solution: Solution | None, x: float, y: float) -> Pair:
    """A new customer has the numbers of the nearest one, and is on no route."""
    _need_metric(instance, "added")
    nearest = min(instance.customers, key=lambda other: np.hypot(other.x - x, other.y - y))
    customers = [*instance.customers, nearest.replace(name=None, x=x, y=y)]
    return _with_customers(instance, customers, len(instance.places)), solution


def remove(instance: Any, solution: Solution | None, place: int) -> Pair:
    """The customers after it move up one number."""
    index = place - first_places(instance)["customer"]
    matrices = {
        name: np.delete(np.delete(matrix, place, 0), place, 1)
        for name in ("matrix", "travel_times")
        if (matrix := getattr(instance, name, None))
    }
    customers = instance.customers[:index] + instance.customers[index + 1 :]
    changed = instance.replace(customers=customers, **matrices)
    if not solution:
        return changed, None
    tours = [
        [row | {"number": row["number"] - (row["place"] > place)} for row in tour if row["place"] != place]
        for tour in tours_of(instance, solution)
    ]
    return changed, _plan(changed, tours)


EDITS: dict[str, Callable[..., Pair]] = {
    edit.__name__: edit for edit in (reroute, deliver, assign, reload, change, add, remove)
}


def _plan(instance: Instance, tours: list[Tour]) -> Solution:
    if (from_stops := problem_of(instance).from_stops) is None:
        raise InputError(f"plans of {instance.problem} cannot be changed on the map")
    return from_stops(instance, [tour for tour in tours if any(row["kind"] == "customer" for row in tour)])


def _need_metric(instance: Instance, verb: str) -> None:
    if instance.matrix is not None:
        raise InputError(f"distances come from a matrix, so no customer can be {verb} on the map")


def _with_customers(instance: Any, customers: list[Any], place: int) -> Any:
    """The instance with these customers, of which the one at `place` is new or has moved."""
    if not getattr(instance, "travel_times", None):
        return instance.replace(customers=customers)
    untimed = instance.replace(customers=customers, travel_times=None)
    return untimed.replace(travel_times=estimated_times(instance, untimed, place))


def _changed(customer: Any, values: Mapping[str, Any]) -> Any:
    data = getattr(customer, "data", None) or {}
    changes: dict[str, Any] = {}
    for name, value in values.items():
        if name in data:
            data = data | {name: _typed(name, value, data[name])}
            changes["data"] = data
        else:
            changes[name] = _typed(name, value, getattr(customer, name))
    return customer.replace(**changes)


def _typed(name: str, value: Any, old: Any) -> Any:
    """Blank is none, and one number stands for every period."""
    if isinstance(value, str):
        if "," in value and isinstance(old, int | float):
            raise InputError(f"{name}: expected one number, without commas, got {value!r:.60}")
        value = None if not value.strip() else value if name == "name" else parse_value(value)
    if name == "closed_to" and not isinstance(value, list):
        return [] if value is None else [value]
    return [value] * len(old) if isinstance(old, tuple) and not isinstance(value, list) else value
