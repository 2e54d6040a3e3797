"""What computed a result."""

import platform
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from irpkit.core.version import __version__


def version_of(package: str) -> str:
    """The metadata of an editable irpkit keeps the version at which it was installed."""
    return __version__ if package == "irpkit" else version(package)


@cache
def versions() -> str:
    packages = (f"{name} {version_of(name)}" for name in ("irpkit", "numpy", "numba", "highspy"))
    return ", ".join([*packages, f"Python {platform.python_version()}"])


@cache
def processor() -> str:
    """The processor's model and architecture. Python's own answer is just "arm" for any of Apple's."""
    model = ""
    with suppress(OSError, subprocess.SubprocessError):
        model = _model().strip()
    if model:
        return f"{model} ({platform.machine()})"
    return platform.processor() or platform.machine()


def _model() -> str:
    if sys.platform == "darwin":
        command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=10).stdout
    if sys.platform == "win32":
        import winreg

        place = r"HARDWARE\DESCRIPTION\System\CentralProcessor\0"
        with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, place) as key:
            return winreg.QueryValueEx(key, "ProcessorNameString")[0]
    for line in Path("/proc/cpuinfo").read_text("utf-8", "replace").splitlines():
        if line.startswith("model name"):
            return line.partition(":")[2]
    return ""
