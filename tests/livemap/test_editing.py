import json
import random

import numpy as np
import pytest

import irpkit
from irpkit.livemap.editing import add, change, deliver, remove, reroute
from irpkit.livemap.scene import plan
from irpkit.livemap.tours import tours_of
from irpkit.problems import petrol
from irpkit.problems.registry import PROBLEMS
from irpkit.viz import live_map


def solved(problem):
    instance = irpkit.generate(problem, customers=24)
    return instance, irpkit.solve(instance, iterations=3000).solution


def visits(instance, solution):
    tours = tours_of(instance, solution)
    return [[row["place"] for row in tour if row["kind"] == "customer"] for tour in tours]


def stops_of(tours):
    return [
        (r, s) for r, tour in enumerate(tours) for s, row in enumerate(tour) if row["kind"] == "customer"
    ]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_stop_dropped_where_it_was_changes_nothing(problem):
    instance, solution = solved(problem)
    tours = tours_of(instance, solution)
    for route, stop in stops_of(tours):
        _, same = reroute(instance, solution, tours[route][stop]["place"], (route, stop), (route, stop - 1))
        verdict = irpkit.check(instance, same)
        assert verdict.feasible and verdict.objective == pytest.approx(
            irpkit.check(instance, solution).objective
        )


@pytest.mark.parametrize("problem", PROBLEMS)
def test_random_drags_give_the_order_of_a_list_and_can_be_drawn(problem):
    (instance, solution), rng = solved(problem), random.Random(1)
    for _ in range(40):
        tours = tours_of(instance, solution)
        origin, after = rng.sample(stops_of(tours), 2)
        cells = [
            [(r, s) for s, row in enumerate(t) if row["kind"] == "customer"] for r, t in enumerate(tours)
        ]
        cells[origin[0]].remove(origin)
        cells[after[0]].insert(cells[after[0]].index(after) + 1, origin)
        _, solution = reroute(instance, solution, tours[origin[0]][origin[1]]["place"], origin, after)
        assert visits(instance, solution) == [
            [tours[r][s]["place"] for r, s in tour] for tour in cells if tour
        ]
        json.dumps(plan(instance, solution), allow_nan=False)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_customer_is_added_served_and_removed(problem):
    instance, solution = solved(problem)
    larger, same = add(instance, solution, instance.customers[3].x + 1e-3, instance.customers[3].y)
    new, before = len(instance.places), visits(instance, solution)
    assert larger.customers[-1].replace(x=instance.customers[3].x) == instance.customers[3].replace(
        name=None
    )
    _, served = reroute(larger, same, new, depot=0, period=1)
    assert visits(larger, served) == [*before, [new]]
    twice = reroute(larger, served, new, depot=0)[1] if problem == "petrol" else served  # three orders
    assert not [fault for fault in irpkit.check(larger, twice).violations if "not " in fault]
    smaller, rest = remove(larger, served, gone := before[0][0])
    assert smaller.places == (*larger.places[:gone], *larger.places[gone + 1 :])
    kept = [[place - (place > gone) for place in tour if place != gone] for tour in [*before, [new]]]
    assert visits(smaller, rest) == [tour for tour in kept if tour]


def test_typed_numbers_are_read_or_refused_in_words():
    instance, solution = solved("irpsd")
    changed, _ = change(instance, solution, 2, {"demand": "7", "name": "12", "x": 1.5})
    customer = changed.customers[1]
    assert (customer.demand, customer.name, customer.x) == ((7,) * instance.periods, "12", 1.5)
    assert deliver(instance, solution, (0, 1), "3.5")[1].routes[0].quantities[0] == 3.5
    with pytest.raises(irpkit.InputError, match="customer 2: capacity: expected a number, got 'ten'"):
        change(instance, solution, 2, {"capacity": "ten"})


def test_a_matrix_loses_the_row_and_column_of_a_customer_and_cannot_gain_one():
    instance = irpkit.generate("minmax", customers=2)
    instance = instance.replace(metric="matrix", matrix=np.arange(9).reshape(3, 3) * (1 - np.eye(3)))
    assert remove(instance, None, 1)[0].matrix == ((0, 2), (6, 0))
    with pytest.raises(irpkit.InputError, match="come from a matrix"):
        add(instance, None, 1, 1)
    with pytest.raises(irpkit.InputError, match="come from a matrix"):
        change(instance, None, 1, {"x": 3})


def test_products_with_commas_stay_whole():
    station = {"x": 1, "y": 0, "orders": {"a": 1, "a, b": 1, "b": 1}}
    instance = petrol.Instance(
        compartments=2, max_trips=2, fixed_cost=0, depot={"x": 0, "y": 0}, customers=[station]
    )
    trips = [[{"customer": 1, "products": ["a, b"]}], [{"customer": 1, "products": ["a", "b"]}]]
    solution = petrol.Solution(routes=[{"trips": trips}])
    assert change(instance, solution, 1, {"x": 2})[1] == solution


def test_the_map_undoes_redoes_and_refuses_an_edit_of_an_older_picture():
    instance, solution = solved("mdvrp")
    shown, place = live_map(instance, solution), len(instance.places) - 1

    def send(action, **arguments):
        shown._receive(None, {"do": action, "version": shown.edits["version"]} | arguments, [])

    stale = shown.edits["version"]
    send("remove", place=place)
    send("remove", place=place - 1, version=stale)
    assert len(shown.instance.customers) == 23 and "try again" in shown.edits["error"]
    send("undo")
    assert (shown.instance, shown.solution, shown.edits["undo"]) == (instance, solution, False)
    send("redo")
    assert len(shown.grounds[0]["x"]) == place and irpkit.check(shown.instance, shown.solution).feasible
