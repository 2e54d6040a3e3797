import os
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from support import ROOT

from irpkit.cli import main

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@every_notebook
def test_a_notebook_is_committed_clean_with_parameters(path):
    cells = nbformat.read(path, 4).cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in cells) == 1


@every_notebook
def test_a_notebook_runs_under_the_smoke_profile(path, tmp_path):
    assert main(["reproduce", path.stem, "--profile", "smoke", "--output", str(tmp_path)]) == 0
    assert (tmp_path / path.name).stat().st_size < 3e6
    assert list((tmp_path / path.stem).glob("*.png"))


def test_plain_papermill_without_data_marks_look_alikes(tmp_path):
    environment = os.environ | {"IRPKIT_DATA": str(tmp_path)}
    command = [
        "papermill",
        ROOT / "notebooks/zhang2014.ipynb",
        "out.ipynb",
        "-p",
        "profile",
        "smoke",
    ]
    subprocess.run([sys.executable, "-m", *command], cwd=tmp_path, env=environment, check=True)
    table = pd.read_csv(tmp_path / "output/zhang2014/table-10.csv", index_col=0)
    if "p09" in table.index:
        pytest.skip("p09 is in this user's download cache")
    literature = table.filter(regex="published|known|gap")
    assert literature.loc["generated like p09"].isna().all() and literature.loc["p15"].notna().all()


def test_a_failing_notebook_is_named_with_its_cell(tmp_path, capsys):
    cells = [nbformat.v4.new_code_cell(source) for source in ("x = 0", "1 / x", "x")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "broken.ipynb")
    assert main(["reproduce", str(tmp_path / "broken.ipynb"), "--output", str(tmp_path / "o")]) == 1
    assert "broken.ipynb, code cell 2 ('1 / x'): ZeroDivisionError" in capsys.readouterr().err
    assert (tmp_path / "o/broken.ipynb").exists()
