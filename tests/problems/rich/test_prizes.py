import numpy as np
import pytest

import irpkit
from irpkit.problems.rich import Customer, Depot, Instance, VehicleType


@pytest.mark.parametrize("seed", range(4))
def test_a_short_search_has_a_plan_when_huge_prizes_tempt_it_past_the_shift(seed):
    places = np.random.default_rng(seed).uniform(-20, 20, (60, 2))
    busy = Instance(
        depots=[Depot(x=0, y=0)],
        vehicle_types=[VehicleType(vehicles=2, capacity=4, max_trips=3, due=150)],
        customers=[Customer(x=x, y=y, demand=1, service=5, prize=1e6) for x, y in places],
    )
    result = irpkit.solve(busy, iterations=20)
    assert irpkit.check(busy, result.solution).objective == pytest.approx(result.objective)
    assert sum(len(route.customers) for route in result.solution.routes) >= 6
