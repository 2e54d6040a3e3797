import math
import shutil
import subprocess
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import irpkit
from irpkit.experiments import Latex, beside, compare, efficient_runs, read_runs, results_table, save_table
from irpkit.viz import plot_tradeoff

QUIET = {"jobs": 1, "progress": False}


@pytest.fixture
def runs():
    costs = {
        ("a_1", "X"): [100, 104],
        ("a_1", "Y&Z"): [101, 101],
        ("b", "X"): [50, 54],
        ("b", "Y&Z"): [49, 57],
    }
    rows = [
        {"instance": instance, "method": method, "seed": seed, "objective": cost, "seconds": 10.0 + seed}
        for (instance, method), own in costs.items()
        for seed, cost in enumerate(own)
    ]
    return pd.DataFrame(rows).assign(best_known=lambda table: table.instance.map({"a_1": 100, "b": 50}))


def test_the_table_has_each_figure_and_a_row_of_means(runs):
    table = results_table(runs)
    assert list(table.index) == ["a_1", "b", "mean"]
    assert table["", "best known"].tolist() == [100, 50, 75]
    assert table["X"].to_numpy().tolist() == [[100, 102, 2, 10.5], [50, 52, 4, 10.5], [75, 77, 3, 10.5]]
    assert table["Y&Z", "gap (%)"].tolist() == [1, 6, 3.5]


def test_the_best_of_the_runs_is_not_called_best_known(runs):
    table = results_table(runs.assign(best_known=runs.best_known.where(runs.instance == "a_1")))
    assert table.loc["b", ""].dropna().to_dict() == {"best found": 49}
    assert table.loc["a_1", ""].dropna().to_dict() == {"best known": 100}


def test_a_failed_or_missing_run_flatters_no_mean(runs):
    runs.loc[1, "objective"] = math.nan
    table = results_table(runs[:6])
    assert table["X", "failed"].dropna().tolist() == [1, 0] and table.loc["a_1", ("X", "best")] == 100
    assert table["X", "mean"].isna().tolist() == [True, False, True]
    assert table["Y&Z", "gap (%)"].isna().tolist() == [False, True, True]


def test_a_grid_is_not_averaged_away(tmp_path):
    instance = irpkit.generate("mdvrp", customers=8).replace(name="day")
    grid = {"removed": [2, 3], "capacity": [200, 300]}
    methods = {"ours": {"method": "search", "blink": 0.1}}
    runs = irpkit.sweep([instance], methods, grid, [0, 1], iterations=5, store=tmp_path / "s", **QUIET)
    for table in map(results_table, (runs, read_runs(tmp_path / "s"), runs.drop(columns="run.key"))):
        assert list(table.index) == ["day, capacity=200", "day, capacity=300", "mean"]
        assert list(table.columns.unique(0)) == ["", "ours, removed=2", "ours, removed=3"]
    with pytest.raises(irpkit.InputError, match="several runs have the seed 0"):
        results_table(pd.concat([runs, runs]))


def test_latex_has_groups_digits_and_bold_among_like_columns(runs, tmp_path):
    caption = "5% of " + Latex(r"$\alpha^2$", "α²") + " in a_b"
    save_table(results_table(runs), tmp_path / "t", caption)
    text = (tmp_path / "t.tex").read_text("utf-8")
    assert r"\caption{5\% of $\alpha^2$ in a\_b}" in text
    assert r" &  & \multicolumn{4}{c}{X} & \multicolumn{4}{c}{Y\&Z} \\" in text
    assert r"\cmidrule(lr){3-6}\cmidrule(lr){7-10}" in text
    assert (
        r"a\_1 & 100 & \textbf{100} & 102.0 & 2.00 & 10.5 & 101 & \textbf{101.0} & \textbf{1.00} & 10.5"
        in text
    )
    assert "\\midrule\nmean & 75 & \\textbf{75}" in text
    assert (tmp_path / "t.md").read_text("utf-8").startswith("5% of α² in a\\_b")
    save_table(results_table(runs), tmp_path / "t", digits={"gap (%)": 1, ("X", "best"): 2}, best={})
    assert (
        "| b | 50 | 50.00 | 52.0 | 4.0 | 10.5 | 49 | 53.0 | 6.0 | 10.5 |" in (tmp_path / "t.md").read_text()
    )
    with pytest.raises(irpkit.InputError, match=r"digits: .*'gap'"):
        save_table(results_table(runs), tmp_path / "t", digits={"gap": 1})


