"""The source that each of our modules was loaded from, which the file on disk may no longer hold."""

import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from operator import call, is_not
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).parents[2]
PATCHED = ("__code__", "__defaults__", "__kwdefaults__", "__closure__")  # by autoreload, in place

Getter = Callable[[], Any]  # reads an attribute of a module, class or function

_texts: dict[str, list[bytes]] = {}  # by module: every source that it has run, more than one after a reload
_bindings: dict[str, tuple[list[Getter], list[Any]]] = {}  # by module: what the last of them defined


def watch_imports() -> None:
    """Record the source of every module of irpkit that is imported from now on."""
    sys.meta_path.insert(0, _Finder())
    _texts[__name__] = [Path(__file__).read_bytes()]


def sources(module: str) -> list[bytes]:
    """The sources that a module has run. For one that is not imported yet, the one that it would run."""
    if module in _texts:
        return _texts[module]
    path = ROOT.joinpath(*module.split("."))
    return [(path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()]


def is_patched(module: str) -> bool:
    """Whether a function or constant of a module has been replaced since the module ran."""
    if module not in _texts:
        return module in sys.modules and module.count(".") > 1
    getters, values = _bindings.get(module, ([], []))
    return any(map(is_not, map(call, getters), values))  # a sweep asks this of 10,000 names for each run


def _getter(owner: Any, name: str) -> Getter:
    if isinstance(owner, ModuleType | type):
        return partial(vars(owner).get, name)
    return partial(getattr, owner, name, None)


def _getters_of(owner: Any, module: str) -> Iterator[Getter]:
    """The names of a module or class, and the code of the functions and classes that it defines."""
    for name, value in list(vars(owner).items()):
        if name.startswith("__") and not callable(value):
            continue
        yield _getter(owner, name)
        inner = value
        for wrapper in ("fget", "func", "__func__"):  # of properties and of class or static methods
            inner = getattr(inner, wrapper, inner) if isinstance(owner, type) else inner
        if isinstance(inner, type) and inner.__module__ == module and isinstance(owner, ModuleType):
            yield from _getters_of(inner, module)
        elif callable(inner) and getattr(inner, "__module__", None) == module:
            for function in (inner, getattr(inner, "__wrapped__", None)):
                yield from (_getter(function, part) for part in PATCHED)


class _Loader(SourceFileLoader):
    """Reads the file once, so that what is recorded is what runs."""

    text: bytes | None = None  # the source, while it is being loaded

    def exec_module(self, module: ModuleType) -> None:
        self.text = text = Path(self.path).read_bytes()
        try:
            code: Any = self.get_code(self.name)
        finally:
            self.text = None
        earlier = _texts.get(self.name, [])
        _texts[self.name] = [*earlier, text]
        _bindings.pop(self.name, None)
        try:
            exec(code, vars(module))
        except BaseException:
            if not earlier:  # Python forgets a module whose first import fails
                del _texts[self.name]
            raise
        getters = list(_getters_of(module, self.name))
        _bindings[self.name] = getters, [get() for get in getters]

    def get_data(self, path: str) -> bytes:
        return self.text if self.text is not None and path == self.path else super().get_data(path)

    def path_stats(self, path: str) -> dict[str, Any]:
        """Cached bytecode is known by a checksum, since a file's time misses two edits within a second."""
        text = self.get_data(path)
        return {"mtime": zlib.crc32(text), "size": len(text)}


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith("irpkit.") else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec
