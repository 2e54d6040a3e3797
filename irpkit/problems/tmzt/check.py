"""The rules of a plan, section 2 of the paper, in plain Python."""

from collections.abc import Iterator
from typing import NamedTuple

from irpkit.core.checking import closed_roads, missing_places, not_served_once
from irpkit.core.model import TOLERANCE
from irpkit.core.result import Check
from irpkit.problems.tmzt.model import Instance, Route, Solution


class Stop(NamedTuple):
    kind: str  # supply point, customer, waiting station or depot
    number: int
    place: int
    distance: float
    arrival: float
    start: float
    departure: float


def schedule(instance: Instance, route: Route) -> list[Stop]:
    """Each leg runs from its supply point's opening, however late the one before it was."""
    stops: list[Stop] = []

    def visit(kind: str, number: int, place: int, ready: float, duration: float) -> None:
        distance = instance.distance(stops[-1].place if stops else 0, place)
        arrival = stops[-1].departure + distance if stops else ready
        start = ready if kind == "supply point" else max(arrival, ready)
        stops.append(Stop(kind, number, place, distance, arrival, start, start + duration))

    for leg, following in zip(route.legs, [*route.legs[1:], None], strict=True):
        supply = instance.supply_points[leg.supply_point - 1]
        visit("supply point", leg.supply_point, leg.supply_point, supply.opens, supply.loading)
        for number in leg.customers:
            customer = instance.customers[number - 1]
            visit("customer", number, instance.customer_place(number), customer.ready, customer.service)
        if leg.waiting_station is not None and following:
            place, onward = instance.station_place(leg.waiting_station), following.supply_point
            leave = instance.supply_points[onward - 1].opens - instance.distance(place, onward)
            visit("waiting station", leg.waiting_station, place, leave, 0.0)
    visit("depot", 1, 0, 0.0, 0.0)
    return stops


def check(instance: Instance, solution: Solution) -> Check:
    violations, surcharged = [], 0.0
    figures = dict.fromkeys(("distance", "vehicles_used", "legs", "DM", "MWS"), 0.0)
    for number, route in enumerate(solution.routes, 1):
        missing = missing_places(instance, "supply point", (leg.supply_point for leg in route.legs), number)
        missing += missing_places(
            instance, "customer", (c for leg in route.legs for c in leg.customers), number
        )
        stations = [leg.waiting_station for leg in route.legs if leg.waiting_station is not None]
        violations += (missing := missing + missing_places(instance, "waiting station", stations, number))
        if missing or not route.legs:
            continue
        stops = schedule(instance, route)
        violations += closed_roads(instance, [0, *(stop.place for stop in stops)], number)
        violations += [f"route {number} {fault}" for fault in _leg_faults(instance, route)]
        violations += [f"route {number} {fault}" for fault in _time_faults(instance, stops)]
        waits = [index for index, stop in enumerate(stops) if stop.kind == "waiting station"]
        surcharged += sum(stops[index].distance + stops[index + 1].distance for index in waits)
        figures["distance"] += sum(stop.distance for stop in stops)
        figures["vehicles_used"] += 1
        figures["legs"] += len(route.legs)
        figures["DM"] += len(route.legs) - 1 - len(waits)
        figures["MWS"] += len(waits)
    violations += not_served_once(
        instance, (c for r in solution.routes for leg in r.legs for c in leg.customers)
    )
    cost = figures["distance"] + instance.waiting_surcharge * surcharged
    return Check(cost + instance.fixed_cost * figures["vehicles_used"], tuple(violations), figures)


def _leg_faults(instance: Instance, route: Route) -> Iterator[str]:
    opened = -1.0
    for leg in route.legs:
        where = instance.label("supply point", leg.supply_point)
        if (opens := instance.supply_points[leg.supply_point - 1].opens) <= opened:
            yield f"goes on to {where}, which opens no later than the one before"
        opened = opens
        if not leg.customers:
            yield f"serves nobody from {where}"
        for number in leg.customers:
            if instance.customers[number - 1].supply_point != leg.supply_point:
                yield f"serves {instance.label('customer', number)} from {where}, outside its zone"
        load = sum(instance.customers[number - 1].demand for number in leg.customers)
        if load > instance.capacity + TOLERANCE:
            yield f"loads {load:.10g} at {where}, over the capacity of {instance.capacity:.10g}"
    if route.legs[-1].waiting_station is not None:
        yield "has a waiting station after its last leg"


def _time_faults(instance: Instance, stops: list[Stop]) -> Iterator[str]:
    for index, stop in enumerate(stops):
        fault = None
        if stop.kind == "waiting station":
            before, after = stops[index - 1], stops[index + 1]
            direct = before.departure + instance.distance(before.place, after.place)
            if direct > after.start - instance.max_wait + TOLERANCE:
                fault = "although the direct move would not be too early"
        elif stop.kind == "supply point" and stop.arrival > stop.start + TOLERANCE:
            fault = f"after it opens at {stop.start:.10g}"
        elif stop.kind == "supply point" and stop.arrival < stop.start - instance.max_wait - TOLERANCE:
            fault = f"over {instance.max_wait:g} before it opens, and needs a waiting station"
        elif stop.kind == "customer":
            due = instance.customers[stop.number - 1].due
            if due is not None and stop.arrival > due + TOLERANCE:
                fault = f"after its window closes at {due:.10g}"
        elif stop.kind == "depot" and instance.horizon and stop.arrival > instance.horizon + TOLERANCE:
            fault = f"after the horizon of {instance.horizon:.10g}"
        if fault:
            yield f"reaches {instance.label(stop.kind, stop.number)} at {stop.arrival:.10g}, {fault}"
