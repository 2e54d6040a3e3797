import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from functools import partial

import pandas as pd
import pytest

import irpkit
from irpkit.experiments import read_runs

SMALL = irpkit.generate("mdvrp", customers=6, vehicles=6)
ALONE = [{"depot": d, "customers": [c]} for c, d in enumerate([1, 1, 1, 2, 2, 2], 1)]
ROOMY = SMALL.replace(horizon=None)
LONG = {"instances": ["p12", "p15"], "seeds": list(range(12)), "iterations": 20_000}


@pytest.fixture
def store(tmp_path):
    return tmp_path / "runs.sqlite"


def register(function):
    irpkit.register("mine", function, problem="mdvrp")


def same_rows(a, b):
    pd.testing.assert_frame_equal(a.drop(columns="seconds"), b.drop(columns="seconds"))


def wait_for_runs(store, count):
    for _ in range(6000):
        if store.exists() and len(read_runs(store)) >= count:
            return
        time.sleep(0.02)
    raise TimeoutError


def start_sweep(store, **options):
    code = f"import irpkit; irpkit.sweep(store={str(store)!r}, **{LONG | options})"
    return subprocess.Popen([sys.executable, "-c", code])


def test_rows_match_single_runs():
    grid = {"removed": [3, 8], "vehicles": [1, 5]}
    runs = irpkit.sweep("p12", "search", grid, [4, 5], iterations=300, traces=True, solutions=True)
    assert len(runs) == 8 and set(runs.instance) == {"p12"}
    assert list(runs.best_known.notna()) == list(runs.vehicles == 5)  # p12's own fleet
    assert list(runs.feasible) == list(runs.vehicles == 5)
    assert runs[runs.vehicles == 1].message.str.contains("fleet is too small").all()
    last, alone = runs.iloc[-1], irpkit.solve(irpkit.load("p12"), iterations=300, seed=5, removed=8)
    assert (last.objective, last.solution) == (alone.objective, alone.solution)
    assert last.trace[-1].objective == pytest.approx(alone.objective)
    assert "numba" in last.versions and last.processor


def test_variants_generators_and_namesakes():
    methods = {"short": {"method": "search", "iterations": 7}, "search": {}}
    family = partial(irpkit.generate, "mdvrp", customers=5)
    runs = irpkit.sweep([family], methods, {"window": [9, 90]}, iterations=20, jobs=1)
    assert list(runs.iterations) == [7, 20, 7, 20] and runs.digest.nunique() == 2
    twins = [ROOMY, ROOMY, ROOMY.replace(capacity=999)]
    assert list(irpkit.sweep(twins, iterations=5, jobs=1).instance) == [ROOMY.name, f"{ROOMY.name} #2"]


def test_only_what_is_missing_is_computed(store, capsys, monkeypatch):
    def computed(instance=SMALL, **options):
        options = {"seeds": [0, 1], "iterations": 50, "jobs": 1} | options
        return irpkit.sweep([instance], store=store, **options).attrs["computed"]

    assert [computed(), computed(), computed(seeds=range(3))] == [2, 0, 1]
    assert "3 runs: 2 reused, 1 to compute" in capsys.readouterr().out
    assert computed(SMALL.replace(name="x'); DROP TABLE runs;--"), grid={"removed": [11]}) == 0
    assert computed(ROOMY) == computed(iterations=51) == computed(grid={"blink": [0]}) == 2
    monkeypatch.setattr("irpkit.experiments.running.code.fingerprint", lambda *_: "a changed solver")
    assert computed() == 2
    assert len(read_runs(store, solutions=True).solution.dropna()) == 11


def test_a_users_method_is_recomputed_when_it_or_its_helpers_change(store):
    def cell(source):
        names = {"ALONE": ALONE, "__name__": "notebook"}
        exec(source + "\ndef mine(instance, seed, spare=1): return helper(seed)", names)
        register(names["mine"])
        return irpkit.sweep([ROOMY], ["mine"], {"spare": [1, 2]}, store=store, jobs=2)

    first = cell("def helper(seed): return ALONE")
    assert list(first.objective) == 2 * [irpkit.check(ROOMY, ALONE).objective]
    assert cell("\n\ndef helper(seed): return ALONE").attrs["reused"] == 2
    changed = cell("def helper(seed): return ALONE[1:]")
    assert set(changed.status) == {"rejected"} and changed.objective.isna().all()


def test_a_generator_is_stopped_by_the_budget_and_traced():
    def mine(instance):
        yield ALONE
        while True:
            yield irpkit.solve(instance, iterations=200)

    register(mine)
    result = irpkit.solve(ROOMY, "mine", iterations=3)
    assert result.iterations == 3 and [point.iteration for point in result.trace] == [1, 2]
    with pytest.raises(irpkit.InputError, match="own methods"):
        irpkit.register("search", mine)


