"""A run's removal operators and acceptance rule: Python's side of `steering`."""

import math
from typing import Any

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.run import Run
from irpkit.core.scaling import divided
from irpkit.heuristics.arcs import points_of, roads_of
from irpkit.heuristics.neighbours import LISTED
from irpkit.heuristics.operators import MEMORY, Operators, Selector
from irpkit.heuristics.plugins import read_only
from irpkit.heuristics.selection import PICKED, PICKS, ROWS
from irpkit.problems.irp.model import Instance
from irpkit.problems.irp.plan import Plan
from irpkit.problems.irp.plugins import PeriodPlan
from irpkit.problems.irp.steering import Steering, blank


class PeriodSelector(Selector):
    """The roulette wheel of a search, whose users' operators see `plan` as a `PeriodPlan`."""

    def __init__(self, instance: Instance, parameters: Any, run: Run, plan: Plan) -> None:
        """`plan` must still be empty."""
        self.plan = plan
        self.shown = blank()
        customers = np.arange(len(instance.customers))
        depots = np.zeros(len(plan.stops), np.int64)
        super().__init__(Operators(instance, parameters, run), customers, depots)
        self.steering = Steering(self.wheel, self.shown)

    def _view(self, customers: Array) -> tuple[Array, int]:
        """`Wheel.links`, of which only the rows for picks are used, and the address of the view."""
        units = self.operators.run.units.by_field()
        instance = divided(self.operators.instance, {name: 1 / unit for name, unit in units.items()})
        distances = Distances(instance)
        points = points_of(distances)
        located = not np.isnan(distances.x[1:] + distances.y[1:]).any()

        def column(name: str) -> Array:
            return np.array([getattr(customer, name) for customer in instance.customers], float)

        self.shown = blank(len(customers), instance.periods, len(self.depots))._replace(
            depot_stock=np.array(instance.supplies[1:], float),
            demand=column("demand"),
            inventory=column("inventory"),
            min_inventory=column("min_inventory"),
        )
        arrays = self.shown._asdict() | {
            "x": distances.x[1:] if located else np.zeros(0),
            "y": distances.y[1:] if located else np.zeros(0),
            "tank": column("capacity"),
            "holding_cost": column("holding_cost"),
            "shortage_cost": np.array([each.shortage_cost or math.inf for each in instance.customers]),
            "neighbours": distances.nearest(1, LISTED).astype(np.int64),
            "in_region": self.plan.region.inside[1:],
            "period": self.plan.nodes["period"][: len(self.depots)] - 1,
        }
        view = PeriodPlan(
            **{name: read_only(array) for name, array in arrays.items()},
            periods=instance.periods,
            capacity=float(instance.capacity),
            depot_holding_cost=float(instance.depot.holding_cost),
            memory=np.zeros(MEMORY),
            roads=roads_of(distances),
            points=np.concatenate([points[1:], points[self.depots]]).view(np.recarray),
        )
        links = np.zeros((ROWS, len(customers) * (instance.periods + 1)), np.int64)
        return links, self._packed((view, links[PICKS], links[PICKED]))
