import ast
import os
import re
import signal
import subprocess
import sys
import time

import nbformat
import numpy as np
import pandas as pd
import psutil
import pytest
from support import ROOT, still_running

import irpkit
from irpkit.cli import main
from irpkit.experiments import Study, read_runs
from irpkit.experiments.reporting.notebook_files import copy_here
from irpkit.problems.registry import PROBLEMS
from irpkit.problems.rich import Instance

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
# A missing figure, one of many, a negative saving, or a claim that only full-size runs can make.
UNTRUE = r"\bnan\b|<NA>|(?<![\d.,])1 (\w+ )?(instances|runs)|(saves?|gains|costs|within) -|In long runs"


@every_notebook
def test_a_notebook_is_committed_clean_with_parameters(path):
    cells = nbformat.read(path, 4).cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
    about = nbformat.read(path, 4).metadata["irpkit"]
    assert about["quick_seconds"] > 0 and about["problems"] and set(about["problems"]) <= set(PROBLEMS)
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in cells) == 1


@pytest.mark.parametrize(
    "path", [p for p in NOTEBOOKS if p.stem[-4:].isdigit()], ids=lambda path: path.stem
)
def test_a_cell_has_one_claim_and_names_of_its_own(path):
    """So a reader can run any cell again. Loop variables and texts for display are exempt."""
    seen = set()
    for cell in (cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"):
        assert len(re.findall(r"^study\.(judge|untestable)\(", cell.source, re.MULTILINE)) <= 1, cell.source
        body = ast.parse(cell.source).body
        assert not any("study.judge" in ast.unparse(node) for node in body if isinstance(node, ast.For))
        targets = (target for node in body if isinstance(node, ast.Assign) for target in node.targets)
        names = {
            n.id
            for t in targets
            for n in ast.walk(t)
            if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
        }
        names |= {node.name for node in body if isinstance(node, ast.FunctionDef)}
        assert names & seen <= {"ax", "caption", "note"}
        seen |= names


@every_notebook
def test_a_notebook_runs_under_the_smoke_profile(path, tmp_path, capsys):
    options = [
        "--profile",
        "smoke",
        "--output",
        str(tmp_path),
        "--jobs",
        "2" if path.stem == "li2014" else "1",
    ]
    assert main(["reproduce", path.stem, *options]) == 0  # workers take seconds to start
    said = capsys.readouterr().out
    assert f"The report is {tmp_path / 'README.md'}" in said.splitlines()[-1]
    assert not re.search(UNTRUE, said)
    assert (tmp_path / path.name).stat().st_size < 3e6
    index, page = ((tmp_path / name / "README.md").read_text("utf-8") for name in ("", path.stem))
    figures = list((tmp_path / path.stem).glob("*.png"))
    assert figures and all(f"({figure.name})" in page for figure in figures)
    assert f"({path.stem}/README.md)" in index and "Try it yourself" not in page
    headings = [line for cell in nbformat.read(path, 4).cells for line in cell.source.split("\n")]
    assert all(f"\n{line}\n" in page for line in headings if line.startswith("## Table"))
    for cell in nbformat.read(tmp_path / path.name, 4).cells:
        if cell.source.endswith("\nexplorer"):
            assert set(cell.outputs[-1].data) == {"text/plain", "image/png"}
    if path.stem[-4:].isdigit():
        claims = pd.read_csv(tmp_path / path.stem / "claims.csv")
        assert claims.section.notna().all() and claims.basis.notna().all() and "**What came out.**" in page
        assert set(claims.verdict) <= {"inconclusive", "cannot be tested"}
        assert re.search(rf"^{path.stem}: .*\d%", said, re.MULTILINE) and "nan%" not in said
        if (ROOT / "figures" / path.stem / "claims.csv").exists() and "IRPKIT_DATA" in os.environ:
            assert claims["archived verdict"].notna().all()


@pytest.fixture(scope="module")
def lesson():
    """The functions and constants of `your-own-problem`, without its experiments."""
    cells = nbformat.read(ROOT / "notebooks/your-own-problem.ipynb", 4).cells
    sources = (cell.source for cell in cells if "@irpkit.rule" in cell.source and cell.cell_type == "code")
    names = {"irpkit": irpkit, "np": np, "__name__": "__main__"}
    for source in sources:
        body = ast.parse(source).body
        last = max(index for index, node in enumerate(body) if isinstance(node, ast.FunctionDef))
        exec(ast.unparse(body[: last + 1]), names)
    return names


@pytest.mark.parametrize(
    "name, cost, violation",
    [
        ("fuel", 40 * 0.8 + 40 * 0.7 + 40 * 0.6 + 120 * 0.5, 0),  # with 12, 8, 4 and 0 tonnes aboard
        ("lateness", 30 * (0 + 0.5 + 2), 0),  # service starts at 8, 9:30 and 11
        ("breaks", 0, 0.25),  # 6 h of driving, 1.5 of service and 0.75 of rest
        ("conflicts", 0, 1),
        ("compartments", 0, 2),  # each product's 4 tonnes need two compartments of 3
        (
            "traffic",
            0,
            0.76,
        ),  # at the shops at 8:36, 10:06 and 11:36; 76 km by 14:00, then 44 km at 25 km/h
    ],
)
def test_the_lessons_rules_on_a_route_worked_out_by_hand(lesson, name, cost, violation):
    truck = {"vehicles": 1, "capacity": 12, "ready": 7, "due": 15, "data": {"empty": 0.5, "full": 0.8}}
    shops = [{"x": x, "y": 0, "demand": 4, "service": 0.5} for x in (40, 80, 120)]
    road = Instance(
        name="road", speed=40, depots=[{"x": 0, "y": 0}], vehicle_types=[truck], customers=shops
    )
    data = {"promised": [9, 9, 9], "goods": [1, 2, 1], "product": [0, 1, 2]}
    verdict = irpkit.check(irpkit.extend(road, [lesson[name]], data), [[1, 2, 3]])
    assert verdict.objective - 240 == pytest.approx(cost)
    assert sum(verdict.amounts.values()) == pytest.approx(violation)


def test_plain_papermill_without_data_marks_look_alikes(tmp_path):
    environment = os.environ | {"IRPKIT_DATA": str(tmp_path)}
    command = ["papermill", ROOT / "notebooks/zhang2014.ipynb", "out.ipynb", "-p", "profile", "smoke"]
    command += ["-p", "jobs", "1"]
    subprocess.run([sys.executable, "-m", *command], cwd=tmp_path, env=environment, check=True)
    table = pd.read_csv(tmp_path / "output/zhang2014/table-10.csv", index_col=0)
    if "p09" in table.index:
        pytest.skip("p09 is in this user's download cache")
    literature = table.filter(regex="published|gap")
    assert literature.loc["generated like p09"].isna().all() and literature.loc["p15"].notna().all()
    headline = (tmp_path / "output/zhang2014/headline.txt").read_text("utf-8")
    assert "on 1 public instance," in headline and "over 3 public and generated instances" in headline
    assert not re.search(UNTRUE, headline)


def test_look_alikes_neither_confirm_nor_refute_published_optima(tmp_path, monkeypatch, capsys):
    for name in ("C101", "R105"):  # files with the benchmarks' names are not enough
        irpkit.save(irpkit.generate("mdvrp", customers=25, depots=1), tmp_path / "other.json")
        (tmp_path / "other.json").rename(tmp_path / f"{name}.txt")
    monkeypatch.setenv("IRPKIT_DATA", str(tmp_path))
    options = ["--profile", "smoke", "--output", str(tmp_path / "out"), "--jobs", "1"]
    assert main(["reproduce", "wang2019", *options]) == 0
    for text in (capsys.readouterr().out, (tmp_path / "out/wang2019/README.md").read_text("utf-8")):
        assert "of 2 generated instances" in text and "no published optimum could be checked" in text
        assert "look-alikes, for want of the benchmark files: C101, R105." in text
        assert not re.search(r"confirm \d", text) and not re.search(UNTRUE, text)


def test_the_report_profile_falls_back_on_quick(tmp_path):
    study, sizes = Study("old", "report", tmp_path), {"smoke": 1, "quick": 2, "paper": 3}
    assert (study.pick(**sizes), study.pick(**sizes, report=None)) == (2, None)


def test_a_failing_notebook_is_named_with_its_cell(tmp_path, capsys):
    cells = [nbformat.v4.new_code_cell(source) for source in ("x = 0", "1 / x", "x")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "broken.ipynb")
    (tmp_path / "o").mkdir()
    (tmp_path / "o/README.md").write_text("mine")
    assert main(["reproduce", str(tmp_path / "broken.ipynb"), "--output", str(tmp_path / "o")]) == 1
    assert (tmp_path / "o/README.md").read_text() == "mine"
    assert "broken.ipynb, code cell 2 ('1 / x'): ZeroDivisionError" in capsys.readouterr().err
    assert (tmp_path / "o/broken.ipynb").exists()


def test_lab_copies_the_notebooks_and_keeps_edits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "notebooks/li2014.ipynb").write_text("edited")
    assert main(["lab", "--", "--version"]) == 0
    assert (tmp_path / "notebooks/li2014.ipynb").read_text() == "edited"
    assert (tmp_path / "notebooks/start-here.ipynb").exists() and (
        tmp_path / "instances/tmzt.xlsx"
    ).exists()


