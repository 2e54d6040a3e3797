"""The best quantities for a user's routes, from a linear program in which every stop gets `min_drop`."""

import math
from itertools import accumulate, pairwise
from typing import cast

import numpy as np

from irpkit.core.bare_routes import BareRoute, stops_of
from irpkit.core.distances import Array
from irpkit.core.model import in_working_units
from irpkit.core.run import Budget, Run
from irpkit.problems.irpsd.arrays import DIGITS, data_of
from irpkit.problems.irpsd.inventory import with_stocks
from irpkit.problems.irpsd.model import Instance


def best_drops(instance: Instance, routes: list[BareRoute]) -> Array:
    """The cheapest feasible quantity for each stop. If there are none, as little as possible is short."""
    scaled = cast(Instance, in_working_units(instance))
    data = data_of(scaled, for_bound=True)
    on_route, in_period, at_customer = stops_of(routes)
    program, balance = with_stocks(data)
    loads = program.empty_rows(len(routes), high=scaled.capacity)
    driven = [
        length
        for route in routes
        for length in accumulate(data.distance[arc] for arc in pairwise((0, *route.customers)))
    ]
    rows = np.column_stack([balance[in_period, at_customer + 1], loads[on_route]])
    drops = program.add_columns(driven, data.min_drop, entries=[(each, 1.0) for each in rows])
    shortage = np.array([0.0, *(customer.shortage_cost or 0.0 for customer in scaled.customers)])
    unmet = program.add_columns(
        np.broadcast_to(shortage, balance.shape),
        high=np.where(shortage > 0, data.demand, 0.0),
        entries=[([row], 1.0) for row in balance.flat],
    )
    if not program.solve(Run(Budget())):
        columns = np.arange(len(program.costs), dtype=np.int32)
        needy = unmet[:, shortage == 0]
        program.set_costs(columns, np.isin(columns, needy))
        program.set_bounds(needy, 0, math.inf)
        if not program.solve(Run(Budget())):  # even the least drops are too much for a tank or a vehicle
            return np.full(len(drops), instance.min_drop)
    quantities = program.values[drops].round(DIGITS) * instance.working_units.quantity
    return np.maximum(quantities, instance.min_drop)
