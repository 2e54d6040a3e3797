import math

import numpy as np
import pytest
from enumeration import cost_found, cost_proven, irp_optimum, small_irp
from scipy.optimize import linprog
from support import data

import irpkit
from irpkit.experiments import published
from irpkit.problems.irp import Customer, Depot, Instance

RECORDS = published("irp-best")


def bound_found(instance):
    try:
        return irpkit.bound(instance, seconds=20).value
    except irpkit.InfeasibleError:
        return math.inf


@pytest.mark.parametrize("seeds", [range(start, start + 30) for start in (0, 30, 60)])
def test_against_enumeration(seeds):
    feasible = 0
    for seed in seeds:
        instance = small_irp(seed)
        optimum = irp_optimum(instance)
        feasible += optimum < math.inf
        assert cost_found(instance, "exact") == pytest.approx(optimum), seed
        assert cost_found(instance, "search", iterations=20_000) == pytest.approx(optimum), seed
        assert bound_found(instance) <= optimum + 1e-6 <= cost_found(instance, "baseline") + 2e-6, seed
    assert feasible > 15


def test_exact_needs_no_plan_from_the_search():
    for instance in map(small_irp, range(100, 130)):
        assert cost_proven(instance) == pytest.approx(irp_optimum(instance))


@pytest.mark.parametrize("name", ["S_abs1n5_2_H3", "S_abs3n5_4_L3", "S_abs4n5_2_L6", "S_abs3n10_2_H3"])
def test_optima_that_the_challenge_has_proven(name):
    data(f"irp/{name}.dat")
    result, record = irpkit.solve(irpkit.load(name), "exact", seconds=600), RECORDS.loc[name]
    assert record.proven and result.status == "optimal"
    assert result.objective == pytest.approx(record.best_known, abs=0.005)


@pytest.mark.parametrize("name", ["S_abs3n15_3_L3", "S_abs4n20_2_H6", "S_abs3n25_5_H3"])
def test_bound_and_search_lie_on_either_side_of_proven_optima(name):
    data(f"irp/{name}.dat")
    instance, record = irpkit.load(name), RECORDS.loc[name]
    assert 0 < irpkit.bound(instance, seconds=1).value <= record.best_known + 0.005
    assert record.lower_bound - 0.005 <= irpkit.solve(instance, iterations=60_000).objective


def least_holding(instance, routes):
    """Of any quantities on these routes, by a linear program over the drops."""
    stops = [(index, r.period, c) for index, r in enumerate(routes) for c in r.customers]
    on, when, who = np.array(stops).T
    depot, rows, costs, constant = instance.depot, [], np.zeros(len(stops)), 0.0
    rows += [(on == index, instance.capacity) for index in range(len(routes))]
    for period in range(1, instance.periods + 1):
        supply = depot.inventory + period * depot.production
        rows.append((when <= period, supply))
        costs, constant = (
            costs - depot.holding_cost * (when <= period),
            constant + depot.holding_cost * supply,
        )
        for number, c in enumerate(instance.customers, 1):
            got, left = 1.0 * ((who == number) & (when <= period)), c.inventory - sum(c.demand[:period])
            rows += [(got, c.capacity - left - c.demand[period - 1]), (-got, left - c.min_inventory)]
            costs, constant = costs + c.holding_cost * got, constant + c.holding_cost * left
    return constant + linprog(costs, *map(np.array, zip(*rows, strict=True))).fun


@pytest.mark.parametrize("seed", range(6))
def test_the_search_has_the_best_quantities_for_its_routes(seed):
    recipe = {
        "customers": 25,
        "vehicles": 2 + 2 * seed,
        "variation": 0.5,
        "tank": (2, 4),
        "fleet_factor": 1.3,
    }
    instance = irpkit.generate("irp", seed=seed, holding_cost=(0.1, 0.5), **recipe)
    if seed % 2:
        instance = instance.replace(depot=instance.depot.replace(inventory=0, holding_cost=0.45))
    result = irpkit.solve(instance, iterations=3000)
    assert result.trace[-1].objective == pytest.approx(result.objective)
    holding = result.objective - result.details["distance"]
    assert holding == pytest.approx(least_holding(instance, result.solution.routes))


def deliveries(instance, **parameters):
    plan = irpkit.solve(instance, "baseline", **parameters).solution
    return {(r.period, c): q for r in plan.routes for c, q in zip(r.customers, r.quantities, strict=True)}


def test_the_baseline_fills_a_tank_just_before_it_runs_out():
    tanks = [{"capacity": 9, "inventory": 3, "demand": 3}, {"capacity": 7, "inventory": 5, "demand": 3}]
    instance = Instance(
        periods=5,
        vehicles=1,
        capacity=20,
        depot=Depot(x=0, y=0, inventory=99, production=0, holding_cost=0),
        customers=[Customer(x=n, y=1, holding_cost=1, **tank) for n, tank in enumerate(tanks)],
    )
    assert deliveries(instance) == {(2, 1): 9, (2, 2): 5, (4, 2): 6, (5, 1): 9}
    assert deliveries(instance, trim=True) == {(2, 1): 9, (2, 2): 5, (4, 2): 5, (5, 1): 3}
    cut = deliveries(instance.replace(capacity=10))
    assert cut[2, 1] + cut[2, 2] == 10 and min(period for period, _ in cut) == 2
    unable = irpkit.solve(instance.replace(capacity=10, policy="order up to"), "baseline")
    assert not unable.feasible and unable.details["failed_in_period"] == 2
    assert "in period 2" in unable.message


def test_without_vehicles_and_at_the_edge_of_the_tolerance():
    """A trip of length 2 would save 10 of the depot's holding."""
    shop = Customer(x=1, y=0, capacity=10, inventory=0, demand=0, holding_cost=0)
    depot = Depot(x=0, y=0, inventory=10, production=0, holding_cost=1)
    instance = Instance(periods=1, vehicles=0, capacity=10, depot=depot, customers=[shop])
    brimful = instance.replace(vehicles=1, customers=[shop.replace(demand=10.0000005)])
    for each, optimum in ((instance, 10), (brimful, 2)):
        found = [cost_found(each, method, iterations=99) for method in ("search", "exact", "baseline")]
        assert [*found, bound_found(each)] == pytest.approx([optimum] * 4)
