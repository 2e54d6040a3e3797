import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from pathlib import Path

import pandas as pd
import psutil
import pytest
from support import ROOT, still_running

import irpkit
from irpkit import InputError, SolverError
from irpkit.experiments import compare, read_runs
from irpkit.experiments.running.grid import plan_runs
from irpkit.experiments.running.sweeps import run_planned
from irpkit.problems.registry import PROBLEMS, problem_named

# Both customers lie 5 from the depot and 6 apart: one route costs 16, and two cost 20.
PAIR = irpkit.generate("mdvrp", customers=2, depots=1, vehicles=2, horizon=0).replace(
    name="secret",
    metric="rounded",
    capacity=10,
    depots=[{"x": 0, "y": 0, "vehicles": 2}],
    customers=[{"x": 3, "y": 4, "demand": 1}, {"x": -3, "y": 4, "demand": 2}],
)
HEAD = """import os, signal, sys, time
def plan(text="Route #1: 1 2"):
    with open(sys.argv[2], "w") as file: file.write(text)
"""
TWO = "plan('Route #1: 1\\nRoute #2: 2')"
# The first child has a session of its own, and neither heeds SIGTERM.
FAMILY = """import subprocess
signal.signal(signal.SIGTERM, signal.SIG_IGN)
sleeper = [sys.executable, "-S", "-c", "import time; time.sleep(60)"]
pids = [subprocess.Popen(sleeper, start_new_session=apart).pid for apart in (True, False)]
plan()
with open("part", "w") as file: print(os.getpid(), *pids, file=file)
os.replace("part", "pids")
time.sleep(60)
"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Every test also shows that no temporary file is left."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    yield
    for problem in PROBLEMS:
        problem_named(problem).methods.pop("outside", None)
    wait_until(lambda: not list(folder.glob("irpkit-*")))


def wait_until(condition):
    for _ in range(1500):
        if condition():
            return
        time.sleep(0.02)
    raise TimeoutError


def program(body, *words, problem="mdvrp", **options):
    Path("solver.py").write_text(HEAD + body)
    command = [sys.executable, "-S", "solver.py", "{instance}", "{solution}", *words]
    irpkit.register("outside", command, problem=problem, **options)
    return command


def solve(instance=PAIR, **options):
    return irpkit.solve(instance, "outside", progress=False, **options)


def sweep(**options):
    return irpkit.sweep([PAIR], "outside", **{"jobs": 1, "store": "runs.db", "progress": False} | options)


def survivors():
    pids = [int(pid) for pid in Path("pids").read_text().split()]
    return still_running([psutil.Process(pid) for pid in pids if psutil.pid_exists(pid)])


def test_placeholders_are_filled_in_and_no_shell_sees_them(monkeypatch):
    words = "{seconds}", "-s{seed}", "{vehicles}", "{rate:.2f}", "{{a}} $HOME; *", 3, Path("{b}")
    program("print(sys.argv[3:], file=sys.stderr); plan()", *words, parameters={"rate": 0.5})
    monkeypatch.chdir("scratch")  # solver.py is still found
    result = solve(iterations=5, seed=7, rate=2)
    assert result.details["stderr"] == str(["10", "-s7", "2", "2.00", "{a} $HOME; *", "3", "{b}"])
    assert (result.objective, result.status, result.message, result.overran) == (16, "finished", "", False)


def test_a_limit_that_the_command_needs_must_be_given():
    program("plan()", "{iterations}")
    assert solve(iterations=5).budget_seconds is None
    with pytest.raises(InputError, match="has {iterations}, but this run has no value"):
        solve(seconds=1)


def test_the_default_file_is_nameless_and_has_only_what_hgs_reads():
    """HGS-CVRP skips three lines, wants a space before each colon, and refuses other keys and sections."""
    program("print(open(sys.argv[1]).read(), file=sys.stderr)")
    served = [customer.replace(service=2) for customer in PAIR.customers]
    instance = PAIR.replace(name="secret", horizon=50, customers=served, vehicles=1)
    text = solve(instance).details["stderr"]
    assert " ".join(text.split("\n", 3)[3].split()) == (
        "DIMENSION : 3 CAPACITY : 10 SERVICE_TIME : 2 EDGE_WEIGHT_TYPE : EUC_2D DISTANCE : 50 "
        "NODE_COORD_SECTION 1 0 0 2 3 4 3 -3 4 DEMAND_SECTION 1 0 2 1 3 2 DEPOT_SECTION 1 -1 EOF"
    )
    Path("seen.vrp").write_text(text)
    with pytest.warns(match="1 vehicles are taken as the fleet"):
        assert "secret" not in text and irpkit.load("seen.vrp").digest == instance.digest


@pytest.mark.parametrize("problem, format, ending", [("mdvrp", "txt", ".txt"), ("tmzt", None, ".json")])
def test_other_formats_go_there_and_back(problem, format, ending):
    best = irpkit.load_solution(path := next((ROOT / "tests/reference").glob(f"{problem}*.solution.json")))
    instance = irpkit.load(str(path).replace(".solution", ""))
    body = f"print(sys.argv[1], file=sys.stderr); plan({path.read_text()!r})"
    program(body, problem=problem, format=format)
    result = solve(instance)
    assert result.objective == pytest.approx(best.objective) and result.details["stderr"].endswith(ending)


def test_irp_is_given_as_dimacs_where_that_can_hold_it():
    instance = irpkit.generate("irp", customers=3)
    program("print(open(sys.argv[1]).read(), file=sys.stderr)", problem="irp")
    assert solve(instance).details["stderr"].split()[:2] == ["4", str(instance.periods)]
    with pytest.raises(InputError, match="needs rounded distances.*another format="):
        solve(instance.replace(metric="euclidean"))


@pytest.mark.parametrize(
    "command, options, cause",
    [
        ("hgs {instance} {solution}", {}, "a list of words"),
        ([], {}, "a list of words"),
        (["no-such-solver", "{instance}", "{solution}"], {}, "no program 'no-such-solver'"),
        ([sys.executable, "{instance}"], {}, "lacks the placeholder {solution}"),
        ([sys.executable, "{secs}"], {}, "did you mean 'seconds'"),
        ([sys.executable, "{"], {}, "literal brace twice"),
        (["{instance}", "{solution}"], {}, "first word is the program"),
        (None, {"parameters": {"rate": 1}}, "lacks the placeholder {rate}"),
        (None, {"parameters": {"lambda": 1}}, "rename the parameter 'lambda'"),
        (None, {"parameters": {"solution": 1}}, "rename"),
        (None, {"format": ".dat"}, "unknown ending for mdvrp"),
        (None, {"files": ["absent"]}, "no such file or folder: absent"),
        (None, {"warm_up": True}, "only with a function"),
        (len, {"format": ".vrp"}, "only with a command"),
    ],
)
def test_a_bad_registration_is_refused(command, options, cause):
    command = [sys.executable, "{instance}", "{solution}"] if command is None else command
    with pytest.raises(InputError, match=cause):
        irpkit.register("outside", command, problem="mdvrp", **options)


def test_a_crash_is_an_error_with_the_end_of_the_output():
    program("sys.stderr.buffer.write(b'x' * 5_000_000 + b'\\xff\\0 out of memory'); sys.exit(3)")
    error = sweep().error[0]
    assert "exit code 3 and wrote no plan" in error and error.endswith("\ufffd out of memory")
    assert len(error) < 2200 and sweep().attrs["computed"] == 1


def test_the_other_ways_to_end():
    program("print('EXCEPTION | bad key')")
    assert solve().message.endswith("wrote no plan. Its last output: EXCEPTION | bad key")
    program("plan('Route #1: 1\\nCost 1')")
    assert (result := solve()).status == "rejected" and "customer 2" in result.message
    program("plan(); sys.exit('licence lost')")
    assert (result := solve()).objective == 16 and "code 1. Its last output: licence lost" in result.message
    program("plan('garbage')")
    with pytest.raises(SolverError, match="its plan cannot be read: not a solution"):
        solve()


def test_a_program_that_hangs_is_killed_with_its_children_and_keeps_its_plan():
    program(FAMILY)
    run = sweep(seconds=0.1).iloc[0]
    assert (run.objective, run.status, run.overran) == (16, "seconds", True)
    assert survivors() == [] and read_runs("runs.db").overran.all()


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
def test_ctrl_c_lets_the_program_write_its_plan():
    ending = "signal.signal(signal.SIGTERM, lambda *_: sys.exit(plan()))\n"
    program(ending + "os.kill(os.getppid(), signal.SIGINT); time.sleep(60)")
    assert ((result := solve(seconds=50)).objective, result.status) == (16, "interrupted")


@pytest.mark.skipif(os.name == "nt", reason="needs process groups")
def test_a_child_that_is_left_behind_is_ended():
    program(FAMILY.replace("(True, False)", "[False]").removesuffix("time.sleep(60)\n"))
    assert solve().objective == 16 and survivors() == []


def test_stopping_a_sweep_leaves_nothing(monkeypatch):
    monkeypatch.setattr("irpkit.experiments.running.crew._idle", [])  # so that it has our TMPDIR
    program(FAMILY)
    stop = threading.Event()
    threading.Thread(target=lambda: (wait_until(Path("pids").exists), stop.set())).start()
    planned = plan_runs([PAIR], "outside", {}, [0], {"seconds": 50, "iterations": None, "target": None})
    assert run_planned(planned, 2, None, None, False, False, False, stop).empty
    assert survivors() == []


def test_a_killed_python_leaves_nothing():
    irpkit.save(PAIR, "pair.json")
    code = f"import irpkit as i; i.register('p', {program(FAMILY)}); i.solve(i.load('pair.json'), 'p')"
    with subprocess.Popen(
        [sys.executable, "-c", code], env=os.environ | {"PYTHONPATH": str(ROOT)}
    ) as python:
        wait_until(Path("pids").exists)
        python.send_signal(getattr(signal, "SIGKILL", signal.SIGTERM))
    assert survivors() == []


def test_an_edited_script_or_named_file_is_run_anew():
    for name in ("a.ini", "b.ini", "c.ini"):
        Path(name).write_text("1")
    program("plan()", "--settings=a.ini", "{more}", parameters={"more": "b.ini"})
    grid = {"more": ["b.ini", "c.ini"]}
    assert [sweep(grid=grid).attrs["computed"] for _ in range(2)] == [2, 0]
    for name, computed in ("a.ini", 2), ("c.ini", 1):
        Path(name).write_text("22")
        assert sweep(grid=grid).attrs["computed"] == computed
    Path("solver.py").write_text(HEAD + TWO)
    assert list(sweep(grid=grid, jobs=2).objective) == [20, 20]


@pytest.mark.skipif(os.name == "nt", reason="needs a script that is executable")
def test_a_rebuilt_program_is_run_anew():
    (path := Path("solver")).touch(0o755)
    irpkit.register("outside", ["./solver", "{instance}", "{solution}"], problem="mdvrp")
    for body, cost in ("plan()", 16), (TWO, 20):
        path.write_text(f"#!{sys.executable} -S\n{HEAD}{body}")
        assert sweep().objective[0] == cost
    path.unlink()
    assert "cannot start" in sweep().error[0]


def test_an_edit_during_a_sweep_stores_no_cost():
    program("plan(); open('solver.py', 'a').write('#')")
    runs = sweep(seeds=[0, 1])
    assert runs.objective.isna().all() and runs.error.str.contains("solver.py has changed").all()


def test_a_function_can_name_a_folder():
    Path("model").mkdir()
    irpkit.register("outside", lambda instance: irpkit.load_solution("model/plan"), files="model")
    for text, cost in ("Route #1: 1 2", 16), ("Route #1: 1\nRoute #2: 2", 20):
        Path("model/plan").write_text(text)
        assert sweep().objective[0] == cost and sweep().attrs["reused"] == 1


def test_overruns_are_marked_and_compare_warns():
    """A limit of 10 s allows 11 s."""
    program("plan()")
    late = irpkit.Result(**vars(solve()) | {"seconds": 11.1})
    assert late.overran and "overran its limit of 10 s" in repr(late)
    runs = pd.DataFrame(
        {"instance": "x", "method": [*"abc"], "objective": 1.0, "seconds": [10.9, 11.1, 99]}
    )
    with pytest.warns(match=r"by up to 1.1 s.*: 1 with method b\."):
        compare(runs.assign(budget_seconds=[10, 10, None]))
    with warnings.catch_warnings(action="error"):
        compare(runs.assign(budget_seconds=[10, 11, None]))
