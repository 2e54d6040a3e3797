"""The best quantities for a user's routes, from a linear program over running totals (see `arrays`).

The search's own flow, in `quantities`, trades overload against cost, and must be compiled. This program
allows no overload. It is a network, so its optimum is whole, unless a customer that may lose sales has
fractions in its data or opens below its minimum stock. Then HiGHS branches.
"""

import math
from typing import NamedTuple

import numpy as np

from irpkit.core.bare_routes import BareRoute, stops_of
from irpkit.core.distances import Array
from irpkit.core.errors import SolverError
from irpkit.core.model import TOLERANCE
from irpkit.core.run import Budget, Run
from irpkit.core.scaling import typical
from irpkit.problems.irp.model import LEEWAY, Instance
from irpkit.proofs.highs import Program

BRANCHING = 10.0  # the most seconds for branching, after which the best quantities so far are taken


class Limits(NamedTuple):
    """The customers' needs, by customer and period where they have two dimensions."""

    losing: Array  # whether the customer may lose sales
    demand: Array  # without what any plan loses
    least: Array  # the running total that leaves the minimum stock at the period's end
    most: Array  # the running total that fills the tank
    deficit: Array  # what the opening stock of a customer that may lose sales lacks to its minimum


class Model(NamedTuple):
    program: Program
    drops: Array  # the columns of the quantities, by stop
    totals: Array  # the columns of the running totals, by customer and period
    unmet: Array  # likewise those of the demand that is not met


def best_drops(instance: Instance, routes: list[BareRoute]) -> Array:
    """The cheapest feasible quantity for each stop. If there are none, as little as possible is short."""
    if instance.policy == "order up to":
        return _fills(instance, routes)
    limits = _limits(instance)
    model = _model(instance, routes, limits)
    if not model.program.solve(Run(Budget())):
        _allow_shortages(model, limits)
        return _rounded(model, routes, limits)
    drops = model.program.values[model.drops]
    if not limits.deficit.any() and abs(drops - drops.round()).max() < TOLERANCE:
        return drops.round() + 0.0  # which turns -0 into 0
    rounded = _rounded(model, routes, limits)
    found = _branched(_model(instance, routes, limits), limits)
    return rounded if found is None else found


def _fills(instance: Instance, routes: list[BareRoute]) -> Array:
    """Under "order up to" there is no choice: a visit brings as many whole units as fit."""
    _, periods, customers = stops_of(routes)
    tank = np.array([customer.capacity for customer in instance.customers])
    reserve = np.array([customer.min_inventory for customer in instance.customers])
    stock = np.array([customer.inventory for customer in instance.customers])
    demand = np.array([customer.demand for customer in instance.customers])
    losing = np.array([bool(customer.shortage_cost) for customer in instance.customers])
    drops = np.zeros(len(periods))
    for period in range(instance.periods):
        for stop in np.flatnonzero(periods == period):
            room = tank[customers[stop]] - stock[customers[stop]]
            drops[stop] = max(0, math.floor(room + LEEWAY * instance.tolerance.quantity))
            stock[customers[stop]] += drops[stop]
        for_sale = np.where(losing, np.maximum(0, stock - reserve), math.inf)
        stock -= np.minimum(demand[:, period], for_sale)
    return drops


def _limits(instance: Instance) -> Limits:
    """Limits are rounded inwards where all demand must be met, as the totals are then whole."""
    customers = instance.customers
    leeway = LEEWAY * instance.tolerance.quantity
    losing = np.array([[bool(each.shortage_cost)] for each in customers])
    tank = np.array([[each.capacity] for each in customers])
    reserve = np.array([[each.min_inventory] for each in customers])
    opening = np.array([[each.inventory] for each in customers])
    asked = np.array([each.demand for each in customers])
    demand = np.where(losing, np.minimum(asked, tank - reserve), asked)
    least = demand.cumsum(axis=1) - opening + reserve
    most = demand.cumsum(axis=1) - opening - demand + tank
    least = np.where(losing, least, np.ceil(least - leeway))
    most = np.where(losing, most, np.floor(most + leeway))
    deficit = np.maximum(0, reserve - opening) * losing
    return Limits(losing[:, 0], demand, np.minimum(least, most), most, deficit[:, 0])