@pytest.mark.parametrize("crash", [False, True])
def test_a_failed_run_is_a_row_and_is_retried(store, tmp_path, crash):
    mended = str(tmp_path / "mended")

    def mine(instance, seed):
        if seed == 1 and not os.path.exists(mended):
            os._exit(9) if crash else 1 / 0
        return ALONE

    register(mine)
    sweep = partial(irpkit.sweep, [ROOMY], ["mine"], seeds=range(4), store=store, jobs=2)
    runs = sweep()
    assert list(runs.feasible) == [True, False, True, True]
    assert ("died" if crash else "ZeroDivisionError") in runs.error[1]
    (tmp_path / "mended").touch()
    again = sweep()
    assert again.feasible.all() and again.attrs["computed"] == 1


def test_an_interrupted_run_is_not_stored(store):
    def mine(instance, seed):
        yield ALONE
        if seed == 1:
            raise KeyboardInterrupt

    register(mine)
    with pytest.raises(KeyboardInterrupt):
        irpkit.sweep([ROOMY], ["mine"], seeds=range(3), store=store, jobs=1)
    assert list(read_runs(store).seed) == [0]


def test_a_killed_sweep_resumes_to_the_same_rows(store):
    with start_sweep(store, jobs=2) as victim:
        wait_for_runs(store, 4)
        victim.kill()
    resumed = irpkit.sweep(store=store, solutions=True, **LONG)
    assert 4 <= resumed.attrs["reused"] < 24
    same_rows(resumed, irpkit.sweep(jobs=1, solutions=True, **LONG))


def test_two_processes_share_a_store(store):
    both = [start_sweep(store, jobs=1, iterations=50, seeds=list(range(a, a + 40))) for a in (0, 20)]
    assert [process.wait() for process in both] == [0, 0]
    assert len(read_runs(store)) == 2 * 60


def test_dask_survives_a_killed_worker_and_a_killed_client(store, tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--nthreads=1", "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
        workers = [subprocess.Popen(command, cwd=tmp_path) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            with start_sweep(store, scheduler=address) as victim:
                wait_for_runs(store, 3)
                workers[0].kill()
                wait_for_runs(store, 12)
                victim.kill()
            resumed = irpkit.sweep(store=store, scheduler=address, **LONG)
            register(lambda instance: [{"depot": 1, "customers": [c]} for c in range(1, 7)])
            assert irpkit.sweep([ROOMY], ["mine"], scheduler=address).feasible.all()
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert 12 <= resumed.attrs["reused"] < 24
    same_rows(resumed, irpkit.sweep(**LONG))


def test_on_dask_a_run_that_kills_its_worker_fails_alone():
    """With one worker, the next run always waits there when it dies, and Dask blames both."""
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    register(lambda instance, seed: time.sleep(0.5) or (os._exit(9) if seed == 1 else ALONE))
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    options |= {"n_workers": 1, "threads_per_worker": 1, "scheduler_kwargs": {"allowed_failures": 0}}
    with distributed.LocalCluster(**options) as cluster:
        runs = irpkit.sweep([ROOMY], ["mine"], seeds=range(4), scheduler=cluster.scheduler_address)
    assert list(runs.feasible) == [True, False, True, True]
    assert list(runs.error.notna()) == [False, True, False, False]


@pytest.mark.filterwarnings("error:.*has no workers")
def test_a_cluster_without_workers_is_reported(monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    monkeypatch.setattr("irpkit.experiments.running.cluster.PATIENCE", 0.2)
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, pytest.raises(UserWarning, match="no workers"):
        irpkit.sweep([SMALL], iterations=5, scheduler=cluster.scheduler_address)


@pytest.mark.parametrize(
    "harm, words",
    [
        ("PRAGMA user_version = 2", "schema 2 is newer"),
        ("PRAGMA application_id = 7", "another program"),
        ("UPDATE runs SET parameters = '{'", "damaged"),
        (lambda raw: raw[: len(raw) // 2], "damaged"),
        (lambda raw: raw[:4096] + bytes(4096) + raw[8192:], "damaged"),
        (lambda raw: b"my notes\n" * 50, "damaged"),
    ],
)
def test_a_damaged_or_newer_store_is_refused_untouched(store, harm, words):
    sweep = partial(irpkit.sweep, [SMALL], seeds=range(9), iterations=5, jobs=1, store=store)
    sweep()
    if callable(harm):
        store.write_bytes(harm(store.read_bytes()))
    else:
        with closing(sqlite3.connect(store, isolation_level=None)) as db:
            db.execute(harm)
    before = store.read_bytes()
    with pytest.raises(irpkit.InputError, match=f"runs.sqlite: .*{words}"):
        sweep()
    assert store.read_bytes() == before


@pytest.mark.parametrize(
    "options, words",
    [
        ({"grid": {"remved": [1]}}, "did you mean 'removed'"),
        ({"grid": {"removed": [5, -1]}}, "removed: expected at least 1"),
        ({"grid": {"removed": []}}, "empty"),
        ({"seeds": 3}, r"range\(3\)"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_bad_arguments_stop_a_sweep_before_it_starts(store, options, words):
    with pytest.raises(irpkit.InputError, match=words):
        irpkit.sweep([SMALL], store=store, **options)
    assert not store.exists()
