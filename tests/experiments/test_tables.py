import shutil
import subprocess

import pandas as pd
import pytest

from irpkit.experiments import save_table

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
