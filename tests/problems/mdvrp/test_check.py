import pytest
from support import data

import irpkit
from irpkit.experiments import published
from irpkit.problems.mdvrp import Customer, Depot, Instance

# A 3-4-5 triangle: depot to 1 is 3, 1 to 2 is 4, 2 to the depot is 5.
ONE, TWO = Customer(x=3, y=0, demand=4, service=1), Customer(name="Mill", x=3, y=4, demand=5)
TRIANGLE = Instance(capacity=9, horizon=13, depots=[Depot(x=0, y=0, vehicles=1)], customers=[ONE, TWO])


def plan(*routes):
    return [{"depot": 1, "customers": route} for route in routes]


def test_a_plan_that_meets_every_limit_exactly_is_feasible():
    verdict = irpkit.check(TRIANGLE, plan([1, 2], []))
    assert (verdict.feasible, verdict.objective) == (True, 12)


@pytest.mark.parametrize(
    "changes, routes, words",
    [
        ({"capacity": 8}, plan([1, 2]), "route 1 carries 9, over the capacity of 8"),
        ({"horizon": 12.5}, plan([1, 2]), "route 1 returns at 13, after the horizon of 12.5"),
        ({"customers": [ONE.replace(ready=4), TWO]}, plan([1, 2]), "returns at 14"),
        ({"customers": [ONE, TWO.replace(due=7)]}, plan([1, 2]), "2 ('Mill') at 8, after its window"),
        ({}, plan([1], [2]), "depot 1 sends out 2 vehicles but has 1"),
        ({}, plan([1]), "customer 2 ('Mill') is not visited"),
        ({"vehicles": 2}, plan([1, 2], [1]), "customer 1 is visited 2 times"),
        ({}, plan([1, 2, 0]), "names customer 0"),
        ({}, [{"depot": 2, "customers": [1, 2]}], "names depot 2"),
    ],
)
def test_each_violation_is_named(changes, routes, words):
    (violation,) = irpkit.check(TRIANGLE.replace(**changes), routes).violations
    assert words in violation


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"capacity": 4.5, "vehicles": 3}, "Mill.* demand of 5, over the capacity of 4.5"),
        ({"horizon": 9}, "Mill.* out of reach: no vehicle is back before 10"),
        ({"customers": [ONE, TWO.replace(due=4)]}, "Mill.* no vehicle arrives before 5"),
        ({"capacity": 8}, "fleet is too small.* total demand of 9"),
        ({"vehicles": 0}, "no depot has a vehicle"),
        (
            {"customers": 3 * [TWO.replace(name=None)], "vehicles": 2},
            "3 customers each fill more than half",
        ),
    ],
)
def test_an_instance_that_cannot_be_served_says_why(changes, words):
    with pytest.raises(irpkit.InfeasibleError, match=words):
        irpkit.solve(TRIANGLE.replace(**changes))


def test_a_customer_reached_only_by_a_detour_is_not_out_of_reach():
    """The arc to customer 2 is 100 long, but by way of customer 1 the round trip is 3."""
    matrix = [[0, 1, 100], [9, 0, 1], [1, 9, 0]]
    instance = TRIANGLE.replace(metric="matrix", matrix=matrix)
    assert irpkit.solve(instance, iterations=500).objective == 3


def test_all_published_solomon_solutions_cost_what_is_published():
    best, folder = published("solomon-best").shortest_truncated, data("solomon-solutions")
    assert len(best) == 56
    for name, cost in best.items():
        verdict = irpkit.check(irpkit.load(name), irpkit.load_solution(folder / f"{name}.sol"))
        assert verdict.feasible and verdict.objective == pytest.approx(cost, abs=1e-6), name
