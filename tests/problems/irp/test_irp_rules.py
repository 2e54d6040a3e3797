import pytest
from support import data

import irpkit
from irpkit.experiments import published
from irpkit.problems.irp import Customer, Depot, Instance

# A 3-4-5 triangle. The mill needs 4 by period 2, and the quay 3 by period 1 and 6 by period 2.
TOWN = Instance(
    periods=2,
    vehicles=1,
    capacity=10,
    depot=Depot(x=0, y=0, inventory=6, production=3, holding_cost=1),
    customers=[
        Customer(name="Mill", x=3, y=0, capacity=8, inventory=4, demand=4, holding_cost=0.5),
        Customer(name="Quay", x=3, y=4, capacity=8, inventory=1, min_inventory=1, demand=3, holding_cost=2),
    ],
)


def route(period, *stops):
    return {"period": period, "customers": stops[::2], "quantities": stops[1::2]}


GOOD = [route(1, 1, 4, 2, 3), route(2, 2, 3)]


def test_a_plan_costed_by_hand():
    """Closing stocks are 4 and 0 at the mill, 1 and 1 at the quay, and 2 and 2 at the depot."""
    verdict = irpkit.check(TOWN, GOOD)
    assert verdict.feasible and verdict.objective == 32
    costs = {"distance": 12 + 10, "customer_holding": 2 + 4, "depot_holding": 4}
    assert verdict.details == costs | {"tours": 2, "visits": 3}


@pytest.mark.parametrize(
    "changes, plan, words",
    [
        ({}, [route(1, 2, 3), route(2, 2, 3)], "customer 1 ('Mill') is short of 4 in period 2"),
        ({}, [GOOD[0], route(2, 2, 2)], "short of 1 in period 2, if it is to keep its least stock of 1"),
        ({}, [route(1, 1, 5, 2, 3), GOOD[1]], "holds 9 in period 1, over its capacity of 8"),
        ({}, [route(1, 1, 4, 2, 6)], "the depot is short of 1 in period 1"),
        ({"capacity": 6}, GOOD, "route 1 carries 7, over the capacity of 6"),
        ({}, [route(1, 1, 4), route(1, 2, 3), GOOD[1]], "period 1 uses 2 vehicles, but there are 1"),
        ({"vehicles": 2}, [GOOD[0], route(2, 2, 1), route(2, 2, 2)], "is on 2 routes in period 2"),
        ({}, [GOOD[0], route(2, 2, 1, 2, 2)], "route 2 visits customer 2 ('Quay') 2 times"),
        ({}, [GOOD[0], route(2, 2, 3.5)], "drops 3.5 at customer 2 ('Quay'), but quantities are whole"),
        ({}, [route(1, 1, 4, 2, 5), route(2, 2, 1), route(3, 1, 1)], "there are only periods 1 to 2"),
        ({}, [GOOD[0], route(2, 2, 3), route(2, 3, 1)], "there are only customers 1 to 2"),
        ({"periods": 1}, [route(1, 2, 3, 1, -1)], "drops -1 at customer 1"),
        (
            {"periods": 1, "policy": "order up to"},
            [route(1, 2, 6)],
            "filled to 7 in period 1, but the policy",
        ),
    ],
)
def test_each_violation_is_named(changes, plan, words):
    violations = irpkit.check(TOWN.replace(**changes), plan).violations
    assert words in violations[0] and len(violations) == 1 + ("-1" in words)


def test_the_published_solutions_cost_what_they_state_to_the_cent():
    paths = sorted(data("irp-solutions").glob("out_*.txt"))
    assert len(paths) == 7
    for path in paths:
        name = path.stem.removeprefix("out_")
        verdict = irpkit.check(irpkit.load(name), irpkit.load_solution(path))
        ours = [*list(verdict.details.values())[:3], verdict.objective]
        assert verdict.feasible and not verdict.note
        assert ours == pytest.approx(
            [float(line) for line in path.read_text().splitlines()[-6:-2]], abs=0.005
        )
        assert verdict.objective >= published("irp-best").lower_bound[name] - 0.005


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"vehicles": 0}, "the fleet is too small"),
        ({"vehicles": 9, "capacity": 2.5}, r"customer 2 \('Quay'\) runs short in period 1"),
        ({"depot": TOWN.depot.replace(inventory=3)}, "has had 9 by period 2, but customers have needed 10"),
        ({"customers": [TOWN.customers[1].replace(demand=[1, 8])]}, "needs 8 in period 2 and must keep 1"),
    ],
)
def test_plain_obstacles_are_named(changes, words):
    with pytest.raises(irpkit.InfeasibleError, match=words):
        irpkit.solve(TOWN.replace(**changes))


def test_demands_by_period():
    assert TOWN.customers[0].demand == (4, 4) and TOWN.replace(periods=3).customers[0].demand == (4, 4, 4)
    uneven = TOWN.replace(customers=[TOWN.customers[0].replace(demand=[4, 5])])
    with pytest.raises(irpkit.InputError, match="demand has 2 values, but there are 3 periods"):
        uneven.replace(periods=3)


@pytest.mark.parametrize("seed", range(10))
def test_filling_every_tank_in_every_period_serves_a_generated_instance(seed):
    recipe = {
        "customers": 3,
        "vehicles": 2,
        "periods": 9,
        "variation": 1,
        "fleet_factor": 1,
        "tank": (1, 2),
    }
    instance = irpkit.generate("irp", seed=seed, policy="order up to", **recipe)
    assert irpkit.solve(instance, iterations=3000).feasible
