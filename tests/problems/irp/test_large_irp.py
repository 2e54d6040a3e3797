"""The search by regions, and the bounds that charge each customer on its own."""

import math
import tracemalloc

import pytest
from enumeration import irp_optimum, small_irp
from support import data

import irpkit
from irpkit.core.run import Budget, Run
from irpkit.problems.irp.arrays import data_of
from irpkit.problems.irp.bounds import Edges
from irpkit.problems.irp.counting import by_counting, by_detours

LARGE = {"customers": 450, "periods": 4, "vehicles": 30}


@pytest.mark.parametrize(
    "recipe",
    [
        {},
        {"policy": "order up to"},
        {"shortage_cost": 1},
        {"vehicles": 150, "fleet_factor": 1.05},
        {"vehicles": 1, "holding_cost": (0.1, 0.5)},
    ],
    ids=str,
)
def test_regions_improve_the_plan_and_keep_its_cost_right(recipe):
    instance = irpkit.generate("irp", **LARGE | recipe)
    result = irpkit.solve(instance, iterations=3000)
    assert result.objective == pytest.approx(result.trace[-1].objective, abs=1e-4)
    assert result.objective < 0.99 * result.trace[0].objective


def test_regions_respect_a_depot_that_can_run_out_and_runs_repeat():
    instance = irpkit.generate("irp", **LARGE)
    instance = instance.replace(depot=instance.depot.replace(inventory=0))
    first, again = (irpkit.solve(instance, iterations=2000) for _ in range(2))
    assert first.feasible and first.solution == again.solution
    assert irpkit.solve(instance, iterations=2000, start=first).objective < first.objective


@pytest.mark.parametrize("metric", ["rounded", "manhattan"])
def test_thousands_of_customers_need_no_matrix(metric):
    instance = irpkit.generate("irp", customers=5000, periods=3, vehicles=50).replace(metric=metric)
    irpkit.solve(irpkit.generate("irp"), iterations=1)
    tracemalloc.start()
    result = irpkit.solve(instance, iterations=3000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.objective == pytest.approx(result.trace[-1].objective) and peak < 8 * 5000**2 / 2


def test_the_detour_bound_is_below_enumerated_optima():
    optima = {instance: irp_optimum(instance) for instance in map(small_irp, range(60))}
    shares = [by_detours(data_of(each)) / best for each, best in optima.items() if 0 < best < math.inf]
    assert len(shares) > 30 and 0.95 < max(shares) <= 1 + 1e-9


def test_the_detour_bound_lies_between_counting_and_a_plan():
    arrays = data_of(instance := irpkit.generate("irp", **LARGE))
    assert (
        1.03 * by_counting(arrays) < by_detours(arrays) < irpkit.solve(instance, iterations=3000).objective
    )


def test_rounded_cuts_bring_the_bound_near_a_proven_optimum():
    """Without them the linear program ends 6% below it."""
    data("irp/S_abs2n25_4_H3.dat")
    model, run, optimum = Edges(data_of(irpkit.load("S_abs2n25_4_H3"))), Run(Budget()), 8648.13
    while model.program.solve(run) and model.improve(run):
        pass
    assert 0.98 * optimum < run.bound <= optimum + 0.005
