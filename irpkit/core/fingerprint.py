"""A hash of a module's code together with all of irpkit that it imports.

It is taken from the source that Python loaded, whatever has become of the files since. Comments, docstrings
and formatting are no part of it.
"""

import ast
import hashlib
import re
import secrets
from collections.abc import Iterable
from functools import cache
from typing import Any

from irpkit.core.sources import is_patched, sources

# The package imports its own modules in this one form; a test holds it to that.
IMPORT = re.compile(r"\(ImportFrom module='(irpkit[\w.]*)'")

_distrusted: set[str] = set()  # modules that were patched while a kernel was compiled from them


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
def _parsed(source: bytes) -> tuple[str, list[str]]:
    """A hash of the code, and the modules that it imports."""
    try:
        code = _plain(ast.parse(source).body)
    except SyntaxError:  # in a file that is being edited, and has not been imported
        code = ascii(source)
    return hashlib.sha256(code.encode()).hexdigest(), IMPORT.findall(code)


def _with_imports(modules: Iterable[str]) -> list[str]:
    found, waiting = set(), list(modules)
    while waiting:
        if (module := waiting.pop()) not in found:
            found.add(module)
            waiting += _parsed(sources(module)[-1])[1]
    return sorted(found)


def patched(*modules: str) -> list[str]:
    """Those of the modules and their imports whose running code no source describes.

    After a reload with other code, some callers have the old functions and some the new.
    """
    return [
        module
        for module in _with_imports(modules)
        if module in _distrusted
        or is_patched(module)
        or len({_parsed(source)[0] for source in sources(module)}) > 1
    ]


def distrust(modules: Iterable[str]) -> None:
    """Count these modules as patched for as long as this process lives."""
    _distrusted.update(modules)


def fingerprint(*modules: str) -> str:
    """For patched code it is a new random text each time, which matches nothing."""
    if patched(*modules):
        return f"patched-{secrets.token_hex(8)}"
    hashes = (_parsed(sources(module)[-1])[0] for module in _with_imports(modules))
    return hashlib.sha256("".join(hashes).encode()).hexdigest()[:16]
