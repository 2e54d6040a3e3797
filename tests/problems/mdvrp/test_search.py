import os
import subprocess
import sys

import numpy as np
import pytest
from enumeration import cost_found, mdvrp_optimum, small_mdvrp
from hypothesis import given
from support import ROOT, data, on_path

import irpkit
from irpkit.core.distances import Distances, distance_matrix
from irpkit.core.run import Budget, Run
from irpkit.experiments import best_known
from irpkit.problems.mdvrp import Instance
from irpkit.problems.mdvrp.arrays import empty_plan
from irpkit.problems.mdvrp.pool import Pool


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


def test_moves_change_the_cost_by_what_they_promise():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": on_path(ROOT / "tests")}
    script = ROOT / "tests/problems/mdvrp/audit_moves.py"
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_first_plan_is_that_of_the_savings():
    """Customers 1 and 2 save most, 2 and 3 next, and then no vehicle has room for 4."""
    customers = [{"x": 100, "y": y, "demand": 1} for y in (0, 1, 3, 6)]
    instance = Instance(capacity=3, depots=[{"x": 0, "y": 0, "vehicles": 2}], customers=customers)
    routes = irpkit.solve(instance, iterations=1).solution.routes
    assert sorted(sorted(route.customers) for route in routes) == [[1, 2, 3], [4]]


def test_a_few_huge_distances_cost_no_more_than_going_round_them():
    """The best plan of the plain instance stays open, so the search should do as well with them."""
    plain = irpkit.generate("mdvrp", customers=40, depots=1, horizon=0)
    best = irpkit.solve(plain, iterations=20_000)
    matrix = distance_matrix(plain)
    huge = np.random.default_rng(0).random(matrix.shape) < 0.15
    for route in best.solution.routes:
        huge[(0, *route.customers), (*route.customers, 0)] = False
    np.fill_diagonal(huge, False)
    blocked = plain.replace(metric="matrix", matrix=np.where(huge, 999_999, matrix))
    assert irpkit.solve(blocked, iterations=20_000).objective <= 1.002 * best.objective
