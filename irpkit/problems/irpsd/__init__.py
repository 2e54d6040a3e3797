"""Multi-period inventory routing with split deliveries (Yu, Chen and Chu, 2008)."""

from irpkit.problems.irpsd.generate import instance_set
from irpkit.problems.irpsd.model import Customer, Instance, Route, Solution

__all__ = ["Customer", "Instance", "Route", "Solution", "instance_set"]
