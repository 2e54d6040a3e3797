import math

import pytest
from enumeration import cost_proven, mdvrp_optimum, small_mdvrp
from hypothesis import given
from support import data

import irpkit
from irpkit.experiments import best_known
from irpkit.problems.mdvrp import Customer, Depot, Instance


@pytest.mark.parametrize("iterations", [0, 1])
@given(instance=small_mdvrp())
def test_exact_equals_enumeration_and_the_bound_stays_below(instance, iterations):
    optimum = mdvrp_optimum(instance)
    assert cost_proven(instance, iterations) == pytest.approx(optimum)
    if optimum < math.inf:
        assert irpkit.bound(instance).value <= optimum + 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_pruning_by_prices_loses_no_optimal_route(seed):
    instance = irpkit.generate(
        "mdvrp", seed=seed, customers=15, depots=2, capacity=200, window=[None, 80][seed % 2]
    )
    found = irpkit.solve(instance, iterations=30_000).objective
    assert cost_proven(instance, 60) <= found + 1e-6


def test_infeasibility_is_proven():
    """Each of two customers can be served in time, but not both by the one vehicle."""
    customers = [Customer(x=x, y=0, demand=0, due=5) for x in (5, -5)]
    instance = Instance(capacity=1, depots=[Depot(x=0, y=0, vehicles=1)], customers=customers)
    assert irpkit.solve(instance, "exact").status == "infeasible"


def test_a_large_instance_gets_a_plan_and_a_gap():
    result = irpkit.solve(irpkit.load("p15"), "exact", seconds=2)
    assert result.status == "seconds" and 0 < result.bound < best_known("p15") and result.gap > 0


@pytest.mark.parametrize("name", ["p01", "R101"])
def test_bounds_on_benchmarks_are_close_and_below(name):
    data("cordeau"), data("solomon")
    found = irpkit.bound(irpkit.load(name), seconds=60)
    assert found.proven and 0.98 <= found.value / best_known(name) <= 1
