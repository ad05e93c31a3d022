"""Pictures, as matplotlib figures that need no display."""

from typing import TYPE_CHECKING

from qbell._lazy import lazy_exports

if TYPE_CHECKING:
    from qbell.plots.atlas import plot_nonlinearity, plot_square
    from qbell.plots.figure import save_figure
    from qbell.plots.functions import plot_orbit, plot_spectrum
    from qbell.plots.results import plot_result, plot_sweep
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "atlas": "plot_nonlinearity plot_square",
            "functions": "plot_orbit plot_spectrum",
            "results": "plot_result plot_sweep",
            "figure": "save_figure",
        },
    )

__all__ = [
    "plot_nonlinearity",
    "plot_orbit",
    "plot_result",
    "plot_spectrum",
    "plot_square",
    "plot_sweep",
    "save_figure",
]
