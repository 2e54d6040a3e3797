"""The source that each of our modules was loaded from, which the file on disk may no longer hold."""

import sys
import zlib
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).parents[2]
PATCHED = ("__code__", "__defaults__", "__kwdefaults__", "__closure__")  # by autoreload, in place

Binding = tuple[Any, str, Any]  # an object, the name of its attribute, and that attribute's value

_texts: dict[str, list[bytes]] = {}  # by module: every source that it has run, more than one after a reload
_bindings: dict[str, list[Binding]] = {}  # by module: what running the last of them defined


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
    return any(_attribute(owner, name) is not value for owner, name, value in _bindings.get(module, ()))


def _attribute(owner: Any, name: str) -> Any:
    return vars(owner).get(name) if isinstance(owner, ModuleType | type) else getattr(owner, name, None)


def _bindings_of(owner: Any, module: str) -> Iterator[Binding]:
    """The names of a module or class, and the code of the functions and classes that it defines."""
    for name, value in list(vars(owner).items()):
        if name.startswith("__") and not callable(value):
            continue
        yield owner, name, value
        inner = value
        for wrapper in ("fget", "func", "__func__"):  # of properties and of class or static methods
            inner = getattr(inner, wrapper, inner) if isinstance(owner, type) else inner
        if isinstance(inner, type) and inner.__module__ == module and isinstance(owner, ModuleType):
            yield from _bindings_of(inner, module)
        elif callable(inner) and getattr(inner, "__module__", None) == module:
            for function in (inner, getattr(inner, "__wrapped__", None)):
                yield from ((function, part, _attribute(function, part)) for part in PATCHED)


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
        _texts[self.name], _bindings[self.name] = [*earlier, text], []
        try:
            exec(code, vars(module))
        except BaseException:
            if not earlier:  # Python forgets a module whose first import fails
                del _texts[self.name]
            raise
        _bindings[self.name] = list(_bindings_of(module, self.name))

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
