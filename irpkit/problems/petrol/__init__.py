"""Petrol trucks with compartments that return to the depot (Wang, Liang, Yuan, Zhang and Liao, 2019)."""

from irpkit.problems.petrol.generate import from_solomon
from irpkit.problems.petrol.model import Customer, Instance, Route, Solution, Stop

__all__ = ["Customer", "Instance", "Route", "Solution", "Stop", "from_solomon"]
