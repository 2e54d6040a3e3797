"""A hash of a module's code together with all of irpkit that it imports.

Comments, docstrings and formatting are no part of it.
"""

import ast
import hashlib
import re
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]

# The package imports its own modules in this one form; a test holds it to that.
IMPORT = re.compile(r"\(ImportFrom module='(irpkit[\w.]*)'")


def _plain(node: Any) -> str:
    """A syntax tree as text. Unlike `ast.dump` it skips empty fields, which vary with Python's version."""
    if isinstance(node, list):
        return f"[{' '.join(_plain(item) for item in node if not _is_docstring(item))}]"
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if not isinstance(node, ast.AST):
        return ascii(node)
    parts = (f"{name}={_plain(value)}" for name in node._fields if (value := getattr(node, name)))
    return f"({type(node).__name__} {' '.join(parts)})"


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


@cache
def _code(module: str) -> str:
    path = ROOT.joinpath(*module.split("."))
    file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    return _plain(ast.parse(file.read_bytes()).body)


@cache
def fingerprint(*modules: str) -> str:
    found, waiting = set(), list(modules)
    while waiting:
        if (module := waiting.pop()) not in found:
            found.add(module)
            waiting += IMPORT.findall(_code(module))
    return hashlib.sha256("\0".join(map(_code, sorted(found))).encode()).hexdigest()[:16]
