import math

import numpy as np
import pytest
from enumeration import closing, with_closed_roads
from support import ROOT

import irpkit
from irpkit.problems.registry import PROBLEMS


@pytest.mark.parametrize("problem", PROBLEMS)
def test_plans_go_round_closed_roads_and_files_keep_them(problem, tmp_path):
    free = irpkit.generate(problem, customers=8, seed=2)
    plan = irpkit.solve(free, iterations=3000).solution
    changed = (with_closed_roads(free, seed, 0.05) for seed in range(30))
    blocked = (each for each in changed if not irpkit.check(each, plan).feasible)
    instance = next(each for each in blocked if irpkit.solve(each, iterations=3000).feasible)
    assert any("takes the closed road from" in text for text in irpkit.check(instance, plan).violations)
    result = irpkit.solve(instance, iterations=3000)
    assert irpkit.bound(instance, seconds=1).value <= result.objective + 1e-6 < 1e6
    instance = instance.replace(matrix=np.round(instance.matrix, 9))  # Excel keeps 15 digits
    for ending in ("json", "csv", "xlsx"):
        irpkit.save(instance, tmp_path / f"closed.{ending}")
        assert irpkit.load(tmp_path / f"closed.{ending}") == instance


def test_no_way_round_is_no_plan():
    free = irpkit.generate("mdvrp", customers=2, depots=1)
    with pytest.raises(irpkit.InfeasibleError, match="every road to customer 2 is closed"):
        irpkit.solve(closing(free, {(0, 2), (1, 2)}))
    result = irpkit.solve(closing(free.replace(horizon=None), {(1, 0), (2, 0)}), iterations=100)
    assert not result.feasible and "closed road" in result.message
    assert closing(free, {(0, 1)}).distance(0, 1) == math.inf


@pytest.mark.parametrize("method", ["search", "paper", "milp", "exact"])
@pytest.mark.parametrize("changes", [{}, {"distance_cost": 1e-9}, {"fixed_cost": 44e6}])
def test_a_closed_road_stays_closed_where_driving_is_free(method, changes):
    """Two trucks serve all, by brute force."""
    instance = irpkit.load(ROOT / "tests" / "cases" / "odd" / "petrol-free-road.json").replace(**changes)
    result = irpkit.solve(instance, method, iterations=500)
    assert result.objective == pytest.approx(2 * instance.fixed_cost)


@pytest.mark.parametrize("method", ["search", "exact"])
def test_a_closed_road_is_no_free_way_home(method):
    """The far customer would be served last, but only the near one has a road back."""
    instance = irpkit.generate("irpsd", customers=2, periods=1, capacity=(900, 900), return_factor=0)
    instance = instance.replace(metric="matrix", matrix=[[0, 1, 2], [1, 0, 1], [None, 1, 0]])
    result = irpkit.solve(instance, method, iterations=2000)
    assert result.feasible and {route.customers[-1] for route in result.solution.routes} == {1}
    verdict = irpkit.check(instance, [{"period": 1, "customers": [1, 2], "quantities": [1, 1]}])
    assert verdict.objective == math.inf
