"""What notebooks use to run experiments and report them."""

from irpkit.experiments.literature import best_known, published
from irpkit.experiments.study import Study
from irpkit.experiments.tables import save_table

__all__ = ["Study", "best_known", "published", "save_table"]
