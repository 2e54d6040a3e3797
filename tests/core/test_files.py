import os
import subprocess
import sys
import threading
import tracemalloc

import pytest

import irpkit
from irpkit.cli import main
from irpkit.core.files import cache_folder, read_text, replacing, write_text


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


@pytest.fixture
def held(tmp_path, monkeypatch):
    """A file that another program has open. On Windows the refusal is real."""
    target = tmp_path / "plan.json"
    target.write_text("old")
    replace = os.replace

    def as_on_windows(source, destination):
        if not reader.closed and os.path.basename(destination) == target.name:
            raise PermissionError(13, "Access is denied")
        replace(source, destination)

    if os.name != "nt":
        monkeypatch.setattr(os, "replace", as_on_windows)
    with open(target) as reader:
        yield target, reader


def test_a_write_waits_for_a_virus_scanner(held, monkeypatch):
    target, scanner = held
    monkeypatch.setattr("time.sleep", lambda _: scanner.close())
    write_text(target, "new")
    assert target.read_text() == "new" and list(target.parent.iterdir()) == [target]


def test_a_file_that_stays_open_is_named_and_kept(held, monkeypatch):
    target, _ = held
    monkeypatch.setattr("time.sleep", lambda _: None)
    with pytest.raises(irpkit.InputError, match="plan.json: cannot write it: .* open in another program"):
        write_text(target, "new")
    assert target.read_text() == "old" and list(target.parent.iterdir()) == [target]


def test_the_command_line_keeps_a_plan_whose_file_is_open(held, monkeypatch, capsys):
    target, _ = held
    monkeypatch.setattr("time.sleep", lambda _: None)
    assert main(["solve", "p12", "--iterations", "5", "--output", str(target)]) == 2
    assert "plan-2.json instead" in capsys.readouterr().err and target.read_text() == "old"
    assert irpkit.check(irpkit.load("p12"), irpkit.load_solution(target.with_stem("plan-2"))).feasible


def test_the_cache_may_be_given_with_a_tilde(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("IRPKIT_CACHE", "~/scratch")
    assert cache_folder() == tmp_path / "scratch"


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    """A file in the folder's place stops even an administrator. Nothing may land beside the source."""
    (tmp_path / "taken").touch()
    code = "from irpkit.problems.tmzt.arrays import by_stations as k; print(k.stats.cache_path); "
    code += "import numpy as np; via = np.full((1, 1), 9.0); k(via / 9, via / 3, via); print(via.item())"
    environment = os.environ | {"IRPKIT_CACHE": str(tmp_path / "taken"), "NUMBA_CACHE_DIR": ""}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["None", "4.0"], done.stderr


def test_reading_a_small_file_takes_little_memory(file):
    path = file("small")
    tracemalloc.start()
    try:
        assert read_text(path) == "small" and tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(os.name == "nt", reason="needs a named pipe")
def test_a_pipe_is_read_to_its_end(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=("all of it",)).start()
    assert read_text(pipe) == "all of it"
