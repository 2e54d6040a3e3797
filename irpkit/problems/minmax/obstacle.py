"""Why no plan can exist, where one customer or the totals show it."""

from irpkit.core.checking import cut_off
from irpkit.core.distances import distance_matrix, shortest_from
from irpkit.problems.minmax.model import Instance


def obstacle(instance: Instance) -> str | None:
    if not instance.vehicles:
        return "the fleet is too small: there is no vehicle"
    if reason := cut_off(instance):
        return reason
    tolerance = instance.tolerance
    for number, station in enumerate(instance.customers, 1):
        who = station.label("customer", number)
        if station.min_delivery > station.capacity + tolerance.quantity or station.ready == float("inf"):
            return f"{who} never has room for its least delivery of {station.min_delivery:.10g}"
        if instance.distance(0, number) / instance.speed > station.due + tolerance.time:
            soonest = shortest_from(distance_matrix(instance), 0)[number] / instance.speed
            if soonest > station.due + tolerance.time:
                return f"{who} runs dry at {station.due:.6g}, and no truck arrives before {soonest:.6g}"
    unloading = 0.0
    by_due = sorted(instance.customers, key=lambda station: station.due)
    amounts = [max(s.min_delivery, s.capacity - s.inventory) for s in by_due]
    largest = instance.vehicles * max(amounts)  # each truck's last delivery may end later
    for count, (station, amount) in enumerate(zip(by_due, amounts, strict=True), 1):
        unloading += amount
        if (unloading - largest) / instance.delivery_rate > instance.vehicles * (
            station.due + tolerance.time
        ):
            return (
                f"the fleet is too small: {instance.vehicles} vehicles cannot unload at the "
                f"{count} stations that run dry by {station.due:.6g}"
            )
    return None
