"""A notebook research workbench for inventory and vehicle routing.

`load` or `generate` an instance, `solve` it, and `check`, `plot` or `save` the plan. `describe` lists the
problems, their methods and those methods' parameters, and tells where the manual is.
"""

from typing import TYPE_CHECKING

import lazy_loader

from irpkit.core.errors import InfeasibleError, InputError, MissingDataError, SolverError
from irpkit.core.result import Bound, Check, Result, Violation
from irpkit.core.user_jitted import watch_compilations
from irpkit.core.version import __version__ as __version__
from irpkit.experiments.reporting.manual import describe
from irpkit.experiments.running.registering import register
from irpkit.formats.loading import from_tables, load, load_solution
from irpkit.formats.saving import plan_table, save
from irpkit.heuristics.insertion_plugins import insertion
from irpkit.heuristics.plugins import acceptance, removal
from irpkit.policies.futures import redraw
from irpkit.problems.outside import register_problem
from irpkit.problems.plans import check
from irpkit.problems.rich.extending import extend
from irpkit.problems.rich.rules import rule
from irpkit.problems.solving import bound, generate, solve

if TYPE_CHECKING:
    from irpkit.experiments.running.sweeps import sweep
    from irpkit.experiments.tuning.tune import tune
    from irpkit.viz.plans import plot
    from irpkit.viz.widgets.explorer import explore

__all__ = [
    "Bound",
    "Check",
    "InfeasibleError",
    "InputError",
    "MissingDataError",
    "Result",
    "SolverError",
    "Violation",
    "acceptance",
    "bound",
    "check",
    "describe",
    "explore",
    "extend",
    "from_tables",
    "generate",
    "insertion",
    "load",
    "load_solution",
    "plan_table",
    "plot",
    "redraw",
    "register",
    "register_problem",
    "removal",
    "rule",
    "save",
    "solve",
    "sweep",
    "tune",
]

watch_compilations()

# matplotlib, pandas and scipy take seconds to import, and a solver needs none of them.
__getattr__, _, _ = lazy_loader.attach(
    __name__,
    ["viz"],
    {
        "viz.plans": ["plot"],
        "viz.widgets.explorer": ["explore"],
        "experiments.running.sweeps": ["sweep"],
        "experiments.tuning.tune": ["tune"],
    },
)


def __dir__() -> list[str]:
    return [*__all__, "experiments", "problems", "viz"]
