"""What a notebook shows of a fit: the flow-duration curves of the largest gauges."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..gauges.pairs import mean_flow
from .mouths import GaugeFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 3
_MOST_PANELS = 6
_EXCEEDED = np.linspace(0.5, 99.5, 100)  # per cent of the days


def duration_curves(gauges: GaugeFit) -> Figure:
    """Observed, raw and corrected flow on the paired days. Such curves also suit a run with its own weather."""
    from matplotlib.figure import Figure  # slow to import
    from matplotlib.ticker import LogLocator, NullFormatter

    pairs = gauges.pairs
    largest = np.argsort(-mean_flow(pairs.observed.T), kind="stable")[:_MOST_PANELS]
    columns = min(len(largest), _COLUMNS)
    rows = math.ceil(len(largest) / columns)
    figure = Figure(figsize=(3.4 * columns, 2.6 * rows + 0.6), layout="constrained")
    flows = {
        "observed": (pairs.observed, "black"),
        "raw": (pairs.simulated, "#d55e00"),
        "corrected": (gauges.corrected, "#0072b2"),
    }
    for panel, number in enumerate(largest, 1):
        axes = figure.add_subplot(rows, columns, panel)
        paired = ~np.isnan(pairs.observed[:, number] + pairs.simulated[:, number])
        for label, (flow, colour) in flows.items():
            axes.plot(_EXCEEDED, np.percentile(flow[paired, number], 100 - _EXCEEDED), color=colour, label=label)
        axes.set_title(pairs.matches[number].gauge.id, parse_math=False)
        axes.set(xlabel="exceeded on % of the days", ylabel="m³/s")
        if np.nanmax(pairs.observed[:, number]) > 0:
            axes.set_yscale("log", nonpositive="mask")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.yaxis.set_major_formatter("{x:,g}")
            axes.yaxis.set_minor_formatter(NullFormatter())
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