def test_the_links_of_copied_notebooks_lead_to_a_copy_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy_here()
    pages = [*tmp_path.glob("notebooks/*.ipynb"), *tmp_path.glob("irpkit-manual/**/*.md")]
    links = [
        (page.parent / link).resolve()
        for page in pages
        for link in re.findall(r"\]\((?!http)([^)#]+)[^)]*\)", page.read_text("utf-8"))
    ]
    assert tmp_path / "irpkit-manual/figures/li2014/README.md" in links
    assert [link for link in links if not link.exists() or not link.is_relative_to(tmp_path)] == []


def test_the_paper_profile_states_its_time_first(tmp_path, capsys):
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell("1")], metadata={"irpkit": {"paper_hours": 3}}
    )
    nbformat.write(notebook, tmp_path / "long.ipynb")
    main(["reproduce", str(tmp_path / "long.ipynb"), "--profile", "paper", "--output", str(tmp_path / "o")])
    assert capsys.readouterr().out.startswith("Estimated time: 3.0 processor hours")


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
def test_an_interrupted_reproduce_resumes(tmp_path):
    """The second run waits until the test lets it go, so Ctrl-C always comes between the two."""
    source = """
import os, time, irpkit
from irpkit.experiments import Study

def waiting(instance, seed):
    while seed and not os.path.exists("go"):
        open("waiting", "w").close()
        time.sleep(0.1)

irpkit.register("waiting", waiting)
runs = Study("slow", profile, output, jobs).sweep(["p12"], "waiting", seeds=range(2))
assert runs.attrs == {"reused": 1, "computed": 1}
"""
    nbformat.write(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), tmp_path / "slow.ipynb"
    )
    command = [sys.executable, "-m", "irpkit", "reproduce", "slow.ipynb", "--jobs", "1"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as first:
        while not (tmp_path / "waiting").exists() and first.poll() is None:
            time.sleep(0.1)
        first.send_signal(signal.SIGINT)
        try:
            assert first.communicate(timeout=120)[1].strip() == "irpkit: interrupted"
        finally:
            (tmp_path / "go").touch()
    assert first.returncode == 130 and len(read_runs(tmp_path / "output/runs.sqlite")) == 1
    assert subprocess.run(command, cwd=tmp_path).returncode == 0


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
def test_our_notebooks_run_side_by_side_and_ctrl_c_leaves_nothing_running(tmp_path):
    command = [sys.executable, "-m", "irpkit", "reproduce", "li2014", "nguyen2013", "--jobs", "2"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as both:
        while len(list(tmp_path.glob("output/*/plan.png"))) < 2 and both.poll() is None:
            time.sleep(0.1)
        family = psutil.Process(both.pid).children(recursive=True)
        both.send_signal(signal.SIGINT)
        said = both.communicate(timeout=120)[0]
    assert both.returncode == 130 and said.startswith("Estimated time: about") and "done in" not in said
    assert len(family) >= 2 and still_running(family) == []


def test_a_short_run_refutes_no_claim_that_the_report_has_judged(tmp_path):
    instances = [irpkit.generate("minmax", customers=5, seed=seed) for seed in range(3)]
    runs = irpkit.sweep(instances, iterations=1, jobs=1)
    study, none = Study("li2014", "quick", tmp_path), 0 * runs.set_index("instance").objective
    for statement in ("The adapted US step costs time", "A claim of the user's"):
        study.judge(statement, none, runs=runs, section="6")
    assert [each.verdict for each in study.verdicts()] == ["inconclusive", "not reproduced"]
