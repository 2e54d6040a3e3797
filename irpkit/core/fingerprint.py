"""A hash of a module's source together with all of irpkit that it imports."""

import hashlib
import re
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]

# The package imports its own modules in this one form; a test holds it to that.
IMPORT = re.compile(r"^\s*from (irpkit[\w.]*) import", re.MULTILINE)


@cache
def _source(module: str) -> str:
    path = ROOT.joinpath(*module.split("."))
    file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    return file.read_text(encoding="utf-8")


@cache
def fingerprint(*modules: str) -> str:
    found, waiting = set(), list(modules)
    while waiting:
        if (module := waiting.pop()) not in found:
            found.add(module)
            waiting += IMPORT.findall(_source(module))
    return hashlib.sha256("\0".join(map(_source, sorted(found))).encode()).hexdigest()[:16]