def test_like_columns_are_found_in_other_tables_too(runs, tmp_path):
    def last_row(table):
        save_table(table, tmp_path / "t", best="min")
        return (tmp_path / "t.md").read_text().splitlines()[-1]

    pivot = runs.pivot_table(["objective", "seconds"], "instance", "method")
    assert last_row(pivot) == "| b | **52** | 53 | **10.50** | **10.50** |"
    ours = pd.DataFrame({"cost": [7], "trucks": [3]})
    assert last_row(beside(ours=ours, theirs=ours + [1, -1])) == "| **7** | 3 | 8 | **2** |"
    assert "**" not in last_row(results_table(runs[runs.method == "X"]))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_long_and_wide_table_fits_its_pages(tmp_path):
    rows = product(
        [f"X-n{n}-k25" for n in range(101, 201)], ["search", "$paper_1", "third", "fourth"], range(2)
    )
    runs = pd.DataFrame(rows, columns=["instance", "method", "seed"]).assign(seconds=10.0, best_known=27591)
    runs["objective"] = np.random.default_rng(0).integers(27500, 28000, len(runs))
    save_table(results_table(runs), tmp_path / "table", Latex(r"$\bar z$") + " & more")
    page = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    (tmp_path / "page.tex").write_text(page)
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-800:]
    assert "Overfull" not in done.stdout and "too large" not in done.stdout
    assert (tmp_path / "table.tex").read_text().count("X-n") == 200


def long_form(table, value):
    return table.rename_axis(index="instance", columns="method").stack().rename(value).reset_index()


def test_friedman_agrees_with_its_formula():
    table = pd.DataFrame([[1, 2, 3], [10, 30, 20], [5, 6, 7], [2, 1, 9]], columns=[*"ABC"])
    tests = compare(long_form(table, "objective"))
    statistic = 12 / (4 * 3 * 4) * (5**2 + 8**2 + 11**2) - 3 * 4 * 4
    assert tests["p (Friedman)"].tolist() == pytest.approx([math.exp(-statistic / 2)] * 3)
    assert tests.attrs["friedman"]["ranks"] == {"A": 1.25, "B": 2, "C": 2.75}
    noisy = long_form(100 + 1.5e-14 * table, "objective").assign(best_known=100.0)
    assert compare(noisy, value="gap")["p (Friedman)"][0] == 1
    assert "p (Friedman)" not in compare(long_form(table[[*"AB"]], "objective"))
    assert compare(long_form(table * 0, "objective"))["p (Friedman)"].tolist() == [1, 1, 1]


def test_any_column_can_be_compared_and_no_plan_is_the_worst():
    runs = long_form(pd.DataFrame({"A": [0, 0, 3], "B": [2, 2, 1]}), "late").assign(objective=9.0)
    wanted = ["better", "equal", "worse", "median difference"]
    assert compare(runs, value="late").loc[0, wanted].tolist() == [2, 0, 1, -2]
    assert compare(runs, value="late", best="max").loc[0, wanted].tolist() == [1, 0, 2, -2]
    runs.loc[0, "objective"] = math.nan
    assert compare(runs, value="late").loc[0, wanted[:3]].tolist() == [1, 0, 2]
    with pytest.raises(irpkit.InputError, match="must hold numbers"):
        compare(runs, value="method")
    with pytest.raises(irpkit.InputError, match="no run with method A"):
        compare(runs.assign(objective=1, late=runs.late.where(runs.method == "B")), value="late")


@given(
    st.lists(st.tuples(st.sampled_from("ab"), st.integers(0, 5), st.integers(0, 5)), min_size=1),
    st.booleans(),
)
def test_efficient_runs_agree_with_enumeration(points, more_is_better):
    sign = -1 if more_is_better else 1

    def beats(one, other):
        return (
            one != other and one[0] == other[0] and one[1] <= other[1] and sign * one[2] <= sign * other[2]
        )

    expected = {point for point in points if not any(beats(other, point) for other in points)}
    runs = pd.DataFrame(points, columns=["instance", "x", "y"])
    found = efficient_runs(runs, "x", "y", maximise=["y"] * more_is_better)
    assert sorted(found.itertuples(index=False, name=None)) == sorted(expected)


def test_the_tradeoff_rings_the_efficient_plans():
    runs = pd.DataFrame({"method": [*"XXY$", "Y"], "km": [9, 10, 12, 11, 1], "trucks": [5, 5, 3, 4, 1]})
    runs["objective"] = [1, 1, 1, 1, math.nan]
    ax = plot_tradeoff(runs, "km", "trucks", ax=Figure().subplots())
    assert ax.get_legend_handles_labels()[1] == ["X", "Y", r"\$", "efficient plans"]
    assert ax.lines[-1].get_xydata().tolist() == [[9, 5], [11, 4], [12, 3]]
    assert "not shown: 1" in ax.get_legend().get_title().get_text()
