import dataclasses
import html
import re
import threading

import pytest
from matplotlib.figure import Figure
from support import MARKUP, until

import irpkit
from irpkit.core.records import Record, setting
from irpkit.experiments import best_known
from irpkit.problems.registry import PROBLEMS, problem_named
from irpkit.viz.widgets.controls import Form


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
    panel.start_button.click()
    until(lambda: "cost" in panel.status.value and explorer.map.plans[0])
    assert explorer.map.edits["locked"]
    assert explorer.result is None
    panel.stop_button.click()
    panel.wait()
    assert explorer.result.status == "interrupted" and "Feasible, cost" in panel.status.value
    assert irpkit.check(explorer.instance, explorer.result.solution).feasible
    assert explorer.map.solution == explorer.result.solution and "was stopped" in panel.source()
    pictures = set()
    for view in panel.view.options[1:]:
        panel.view.value = view
        pictures.add(bytes(panel.picture.value))
    assert len(pictures) == len(panel.view.options) - 1


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_method_has_controls_that_give_its_defaults(problem):
    choices = irpkit.explore("p12")._choices
    choices.source.value = f"generated {problem}"
    for method in problem_named(problem).methods:
        choices.method.value = method
        assert choices.read().parameters == {} and choices.read().instance.problem == problem
        assert all("Default: " in control.tooltip for control in choices.form(method).controls.values())


def names_after(code):
    exec(code, names := {})
    return names


def edit(explorer, action, **arguments):
    explorer.map._receive(None, {"do": action, "version": explorer.map.edits["version"]} | arguments, [])


def test_the_code_repeats_the_run_and_pins_compare():
    explorer = irpkit.explore("irpsd", recipe={"customers": 9}, seconds=None, iterations=900)
    panel, comparison = explorer._run, explorer._run.comparison
    for tours in (3, 6):
        explorer._choices.form("search").controls["tours"].value = tours
        press(panel)
        panel.pin()
    assert [result.parameters["tours"] for result in explorer.pinned] == [3, 6]
    assert "tours=6" in comparison.table.value and "best pinned" in comparison.table.value
    assert [plan["cost"] for plan in comparison.canvas.plans] == [r.objective for r in explorer.pinned]
    panel.start(panel.prepare_bound)
    panel.wait()
    ((label, bound),) = explorer.map.search["levels"]
    assert (
        "from the optimum" in panel.status.value and label == "bound" and bound <= explorer.result.objective
    )
    assert comparison.canvas.search["levels"] == [(label, bound)]
    panel.toggle_code()
    code = html.unescape(re.sub("<.*?>", "", panel.code.value))
    assert "same plans again" in code and names_after(code)["result"].solution == explorer.result.solution
    explorer._choices.limits.controls["seconds"].value = "9"
    press(panel)
    assert "not the same plans" in panel.code.value


def test_different_instances_are_compared_by_gap():
    explorer = irpkit.explore("p12", iterations=1)
    for name in ("p12", "p15"):
        explorer._choices.path.value = name
        press(explorer._run)
        explorer._run.pin()
    search = explorer._run.comparison.canvas.search
    gaps = [100 * (result.objective / best_known(result.instance) - 1) for result in explorer.pinned]
    assert search["inPercent"] and [curve["points"][-1][1] for curve in search["curves"]] == pytest.approx(
        gaps
    )


def test_the_preview_follows_the_generator_and_run_follows_the_map():
    explorer = irpkit.explore("mdvrp", recipe={"customers": 20}, iterations=500)
    explorer._choices.form("").controls["customers"].value = "12"
    assert len(explorer.map.instance.customers) == 12
    press(explorer._run)
    first = explorer.result
    edit(explorer, "add", x=0, y=0)
    assert explorer.result is first and len(explorer.instance.customers) == 12
    assert f"it cost {first.objective:,.2f}" in press(explorer._run)
    assert len(explorer.instance.customers) == 13
    assert any(len(explorer.instance.places) - 1 in arc[1:] for arc in explorer.map.plans[0]["marked"])
    edit(explorer, "undo")
    edit(explorer, "undo")
    assert explorer._choices.source.value == "generated mdvrp" and explorer.map.solution == first.solution


