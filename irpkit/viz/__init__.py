"""Figures. Each function takes `ax=` and returns the Axes that it drew on."""

from irpkit.viz.convergence import plot_convergence
from irpkit.viz.style import panels

__all__ = ["panels", "plot_convergence"]
