import json
import pickle
import shutil
import subprocess
import sys

import jobs
import nbformat
import pandas as pd
import papermill
import pytest

import irpkit
from irpkit.cli import main
from irpkit.experiments import export, read_runs
from irpkit.problems.registry import PROBLEMS

QUIET = {"jobs": 1, "progress": False}


def verify(capsys, folder, *flags):
    capsys.readouterr()
    status = main(["verify", str(folder), *flags])
    said = capsys.readouterr()
    return status, said.out + said.err


def verify_elsewhere(folder, *flags):
    """In a new process and another place, where nothing of the user's is defined."""
    moved = shutil.copytree(folder, folder.parent / "referee" / "copy", dirs_exist_ok=True)
    command = [sys.executable, "-m", "irpkit", "verify", ".", *flags]
    done = subprocess.run(command, cwd=moved, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def edit(path, change):
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    change(table).to_csv(path, index=False)


@pytest.fixture
def day():
    return irpkit.generate("mdvrp", customers=15, seed=2).replace(name="=a/../day")


@pytest.fixture
def bundle(day, tmp_path):
    methods = {"cold": {"method": "search", "start_temperature": 0.1}, "search": {}}
    return export(irpkit.sweep([day], methods, seeds=[0, 1], iterations=20, **QUIET), tmp_path / "bundle")


def test_every_problem_is_checked_and_repeated(tmp_path, capsys):
    instances = [irpkit.generate(problem, customers=6) for problem in PROBLEMS]
    uncertain = irpkit.generate("irp", customers=5, history=20, noise=0.2, shortage_cost=20)
    sweeps = [
        irpkit.sweep(instances, iterations=30, **QUIET),
        irpkit.sweep([uncertain], "rolling", iterations=60, **QUIET),
    ]
    status, said = verify(capsys, export(pd.concat(sweeps), tmp_path), "--repeat")
    assert (status, said) == (
        0,
        "Runs: 8. Plans that are feasible and cost what is stated: 8. "
        "Runs that repeat: 8. Differences: none.\n",
    )


def test_the_table_keeps_its_labels(bundle):
    table = pd.read_csv(bundle / "runs.csv")
    assert table.method.tolist() == ["cold", "cold", "search", "search"] and set(table.solver) == {"search"}
    assert table.instance[0] == "'=a/../day" and "numba" in (bundle / "versions.txt").read_text()
    instance = irpkit.load(bundle / table.instance_file[2])
    plan = irpkit.load_solution(bundle / table.plan_file[2])
    assert irpkit.check(instance, plan).objective == pytest.approx(table.objective[2])


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (
            lambda t: t.assign(objective=[str(float(t.objective[0]) - 0.01), *t.objective[1:]]),
            "run 1 (=a/../day, cold, seed 0)",
        ),
        (lambda t: t.assign(objective=""), "states none"),
        (lambda t: t.assign(vehicles_used="1"), "for vehicles_used"),
        (lambda t: t.assign(status="optimal"), "for status"),
        (lambda t: t.assign(method=list(t.method[::-1])), "for method"),
        (lambda t: t.assign(plan_file=""), "for plan_file"),
        (lambda t: t[1:], "run 1 is missing"),
        (lambda t: pd.concat([t, t[:1]]), "twice"),
    ],
)
def test_a_changed_table_fails(bundle, capsys, change, said):
    edit(bundle / "runs.csv", change)
    status, text = verify(capsys, bundle)
    assert status == 1 and said in text


def test_a_changed_or_missing_file_fails(bundle, capsys):
    first, second, third, _ = sorted((bundle / "plans").iterdir())
    plan = json.loads(first.read_text())
    plan["routes"][0]["customers"].pop()
    first.write_text(json.dumps(plan))
    second.unlink()
    third.write_text("{")
    status, said = verify(capsys, bundle)
    assert status == 1 and all(text in said for text in ("infeasible", "cannot read", "Differences: 3"))
    (instance,) = (bundle / "instances").iterdir()
    instance.write_text(instance.read_text().replace('"capacity": ', '"capacity": 1'))
    assert verify(capsys, bundle)[1].count("has changed since") == 4


