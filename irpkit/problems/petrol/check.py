"""The rules of a plan, constraints (2)-(15) of the paper, in plain Python."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from irpkit.core.checking import by_cause, closed_roads, missing_places, not_once, on_route, weighted
from irpkit.core.result import Check, Violation
from irpkit.problems.petrol.model import Instance, Route, Solution


class Visit(NamedTuple):
    trip: int  # from 1
    customer: int  # 0 for the return to the depot
    products: tuple[str, ...]  # that are delivered
    distance: float  # from the previous place
    arrival: float  # the time at which the truck gets there
    start: float  # of the unloading, after any wait for the window
    departure: float  # after unloading, or at the depot after loading


def schedule(instance: Instance, route: Route) -> list[Visit]:
    visits, time, trips = [], 0.0, [trip for trip in route.trips if trip]
    for number, trip in enumerate(trips, 1):
        here = 0
        for index, stop in enumerate(trip, 1):
            station = instance.customers[stop.customer - 1]
            distance = instance.distance(here, stop.customer)
            arrival = time + weighted(instance.time_per_distance, distance)
            start = max(arrival, station.ready)
            time = start + (station.service if instance.count_last_unloading or index < len(trip) else 0)
            visits.append(Visit(number, stop.customer, stop.products, distance, arrival, start, time))
            here = stop.customer
        distance = instance.distance(here, 0)
        arrival = time + weighted(instance.time_per_distance, distance)
        time = arrival + (instance.loading if number < len(trips) else 0)
        visits.append(Visit(number, 0, (), distance, arrival, arrival, time))
    return visits


def check(instance: Instance, solution: Solution) -> Check:
    violations, delivered = [], Counter[tuple[int, str]]()
    figures = dict.fromkeys(("distance", "vehicles_used", "trips"), 0.0)
    for number, route in enumerate(solution.routes, 1):
        stops = [stop for trip in route.trips for stop in trip]
        violations += (missing := missing_places(instance, "customer", (s.customer for s in stops), number))
        if stops and not missing:
            visits = schedule(instance, route)
            violations += closed_roads(instance, [0, *(visit.customer for visit in visits)], number)
            violations += _faults(instance, visits, number)
            delivered.update((stop.customer, product) for stop in stops for product in stop.products)
            figures["distance"] += sum(visit.distance for visit in visits)
            figures["vehicles_used"] += 1
            figures["trips"] += visits[-1].trip
    for number, customer in enumerate(instance.customers, 1):
        for product in customer.orders:
            if (count := delivered[number, product]) != 1:
                order = f"the order of {product!r} for {customer.label('customer', number)}"
                violations.append(not_once(order, "delivered", count, number))
    driving = weighted(instance.distance_cost, figures["distance"])
    return Check(driving + instance.fixed_cost * figures["vehicles_used"], by_cause(violations), figures)


def _faults(instance: Instance, visits: list[Visit], route: int) -> Iterator[Violation]:
    if (trips := visits[-1].trip) > instance.max_trips:
        text = f"makes {trips} trips, over the limit of {instance.max_trips}"
        yield on_route(route, text, "trips", trips - instance.max_trips)
    loads, seen = Counter[int](), set()
    for visit in (visit for visit in visits if visit.customer):
        station, place = instance.customers[visit.customer - 1], ("customer", visit.customer)
        who = instance.label(*place)
        loads[visit.trip] += sum(station.orders.get(product, 0) for product in visit.products)
        if (visit.trip, visit.customer) in seen:
            yield on_route(route, f"stops twice at {who} on trip {visit.trip}", "repeated", place=place)
        seen.add((visit.trip, visit.customer))
        if not visit.products:
            yield on_route(route, f"brings nothing to {who}", "product", place=place)
        for product in visit.products:
            if product not in station.orders:
                text = f"brings {product!r} to {who}, who did not order it"
                yield on_route(route, text, "product", place=place)
        if station.due is not None and visit.arrival > station.due + instance.tolerance.time:
            text = f"reaches {who} at {visit.arrival:.10g}, after its window closes at {station.due:.10g}"
            yield on_route(route, text, "late", visit.arrival - station.due, place)
    for trip, load in loads.items():
        if load > instance.compartments:
            text = f"needs {load} compartments on trip {trip}, but has {instance.compartments}"
            yield on_route(route, text, "overload", load - instance.compartments)