def test_code_and_pins_keep_to_what_was_on_the_map():
    explorer = irpkit.explore("mdvrp", recipe={"customers": 30}, seconds=None, iterations=200)
    panel = explorer._run
    press(panel)
    first = explorer.result
    edit(explorer, "remove", place=9)
    press(panel)
    code, second = panel.source(), explorer.result
    edit(explorer, "remove", place=9)
    exec(code, names := {"explorer": explorer})
    assert names["result"].solution == second.solution
    for _ in range(3):
        edit(explorer, "undo")
    panel.pin()
    assert explorer.pinned == [first] and names_after(panel.source())["result"].solution == first.solution


def improve(explorer):
    explorer._run.improve_button.click()
    explorer._run.wait()
    return html.unescape(explorer._run.status.value)


def drop_a_stop(explorer):
    edit(explorer, "reroute", place=explorer.map.plans[0]["routes"][0]["path"][1], origin=[0, 1])


@pytest.mark.parametrize("problem", PROBLEMS)
def test_improving_repairs_an_edit_and_its_code_repeats_it(problem):
    explorer = irpkit.explore(problem, recipe={"customers": 12}, seconds=None, iterations=300)
    assert "no plan to improve" in improve(explorer)
    press(explorer._run)
    first = explorer.result.objective
    assert f"Its start cost {first:,.2f}" in improve(explorer) and explorer.result.objective <= first
    edit(explorer, "add", x=1, y=1)
    assert "Its start was infeasible" in improve(explorer) and len(explorer.instance.customers) == 13
    exec(explorer._run.source(), names := {"explorer": explorer})
    assert (
        names["result"].solution == explorer.map.solution and "start_objective" in names["result"].details
    )


def test_any_plan_can_be_pinned_and_only_feasible_ones_set_the_gaps():
    explorer = irpkit.explore("mdvrp", recipe={"customers": 20, "horizon": 0}, seconds=None, iterations=200)
    panel, comparison = explorer._run, explorer._run.comparison
    press(panel)
    drop_a_stop(explorer)
    explorer._choices.method.value, broken = "paper", explorer.map.solution
    assert "paper cannot begin from a given plan" in improve(explorer) and explorer.map.solution is broken
    explorer._choices.method.value = "search"
    assert irpkit.check(explorer.instance, names_after(panel.source())["plan"]).violations
    for _ in range(2):
        panel.pin()
    (pinned,) = explorer.pinned
    assert (pinned.method, pinned.feasible, pinned.details["plan"]) == ("by hand", False, broken)
    assert "is not visited" in comparison.table.value and "infeasible" in comparison.table.value
    improve(explorer)
    panel.pin()
    edit(
        explorer,
        "reroute",
        place=explorer.map.plans[0]["routes"][0]["path"][1],
        origin=[0, 1],
        after=[0, 2],
    )
    panel.pin()
    _, improved, by_hand = explorer.pinned
    assert pinned.details["cost"] < improved.objective == comparison.reference(explorer.instance)[0]
    assert comparison.canvas.search["levels"] == [("plan 3:", by_hand.objective)]
    assert "methods = {'search': {'method': 'search'}}" in explorer._target.source()


def test_saving_writes_what_is_on_the_map_and_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    explorer = irpkit.explore(irpkit.load("p12").replace(name="../<b>"), iterations=50)
    saver = explorer._run.saver

    def save(what, name=""):
        saver.what.value, saver.name.value = what, name
        saver.button.click()
        return saver.status.value

    assert "no plan to save" in save("plan")
    press(explorer._run)
    assert f"{tmp_path / 'b-plan.json'}." in save("plan") and "download=" in saver.status.value
    edit(explorer, "add", x=1, y=1)
    drop_a_stop(explorer)
    said = save("plan", "b-plan")
    assert all(words in said for words in ("b-plan (2).json", "is kept", "infeasible", "changed instance"))
    assert irpkit.load_solution("b-plan.json").routes == explorer.result.solution.routes
    assert irpkit.load_solution("b-plan (2).json").routes == explorer.map.solution.routes
    assert MARKUP not in save("instance", f"new/{MARKUP}.xlsx")
    assert irpkit.load(f"new/{MARKUP}.xlsx").customers == explorer.map.instance.customers
    assert "end the name with .html" in save("page", "map.json")
    assert "cannot write it" in save("page", "b-plan.json/map")
    assert "Saved" in save("page", "map") and "infeasible" in (tmp_path / "map.html").read_text("utf-8")


