"""Running a notebook without a browser, through papermill."""

import json
import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.files import replacing
from irpkit.experiments.reporting.report import write_page


def read_notebook(notebook: Path) -> Any:
    import nbformat

    try:
        return nbformat.read(notebook, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(f"{notebook}: not a notebook: {str(error).splitlines()[0]}") from None


def execute(
    notebook: Any, target: Path, kernel: str, parameters: dict[str, Any], managers: list[Any]
) -> str | None:
    """Run a notebook, save it and write its page. Returns what failed, if anything.

    The manager of its kernel is added to `managers`, so that another thread can `kill` it.
    """
    import nbformat
    import papermill
    from jupyter_client.manager import AsyncKernelManager

    processes: list[Any] = []  # a manager forgets its kernel's process once that has ended

    class Manager(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options)
            managers.append(self)
            self.log = logging.getLogger("papermill")  # or it prints a traceback if it cannot start

        def client(self, **options: Any) -> Any:
            processes.append(getattr(self.provisioner, "process", None))
            return super().client(**options)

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
                kernel_manager_class=Manager,
                extra_arguments=["--log-level=CRITICAL"],  # or Ctrl-C prints a traceback of the kernel
            )
        except papermill.PapermillExecutionError as error:
            failure = f"{error.ename}: {error.evalue}"
        except Exception as error:  # Jupyter has no class of its own for a kernel that does not start
            failure = _cause(error, processes[-1] if processes else None)
        try:
            executed = nbformat.read(scratch, as_version=4)
        except (OSError, ValueError):
            if failure is None:
                raise
            executed = notebook  # papermill did not get as far as saving it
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
    if not started:
        return f"could not start: {failure}"
    opening = started[-1].source.partition("\n")[0]
    return f"code cell {len(started)} ({opening[:60]!r}): {failure}"


def _cause(error: Exception, process: Any) -> str:
    """What went wrong outside a cell's own code. `process` is the kernel's, if it has one."""
    from nbclient.exceptions import DeadKernelError

    status = process.poll() if process else None
    if not isinstance(error, DeadKernelError) and "Kernel died" not in str(error):
        return f"{type(error).__name__}: {error}"
    if status is None:
        return "the kernel died"
    if status < 0:
        return f"the kernel died of signal {-status}"
    return f"the kernel died with exit code {status}"


def kill(managers: list[Any]) -> None:
    """End the kernels that are running. Their workers then end by themselves."""
    for manager in managers:
        with suppress(AttributeError, OSError):  # it has not started yet, or is gone
            manager.provisioner.process.kill()


@contextmanager
def own_kernel(environment: dict[str, str]) -> Iterator[str]:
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
