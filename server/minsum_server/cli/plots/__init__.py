"""Pictures of results, as PNG or SVG. Matplotlib is imported only when one is drawn."""

from minsum_server.cli.plots.solves import drawable, plot_solve
from minsum_server.cli.plots.walks import plot_walks

__all__ = ["drawable", "plot_solve", "plot_walks"]
