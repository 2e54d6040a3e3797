import pytest

import irpkit
from irpkit.problems.irpsd import Instance


@pytest.mark.parametrize("unit", [1, 1e9])
def test_the_bound_lets_stock_stand_in_for_a_visit_in_any_unit(unit):
    """One tour, at a cost of 100, brings both periods' demand."""
    customer = {"x": 0, "y": 0, "capacity": 4 * unit, "inventory": 0, "demand": [2 * unit] * 2}
    instance = Instance(
        vehicles=1,
        capacity=4 * unit,
        fixed_cost=[100, 100],
        return_factor=0,
        depot={"x": 0, "y": 0},
        customers=[customer | {"holding_cost": [0, 0]}],
    )
    assert irpkit.bound(instance).value == pytest.approx(100)
