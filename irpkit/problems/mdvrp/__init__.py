"""Multi-depot vehicle routing with capacities, route durations and optional time windows."""

from irpkit.problems.mdvrp.model import Customer, Depot, Instance, Route, Solution

__all__ = ["Customer", "Depot", "Instance", "Route", "Solution"]
