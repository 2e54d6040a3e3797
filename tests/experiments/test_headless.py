import sys

import nbformat
import pytest
from jupyter_client.provisioning import local_provisioner

from irpkit.cli import main


@pytest.fixture
def reproduce(tmp_path, monkeypatch):
    """Runs a notebook for each source. The first kernels are replaced by the commands in `launches`."""
    launch = local_provisioner.launch_kernel
    monkeypatch.chdir(tmp_path)

    def run(sources, launches):
        def launch_next(command, **options):
            return launch(launches.pop(0) if launches else command, **options)

        monkeypatch.setattr(local_provisioner, "launch_kernel", launch_next)
        for name, source in sources.items():
            nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), name)
        return main(["reproduce", *sources, "--jobs", "1"])

    return run


def test_a_kernel_that_does_not_start_or_dies_fails_only_its_notebook(reproduce, tmp_path, capfd):
    sources = {"absent.ipynb": "1", "early.ipynb": "1", "late.ipynb": "import os\nos._exit(4)"}
    launches = [[str(tmp_path / "no-python")], [sys.executable, "-c", "raise SystemExit(3)"]]
    assert reproduce(sources, launches) == 1
    said = capfd.readouterr()
    assert said.out.count("FAILED") == 3 and "Traceback" not in said.err
    assert "absent.ipynb, could not start: FileNotFoundError" in said.err
    assert "early.ipynb, could not start: the kernel died with exit code 3" in said.err
    assert "late.ipynb, code cell 1 ('import os'): the kernel died with exit code 4" in said.err
    assert all((tmp_path / "output" / name).exists() for name in sources)


def test_a_failure_before_papermill_has_saved_anything(reproduce, monkeypatch, capsys):
    def refuse(*arguments, **options):
        raise ValueError("no such language")

    monkeypatch.setattr("papermill.execute_notebook", refuse)
    assert reproduce({"mine.ipynb": "1"}, []) == 1
    assert "mine.ipynb, could not start: ValueError: no such language" in capsys.readouterr().err
