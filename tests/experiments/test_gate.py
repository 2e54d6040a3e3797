import math
import subprocess
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import irpkit
from irpkit.experiments import assert_no_worse, export, save_table

QUIET = {"jobs": 1, "progress": False}


def drawn(seed, instances=("007", "NA", "=c"), seeds=5, noise=0.2):
    runs = pd.DataFrame(product(instances, ["X"], range(seeds)), columns=["instance", "method", "seed"])
    return runs.assign(objective=1000 + 10 * noise * np.random.default_rng(seed).normal(size=len(runs)))


def raised(runs, percent, instance=None):
    chosen = runs.instance == instance if instance else True
    return runs.assign(objective=runs.objective * (1 + percent / 100 * chosen))


def fails(*arguments, **options):
    try:
        assert_no_worse(*arguments, **options)
    except AssertionError as error:
        return str(error)
    return ""


def test_a_loss_on_one_instance_is_named():
    message = fails(raised(drawn(1), 1.5, "NA"), drawn(0))
    assert "NA, X: the mean cost rose by 1." in message and "007" not in message
    table = assert_no_worse(raised(drawn(1), -3), drawn(0))
    assert table["rise (%)"].between(-3.3, -2.7).all()


def test_a_small_loss_everywhere_is_found_in_the_mean():
    names = list("abcdefghijkl")
    assert "(all instances), X" in fails(raised(drawn(1, names), 0.2), drawn(0, names))


def test_normal_noise_raises_no_more_alarms_than_the_risk():
    alarms = sum(bool(fails(drawn(2 * n), drawn(2 * n + 1), risk=0.1)) for n in range(100))
    assert alarms <= 10


def test_erratic_runs_cannot_hide_their_loss():
    before = drawn(0, "a", 3)
    assert "rose by 3" in fails(before.assign(objective=[1000, 1001, 1100]), before)
    noisy = drawn(0, "a", 3, noise=20)
    assert "5.00% is allowed" in fails(raised(noisy, 6), noisy)


def test_a_tolerance_takes_the_place_of_noise():
    one = drawn(0, seeds=1)
    assert not fails(raised(one, 0.9), one, tolerance=1) and not fails(one, one, tolerance=0)
    assert "=c, X" in fails(raised(one, 1.1, "=c"), one, tolerance=1)
    negative = one.assign(objective=-one.objective)
    assert fails(raised(negative, -2), negative, tolerance=1) and not fails(
        raised(negative, 2), negative, tolerance=1
    )


def test_failed_runs_and_too_few_matches_fail():
    runs = drawn(0)
    broken = runs.assign(objective=runs.objective.mask(runs.index == 6), error="ValueError: no")
    assert "NA, X: 1 of 5 runs failed: ValueError: no" in fails(broken, runs, tolerance=50)
    assert "007, X: too few runs match to tell: 5 now, and 1" in fails(runs, runs[runs.seed == 0])
    assert "=c, X: too few runs match to tell; the baseline has no run on" in fails(runs, runs[:10])
    assert "no run of this method" in fails(runs.assign(method="Y"), runs)
    assert "with other data" in fails(
        runs.assign(digest="new"), runs.assign(digest="old").assign(digest=lambda t: t.digest + t.instance)
    )
    assert "needs 3 seeds" in fails(runs[:2], runs[:2])
    assert "no runs" in fails(runs[:0], runs) and "too few" in fails(runs, runs[:0])
    assert "too few" in fails(raised(runs, 100), runs.assign(objective=math.inf), tolerance=1)
    with pytest.raises(irpkit.InputError, match="several runs of X on 007"):
        assert_no_worse(runs, pd.concat([runs, raised(runs, 8)]))
    with pytest.warns(UserWarning, match="X on =c were not made again"):
        assert_no_worse(runs[:10], runs)


def test_a_baseline_is_read_from_a_file_with_its_names_as_text(tmp_path):
    save_table(drawn(0), tmp_path / "before")
    assert len(assert_no_worse(drawn(1), tmp_path / "before.csv")) == 4
    (tmp_path / "bad.csv").write_text("instance,method,objective\na,X,cheap\n")
    for path, cause in {"bad.csv": "must hold numbers", "none.csv": "cannot read it"}.items():
        with pytest.raises(irpkit.InputError, match=cause):
            assert_no_worse(drawn(1), tmp_path / path)
    for options in ({"tolerance": -1}, {"tolerance": math.nan}, {"risk": 5}):
        with pytest.raises(irpkit.InputError):
            assert_no_worse(drawn(1), drawn(0), **options)


def test_a_sweep_is_matched_setting_by_setting(tmp_path):
    def swept(iterations):
        instance = irpkit.generate("mdvrp", customers=60, seed=1)
        grid = {"removed": [2, 10], "capacity": [300, 400]}
        return irpkit.sweep([instance], grid=grid, seeds=range(3), iterations=iterations, **QUIET)

    bundle = export(runs := swept(1500), tmp_path / "bundle")
    for baseline in (bundle, bundle / "runs.csv"):
        table = assert_no_worse(runs, baseline)
        assert len(table) == 6 and table["rise (%)"].abs().max() < 1e-9
    assert "capacity=400, search, removed=10: the mean cost rose" in fails(swept(1), bundle)


def test_the_workflows_baseline_passes_under_papermill_and_a_cheaper_one_fails(tmp_path):
    def papermill(baseline):
        command = ["papermill", ROOT / "notebooks/sweep-to-paper.ipynb", "out.ipynb", "-p", "jobs", "1"]
        command += ["-p", "baseline", baseline]
        return subprocess.run(
            [sys.executable, "-m", *command], cwd=tmp_path, capture_output=True, text=True
        )

    done = papermill(path := ROOT / ".github/baseline.csv")
    assert done.returncode == 0, done.stderr[-2000:]
    raised(pd.read_csv(path), -6, "generated 3").to_csv(tmp_path / "cheaper.csv", index=False)
    done = papermill("cheaper.csv")
    assert done.returncode == 1 and "generated 3, remove 6: the mean cost rose" in done.stderr