def _model(instance: Instance, routes: list[BareRoute], limits: Limits) -> Model:
    """The linear program. In it, a customer with a deficit may sell before it has made that up."""
    leeway = LEEWAY * instance.tolerance.quantity
    periods = instance.periods
    holding = np.array([[each.holding_cost] for each in instance.customers])
    shortage = np.array([[each.shortage_cost or 0.0] for each in instance.customers])
    unit = typical([*holding.flat, instance.depot.holding_cost]) or typical(shortage.flat) or 1.0
    program = Program()
    balance = program.empty_rows(limits.demand.shape, 0, 0)
    loads = program.empty_rows(len(routes), high=math.floor(instance.capacity + leeway))
    depot = program.empty_rows(periods, 0, 0)

    def running_totals(rows: Array, costs: Array, low: Array | float, high: Array) -> Array:
        """Columns that add up, period by period, what enters these rows."""
        entries = [
            ([row, row + 1], [-1, 1]) if (index + 1) % periods else ([row], [-1])
            for index, row in enumerate(rows.flat)
        ]
        return program.add_columns(np.broadcast_to(costs / unit, rows.shape), low, high, entries)

    totals = running_totals(balance, holding, limits.least - limits.deficit[:, None], limits.most)
    supply = np.floor(np.array(instance.supplies[1:]) + leeway)
    running_totals(depot, -np.array(instance.depot.holding_cost), 0.0, supply)
    unmet = program.add_columns(
        np.broadcast_to(shortage / unit, balance.shape),
        high=limits.demand * limits.losing[:, None],
        entries=[([row], 1.0) for row in balance.flat],
    )
    on_route, in_period, at_customer = stops_of(routes)
    rows = np.column_stack([balance[at_customer, in_period], loads[on_route], depot[in_period]])
    drops = program.add_columns(np.zeros(len(rows)), entries=[(each, 1.0) for each in rows])
    return Model(program, drops, totals, unmet)


def _allow_shortages(model: Model, limits: Limits) -> None:
    """Solve instead for the least shortage of the customers whose demand must be met."""
    program = model.program
    columns = np.arange(len(program.costs), dtype=np.int32)
    needy = model.unmet[~limits.losing]
    program.set_costs(columns, np.isin(columns, needy))
    program.set_bounds(needy, 0, math.inf)
    _solve(program)


def _rounded(model: Model, routes: list[BareRoute], limits: Limits) -> Array:
    """Whole quantities from a solved model. Those who may lose sales get less; the rest is a network."""
    program = model.program
    optional = model.drops[limits.losing[stops_of(routes)[2]]]
    lowered = np.floor(program.values[optional] + TOLERANCE)
    program.set_bounds(optional, lowered, lowered)
    program.set_bounds(model.totals[limits.losing], -math.inf, math.inf)
    _solve(program)
    return program.values[model.drops].round() + 0.0


def _solve(program: Program) -> None:
    """Solve a program that is known to be feasible."""
    if not program.solve(Run(Budget())):
        raise SolverError("HiGHS found no quantities for the routes")


def _branched(model: Model, limits: Limits) -> Array | None:
    """The best whole quantities, or None if HiGHS finds none in time."""
    program = model.program
    program.make_integer(model.drops)
    for customer in np.flatnonzero(limits.deficit):
        dormant = program.add_columns(np.zeros(model.totals.shape[1]), 0, 1, integer=True)
        for period, column in enumerate(dormant):
            # Only a dormant customer may be below its minimum stock, and it loses all its demand.
            total = model.totals[customer, period]
            unmet = model.unmet[customer, period]
            program.add_row(
                (total, 1), (column, limits.deficit[customer]), low=limits.least[customer, period]
            )
            program.add_row((unmet, 1), (column, -limits.demand[customer, period]), low=0)
    found: list[Array] = []
    program.solve_integer(Run(Budget(seconds=BRANCHING)), found.append)
    return found[-1][model.drops].round() + 0.0 if found else None
