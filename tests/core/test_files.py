import os
import subprocess
import sys

import pytest

from irpkit.core.files import read_text, replacing


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_text_reads_alike_however_it_was_saved(tmp_path, encoding, end):
    (tmp_path / "file").write_bytes(f"Zürich{end}2".encode(encoding))
    assert read_text(tmp_path / "file") == "Zürich\n2"


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(10**10)
    with pytest.raises(ValueError, match="larger than the limit of 200 MB"):
        read_text(tmp_path / "huge")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "plan.json"
    target.write_text("old")
    with pytest.raises(RuntimeError), replacing(target) as scratch:
        scratch.write_text("half")
        raise RuntimeError
    assert target.read_text() == "old" and list(tmp_path.iterdir()) == [target]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    """A file in the folder's place stops even an administrator. Nothing may land beside the source."""
    (tmp_path / "taken").touch()
    code = "from irpkit.problems.tmzt.arrays import by_stations as k; print(k.stats.cache_path); "
    code += "import numpy as np; via = np.full((1, 1), 9.0); k(via / 9, via / 3, via); print(via.item())"
    environment = os.environ | {"IRPKIT_CACHE": str(tmp_path / "taken"), "NUMBA_CACHE_DIR": ""}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["None", "4.0"], done.stderr
