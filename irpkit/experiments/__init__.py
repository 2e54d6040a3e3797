"""What notebooks use to run experiments and report them."""

import lazy_loader

_HOMES = {
    "analysis.claims": "claim untestable",
    "analysis.comparison": "compare",
    "analysis.effects": "association best_setting best_within by_instance gains gap_to_bound in_parts "
    "paired stands_out summary",
    "analysis.gate": "assert_no_worse",
    "analysis.literature": "best_known published",
    "analysis.results": "efficient_runs results_table",
    "analysis.statistics": "exponential_fit sensitivity time_to_target with_gaps",
    "bundles.exporting": "export",
    "reporting.latex": "Latex",
    "reporting.notebook_files": "template",
    "reporting.study": "Study",
    "reporting.tables": "beside save_table",
    "running.grid": "default_grid",
    "running.pyvrp_adapter": "register_pyvrp",
    "running.table": "read_runs",
    "tuning.space": "default_space",
}
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={module: names.split() for module, names in _HOMES.items()}
)
