"""The experiment tools on a user's problem, and a registered function's side data and figures."""

import subprocess
import sys
from functools import partial

import jobs
import numpy as np
import pytest
from jobs import Jobs, check, draw, register_jobs, shortest

import irpkit
from irpkit.experiments import Study, compare, paired, read_runs, with_gaps
from irpkit.problems.registry import forget

WEEK = [draw(seed) for seed in range(3)]


@pytest.fixture
def sweep(tmp_path):
    register_jobs()
    return partial(irpkit.sweep, jobs=1, store=tmp_path / "runs.sqlite", progress=False)


def test_figures_become_columns_and_the_store_opens_without_the_problem(sweep, tmp_path):
    runs = sweep(WEEK, ["shortest"], {"due": [0, 99]}, solutions=True)
    assert list(runs.late) == [6, 0] * 3 and list(runs.solution[::2]) == list(map(shortest, WEEK))
    forget("jobs")
    assert list(read_runs(tmp_path / "runs.sqlite", solutions=True).solution) == list(runs.solution)


def test_a_family_is_made_again_for_each_value_of_the_grid(sweep):
    runs = sweep(
        [partial(irpkit.generate, "jobs", seed=1)], ["shortest"], {"count": [3, 5]}, solutions=True
    )
    assert list(runs.solution.map(len)) == list(runs["count"]) == [3, 5]


def test_an_edit_to_the_checker_or_what_it_uses_is_noticed(sweep):
    def weighted(day, order):
        return check(day, order) | {"objective": weights["late"] * check(day, order)["late"]}

    weights = {"late": 1}
    again = partial(sweep, WEEK[:1], ["shortest"], probe=False)
    first = again()
    register_jobs()
    assert again().attrs["reused"] == 1
    register_jobs(check=weighted)
    assert again().objective[0] == first.late[0] > 0
    weights["late"] = 3
    assert again().objective[0] == 3 * first.late[0]


def test_a_probe_notices_what_the_checker_reads_from_elsewhere(sweep, tmp_path):
    def priced(day, order):
        with open(price) as file:
            return {"objective": float(file.read()), "violations": []}

    price = str(tmp_path / "price")
    register_jobs(check=priced)
    for text, reused in (("1", 0), ("1", 1), ("2", 0)):
        (tmp_path / "price").write_text(text)
        runs = sweep(WEEK[:1], ["shortest"])
        assert (runs.objective[0], runs.attrs["reused"]) == (float(text), reused)


def test_instances_are_known_by_their_data_even_where_json_cannot_hold_it(sweep):
    def days(factor):
        return [Jobs("a", np.array([1.0, 2.0]), due=Limit(factor)), Jobs("b", (factor, 2))]

    class Limit:
        def __init__(self, hours):
            self.hours = hours

        def __lt__(self, other):
            return self.hours < other

    assert list(sweep(days(2), ["shortest"]).late) == [1, 0]
    assert [sweep(days(factor), ["shortest"]).attrs["reused"] for factor in (2, 5)] == [2, 0]


CELL = """
import dataclasses, warnings, irpkit
warnings.simplefilter("error", UserWarning)

@dataclasses.dataclass(frozen=True)
class Coins:
    name: str
    values: tuple[int, ...]

def check(coins, plan):
    taken = [coins.values[k] for k in plan["taken"]]
    return {"objective": -sum(taken), "violations": [], "coins": len(taken)}

def first(coins, data, details, count=1):
    plan = {"taken": list(range(count))}
    details["own"] = irpkit.check(coins, plan).objective + data
    return plan

if __name__ == "__main__":
    irpkit.register_problem("coins", Coins, check=check)
    irpkit.register("first", first, problem="coins", data={"purse": 100})
    for _ in range(2):
        given = [Coins("purse", (5, 2))], ["first"], {"count": [1, 2]}
        runs = irpkit.sweep(*given, store="runs.sqlite", progress=False, WHERE)
        print(runs.objective.tolist(), runs.coins.tolist(), runs.own.tolist(), runs.attrs["reused"])
"""


