"""What notebooks use to run experiments and report them."""

from irpkit.experiments.claims import claim, untestable
from irpkit.experiments.design import default_grid
from irpkit.experiments.literature import best_known, published
from irpkit.experiments.statistics import (
    compare,
    exponential_fit,
    sensitivity,
    time_to_target,
    with_gaps,
)
from irpkit.experiments.study import Study
from irpkit.experiments.sweeps import read_runs
from irpkit.experiments.tables import save_table

__all__ = [
    "Study",
    "best_known",
    "claim",
    "compare",
    "default_grid",
    "exponential_fit",
    "published",
    "read_runs",
    "save_table",
    "sensitivity",
    "time_to_target",
    "untestable",
    "with_gaps",
]
