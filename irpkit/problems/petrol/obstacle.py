"""Why no plan can exist, where one customer or the totals show it."""

from irpkit.core.geometry import distance_matrix, shortest_from
from irpkit.core.model import TOLERANCE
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
        pace, due = instance.time_per_distance, station.due
        if (
            station.orders
            and due is not None
            and pace * instance.distance(0, number) > due + TOLERANCE
        ):
            soonest = pace * shortest_from(distance_matrix(instance), 0)[number]
            if soonest > due + TOLERANCE:
                return (
                    f"{who} is out of reach: no truck arrives before {soonest:.10g}; "
                    f"its window closes at {due:.10g}"
                )
    return None
