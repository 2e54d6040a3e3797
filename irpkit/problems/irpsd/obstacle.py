"""Why no plan can exist, where one customer or the totals show it."""

from irpkit.core.deliveries import too_little
from irpkit.problems.irpsd.model import Instance


def obstacle(instance: Instance) -> str | None:
    return too_little(instance, [0.0] * len(instance.customers))
