"""Figures and widgets. Each `plot_` function returns the Axes that it drew on."""

from irpkit.viz.analysis import plot_bands, plot_profile, plot_qq, plot_sensitivity, plot_time_to_target
from irpkit.viz.convergence import plot_convergence, plot_iterations
from irpkit.viz.effects import plot_effects
from irpkit.viz.operators import plot_operators
from irpkit.viz.style import panels
from irpkit.viz.tradeoff import plot_tradeoff
from irpkit.viz.tuning import plot_importance, plot_trials
from irpkit.viz.widgets.mapping import live_map
from irpkit.viz.widgets.tables import explore_table
from irpkit.viz.widgets.uploading import download_link, uploader

__all__ = [
    "download_link",
    "explore_table",
    "live_map",
    "panels",
    "plot_bands",
    "plot_convergence",
    "plot_effects",
    "plot_importance",
    "plot_iterations",
    "plot_operators",
    "plot_profile",
    "plot_qq",
    "plot_sensitivity",
    "plot_time_to_target",
    "plot_tradeoff",
    "plot_trials",
    "uploader",
]
