"""A large instance's first plan from a pattern of deliveries, and the last pass over all quantities."""

from itertools import product

import numpy as np
import pytest

import irpkit
from irpkit.core.distances import Distances, distance_matrix
from irpkit.core.run import Budget, Run
from irpkit.problems.irp.arrays import data_of
from irpkit.problems.irp.first_plan import first_plan
from irpkit.problems.irp.rhythms import Rhythm, Schedules

LARGE = {"customers": 850, "periods": 12, "vehicles": 17}


def patterned(instance, run=None):
    """The run that was offered the first plan, and what `first_plan` returned."""
    distances = Distances(instance)
    near = np.pad(distances.nearest(1, 2) + 1, ((1, 0), (0, 0)))
    run = run or Run(Budget(iterations=300))
    return run, first_plan(data_of(instance), distances, near, instance.vehicles, run)


def with_bare_matrix(instance):
    matrix = distance_matrix(instance) + np.random.default_rng(0).integers(0, 5, 2 * [len(instance.places)])
    np.fill_diagonal(matrix, 0)
    return instance.replace(metric="matrix", matrix=matrix.tolist())


@pytest.mark.parametrize(
    ("recipe", "change"),
    [
        ({}, None),
        ({"policy": "order up to"}, None),
        ({"variation": 0.5, "tank": (2, 6)}, None),
        ({"fleet_factor": 1.15}, None),
        ({"shortage_cost": 20}, None),
        ({"holding_cost": (0.1, 0.5), "periods": 1}, None),
        ({}, with_bare_matrix),
        ({}, lambda instance: instance.replace(depot=instance.depot.replace(inventory=0))),
    ],
)
def test_the_first_plan_passes_the_checker_at_the_cost_that_it_is_offered_at(recipe, change):
    instance = irpkit.generate("irp", **{"customers": 150, "periods": 7, "vehicles": 8} | recipe)
    instance = change(instance) if change else instance
    run, plan = patterned(instance)
    verdict = irpkit.check(instance, run.solution)
    assert plan and verdict.feasible and verdict.objective == pytest.approx(run.objective)


@pytest.mark.parametrize("change", [{"vehicles": 2}, {"vehicles": 0}])
def test_a_fleet_that_cannot_meet_all_demand_gets_no_pattern(change):
    instance = irpkit.generate("irp", customers=150, vehicles=8, shortage_cost=20).replace(**change)
    run, plan = patterned(instance)
    assert plan is None and run.solution is None


def test_customers_that_are_not_worth_serving_get_no_pattern():
    assert patterned(irpkit.generate("irp", customers=150, shortage_cost=0.01))[1] is None


@pytest.mark.parametrize("rhythm", [Rhythm(1, 0, 1.5), Rhythm(2, 1, 5.0)])
def test_schedules_are_the_cheapest_of_all_sets_of_visits(rhythm):
    instance = irpkit.generate("irp", customers=12, periods=5, vehicles=1, holding_cost=(0, 1), tank=(2, 4))
    data = data_of(instance)
    prices = np.array([1 if t % rhythm.interval == rhythm.phase else rhythm.surcharge for t in range(1, 6)])
    totals = Schedules(data, np.zeros(13), 6, fills=False).totals(np.full(13, 8.0), rhythm)
    for number, customer in enumerate(instance.customers, 1):
        alone = instance.replace(customers=[customer])
        costs = []
        for visited in product([False, True], repeat=5):
            verdict = irpkit.check(alone, [[[1]] if each else [] for each in visited])
            if verdict.feasible:
                costs.append(verdict.objective - verdict.details["distance"] + 8 * prices @ visited)
        holding = data_of(alone).base + data.weight[number] * totals[number].sum()
        assert holding + 8 * prices @ (np.diff(totals[number]) > 0) == pytest.approx(min(costs))


def test_a_large_search_begins_near_its_end_and_repeats(monkeypatch):
    instance = irpkit.generate("irp", **LARGE)
    result = irpkit.solve(instance, iterations=4000)
    assert result.objective < result.trace[1].objective < result.trace[0].objective < 1.1 * result.objective
    assert result.iterations == 4000 and result.status == "iterations"
    assert result.objective == pytest.approx(result.trace[-1].objective)
    monkeypatch.setattr("irpkit.core.run.LONGEST_SLICE", 0.001)
    assert irpkit.solve(instance, iterations=4000).solution == result.solution


@pytest.mark.parametrize("recipe", [LARGE, {"customers": 450, "periods": 4, "vehicles": 30}], ids=str)
def test_a_search_by_regions_ends_with_the_quantities_of_the_linear_program(recipe):
    instance = irpkit.generate("irp", **recipe, holding_cost=(0.1, 0.5))
    result = irpkit.solve(instance, iterations=1500)
    bare = [{"period": route.period, "customers": route.customers} for route in result.solution.routes]
    assert irpkit.check(instance, bare).objective == pytest.approx(result.objective, rel=1e-9)


def test_a_search_goes_on_after_a_pass_over_all_quantities(monkeypatch):
    monkeypatch.setattr("irpkit.problems.irp.search.REHEARSAL", 0.1)
    result = irpkit.solve(irpkit.generate("irp", customers=450, periods=4, vehicles=30), seconds=0.6)
    assert result.status == "seconds" and result.objective == pytest.approx(result.trace[-1].objective)


@pytest.mark.parametrize("seconds", [0.001, 0.1])
def test_a_pass_that_runs_out_of_time_leaves_the_plan_alone(seconds):
    result = irpkit.solve(irpkit.generate("irp", **LARGE, variation=0.3), seconds=seconds)
    assert result.feasible and result.objective == pytest.approx(result.trace[-1].objective)


@pytest.mark.parametrize("interrupted", [True, False])
def test_no_pattern_is_built_for_a_long_horizon_without_time(interrupted):
    run = Run(Budget(iterations=1) if interrupted else Budget(seconds=0.01))
    if interrupted:
        run.stop.set()
    instance = irpkit.generate("irp", periods=40)
    assert patterned(instance, run)[1] is None and patterned(instance)[1]


def test_a_target_that_the_first_plan_meets_ends_the_run():
    result = irpkit.solve(irpkit.generate("irp", **LARGE), seconds=100, target=1e9)
    assert result.status == "target" and result.iterations == 0 and result.feasible
