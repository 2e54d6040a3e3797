import shutil
import subprocess

import pandas as pd
import pytest

import irpkit
from irpkit.experiments import Study, save_table
from irpkit.viz import plot_convergence

NAMES = ["=1+1", "[a] & b", "<b>|$x_", r"*\input{~^#%}", "Δs ≤ λ"]


@pytest.fixture
def saved(tmp_path):
    table = pd.DataFrame({"gap (%)": [1.256, None, -0.001, 4, 5], "runs": range(5)}, index=NAMES)
    save_table(table.rename_axis("name"), tmp_path / "table", "100% of a_b")
    return tmp_path


def test_text_stays_text(saved):
    assert (saved / "table.csv").read_text("utf-8").startswith("name,gap (%),runs\n'=1+1,1.256,0\n")
    assert r"| \<b\>\|\$x\_ | 0.00 | 2 |" in (saved / "table.md").read_text("utf-8")
    assert r"{[}a] \& b &  & 1 \\" in (saved / "table.tex").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(saved):
    page = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    (saved / "page.tex").write_text(page)
    done = subprocess.run(["pdflatex", "-halt-on-error", "page"], cwd=saved, capture_output=True)
    assert done.returncode == 0, done.stdout[-800:]


def test_small_p_values_the_best_of_each_row_and_a_label(tmp_path):
    save_table(pd.DataFrame({"p": [0.0004, 0.5], "gap": [0.0004, 1.5]}), tmp_path / "tests", "Of `search`")
    assert "| 0.0004 | 0.00 |\n| 0.50 | 1.50 |" in (tmp_path / "tests.md").read_text()
    assert "\\caption{Of search}\n\\label{tab:tests}" in (tmp_path / "tests.tex").read_text()
    costs = pd.DataFrame({"ours": [7.5, 9, None], "theirs": [8, 9, 3]}, index=pd.Index([1, 2, 3], name="n"))
    save_table(costs, tmp_path / "costs", "Costs", label="my}costs", best="min")
    rows = "| 1 | **7.50** | 8 |\n| 2 | **9.00** | **9** |\n| 3 |  | **3** |"
    assert rows in (tmp_path / "costs.md").read_text()
    assert all(text in (tmp_path / "costs.tex").read_text() for text in (r"\textbf{7.50}", "{my-costs}"))


def test_a_mapping_that_papermill_passes_as_text_is_read():
    assert Study.parsed('{"blink": null}') == Study.parsed("{'blink': None}") == {"blink": None}
    assert Study.parsed("search") == "search" and Study.parsed([1]) == [1]
    with pytest.raises(irpkit.InputError, match="expected a list or a mapping"):
        Study.parsed("{removed")


def test_convergence_can_be_drawn_from_a_sweep():
    runs = irpkit.sweep(["p12"], seeds=range(2), iterations=50, jobs=1, traces=True)
    assert [line.get_ydata()[-1] for line in plot_convergence(runs).lines] == pytest.approx(
        list(runs.objective)
    )
    with pytest.raises(irpkit.InputError, match="trace"):
        plot_convergence(runs.drop(columns="trace"))