def test_a_run_that_does_not_repeat_fails(bundle, capsys):
    manifest = json.loads((bundle / "bundle.json").read_text())
    manifest["runs"][0]["budget"]["iterations"] = 1
    manifest["runs"][1]["plan_file"] = "../elsewhere.json"
    (bundle / "bundle.json").write_text(json.dumps(manifest))
    edit(bundle / "runs.csv", lambda table: table.replace(table.plan_file[1], "../elsewhere.json"))
    status, said = verify(capsys, bundle, "--repeat")
    assert status == 1 and "seed 0): made again, it gives" in said and "is not inside" in said
    assert verify(capsys, bundle / "plans")[0] == 2


def test_starts_are_kept_and_timed_runs_are_not_repeated(day, tmp_path, capsys):
    methods = {"warm": {"method": "search", "iterations": 5, "start": irpkit.solve(day, iterations=300)}}
    methods |= {"search": {"seconds": 0.02}, "bound": {"seconds": 0.02}}
    status, said = verify(capsys, export(irpkit.sweep([day], methods, **QUIET), tmp_path), "--repeat")
    assert status == 0 and "Runs that repeat: 1." in said
    assert "1 of the runs: they have no plan" in said and "2 of the runs: whether they repeat" in said


def test_stored_runs_are_exported(day, tmp_path, capsys):
    store = tmp_path / "runs.sqlite"
    for _ in range(2):
        runs = irpkit.sweep([day], seeds=range(3), iterations=5, store=store, **QUIET)
    assert "stated: 2." in verify(capsys, export(runs[runs.seed > 0], tmp_path / "a"))[1]
    with pytest.raises(irpkit.InputError, match=r"instances=\["):
        export(read_runs(store), tmp_path / "b")
    assert (
        "repeat: 3."
        in verify(capsys, export(read_runs(store), tmp_path / "b", instances=[day]), "--repeat")[1]
    )
    for table, cause in [(pickle.loads(pickle.dumps(runs)), "lost its link"), (runs.round(1), "unchanged")]:
        with pytest.raises(irpkit.InputError, match=cause):
            export(table, tmp_path / "c")
    store.unlink()
    with pytest.raises(irpkit.InputError, match="solutions=True"):
        export(runs, tmp_path / "c")


def test_only_an_earlier_bundle_is_replaced(day, bundle, tmp_path, capsys):
    runs = irpkit.sweep([day], iterations=5, **QUIET)
    (bundle / "plans" / "mine.txt").write_text("mine")
    (bundle / "README.md").write_text("my notes")
    with pytest.warns(UserWarning, match="README-edited-1.md"):
        export(runs, bundle)
    assert (bundle / "README-edited-1.md").read_text() == "my notes"
    assert len(list((bundle / "plans").iterdir())) == 2 and verify(capsys, bundle)[0] == 0
    (tmp_path / "README.md").write_text("mine")
    with pytest.raises(irpkit.InputError, match="would be overwritten"):
        export(runs, tmp_path)
    assert (tmp_path / "README.md").read_text() == "mine" and not (tmp_path / "runs.csv").exists()


def test_a_problem_from_a_module_needs_the_flag(tmp_path, capsys):
    jobs.register_jobs()
    runs = irpkit.sweep([jobs.draw(1)], "swapping", {"swaps": [1, 2]}, iterations=9, **QUIET)
    bundle = export(runs, tmp_path / "bundle")
    status, said = verify(capsys, bundle)
    assert status == 0 and "need the checker of jobs" in said and "stated: 0." in said
    assert "stated: 2. Runs that repeat: 2." in verify_elsewhere(bundle, "--run-code", "--repeat")[1]


def test_code_that_has_changed_or_cannot_be_written_is_said_to_lack(day, tmp_path, capsys):
    state = {"order": 1, "table": pd.Series([1])}

    def apart(instance):
        customers = range(1, len(instance.customers) + len(state["table"]))[:: state["order"]]
        return irpkit.solve(instance, iterations=customers[0])

    irpkit.register("apart", apart, problem="mdvrp")
    runs = irpkit.sweep([day], "apart", iterations=1, **QUIET)
    with pytest.warns(UserWarning, match="state: a Series cannot be written"):
        export(runs, tmp_path)
    assert "def apart(instance)" in (tmp_path / "code" / "incomplete.txt").read_text()
    state["order"] = -1
    with pytest.warns(UserWarning, match="changed since the run"):
        export(runs, tmp_path)
    status, said = verify(capsys, tmp_path, "--repeat", "--run-code")
    assert status == 0 and "the bundle lacks the code" in said and "stated: 1. Differences: none" in said


