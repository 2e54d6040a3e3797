import re
from importlib.metadata import version

import nbformat
import pandas as pd
import pytest
from support import ROOT

import irpkit
from irpkit.experiments import Study
from irpkit.experiments.reporting.reproduce import reproduce
from irpkit.experiments.running.archive import Archive
from irpkit.problems.minmax.paper.method import TabuSearch

ARCHIVES = sorted((ROOT / "figures" / "runs").glob("*.json.xz"))
SMALL = irpkit.generate("minmax", customers=9)


@pytest.mark.parametrize("path", ARCHIVES, ids=lambda path: path.name)
def test_an_archive_does_not_outlive_its_methods(path):
    pins = (ROOT / "constraints.txt").read_text("utf-8")
    if any(f"{name}=={version(name)}\n" not in pins for name in ("highspy", "numpy")):
        pytest.skip("seeded runs repeat only with the pinned libraries")
    archive = Archive(path)
    probed = {(probe["problem"], probe["method"]) for probe in archive.probes}
    assert probed == {(row["problem"], row["method"]) for row in archive.runs}
    assert archive.outdated() == set(), f"run: make report NOTEBOOKS={path.name.split('.')[0]}"
    assert all(re.fullmatch("[0-9a-f]{7,}", row["commit"]) and row["processor"] for row in archive.runs)


def test_the_archives_are_small():
    assert 0 < sum(path.stat().st_size for path in ARCHIVES) < 20e6


@pytest.fixture
def archived(tmp_path, monkeypatch):
    """An archive of two seeds of two methods, and a function that sweeps in a new study."""
    path = tmp_path / "mine.json.xz"
    monkeypatch.setattr("irpkit.experiments.reporting.study.archive_path", lambda _: path)
    folders = iter(range(99))

    def sweep(seeds=(0, 1), **options):
        study = Study("mine", "report", tmp_path / str(next(folders)), jobs=1)
        return study.sweep([SMALL], ["search", "paper"], seeds=seeds, iterations=5, **options)

    first = sweep()
    Archive(path).renew(Archive(tmp_path / "0/mine/runs.json.xz").runs, "abc1234")
    return path, sweep, first


def test_only_what_a_reader_adds_is_computed(archived, monkeypatch, capsys):
    _, sweep, first = archived
    monkeypatch.setattr("irpkit.experiments.running.code.fingerprint", lambda *_: "tidied up since")
    pd.testing.assert_frame_equal(sweep().drop(columns="commit"), first)
    assert "archived: 4 runs, made at commit abc1234" in capsys.readouterr().out
    assert sweep(seeds=range(3)).attrs["computed"] == 2
    assert sweep(grid={"patience": [20, 3]}).attrs["computed"] == 2
    assert sweep(traces=True).attrs["computed"] == 4
    monkeypatch.setenv("IRPKIT_ARCHIVED_ONLY", "1")
    with pytest.raises(irpkit.InputError, match="has no run of search"):
        sweep(seeds=range(3))


def test_a_changed_method_is_noticed_and_only_its_runs_are_dropped(archived, monkeypatch):
    path, sweep, _ = archived
    assert Archive(path).outdated() == set()
    moves = "irpkit.problems.minmax.paper.method.TabuSearch.best_neighbour"
    unchanged = TabuSearch.best_neighbour
    monkeypatch.setattr(moves, lambda _: None)
    assert Archive(path).outdated() == {("minmax", "paper")}
    Archive(path).drop_outdated()
    monkeypatch.setattr(moves, unchanged)  # a store takes no runs of patched code
    assert sweep().attrs["computed"] == 2


def test_a_notebook_that_fails_adds_its_finished_sweeps_and_drops_none(archived, tmp_path, monkeypatch):
    path = archived[0]
    monkeypatch.setattr("irpkit.experiments.reporting.reproduce.archive_path", lambda _: path)
    monkeypatch.setattr("irpkit.experiments.reporting.reproduce.current_commit", lambda: "def5678")
    source = """
import irpkit
from irpkit.experiments import Study

Study("mine", profile, output, jobs).sweep([irpkit.generate("minmax", customers=4)], iterations=5)
1 / 0
"""
    nbformat.write(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), tmp_path / "mine.ipynb"
    )
    parameters = {"profile": "report", "jobs": 1, "scheduler": None}
    assert reproduce([tmp_path / "mine.ipynb"], tmp_path / "out", parameters, "update")
    assert [row["commit"] for row in Archive(path).runs] == [*4 * ["abc1234"], "def5678"]


def test_a_damaged_archive_is_named(archived):
    path, sweep, _ = archived
    path.write_bytes(path.read_bytes()[:99])
    with pytest.raises(irpkit.InputError, match="mine.json.xz: the archive is damaged"):
        sweep()
