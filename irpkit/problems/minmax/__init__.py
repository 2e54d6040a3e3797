"""Petrol inventory routing that minimises the longest route (Li, Chen, Sivakumar and Wu, 2014)."""

from irpkit.problems.minmax.generate import instance_set
from irpkit.problems.minmax.model import Customer, Instance, Route, Solution

__all__ = ["Customer", "Instance", "Route", "Solution", "instance_set"]
