"""Maps, tables of stops and the explorer for a user's problem."""

import csv
import json

import pytest
from jobs import House, Rounds, draw, register_jobs, register_rounds, town

import irpkit
from irpkit.viz import live_map

SQUARE = Rounds("square", (House(0, 0), House(3, 0, "$mill$", (2, 1)), House(3, 4), House(0, 4)))
PLAN = [[1, 2], [3]]


@pytest.fixture(autouse=True)
def registered():
    register_rounds(
        views={"sizes": lambda rounds, days, ax: ax.bar(range(len(days)), list(map(len, days)))}
    )


def test_the_stops_make_a_table_a_map_and_a_page(tmp_path):
    table = irpkit.plan_table(SQUARE, PLAN)
    assert list(table.place) == [0, 1, 2, 0, 0, 3, 0] and table["name"][1] == "$mill$"
    irpkit.save(PLAN, tmp_path / "plan.csv", SQUARE)
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["route"], row["emptied"]) for row in rows[4:6]] == [("round 2", ""), ("round 2", "[3, 1]")]
    shown = live_map(SQUARE, PLAN)
    assert (shown.instance, shown.solution) == (SQUARE, PLAN) and json.dumps(shown.grounds, allow_nan=False)
    assert [route["path"] for route in shown.plans[0]["routes"]] == [[0, 1, 2, 0], [0, 3, 0]]
    assert [times[0] for times in shown.plans[0]["routes"][0]["times"]] == [0, 3, 7, 12]
    assert live_map(SQUARE, [[1]]).plans[0]["violations"][0] == "house 2 is left out"
    irpkit.save(irpkit.solve(SQUARE, "halves", iterations=9), tmp_path / "plan.html", SQUARE)
    assert "<polyline" in (tmp_path / "plan.html").read_text("utf-8")
    assert len(irpkit.plot(SQUARE, PLAN).collections[-1].get_segments()) == 2
    assert [bar.get_height() for bar in irpkit.plot(SQUARE, PLAN, view="sizes").patches] == [2, 1]


def test_a_clock_runs_within_each_period():
    visits = [
        {"route": 1, "period": day, "place": day, "arrival": 8, "departure": 6 + 4 * day} for day in (1, 2)
    ]
    register_rounds(stops=lambda rounds, days: visits)
    week = Rounds("week", SQUARE.places, 2)
    first, second = (route["times"][1] for route in live_map(week, PLAN).plans[0]["routes"])
    assert 0 < first[0] < first[2] < 1 < second[0] < second[2] < 2
    assert second[2] - second[0] == pytest.approx(3 * (first[2] - first[0]))
    assert irpkit.plot(week, PLAN, period=2).collections[-1].get_segments()[0][1].tolist() == [3, 4]


@pytest.mark.parametrize(
    "given, words",
    [
        (None, "expected a list of stops"),
        ([3], "stop 1: expected a mapping"),
        ([{"route": 1, "place": 4}], "stop 1: place: expected a whole number from 0 to 3"),
        ([{"route": 1, "place": 1, "period": 1}], "stop 1: .*needs `periods`"),
        ([{"route": 1, "place": 1, "kind": "drop"}], "stop 1: rename the key 'kind'"),
        ([{"route": 1, "place": 1, "start": "8:00"}], "stop 1: .*expected finite numbers"),
        ([{"route": 1, "place": 1, "start": 8}, {"route": 1, "place": 2}], "give times for all stops"),
    ],
)
def test_bad_stops_are_named(given, words):
    register_rounds(stops=lambda rounds, days: given)
    with pytest.raises(irpkit.InputError, match=f"the stops of rounds: {words}"):
        live_map(SQUARE, PLAN)


def press(panel):
    panel.start_button.click()
    panel.wait()
    return panel.status.value


def test_the_explorer_runs_pins_sweeps_and_shows_code_that_repeats_the_run():
    explorer = irpkit.explore("rounds", recipe={"periods": 2}, seconds=None, iterations=20)
    panel = explorer._run
    for share in ("0.2", "0.8"):
        explorer._choices.form("halves").controls["share"].value = share
        assert "Feasible, cost" in press(panel)
        panel.pin()
    assert explorer.instance == town(1, periods=2) and explorer.map.solution == explorer.result.solution
    assert [len(result.solution[0]) for result in explorer.pinned] == [1, 5]
    assert len(panel.comparison.canvas.plans) == 2 and panel.view.options[1:] == ("routes", "sizes")
    exec(panel.source(), names := {})
    assert names["result"].solution == explorer.result.solution
    explorer.map._receive(None, {"do": "remove", "place": 1, "version": explorer.map.edits["version"]}, [])
    assert "cannot be changed on the map" in explorer.map.edits["error"]
    explorer.tab = "Sweep"
    assert {"share", "generator.customers", "instance.periods"} <= set(explorer._sweep.names[0].options)
    explorer._choices.source.value = "generated mdvrp"
    assert explorer._choices.method.value == "search"


def test_the_explorer_takes_the_latest_checker_and_says_what_it_lacks():
    explorer = irpkit.explore(SQUARE, iterations=1)
    register_rounds(check=lambda rounds, days: {"objective": 42, "violations": []}, generate=None)
    assert "cost 42.00" in press(explorer._run)
    with pytest.raises(irpkit.InputError, match="rounds has no generator"):
        irpkit.explore("rounds")
    register_jobs()
    with pytest.raises(irpkit.InputError, match="the stops= of jobs"):
        irpkit.explore(draw(1))
