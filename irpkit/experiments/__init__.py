"""What notebooks use to run experiments and report them."""

from irpkit.core.lazy import lazily

_HOMES = {
    "claims": "claim untestable",
    "design": "default_grid",
    "literature": "best_known published",
    "peers": "register_pyvrp",
    "shipped": "template",
    "statistics": "compare exponential_fit sensitivity time_to_target with_gaps",
    "study": "Study",
    "sweeps": "read_runs",
    "tables": "beside save_table",
}
__all__ = sorted(" ".join(_HOMES.values()).split())
__getattr__ = lazily(__name__, _HOMES)