CELLS = [
    """import collections, functools, math, random
from dataclasses import dataclass
from math import sqrt
from random import Random
import numba, numpy as np, pandas as pd
import irpkit, tolls
from irpkit.experiments import export
PRICE, WEIGHTS = 0.01, np.linspace(1, 2, 200)
plan = route = "variables of the notebook, which no function uses"
""",
    """@numba.njit
def litres(load):
    return PRICE * sqrt(load)

@irpkit.rule(compiled=False)
def fuel(route, share=PRICE * 50):
    load = (route.data.demand * WEIGHTS[:12])[route.customers].sum()
    return share * litres(load) * route.arcs.sum() + tolls.toll(len(route.customers)), 0.0

def nearest(count):
    @irpkit.removal(name=f"nearest_{count}", compiled=False)
    def operator(plan, centre):
        # a comment for the referee
        return [centre, (centre + count) % 12]
    return operator

lenient, strict = (lambda move: True), (lambda move: False)
""",
    """@dataclass(frozen=True)
class Jobs:
    name: str
    hours: tuple[float, ...]

class Settings:
    rate = 1
Settings.rate = 3
SHIFTS = collections.defaultdict(int, {"a": collections.namedtuple("Shift", "by")(2)})

def sign():
    return sign.value
sign.value = 1

@functools.cache
def weight(k):
    return sign() * Settings.rate * math.log(SHIFTS["a"].by + k)

def check(jobs, order):
    return {"objective": sum(weight(k) * jobs.hours[job] for k, job in enumerate(order)), "violations": []}

def shuffled(jobs, seed, data, skips=None):
    rng = Random(seed + data + skips[0])
    while True:
        yield rng.sample(range(len(jobs.hours)), len(jobs.hours))

irpkit.register_problem("jobs", Jobs, check=check)
irpkit.register("shuffled", shuffled, problem="jobs", data={"Monday": 7})
""",
    """day = irpkit.generate("mdvrp", customers=12, depots=1)
variants = {f"by {n}": {"method": "search", "removals": [nearest(n)]} for n in (1, 5)}
variants["strict"] = {"method": "search", "acceptance": irpkit.acceptance(strict, compiled=False)}
sweeps = [([irpkit.extend(day, [fuel])], "search"), ([day], variants)]
sweeps.append(([Jobs("Monday", (3, 1, 4, 1, 5))], {"shuffled": {"skips": {0: 1}}}))
export(pd.concat([irpkit.sweep(*each, iterations=4, jobs=1) for each in sweeps]), "bundle")
""",
]


def test_a_notebooks_code_runs_only_with_the_flag(tmp_path, capsys):
    (tmp_path / "rates.py").write_text("RATE = 2.0\n")
    marking = "import pathlib\nfrom rates import RATE\npathlib.Path('ran').touch()\n"
    (tmp_path / "tolls.py").write_text(marking + "def toll(stops):\n    return RATE * stops\n")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in CELLS])
    nbformat.write(notebook, tmp_path / "in.ipynb")
    options = {"kernel_name": "python3", "language": "python", "progress_bar": False}
    papermill.execute_notebook(tmp_path / "in.ipynb", None, cwd=tmp_path, **options)
    bundle = tmp_path / "bundle"
    script = (bundle / "code" / "definitions.py").read_text()
    assert "# a comment for the referee" in script and "variables of the notebook" not in script
    assert "move: False" in script and "move: True" not in script
    status, said = verify_elsewhere(bundle, "--repeat")
    assert status == 0 and "keep the rules fuel" in said and "stated: 3. Differences: none" in said
    assert not (tmp_path / "referee" / "copy" / "ran").exists()
    status, said = verify_elsewhere(bundle, "--repeat", "--run-code")
    assert status == 0 and "stated: 5. Runs that repeat: 5." in said and "Not checked" not in said
    assert (tmp_path / "referee" / "copy" / "ran").exists()
    (bundle / "code" / "rates.py").write_text("RATE = 1.0\n")
    assert verify_elsewhere(bundle, "--run-code")[0] == 1
    edit(
        bundle / "runs.csv", lambda table: table.assign(objective=["1", *table.objective[1:]], fuel_cost="")
    )
    assert "seed 0): the plan's cost is" in verify(capsys, bundle)[1]
