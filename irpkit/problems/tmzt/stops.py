"""A plan stop by stop."""

from typing import Any

from irpkit.problems.tmzt.check import schedule
from irpkit.problems.tmzt.model import Instance, Solution


def stops(instance: Instance, solution: Solution) -> list[dict[str, Any]]:
    """`load` is what is aboard on leaving."""
    rows = []
    for number, route in enumerate((route for route in solution.routes if route.legs), 1):
        legs, load = iter(route.legs), 0.0
        for stop in schedule(instance, route):
            if stop.kind == "supply point":
                load = sum(instance.customers[visit - 1].demand for visit in next(legs).customers)
            elif stop.kind == "customer":
                load -= instance.customers[stop.number - 1].demand
            figures = {name: getattr(stop, name) for name in ("distance", "arrival", "start", "departure")}
            rows.append(
                {"vehicle": number, **instance.stop(stop.kind, stop.number), **figures, "load": load}
            )
    return rows
