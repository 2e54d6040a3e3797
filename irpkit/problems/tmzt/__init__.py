"""Multi-zone multi-trip routing with time windows (Nguyen, Crainic and Toulouse, 2013)."""

from irpkit.problems.tmzt.generate import from_solomon, instance_set
from irpkit.problems.tmzt.model import Customer, Instance, Leg, Route, Solution, SupplyPoint

__all__ = [
    "Customer",
    "Instance",
    "Leg",
    "Route",
    "Solution",
    "SupplyPoint",
    "from_solomon",
    "instance_set",
]
