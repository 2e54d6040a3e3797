"""Running notebooks headlessly, through papermill."""

import json
import logging
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.files import replacing
from irpkit.experiments.reporting.notebook_files import archive_path
from irpkit.experiments.reporting.report import CONTENTS, PAGE, write_index, write_page
from irpkit.experiments.reporting.study import ARCHIVED_ONLY, USED
from irpkit.experiments.running.archive import Archive, current_commit


def reproduce(
    notebooks: list[Path], output: Path, parameters: dict[str, Any], archive: str | None = None
) -> list[str]:
    """Run each notebook, even after one has failed. Returns a line for each failure.

    `archive` is "only", to compute nothing, or "update", to archive each notebook's runs as it ends.
    """
    output = output.resolve()
    for notebook in notebooks:
        if notebook.resolve() == output / notebook.name:
            raise InputError(f"{notebook}: the output would overwrite it; choose another --output")
    failures, contents = [], {notebook: _read(notebook) for notebook in notebooks}
    commit = current_commit() if archive == "update" else ""
    profile, hours, spared = parameters["profile"], 0.0, 0.0
    for notebook, content in contents.items():
        estimate = content.metadata.get("irpkit", {}).get(f"{profile}_hours", 0)
        if profile == "report" and archive_path(notebook.stem).exists():
            spared += estimate
        else:
            hours += estimate
    if spared and archive != "only":
        print("Archived runs are reused. Any others, as on look-alikes of missing benchmark files, are")
        print(f"computed, which can take up to {spared:,.1f} processor hours.", flush=True)
    if hours:
        cores = (
            "the cluster's cores"
            if parameters["scheduler"]
            else f"{parameters['jobs'] or os.cpu_count()} jobs"
        )
        print(f"Estimated time: {hours:,.1f} processor hours, shared among {cores}.")
        print("Stored runs are reused, so you can interrupt and resume with the same command.", flush=True)
    with _own_kernel({ARCHIVED_ONLY: "1"} if archive == "only" else {}) as kernel:
        for notebook in notebooks:
            print(f"{notebook.stem} ...", end=" ", flush=True)
            began, folder = time.perf_counter(), output / notebook.stem
            for leftover in (CONTENTS, USED):
                (folder / leftover).unlink(missing_ok=True)
            if archive == "update":
                Archive(archive_path(notebook.stem)).drop_outdated()
            failure = _execute(contents[notebook], output / notebook.name, kernel, parameters)
            print(f"{'FAILED' if failure else 'done'} in {time.perf_counter() - began:.0f} s")
            if failure:
                failures.append(f"{notebook.name}, {failure}")
                if not archive:  # the committed page is still true to its archive
                    (folder / PAGE).unlink(missing_ok=True)
            elif archive == "update" and (folder / USED).exists():
                Archive(archive_path(notebook.stem)).renew(Archive(folder / USED).runs, commit)
            write_index(output)
    return failures


def _read(notebook: Path) -> Any:
    import nbformat

    try:
        return nbformat.read(notebook, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(f"{notebook}: not a notebook: {str(error).splitlines()[0]}") from None


def _execute(notebook: Any, target: Path, kernel: str, parameters: dict[str, Any]) -> str | None:
    import nbformat
    import papermill
    from nbclient.exceptions import DeadKernelError

    for name in ("papermill", "asyncio"):  # after Ctrl-C, the latter may report the dead kernel
        logging.getLogger(name).setLevel(logging.CRITICAL)
    failure = None
    with replacing(target) as scratch:
        try:
            papermill.execute_notebook(
                notebook,
                scratch.as_posix().replace("{", "{{").replace("}", "}}"),
                parameters | {"output": str(target.parent)},
                kernel_name=kernel,
                language="python",
                progress_bar=False,
                extra_arguments=["--log-level=CRITICAL"],  # or Ctrl-C prints a traceback of the kernel
            )
        except papermill.PapermillExecutionError as error:
            failure = f"{error.ename}: {error.evalue}"
        except DeadKernelError:
            failure = "the kernel died"
        executed = nbformat.read(scratch, as_version=4)
        executed.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(executed, scratch)
    if failure is None:
        write_page(target.with_suffix(""), executed.cells)
        return None
    started = [
        cell
        for cell in executed.cells
        if cell.cell_type == "code"
        and cell.metadata.get("papermill", {}).get("start_time")
        and "injected-parameters" not in cell.metadata.get("tags", [])
    ]
    opening = started[-1].source.partition("\n")[0] if started else ""
    return f"code cell {len(started)} ({opening[:60]!r}): {failure}"


@contextmanager
def _own_kernel(environment: dict[str, str]) -> Iterator[str]:
    """Offer Jupyter a kernel in this very Python, whatever kernels the user has registered."""
    before = os.environ.get("JUPYTER_PATH", "")
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "kernels", "irpkit", "kernel.json")
        spec.parent.mkdir(parents=True)
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        kernel = {"argv": command, "display_name": "", "language": "python", "env": environment}
        spec.write_text(json.dumps(kernel), "utf-8")
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, before]))
        try:
            yield "irpkit"
        finally:
            os.environ["JUPYTER_PATH"] = before
