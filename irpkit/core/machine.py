"""What computed a result."""

import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path


@cache
def versions() -> str:
    packages = (f"{name} {version(name)}" for name in ("irpkit", "numpy", "numba", "highspy"))
    return ", ".join([*packages, f"Python {platform.python_version()}"])


@cache
def processor() -> str:
    listing = Path("/proc/cpuinfo")
    for line in listing.read_text("utf-8", "replace").splitlines() if listing.exists() else []:
        if line.startswith("model name"):
            return f"{line.partition(':')[2].strip()} ({platform.machine()})"
    return platform.processor() or platform.machine()
