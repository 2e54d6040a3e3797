"""A notebook research workbench for inventory and vehicle routing."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from irpkit.core.errors import InfeasibleError, InputError, MissingDataError
from irpkit.core.result import Check, Result
from irpkit.formats.loading import load, load_solution, save
from irpkit.problems.custom import register
from irpkit.problems.solving import check, generate, solve

if TYPE_CHECKING:
    from irpkit.experiments.sweeps import sweep
    from irpkit.viz.plans import plot

__version__ = "0.1.0"
__all__ = [
    "Check",
    "InfeasibleError",
    "InputError",
    "MissingDataError",
    "Result",
    "check",
    "generate",
    "load",
    "load_solution",
    "plot",
    "register",
    "save",
    "solve",
    "sweep",
]

# matplotlib and pandas take a second to import, so they wait until they are needed.
_LAZY = {"plot": "irpkit.viz.plans", "sweep": "irpkit.experiments.sweeps"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'irpkit' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__
