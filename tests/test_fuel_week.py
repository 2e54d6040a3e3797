"""The model in the notebook fuel-week, against a second statement of its rules in whole numbers."""

import ast
import dataclasses
import itertools
import sys
import types

import nbformat
import numpy as np
import pytest
from support import ROOT

import irpkit

CELLS = nbformat.read(ROOT / "notebooks" / "fuel-week.ipynb", 4).cells
SIZE = 2  # of a compartment
SLOTS = {"small": 1, "large": 2}


@pytest.fixture
def fuel(monkeypatch):
    module = types.ModuleType("fuel_week")
    monkeypatch.setitem(sys.modules, "fuel_week", module)
    source = "\n".join(cell.source for cell in CELLS if "model" in cell.metadata.get("tags", []))
    exec(compile(source, "fuel-week", "exec"), vars(module))
    return module


def tiny_week(fuel, seed):
    """Two days, and two stations with one tank each. The second is narrow, and the roads are asymmetric."""
    rng = np.random.default_rng(seed)
    has_tank = np.array([[0, 0, 0], [1, 0, 0], [0, 0, 1]])
    roads = 1 - np.eye(3, dtype=int)
    return fuel.Week(
        name="tiny",
        places=(fuel.Place("depot", 0, 0), fuel.Place("a", 1, 0), fuel.Place("b", 0, 1, narrow=True)),
        km=roads * rng.integers(1, 9, (3, 3)),
        hours=roads * rng.integers(1, 3, (3, 3)),
        tanks=has_tank * 5,
        stock=has_tank * rng.integers(0, 3, (3, 3)),
        sales=has_tank * rng.integers(1, 5, (2, 3, 3)),
        small=1,
        large=1,
        small_truck=fuel.Truck(SLOTS["small"], SIZE, 7, 3, 1),
        large_truck=fuel.Truck(SLOTS["large"], SIZE, 14, 5, 2),
        shift=9 + seed,
        trips=2,
        loading=1,
        unloading=1,
        lost_cost=50,
        restocking=3,
    )


def every_night():
    """Up to three compartments, for either station, split in every way over trucks, trips and stops."""
    yield []
    for count in (1, 2, 3):
        for stations in itertools.product((1, 2), repeat=count):
            for breaks in itertools.product(("stop", "trip", "small", "large"), repeat=count - 1):
                for first in SLOTS:
                    shifts = [(first, [[stations[0]]])]
                    for station, new in zip(stations[1:], breaks, strict=True):
                        if new in SLOTS:
                            shifts.append((new, []))
                        if new != "stop":
                            shifts[-1][1].append([])
                        shifts[-1][1][-1].append(station)
                    yield shifts


def as_plan(nights):
    def stops(trip):
        for station, same in itertools.groupby(trip):
            yield {"place": station, "loads": [[2 * (station - 1), SIZE] for _ in same]}

    return [
        {"day": day, "truck": kind, "trips": [list(stops(trip)) for trip in trips]}
        for day, shifts in enumerate(nights, 1)
        for kind, trips in shifts
    ]


def simulated(week, nights):
    """The cost, unit by unit, or the first rule that is broken."""
    stock = {1: week.stock[1, 0], 2: week.stock[2, 2]}
    cost = (7 + 14) * 2 / 7 + 3 * sum(stock.values())
    for day, shifts in enumerate(nights):
        if len({kind for kind, _ in shifts}) < len(shifts):
            return "fleet"
        for kind, trips in shifts:
            if len(trips) > 2:
                return "trips"
            cost += {"small": 3, "large": 5}[kind]
            clock = 0
            for trip in trips:
                if len(trip) > SLOTS[kind]:
                    return "compartments"
                if kind == "large" and 2 in trip:
                    return "narrow"
                for a, b in itertools.pairwise([0, *trip, 0]):
                    clock += week.hours[a, b] + (a != b)
                    cost += week.km[a, b] * {"small": 1, "large": 2}[kind]
                for station in trip:
                    stock[station] += SIZE
            if clock > week.shift:
                return "shift"
        if max(stock.values()) > 5:
            return "overflow"
        for station in stock:
            for _ in range(week.sales[day, station].sum()):
                if stock[station]:
                    stock[station] -= 1
                else:
                    cost += 50
    return cost - 3 * sum(stock.values())


