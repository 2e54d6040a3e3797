import json

import pytest
from support import REFERENCE, data

import irpkit
from irpkit.problems.mdvrp import Customer, Depot, Route
from irpkit.problems.registry import PROBLEMS

CORDEAU = """2 3 2 2
50 10
50 10
1 3 0 2 4 1 2 1 2
2 3 4.5 0 5 1 2 1 2
3 0 0 0 0 0 0
4 9 9 0 0 0 0
"""
SOLOMON = """Tiny

VEHICLE
NUMBER CAPACITY
2 10

CUSTOMER
CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME
0 0 0 0 0 99 0
1 2 2 4 5 20 3
"""
JSON = (REFERENCE / "mdvrp-n7-s1.json").read_text()


def test_cordeau(file):
    instance = irpkit.load(file(CORDEAU))
    assert (instance.capacity, instance.horizon, instance.metric) == (10, 50, "euclidean")
    assert instance.customers[0] == Customer(x=3, y=0, service=2, demand=4)
    assert instance.depots[1] == Depot(x=9, y=9, vehicles=3)


def test_solomon(file):
    instance = irpkit.load(file(SOLOMON))
    assert (instance.name, instance.horizon, instance.metric) == ("Tiny", 99, "truncated")
    assert instance.customers == (Customer(x=2, y=2, demand=4, ready=5, due=20, service=3),)
    assert irpkit.load(file(SOLOMON), metric="euclidean").distance(0, 1) == pytest.approx(8**0.5)


@pytest.mark.parametrize(
    "text", ["12.5\n1 1 14.5 9 0 2 1 0\n", "12.5\n1 1 14.5 9 2 1\n", "Route #1: 2 1\nCost 12.5\n"]
)
def test_solutions(file, text):
    solution = irpkit.load_solution(file(text))
    assert (solution.routes, solution.objective) == ((Route(depot=1, customers=(2, 1)),), 12.5)


@pytest.mark.parametrize(
    "text, words",
    [
        ("", "empty"),
        ("hello", "not an instance in a known format"),
        ("1" + CORDEAU[1:], "line 1: Cordeau type 1, PVRP"),
        ("5" + CORDEAU[1:], "line 1: Cordeau type 5, PVRPTW"),
        ("6" + CORDEAU[1:], "line 4: expected 11 values"),
        (CORDEAU.replace("2 3 2 2", "2 3 1000000000 2"), "line 1: .* cut short"),
        (CORDEAU.replace("4.5", "nan"), "line 5: expected a number as y"),
        (CORDEAU.replace("0 2 4", "0 2 -4"), "line 4: demand: expected at least 0"),
        (CORDEAU.replace("50 10\n1", "50 11\n1"), "line 3: depots with different"),
        (SOLOMON.replace("5 20", "25 20"), "line 10: the window closes at 20, before it opens"),
        (SOLOMON[:-3], "line 10: expected 7 values"),
        (JSON[:200], r"line \d+, column \d+: not valid JSON"),
        (JSON.replace('"format": 1', '"format": 2'), "format 2 is newer"),
        (JSON.replace('"horizon"', '"horizn"'), "unknown key 'horizn'; did you mean 'horizon'"),
        (JSON.replace('"horizon"', '"capacity"'), "'capacity' stands twice"),
        (JSON.replace('"demand": 25', '"demand": NaN'), r"customers\[2\]: demand: expected a finite"),
        (JSON.replace('"x": 68.51,', ""), "customer 1 needs both x and y"),
    ],
)
def test_a_wrong_file_names_file_place_and_cause(file, text, words):
    with pytest.raises(irpkit.InputError, match=f"sample: .*{words}"):
        irpkit.load(file(text))


def test_json_after_a_comment_is_refused_as_json(tmp_path):
    (tmp_path / "town.json").write_text(f"// ours\n{JSON}", "utf-8")
    with pytest.raises(irpkit.InputError, match="line 1, column 1: not valid JSON"):
        irpkit.load(tmp_path / "town.json")


@pytest.mark.parametrize("problem", PROBLEMS)
def test_json_round_trip(problem, tmp_path):
    instance = irpkit.generate(problem, customers=8).replace(name='Zürich "1"')
    result = irpkit.solve(instance, iterations=500, seed=4)
    irpkit.save(instance, tmp_path / "instance.json")
    irpkit.save(result, tmp_path / "plan.json")
    assert irpkit.load(tmp_path / "instance.json") == instance
    assert irpkit.load_solution(tmp_path / "plan.json") == result.solution
    stored = json.loads((tmp_path / "plan.json").read_text(encoding="utf-8"))
    assert (stored["instance"], stored["seed"], stored["feasible"]) == (instance.name, 4, True)


def test_every_cordeau_file_loads():
    sizes = {path.stem: len(irpkit.load(path).customers) for path in data("cordeau").iterdir()}
    assert len(sizes) == 33 and (sizes["p08"], sizes["pr10"]) == (249, 288)