class Rule(str):
    @classmethod
    def from_dict(cls, value):
        return cls(value)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Knobs(Record):
    rule: Rule = dataclasses.field(default="annealing", metadata={"help": "When", "form": "a, b"})
    size: int | None = setting(None, "Places; by default 7")
    kinds: tuple[int, ...] = setting((1, 2), "Kinds")


def test_a_box_says_its_meaning_default_and_form_and_takes_text_as_it_is():
    form = Form(Knobs)
    rule, size, kinds = form.controls.values()
    assert (rule.value, size.value, kinds.value) == ("annealing", "", "1, 2")
    assert rule.tooltip == "When\nDefault: annealing\nForm: a, b"
    assert (size.tooltip, size.placeholder) == ("Places\nDefault: 7\nForm: integer", "integer · default: 7")
    rule.value, kinds.value = "x, 2", "3"
    assert form.values() == {"rule": "x, 2", "kinds": (3,)}
    rule.value = kinds.value = ""
    assert form.values() == {}
    limits = irpkit.explore("p12", seconds=None)._choices.limits.controls
    assert "Default: 10" in limits["seconds"].tooltip
    limits["iterations"].value = "5"
    assert "Default: none" in limits["seconds"].tooltip


def test_another_instance_loses_no_plan_even_if_chosen_during_a_run():
    explorer = irpkit.explore("mdvrp", recipe={"customers": 20}, seconds=600)
    panel, customers = explorer._run, explorer._choices.form("").controls["customers"]
    panel.start_button.click()
    until(lambda: "cost" in panel.status.value)
    customers.value = "12"
    panel.stop()
    panel.wait()
    assert len(explorer.map.instance.customers) == 12 and explorer.map.solution is None
    customers.value = "20"
    assert explorer.map.solution == explorer.result.solution


def test_errors_appear_in_words_and_names_stay_text():
    explorer = irpkit.explore(irpkit.load("p12").replace(capacity=5, name="<b>x"))
    assert "<b>x cannot be served" in press(explorer._run) and "<b>" not in explorer._run.status.value
    explorer._choices.limits.controls["seconds"].value = "soon"
    assert "seconds: expected a number, got 'soon'" in press(explorer._run)
    assert not explorer._run.start_button.disabled


def test_a_sweep_fills_in_and_can_be_cancelled():
    explorer = irpkit.explore("p12", seconds=0.02)
    panel = explorer._sweep
    panel.refresh()
    panel.names[1].value, panel.seeds.value = "instance.capacity", 2
    panel.values[1].value = "60, 90"
    assert (
        "12 of 12" in press(panel)
        and set(explorer.sweep_runs.removed) == {5.5, 11, 22}
        and panel.picture.value
    )
    explorer._choices.limits.controls["seconds"].value = "600"
    panel.start_button.click()
    panel.stop_button.click()
    panel.wait()
    assert "Cancelled" in panel.status.value


def test_a_sweep_varies_the_generator_within_the_limits_shown_and_its_code_repeats_it():
    explorer = irpkit.explore("mdvrp", recipe={"customers": 20}, seconds=None, iterations=200, seed=4)
    explorer.tab, panel = "Sweep", explorer._sweep
    panel.names[0].value, panel.names[1].value, panel.seeds.value = (
        "generator.customers",
        "generator.style",
        1,
    )
    assert [values.value for values in panel.values] == ["10, 20, 40", "gillett, cordeau, chao"]
    panel.values[1].value = "gillett, cordeau"
    assert "6 of 6" in press(panel)
    runs = explorer.sweep_runs
    assert (set(runs.customers), set(runs.seed), set(runs.iterations)) == ({10, 20, 40}, {4}, {200})
    assert list(names_after(panel.source())["runs"].objective) == list(runs.objective)


