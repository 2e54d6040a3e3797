"""The rules of a plan, section 2 of the paper, in plain Python."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from irpkit.core.checking import by_cause, closed_roads, missing_places, not_served_once, on_route, weighted
from irpkit.core.result import Check, Violation
from irpkit.problems.tmzt.model import Instance, Route, Solution


class Stop(NamedTuple):
    kind: str  # supply point, customer, waiting station or depot
    number: int  # among the places of that kind, from 1
    place: int  # its index in `instance.places`
    distance: float  # from the stop before
    arrival: float  # when the vehicle gets there
    start: float  # when loading or service begins
    departure: float  # when the vehicle leaves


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
    violations, surcharged, served = [], 0.0, []
    figures = dict.fromkeys(("distance", "vehicles_used", "legs", "DM", "MWS"), 0.0)
    for number, route in enumerate(solution.routes, 1):
        served += (customers := [customer for leg in route.legs for customer in leg.customers])
        stations = [leg.waiting_station for leg in route.legs if leg.waiting_station is not None]
        missing = missing_places(instance, "supply point", (leg.supply_point for leg in route.legs), number)
        missing += missing_places(instance, "customer", customers, number)
        missing += missing_places(instance, "waiting station", stations, number)
        violations += missing
        if missing or not route.legs:
            continue
        stops = schedule(instance, route)
        violations += closed_roads(instance, [0, *(stop.place for stop in stops)], number)
        violations += _leg_faults(instance, route, number)
        violations += _time_faults(instance, stops, number)
        waits = [index for index, stop in enumerate(stops) if stop.kind == "waiting station"]
        surcharged += sum(stops[index].distance + stops[index + 1].distance for index in waits)
        figures["distance"] += sum(stop.distance for stop in stops)
        figures["vehicles_used"] += 1
        figures["legs"] += len(route.legs)
        figures["DM"] += len(route.legs) - 1 - len(waits)
        figures["MWS"] += len(waits)
    violations += not_served_once(instance, served)

    cost = figures["distance"] + weighted(instance.waiting_surcharge, surcharged)
    return Check(cost + instance.fixed_cost * figures["vehicles_used"], by_cause(violations), figures)


def _leg_faults(instance: Instance, route: Route, number: int) -> Iterator[Violation]:
    opened = -1.0
    for leg in route.legs:
        place = "supply point", leg.supply_point
        where = instance.label(*place)
        if (opens := instance.supply_points[leg.supply_point - 1].opens) <= opened:
            text = f"goes on to {where}, which opens no later than the one before"
            yield on_route(number, text, "leg", place=place)
        opened = opens
        if not leg.customers:
            yield on_route(number, f"serves nobody from {where}", "leg", place=place)
        for visit in leg.customers:
            if instance.customers[visit - 1].supply_point != leg.supply_point:
                text = f"serves {instance.label('customer', visit)} from {where}, outside its zone"
                yield on_route(number, text, "zone", place=("customer", visit))
        load = sum(instance.customers[visit - 1].demand for visit in leg.customers)
        if load > instance.capacity + instance.tolerance.quantity:
            text = f"loads {load:.13g} at {where}, over the capacity of {instance.capacity:.13g}"
            yield on_route(number, text, "overload", load - instance.capacity, place)
    if (station := route.legs[-1].waiting_station) is not None:
        text = "has a waiting station after its last leg"
        yield on_route(number, text, "waiting", place=("waiting station", station))


def too_early(instance: Instance, arrival: float, opens: float) -> bool:
    """Whether a vehicle would wait longer than `max_wait` for a supply point to open.

    Such a vehicle must go by a waiting station, and no other may.
    """
    return arrival < opens - instance.max_wait - instance.tolerance.time


def _time_faults(instance: Instance, stops: list[Stop], number: int) -> Iterator[Violation]:
    tolerance = instance.tolerance.time
    for index, stop in enumerate(stops):
        fault: tuple[str, str, float] | None = None  # its words, kind and amount
        if stop.kind == "waiting station":
            before, after = stops[index - 1], stops[index + 1]
            direct = before.departure + instance.distance(before.place, after.place)
            if before.departure < math.inf and not too_early(instance, direct, after.start):
                fault = "although the direct move would not be too early", "waiting", 1.0
        elif stop.kind == "supply point" and stop.arrival > stop.start + tolerance:
            fault = f"after it opens at {stop.start:.10g}", "late", stop.arrival - stop.start
        elif stop.kind == "supply point" and too_early(instance, stop.arrival, stop.start):
            words = f"over {instance.max_wait:g} before it opens, and needs a waiting station"
            fault = words, "early", stop.start - instance.max_wait - stop.arrival
        elif stop.kind == "customer":
            due = instance.customers[stop.number - 1].due
            if due is not None and stop.arrival > due + tolerance:
                fault = f"after its window closes at {due:.10g}", "late", stop.arrival - due
        elif stop.kind == "depot" and instance.horizon and stop.arrival > instance.horizon + tolerance:
            fault = f"after the horizon of {instance.horizon:.10g}", "late", stop.arrival - instance.horizon
        if fault:
            text = f"reaches {instance.label(stop.kind, stop.number)} at {stop.arrival:.10g}, {fault[0]}"
            yield on_route(number, text, fault[1], fault[2], (stop.kind, stop.number))
