"""Why no plan can exist, where one customer or the totals show it."""

from irpkit.core.model import TOLERANCE
from irpkit.problems.irpsd.model import Instance


def obstacle(instance: Instance) -> str | None:
    """A tank too small for one period, or a fleet too small for a run of periods."""
    for number, customer in enumerate(instance.customers, 1):
        for period, demand in enumerate(customer.demand, 1):
            if demand > customer.capacity + TOLERANCE:
                return (
                    f"{customer.label('customer', number)} needs {demand:.10g} in period {period}, "
                    f"but its tank holds {customer.capacity:.10g}"
                )
    for first in range(instance.periods):
        # Before the period, a customer has its opening stock, or at most a full tank less demand.
        needs = [c.demand[first - 1] - c.capacity if first else -c.inventory for c in instance.customers]
        for last in range(first, instance.periods):
            needs = [need + c.demand[last] for need, c in zip(needs, instance.customers, strict=True)]
            total = sum(need for need in needs if need > 0)
            carried = (last - first + 1) * instance.vehicles * instance.capacity
            if total > carried + TOLERANCE * len(needs):
                when = f"period {last + 1}" if first == last else f"periods {first + 1} to {last + 1}"
                who = instance.label("customer", 1 + needs.index(max(needs)))
                return (
                    f"the fleet is too small: it carries {carried:.10g} in {when}, when customers need "
                    f"{total:.10g}, most of all {who} with {max(needs):.10g}"
                )
    return None