def test_the_target_slider_redraws_without_new_runs():
    explorer = irpkit.explore("p15", seconds=0.03)
    panel = explorer._target
    panel.seeds.value = 4
    press(panel)
    runs, before = explorer.target_runs, bytes(panel.picture.value)
    panel.target.value = 8
    assert explorer.target_runs is runs and len(runs) == 4 and bytes(panel.picture.value) != before
    assert len(names_after(panel.source())["runs"]) == 4 and "* 1.08)" in panel.source()


def test_the_explorer_runs_the_latest_version_of_a_users_operator():
    def define(count):
        return irpkit.removal(lambda plan, c: plan.neighbours[c, :count], name="near", compiled=False)

    instance = irpkit.generate("minmax", customers=30)
    explorer = irpkit.explore(instance, seconds=None, iterations=200, removals={define(0): 2, "route": 0})
    accepted = []
    for _ in range(2):
        explorer._run.start()
        explorer._run.wait()
        accepted.append(explorer.result.operators.accepted["near"])
        define(8)
    assert accepted[0] == 0 < accepted[1] and "removals='near=2, route=0'" in explorer._run.source()


def test_the_code_says_when_an_operator_was_edited_and_outlives_a_file(tmp_path):
    def define(count):
        return irpkit.removal(lambda plan, c: plan.neighbours[c, :count], name="near", compiled=False)

    irpkit.save(irpkit.generate("minmax", customers=20), path := tmp_path / "day.json")
    explorer = irpkit.explore(path, seconds=None, iterations=20, removals=[define(3)])
    explorer.run()
    assert "define these as they are now: near." in explorer._run.source()
    irpkit.save(irpkit.generate("minmax", customers=5), path)
    assert names_after(explorer._run.source())["result"].solution == explorer.result.solution
    define(8)
    assert "not the same plans: your code (near) has changed" in explorer._run.source()


def test_a_pin_during_a_run_waits_for_its_end():
    explorer = irpkit.explore("p12", seconds=600)
    panel = explorer._run
    panel.start_button.click()
    until(lambda: "cost" in panel.status.value)
    panel.pin()
    panel.stop()
    panel.wait()
    assert explorer.pinned == [explorer.result]


def test_save_offers_only_what_it_can_write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    explorer = irpkit.explore("p12", iterations=5)
    saver = explorer._run.saver
    saver.button.click()
    assert "no plan" in saver.status.value
    explorer.run()
    assert not saver.status.value and ".sol" not in saver.name.placeholder
    for name, said in {"p12.v2": "p12.v2.json", "p12.xlsx": "cannot load a plan"}.items():
        saver.name.value = name
        saver.button.click()
        assert said in saver.status.value
    explorer._choices.limits.controls["iterations"].value = "2,000"
    assert "one number, without commas, got '2,000'" in press(explorer._run)


def test_the_studies_show_and_save_their_tables_with_a_setting_of_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    explorer = irpkit.explore("mdvrp", recipe={"customers": 12}, seconds=None, iterations=5)
    explorer.tab = "Sweep"
    sweep = explorer._sweep
    sweep.names[0].value = "instance.horizon"
    sweep.values[0].value = "null, 900, 1000"
    assert "9 of 9" in press(sweep) and list(sweep.table().index) == [900, 1000, "none"]
    sweep.paint(ax := Figure().subplots())
    assert [label.get_text() for label in ax.get_xticklabels()] == ["900", "1000", "none"]
    explorer._target.seeds.value = 4
    press(explorer._target)
    for panel in (sweep, explorer._target):
        for what, name, start in [
            ("table", "t.tex", rb"\begin{table}"),
            ("figure", "f.pdf", b"%PDF"),
            ("runs", "r.csv", b"instance,"),
        ]:
            panel.saver.what.value = what
            panel.saver.name.value = name
            panel.saver.button.click()
            assert (tmp_path / name).read_bytes().startswith(start)
            (tmp_path / name).unlink()
    sweep.values[0].value = "1, 2"
    assert "6 of 6 runs gave no plan" in press(sweep) and not sweep.picture.value and not sweep.view.value


def test_ipython_shows_the_users_line_and_the_message_alone():
    with pytest.raises(irpkit.InputError) as caught:
        irpkit.load("nowhere.csv")
    place, message = caught.value._render_traceback_()
    assert place.endswith('irpkit.load("nowhere.csv")') and message == f"InputError: {caught.value}"
