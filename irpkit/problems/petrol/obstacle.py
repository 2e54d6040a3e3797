"""Why no plan can exist, where one customer or the totals show it."""

from irpkit.core.checking import out_of_reach
from irpkit.core.distances import distance_matrix, shortest_from
from irpkit.problems.petrol.model import Instance


def obstacle(instance: Instance) -> str | None:
    for number, station in enumerate(instance.customers, 1):
        who = station.label("customer", number)
        for product, size in station.orders.items():
            if size > instance.compartments:
                return (
                    f"{who} orders {size} compartments of {product!r}, "
                    f"but a truck has {instance.compartments}"
                )
        pace = instance.time_per_distance
        if station.orders and out_of_reach(instance, pace * instance.distance(0, number), station.due):
            soonest = pace * shortest_from(distance_matrix(instance), 0)[number]
            if reason := out_of_reach(instance, soonest, station.due):
                return f"{who} {reason}"
    return None
