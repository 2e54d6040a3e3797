"""The classic inventory routing problem, by the rules of the 12th DIMACS challenge."""

from irpkit.problems.irp.generate import benchmark_sample
from irpkit.problems.irp.model import Customer, Depot, Instance, Route, Solution

__all__ = ["Customer", "Depot", "Instance", "Route", "Solution", "benchmark_sample"]
