import math

import numpy as np
import pytest
from enumeration import cost_proven, with_closed_roads, with_random_matrix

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


def awkward(seed):
    """With fractions, zero demands, asymmetry, closed roads and a tight fleet, in any mix."""
    rng = np.random.default_rng(seed)
    recipe = {"capacity": (8, 20), "demand": (0, 14), "inventory": (0, 4), "tank_capacity": (15, 30)}
    recipe |= {"fixed_cost": (0, 30), "return_factor": rng.choice([0, 3, 10]), "fleet_factor": (1, 1.5)}
    instance = irpkit.generate("irpsd", seed=seed, customers=3, periods=2, **recipe)
    scale = rng.choice([1, 1, 0.93])
    instance = instance.replace(
        capacity=instance.capacity + rng.choice([0, 0, 0.37]),
        min_drop=rng.choice([1, 2, 0.4, 2.5]),
        customers=[c.replace(demand=scale * np.array(c.demand)) for c in instance.customers],
    )
    instance = with_random_matrix(instance, seed, 9) if seed % 2 else instance
    return with_closed_roads(instance, seed, 0.15) if seed % 5 == 0 else instance


def test_tours_raise_the_bound_but_never_past_the_optimum(monkeypatch, seeds=range(30)):
    """The optimum is that of the model over all routes, which is given no bound here."""
    monkeypatch.setattr("irpkit.problems.irpsd.exact.bound", lambda *_: None)
    raised = 0
    for seed in seeds:
        if (optimum := cost_proven(instance := awkward(seed), 1000)) < math.inf:
            found = irpkit.bound(instance).value
            assert found <= optimum * (1 + 1e-8) + 1e-6, seed
            with monkeypatch.context() as patch:
                patch.setattr("irpkit.problems.irpsd.bounds.tour_bound", lambda *_: None)
                raised += found > 1.01 * irpkit.bound(instance).value
    assert raised > len(seeds) / 2
