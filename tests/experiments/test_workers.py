"""Worker processes: what they cost, and that none is left over."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest
from support import still_running, until

import irpkit
from irpkit.experiments.running import crew, worker
from irpkit.experiments.running.grid import plan_runs
from irpkit.experiments.running.sweeps import run_planned

SMALL = irpkit.generate("mdvrp", customers=2, depots=1, vehicles=2, horizon=0)
PLAN = [{"depot": 1, "customers": [1]}, {"depot": 1, "customers": [2]}]
SCRIPT = f"""
import os, time, irpkit
def mine(instance, seed):
    open(f"{{os.getpid()}}.pid", "w").close()
    time.sleep(PAUSE)
    return {PLAN}
irpkit.register("mine", mine, problem="mdvrp")
small = irpkit.generate("mdvrp", customers=2, depots=1, vehicles=2, horizon=0)
sweep = irpkit.sweep
"""
on_posix = pytest.mark.skipif(os.name == "nt", reason="needs a limit on open files, or fork")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pids():
    return [int(path.stem) for path in Path().glob("*.pid")]


def register_plain():
    def mine(instance, seed):
        Path(f"{os.getpid()}.pid").touch()
        return PLAN

    irpkit.register("mine", mine, problem="mdvrp")


@on_posix
@pytest.mark.parametrize("limit, workers", [(1024, 128), (128, 24)])
def test_the_limit_on_open_files_has_room_for_many_workers(limit, workers):
    """A real worker costs what is reckoned, and a fresh Python has room for that many."""
    code = f"""
import psutil, resource
from irpkit.experiments.running.worker import DESCRIPTORS, Worker, room_for_workers
resource.setrlimit(resource.RLIMIT_NOFILE, ({limit}, {limit}))
assert room_for_workers() >= {workers}
first = Worker()
before = psutil.Process().num_fds()
second = Worker()
assert 0 < psutil.Process().num_fds() - before < DESCRIPTORS
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=100)


@on_posix
def test_under_a_tight_limit_a_sweep_uses_fewer_workers_says_so_and_exits():
    code = f"""PAUSE = 0{SCRIPT}
import psutil, resource
limit = psutil.Process().num_fds() + {worker.SPARE_DESCRIPTORS + 2 * worker.DESCRIPTORS + 2}
resource.setrlimit(resource.RLIMIT_NOFILE, (limit, limit))
assert sweep([small], "mine", seeds=range(24), jobs=24, store="runs.sqlite").feasible.all()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
    assert "the sweep uses 2 of 24 processes" in done.stderr and "ulimit -n" in done.stderr
    assert len(pids()) == 2


@pytest.mark.parametrize("allowed", [0, 1])
def test_a_sweep_goes_on_where_no_further_process_can_be_started(monkeypatch, allowed):
    made = []

    def scarce():
        if len(made) == allowed:
            raise BlockingIOError(11, "Resource temporarily unavailable")
        made.append(worker.Worker())
        return made[-1]

    monkeypatch.setattr(crew, "Worker", scarce)
    register_plain()
    with pytest.warns(match="uses 1 of 3 processes, since no further one could be started"):
        assert list(irpkit.sweep([SMALL], "mine", seeds=range(4), jobs=3).feasible) == 4 * [True]
    assert [pid == os.getpid() for pid in pids()] == [not allowed]


def test_workers_and_their_children_do_not_outlive_a_killed_python():
    """The method holds the GIL, as compiled code does."""
    code = f"""{SCRIPT}
import subprocess, sys
def mine(instance, seed):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    for pid in (child.pid, os.getpid()):
        open(f"{{pid}}.pid", "w").close()
    sum(range(10**11))
irpkit.register("mine", mine, problem="mdvrp")
sweep([small], "mine", seeds=range(2), jobs=2)
"""
    with subprocess.Popen([sys.executable, "-c", code]) as python:
        until(lambda: len(pids()) == 4)
        workers = [psutil.Process(pid) for pid in pids()]
        python.kill()
    assert still_running(workers) == []


def test_python_exits_while_a_sweep_runs_in_the_background():
    code = f"""PAUSE = 600{SCRIPT}
import glob, threading
options = dict(seeds=range(9), jobs=2)
threading.Thread(target=sweep, args=([small], "mine"), kwargs=options, daemon=True).start()
while len(glob.glob("*.pid")) < 2:
    time.sleep(0.05)
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=100)
    assert len(pids()) == 2


def swept():
    return list(irpkit.sweep([SMALL], seeds=range(2), iterations=5, jobs=2).feasible)


def test_idle_workers_that_have_just_ended_cost_no_run(monkeypatch):
    monkeypatch.setattr(crew, "_idle", [])
    assert swept() == [True, True]
    for each in crew._idle:
        each._kill()
    monkeypatch.setattr(crew, "_hire", lambda idle: idle.pop() if idle else worker.Worker())
    assert irpkit.sweep([SMALL], iterations=5, jobs=2).feasible.all()


def test_the_folder_of_a_finished_sweep_may_be_deleted(tmp_path, monkeypatch):
    monkeypatch.setattr(crew, "_idle", [])
    (tmp_path / "brief").mkdir()
    with contextlib.chdir("brief"):
        assert swept() == [True, True]
    (tmp_path / "brief").rmdir()
    assert swept() == [True, True]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a fork that is safe")
def test_a_forked_python_hires_its_own_workers():
    code = f"""{SCRIPT}
import multiprocessing
def swept():
    assert sweep([small], iterations=5, jobs=2, progress=False).feasible.all()
swept()
child = multiprocessing.get_context("fork").Process(target=swept)
child.start()
child.join()
assert child.exitcode == 0
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=100)


@on_posix
def test_a_crash_is_named_with_its_line(capfd):
    def mine(instance):
        os.kill(os.getpid(), signal.SIGSEGV)

    irpkit.register("mine", mine, problem="mdvrp")
    assert "signal 11 (Segmentation fault" in irpkit.sweep([SMALL], "mine", jobs=2).error[0]
    assert "in mine" in capfd.readouterr().err


@on_posix
def test_a_death_is_noticed_though_a_forked_process_lives_on():
    def mine(instance):
        if child := os.fork():
            Path(f"{child}.pid").touch()
        else:
            time.sleep(600)
        os._exit(9)

    irpkit.register("mine", mine, problem="mdvrp")
    try:
        assert "died twice: its exit code was 9" in irpkit.sweep([SMALL], "mine", jobs=2).error[0]
    finally:
        for pid in pids():
            os.kill(pid, signal.SIGKILL)


def test_stopping_a_sweep_frees_its_dask_worker():
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")

    def endless(instance):
        Path(folder, f"{os.getpid()}.pid").touch()
        while True:
            yield PLAN
            time.sleep(0.01)

    folder = os.getcwd()
    irpkit.register("mine", endless, problem="mdvrp")
    planned = plan_runs([SMALL], "mine", {}, [0], {"seconds": 600, "iterations": None, "target": None})
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        stop = threading.Event()
        threading.Thread(target=lambda: (until(pids), stop.set())).start()
        assert run_planned(planned, scheduler=cluster.scheduler_address, stop=stop).empty
        assert [client.submit(os.getpid).result(timeout=60)] == pids()  # the same process, and it is free
