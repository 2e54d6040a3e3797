import numpy as np
import pytest
from enumeration import cost_found, mdvrp_optimum, small_mdvrp
from hypothesis import given
from support import data, references

import irpkit
from irpkit.core.distances import Distances
from irpkit.core.run import Budget, Run
from irpkit.experiments import best_known
from irpkit.problems.mdvrp import Instance
from irpkit.problems.mdvrp.arrays import empty_plan
from irpkit.problems.mdvrp.pool import Pool


@references("mdvrp")
def test_search_reaches_the_reference_optimum(instance, optimum):
    assert irpkit.check(instance, optimum).objective == pytest.approx(optimum.objective)
    assert irpkit.solve(instance, iterations=5000).objective == pytest.approx(optimum.objective)


@given(small_mdvrp())
def test_search_equals_enumeration(instance):
    assert cost_found(instance, "search", iterations=10_000) == pytest.approx(mdvrp_optimum(instance))


@pytest.mark.parametrize("name", ["p01", "pr01", "R101", "C201"])
def test_search_comes_close_to_the_best_known_cost(name):
    data("cordeau"), data("solomon")
    result = irpkit.solve(irpkit.load(name), iterations=50_000)
    assert best_known(name) - 0.01 <= result.objective <= 1.01 * best_known(name)
    assert result.trace[-1].objective == pytest.approx(result.objective)


def test_rounds_and_recombination_repeat_and_agree_with_the_checker(monkeypatch):
    instance = irpkit.generate("mdvrp", customers=120, capacity=300)
    first = irpkit.solve(instance, iterations=30_000, round_length=40)
    monkeypatch.setattr("irpkit.core.run.LONGEST_SLICE", 0.0005)
    assert irpkit.solve(instance, iterations=30_000, round_length=40).solution == first.solution
    assert first.trace[-1].objective == pytest.approx(first.objective) and first.iterations == 30_000


def test_the_pool_joins_the_good_halves_of_two_plans():
    """Two far clusters of three. Each plan drives one cluster in order and the other zigzag."""
    customers = [{"x": side * x, "y": 0, "demand": 1} for side in (1, -1) for x in (10, 11, 12)]
    instance = Instance(capacity=3, depots=[{"x": 0, "y": 0, "vehicles": 2}], customers=customers)
    pool = Pool(*empty_plan(instance, Distances(instance)), Distances(instance))
    pool.add(np.array([1, 2, 6, 5, 3, 7, 0, 4]))  # 1 2 3, and 5 4 6
    pool.add(np.array([2, 0, 6, 4, 5, 7, 1, 3]))  # 2 1 3, and 4 5 6
    assert pool.best_plan(50, Run(Budget())) == [(0, (1, 2, 3), 24), (0, (4, 5, 6), 24)]
    assert pool.best_plan(48, Run(Budget())) == []
