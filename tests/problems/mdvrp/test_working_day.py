import math

import pytest
from enumeration import cost_found, cost_proven, mdvrp_optimum, working_days
from hypothesis import given, settings

import irpkit
from irpkit.experiments import register_pyvrp
from irpkit.problems.mdvrp import Customer, Depot, Instance
from irpkit.problems.petrol import from_solomon

DAY = Instance(
    capacity=9,
    speed=40,
    depots=[Depot(name="Yard", x=0, y=0, vehicles=1, ready=7, due=10)],
    customers=[Customer(name="Mill", x=30, y=40, demand=1, service=0.5, ready=8, due=8.5)],
)
PLAN = [{"depot": 1, "customers": [1]}]


def test_a_day_by_hand():
    """50 km at 40 km/h take an hour and a quarter."""
    table = irpkit.plan_table(DAY, PLAN)
    assert table["arrival clock"].tolist() == ["07:00", "08:15", "10:00"]
    assert table.departure.tolist() == [7, 8.75, 10] and irpkit.check(DAY, PLAN).feasible
    slower = DAY.replace(speed=25)
    assert irpkit.check(slower, PLAN).violations == (
        "route 1 reaches customer 1 ('Mill') at 09:00, after its window closes at 08:30",
        "route 1 returns at 11:30, after depot 1 ('Yard') closes at 10:00",
    )
    with pytest.raises(irpkit.InfeasibleError, match="no vehicle arrives before 09:00"):
        irpkit.solve(slower)


@settings(max_examples=60)
@given(working_days())
def test_every_method_agrees_with_enumeration(instance):
    optimum = mdvrp_optimum(instance)
    assert cost_found(instance, "search", iterations=10_000) == pytest.approx(optimum)
    assert cost_found(instance, "paper", iterations=3000) >= optimum - 1e-6
    assert cost_proven(instance) == pytest.approx(optimum)
    if optimum < math.inf:
        assert irpkit.bound(instance).value <= optimum + 1e-6


@pytest.mark.parametrize("method", ["search", "paper", "exact", "pyvrp"])
def test_the_nearer_depot_opens_too_late(method):
    if method == "pyvrp" and not register_pyvrp():
        pytest.skip("needs PyVRP")
    instance = DAY.replace(depots=[*DAY.depots, Depot(x=30, y=30, vehicles=1, ready=8.3)])
    assert irpkit.solve(instance, method, iterations=500).objective == pytest.approx(100)
    assert irpkit.bound(instance).value == pytest.approx(100)


def test_files_keep_the_hours_or_refuse_them(tmp_path):
    for ending in ("json", "csv", "xlsx"):
        irpkit.save(DAY, tmp_path / f"day.{ending}")
        assert irpkit.load(tmp_path / f"day.{ending}") == DAY
    for ending in ("vrp", "txt"):
        with pytest.raises(irpkit.InputError, match="speed"):
            irpkit.save(DAY, tmp_path / f"day.{ending}")
    with pytest.raises(irpkit.InputError, match="speed"):
        from_solomon(DAY)
