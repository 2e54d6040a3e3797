"""Why no plan can exist, where one customer or the totals show it."""

import math

from irpkit.core.checking import cut_off
from irpkit.core.distances import distance_matrix, shortest_from
from irpkit.problems.minmax.check import is_shut, lacks_room
from irpkit.problems.minmax.model import Instance


def obstacle(instance: Instance) -> str | None:
    if not instance.vehicles:
        return "the fleet is too small: there is no vehicle"
    if reason := cut_off(instance):
        return reason
    tolerance = instance.tolerance
    limit = (instance.capacity or math.inf) + tolerance.quantity
    for number, station in enumerate(instance.customers, 1):
        who = station.label("customer", number)
        if lacks_room(instance, station):
            return f"{who} never has room for its least delivery of {station.min_delivery:.10g}"
        if is_shut(instance, station):
            return f"{who} {station.deadline}, and no delivery can start before {station.ready:.6g}"
        if (least := station.fill(station.ready)) > limit:
            capacity = f"the trucks' capacity of {instance.capacity:.10g}"
            return f"{who} takes at least {least:.10g}, over {capacity}"
        if instance.distance(0, number) / instance.speed > station.due + tolerance.time:
            soonest = shortest_from(distance_matrix(instance), 0)[number] / instance.speed
            if soonest > station.due + tolerance.time:
                return f"{who} {station.deadline}, and no truck arrives before {soonest:.6g}"
    if (total := sum(s.fill(s.ready) for s in instance.customers)) > instance.vehicles * limit:
        fleet = f"{instance.vehicles} vehicles of capacity {instance.capacity:.10g}"
        return f"the fleet is too small: the tanks take at least {total:.10g}, and there are {fleet}"
    by_due, busy = sorted(instance.customers, key=lambda station: station.due), 0.0
    stays = [s.service + instance.unloading(max(s.min_delivery, s.room)) for s in by_due]
    last = instance.vehicles * max(stays)  # each truck's last visit may end later
    for count, (station, stay) in enumerate(zip(by_due, stays, strict=True), 1):
        busy += stay
        if busy - last > instance.vehicles * (station.due + tolerance.time):
            stops = f"the {count} stops that close or run dry by {station.due:.6g}"
            return f"the fleet is too small: {instance.vehicles} vehicles cannot serve {stops}"

    return None
