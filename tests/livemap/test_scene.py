import json
import math
import pickle
import re

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import irpkit
from irpkit.cli import main
from irpkit.core.deliveries import stock_levels
from irpkit.core.history import MOST_PLANS, Recorder
from irpkit.livemap.day import DRIVING
from irpkit.livemap.layout import coordinates
from irpkit.livemap.scene import arcs_missing_from, ground, plan, search
from irpkit.problems.mdvrp import Instance, Solution
from irpkit.problems.registry import PROBLEMS


def town(points, **settings):
    depot, *customers = ({"x": x, "y": y} for x, y in points)
    customers = [customer | {"demand": 1} for customer in customers]
    return Instance(capacity=9, depots=[depot | {"vehicles": 2}], customers=customers, **settings)


def routes(*paths):
    return Solution(routes=[{"depot": 1, "customers": path} for path in paths])


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_replay_has_the_plans_of_the_trace_from_first_to_last(problem):
    instance = irpkit.generate(problem, customers=60)
    result = irpkit.solve(instance, iterations=3000)
    frames, costs = search(instance, result)["frames"], {p.time: p.objective for p in result.trace}
    assert [frames[0]["time"], frames[-1]["time"]] == [result.trace[0].time, result.trace[-1].time]
    assert result.history.plans[-1][1] == result.solution and pickle.loads(pickle.dumps(result)) == result
    assert [frame["cost"] for frame in frames] == pytest.approx([costs[frame["time"]] for frame in frames])


def test_a_long_run_keeps_few_plans_evenly():
    recorder = Recorder(customers=10)
    for number in range(5000):
        recorder.offer(number, lambda number=number: number)
    kept = [number for _, number in recorder.history(5000, 5000).plans]
    assert MOST_PLANS / 2 <= len(kept) <= MOST_PLANS and kept[0] == 0 and len(set(np.diff(kept[:-1]))) == 1


@pytest.mark.parametrize(
    "problem, settings, wanted",
    [
        ("mdvrp", {"iterations": 3000, "period": 500}, {"current cost", "restarts", "links in use"}),
        ("minmax", {"iterations": 60, "patience": 3}, {"current cost", "diversifications"}),
        ("irpsd", {"iterations": 3}, {"surrogate dual"}),
        ("tmzt", {"iterations": 300}, {"current cost", "rate r"}),
        ("petrol", {"iterations": 5}, {"current cost", "trucks"}),
    ],
)
def test_a_paper_shows_its_own_quantities(problem, settings, wanted):
    result = irpkit.solve(irpkit.generate(problem, customers=12), "paper", **settings)
    notes = {name: [value for _, value in points] for (name, _), points in result.history.notes.items()}
    assert wanted <= set(notes)
    if problem == "irpsd":
        assert set(notes["surrogate dual"]) <= set(result.details["duals"])
    if problem == "mdvrp":
        assert notes["restarts"][-1] >= 5


@pytest.mark.parametrize("problem", PROBLEMS)
def test_trucks_go_from_depot_to_depot_and_tanks_pass_through_the_stocks(problem):
    instance = irpkit.generate(problem, customers=15)
    solution = irpkit.solve(instance, iterations=2000).solution
    scene, table = plan(instance, solution), irpkit.plan_table(instance, solution)
    json.dumps([scene, ground(instance)], allow_nan=False)
    first = len(instance.places) - 15
    visits = [place - first + 1 for route in scene["routes"] for place in route["path"] if place >= first]
    assert visits == list(table.number[table.kind == "customer"])
    for route in scene["routes"]:
        times = np.ravel(route["times"])
        assert route["path"][0] == route["path"][-1] < first and (np.diff(times) >= 0).all()
        assert scene["span"][0] <= times[0] < times[-1] <= scene["span"][1]
    if problem == "minmax":
        for row in table[table.kind == "customer"].itertuples():
            assert np.interp(row.start, *scene["tanks"][row.number - 1]) == pytest.approx(
                row.stock, abs=1e-5
            )
    elif hasattr(instance, "periods"):
        moments = np.add.outer(range(instance.periods), [DRIVING, 1])
        drawn = np.array([np.interp(moments, *tank) for tank in scene["tanks"]])
        assert drawn == pytest.approx(np.array(stock_levels(instance, solution.routes)), abs=1e-5)


def test_a_layout_from_a_matrix_has_its_distances_and_says_so():
    """Points of the plane can be found again from their distances, but for turning and mirroring."""
    matrix = squareform(pdist(np.random.default_rng(1).uniform(0, 100, (80, 2))))
    instance = town([(None, None)] * 80, metric="matrix", matrix=matrix)
    assert squareform(pdist(coordinates(instance))) == pytest.approx(matrix)
    assert "from the distance matrix" in ground(instance)["note"]
    assert "from the distance matrix" in irpkit.plot(instance, routes([1, 2])).get_xlabel()


@pytest.mark.parametrize("far", [0, 5, math.inf])
def test_closed_roads_and_places_in_one_spot_can_be_drawn(far):
    instance = town([(None, None)] * 2, metric="matrix", matrix=[[0, far], [far, 0]])
    scene = plan(instance, routes([], [1]))
    json.dumps([scene, ground(instance)], allow_nan=False)
    assert all(text.startswith("route 1 ") for text in scene["violations"]) and len(scene["routes"]) == 1
    assert scene["cost"] == (None if far == math.inf else 2 * far)


def test_arcs_differ_whatever_their_direction_and_the_customers_numbers():
    points = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 2)]
    ours, fewer = (town(points), routes([1, 2, 3, 4])), town(points[:1] + points[2:])
    assert arcs_missing_from((ours[0], routes([4, 3, 2, 1])), ours) == []
    assert arcs_missing_from((ours[0], routes([1, 2], [3, 4])), ours) == [(0, 2, 3)]
    assert arcs_missing_from((fewer, routes([1, 2, 3])), ours) == [(0, 0, 1), (0, 1, 2)]
    swapped = town([*points[:3], points[4], (9, 9)]), routes([1, 2, 3, 4])  # one removed, and one added
    assert arcs_missing_from(ours, swapped) == [(0, 2, 3), (0, 3, 4), (0, 4, 0)]
    assert arcs_missing_from((town([(x + 5, y) for x, y in points]), ours[1]), ours) is None


def test_the_command_line_writes_a_page(tmp_path):
    assert main(["solve", "p12", "--iterations", "300", "--output", str(tmp_path / "plan.html")]) == 0
    text = (tmp_path / "plan.html").read_text("utf-8")
    scene = json.loads(re.search(r'id="scene">(.*?)</script>', text)[1])
    assert scene["plans"][0]["cost"] == irpkit.solve(irpkit.load("p12"), iterations=300).objective
    assert "://" not in text and not re.search(r"^import ", text, re.MULTILINE)
    with pytest.raises(irpkit.InputError, match="needs the plan's instance"):
        irpkit.save(routes([1]), tmp_path / "plan.html")
    assert (tmp_path / "plan.html").read_text("utf-8") == text