def test_the_checker_agrees_with_an_enumeration_of_tiny_weeks(fuel):
    nights = list(every_night())
    causes = set()
    for seed in range(3):
        week = tiny_week(fuel, seed)
        possible = [night for night in nights if not isinstance(simulated(week, [night]), str)]
        for both in [
            *itertools.product(possible[::3], nights[seed::3]),
            *((night, []) for night in nights),
        ]:
            expected = simulated(week, both)
            found = fuel.check(week, as_plan(both))
            assert bool(found["violations"]) == isinstance(expected, str), both
            if isinstance(expected, str):
                causes.add(expected)
            else:
                assert found["objective"] == pytest.approx(expected), both
    assert causes == {"fleet", "trips", "compartments", "narrow", "shift", "overflow"}


@pytest.mark.parametrize(
    ("shift", "load", "said"),
    [
        ({"day": 0}, [0, 1], "no day 0"),
        ({"truck": "van"}, [0, 1], "no truck 'van'"),
        ({"trips": [[{"place": -1, "loads": []}]]}, [0, 1], "no station -1"),
        ({}, [-1, 1], "no product -1"),
        ({}, [True, 1], "no product True"),
        ({"day": 1.0}, [0, 1], "no day 1.0"),
        ({}, [0, -1], "between 0 and 2"),
        ({}, [0, 2.5], "between 0 and 2"),
        ({}, [1, 1], "petrol overflows at a"),
    ],
)
def test_the_checker_names_what_cannot_be(fuel, shift, load, said):
    plan = [{"day": 1, "truck": "small", "trips": [[{"place": 1, "loads": [load]}]]} | shift]
    assert said in irpkit.check(tiny_week(fuel, 0), plan).violations[0]


def test_a_trip_is_loaded_as_well_as_by_trying_every_choice_of_tanks(fuel):
    rng = np.random.default_rng(0)
    for _ in range(20):
        tiers = np.sort(rng.integers(0, 14_000, (3, 3, 2)), axis=0)[::-1]
        prices = rng.integers(1, 900, (3, 2))
        loads = (
            np.minimum(6000 * np.bincount(tanks, minlength=6).reshape(3, 2), tiers[0])
            for tanks in itertools.combinations_with_replacement(range(6), 3)
        )
        best = max((np.minimum(load, tiers) * prices[:, None]).sum() for load in loads)
        assert fuel.load_trip([0, 1], tiers, prices, 3, 6.0)[0] == pytest.approx(best / 100_000)


def test_both_methods_keep_the_rules_with_any_fleet(fuel):
    week = irpkit.generate("fuel", stations=12)
    for small, large in [(1, 1), (0, 1), (2, 0), (0, 0)]:
        for method in ("reorder_point", "look_ahead"):
            result = irpkit.solve(
                dataclasses.replace(week, small=small, large=large), method, iterations=30
            )
            assert result.feasible, result.message
            assert (result.details["lost"] < 0.02 * week.sales.sum()) == (small > 0)


def test_the_notebook_uses_public_names_only():
    for cell in (cell for cell in CELLS if cell.cell_type == "code"):
        for node in ast.walk(ast.parse(cell.source)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("irpkit"):
                assert {each.name for each in node.names} <= {"viz", *sys.modules[node.module].__all__}
            if isinstance(node, ast.Attribute):
                assert not node.attr.startswith("_")
                if (owner := ast.unparse(node.value)) in ("irpkit", "viz"):
                    assert node.attr in {"irpkit": irpkit, "viz": irpkit.viz}[owner].__all__
