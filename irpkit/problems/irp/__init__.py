"""The classic inventory routing problem, by the rules of the 12th DIMACS challenge."""

from irpkit.problems.irp.model import Customer, Depot, Instance, Route, Solution
from irpkit.problems.irp.sample import benchmark_sample

__all__ = ["Customer", "Depot", "Instance", "Route", "Solution", "benchmark_sample"]
