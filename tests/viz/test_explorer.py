import html
import re
import threading
import time

import pytest

import irpkit
from irpkit.problems.registry import PROBLEMS, problem_named


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def press(panel):
    panel.start_button.click()
    panel.wait()
    return html.unescape(panel.status.value)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_run_watch_stop_and_look(problem):
    threads = threading.active_count()
    explorer = irpkit.explore(problem, recipe={"customers": 25}, seconds=600)
    panel = explorer._run
    assert threading.active_count() <= threads and explorer.result is None
    empty = bytes(panel.picture.value)
    panel.start_button.click()
    until(lambda: "cost" in panel.status.value and bytes(panel.picture.value) != empty)
    assert explorer.result is None
    panel.stop_button.click()
    panel.wait()
    assert explorer.result.status == "interrupted" and "Feasible, cost" in panel.status.value
    assert irpkit.check(explorer.instance, explorer.result.solution).feasible
    pictures = {bytes(panel.picture.value)}
    for view in panel.view.options[1:]:
        panel.view.value = view
        pictures.add(bytes(panel.picture.value))
    assert len(pictures) == len(panel.view.options)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_method_has_controls_that_give_its_defaults(problem):
    choices = irpkit.explore("p12")._choices
    choices.source.value = f"generated {problem}"
    for method in problem_named(problem).methods:
        choices.method.value = method
        assert choices.read().parameters == {} and choices.read().instance.problem == problem
        assert all(control.tooltip for control in choices.form(method).controls.values())


def test_the_code_repeats_the_run_and_pins_compare():
    explorer = irpkit.explore("irpsd", recipe={"customers": 9}, seconds=None, iterations=900)
    panel = explorer._run
    for tours in (3, 6):
        explorer._choices.form("search").controls["tours"].value = tours
        press(panel)
        panel.pin()
    assert [result.parameters["tours"] for result in explorer.pinned] == [3, 6]
    assert "tours=6" in panel.table.value and panel.comparison.value
    first_period = bytes(panel.picture.value)
    panel.period.value = 2
    assert bytes(panel.picture.value) != first_period
    panel.start(panel.prepare_bound)
    panel.wait()
    assert "from the optimum" in panel.status.value
    panel.show_code()
    exec(html.unescape(re.sub("<.*?>", "", panel.code.value)), names := {})
    assert names["result"].solution == explorer.result.solution


def test_errors_appear_in_words_and_names_stay_text():
    explorer = irpkit.explore(irpkit.load("p12").replace(capacity=5, name="<b>x"))
    assert "<b>x cannot be served" in press(explorer._run) and "<b>" not in explorer._run.status.value
    explorer._choices.limits.controls["seconds"].value = "soon"
    assert "seconds: expected a number, got 'soon'" in press(explorer._run)
    assert not explorer._run.start_button.disabled


def test_a_sweep_fills_in_and_can_be_cancelled():
    explorer = irpkit.explore("p12")
    panel = explorer._sweep
    panel.refresh()
    panel.names[1].value, panel.seconds.value, panel.seeds.value = "instance.capacity", 0.02, 2
    panel.values[1].value = "60, 90"
    assert (
        "12 of 12" in press(panel)
        and set(explorer.sweep_runs.removed) == {5.5, 11, 22}
        and panel.picture.value
    )
    panel.seconds.value = 600
    panel.start_button.click()
    panel.stop_button.click()
    panel.wait()
    assert "Cancelled" in panel.status.value


def test_the_target_slider_redraws_without_new_runs():
    explorer = irpkit.explore("p15")
    panel = explorer._target
    panel.seconds.value, panel.seeds.value = 0.03, 4
    press(panel)
    runs, before = explorer.target_runs, bytes(panel.picture.value)
    panel.target.value = 8
    assert explorer.target_runs is runs and len(runs) == 4 and bytes(panel.picture.value) != before