@pytest.mark.parametrize("where", ["workers", "dask"])
def test_a_problem_from_a_cell_reaches_other_processes(where, tmp_path):
    def output(option):
        command = [sys.executable, "-c", CELL.replace("WHERE", option)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return done.stdout.splitlines() or done.stderr

    expected = [f"[-5.0, -7.0] [1, 2] [95.0, 93.0] {reused}" for reused in (0, 2)]
    if where == "workers":
        assert output("jobs=2") == expected
        return
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        assert output(f"scheduler={cluster.scheduler_address!r}") == expected


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_module_that_has_changed_since_its_import_is_copied_to_the_workers(sweep, monkeypatch):
    monkeypatch.setattr(jobs.check, "__code__", (lambda a, b: {"objective": 42, "violations": []}).__code__)
    assert list(sweep(WEEK[:1], ["shortest"], jobs=2, store=None).objective) == [42]


def test_statistics_tuning_and_studies_work_also_below_zero(sweep, tmp_path):
    register_jobs(
        check=lambda day, order: check(day, order) | {"objective": check(day, order)["objective"] - 500}
    )
    runs = sweep(WEEK, ["shortest", "swapping"], iterations=2, traces=True)
    best, other = (runs.objective[runs.method == name].to_numpy() for name in ("shortest", "swapping"))
    above = 100 * (other - best) / -best
    assert (above > 0).all() and list(with_gaps(runs).gap[1::2]) == pytest.approx(above)
    assert list(paired(runs, "swapping", "shortest")) == pytest.approx(above)
    assert compare(runs).loc[0, ["better", "median difference (%)"]].tolist() == pytest.approx(
        [3, -np.median(above)]
    )
    assert irpkit.viz.plot_time_to_target(runs, dict(zip(runs.instance[::2], best, strict=True))).lines
    study = Study("mine", "paper", tmp_path, jobs=1)
    assert study.judge(
        "It is worse", paired(runs, "swapping", "shortest"), runs=runs, section="1"
    ).basis.startswith("3 generated instances")
    found = study.tune(
        WEEK[:2], "swapping", {"swaps": [0, 1]}, 4, iterations=30, validation=WEEK[2:], progress=False
    )
    assert found.best == {"swaps": 1} and found.validation.runs.feasible.all()


TOWNS = [
    irpkit.generate("mdvrp", customers=3, depots=1, vehicles=3, horizon=0, seed=seed) for seed in (1, 2)
]


def given_plan(instance, data, details):
    details["name"] = instance.name
    details["routes"] = np.int64(len(data))
    yield list(data)
    data.clear()


def test_side_data_reach_a_nameless_run_and_only_their_own_edit_counts(sweep):
    plans = {TOWNS[0].name: [[1], [2], [3]], TOWNS[1].name: [[1, 2], [3]]}
    irpkit.register("given", given_plan, problem="mdvrp", data=plans)
    runs = sweep(TOWNS, ["given"], {"capacity": [999]}, seeds=[0, 1])
    assert list(runs.routes) == [3, 3, 2, 2] and set(runs["name"]) == {""}
    assert runs.objective[2] == irpkit.check(TOWNS[1], [[1, 2], [3]]).objective
    plans[TOWNS[0].name] = [[3, 2, 1]]
    runs = sweep(TOWNS, ["given"], {"capacity": [999]}, seeds=[0, 1], probe=False)
    assert list(runs.routes) == [1, 1, 2, 2] and runs.attrs["reused"] == 2
    assert irpkit.solve(TOWNS[0], "given").details["routes"] == 1 and plans[TOWNS[0].name]


def test_a_policy_has_side_data_and_figures_too():
    def idle(state, data, details):
        details["asked"] = details.get("asked", 0) + data

    instance = irpkit.generate("irp", customers=2, periods=3, shortage_cost=5)
    irpkit.register("idle", idle, policy=True, data={instance.name: 10})
    assert irpkit.solve(instance, "idle").details["asked"] == 30


def test_a_figure_with_a_settings_name_keeps_its_value(sweep):
    def counting(day, details, tries=3):
        details["tries"] = 1
        return shortest(day)

    irpkit.register("counting", counting, problem="jobs")
    assert sweep(WEEK[:1], ["counting"]).loc[0, ["tries", "details.tries"]].tolist() == [3, 1]


@pytest.mark.parametrize(
    "function, options, words",
    [
        (lambda day, data: 0, {"data": {"other": 1}}, "data: unknown instance 'generated-6-0'"),
        (lambda day, data: 0, {"data": [1]}, "data: expected a mapping"),
        (lambda day, data: 0, {}, "'data' needs a default, or data="),
        (lambda day: 0, {"data": {}}, "needs an argument named `data`"),
        (lambda day, data: 0, {"data": {WEEK[0].name: (x for x in ())}}, "state irpkit cannot see"),
        (lambda day, details: details.update(late=1) or shortest(day), {}, "the checker gives one"),
        (lambda day, details: details.update(status=1), {}, "rename the figure 'status'"),
        (lambda day, details: details.update(model=len), {}, "details: model: JSON cannot hold"),
    ],
)
def test_bad_side_data_and_figures_are_refused(sweep, function, options, words):
    with pytest.raises(irpkit.InputError, match=words):
        irpkit.register("mine", function, problem="jobs", **options)
        raise irpkit.InputError(sweep(WEEK[:1], ["mine"]).error[0])


def test_a_parameter_named_data_is_still_a_parameter(sweep):
    irpkit.register("mine", lambda day, data=False: shortest(day)[:: -1 if data else 1], problem="jobs")
    runs = sweep(WEEK[:1], ["mine"], {"data": [False, True]})
    assert runs.objective[0] < runs.objective[1]
