"""The demo's picture: where the rivers enter, and what the correction does in a year that the fit has not seen."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import StrMethodFormatter

from ..arrays import Floats
from ..check.map.picture import draw_map
from ..check.map.scene import Scene
from ..check.rivers import river_table
from ..check.trial import run_trial
from ..maps.drawing import COLOURS, save_figure
from ..remap.links import Links
from ..replay.job import Job
from ..replay.stream import Stream

_DAYS = 365
_MONTH_STARTS = {"Jan": 0, "Mar": 59, "May": 120, "Jul": 181, "Sep": 243, "Nov": 304}
_RAW, _CORRECTED = "#e08a1e", "#1565b0"
_INCHES, _MAP_INCHES = (12.5, 7.0), 5.7  # the sheet, and the height of the map on it
_PADDING = 0.12  # inches
_KEY_AREA = 40.0  # square points, of a dot in the legend


@dataclass(frozen=True, eq=False)
class _Year:
    """Daily flow at the linked mouths, (day, mouth) in m3/s."""

    truth: Floats
    raw: Floats
    corrected: Floats


def draw_demo(path: Path, job: Job, truth: Floats) -> None:
    """``truth`` is the unbiased discharge, (time, mouth) in m3/s."""
    figure = Figure(figsize=_INCHES, layout=ConstrainedLayoutEngine(w_pad=_PADDING, h_pad=_PADDING))
    halves = figure.add_gridspec(ncols=2, width_ratios=(1.08, 1), wspace=0.03)
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    map_axes = left.subplots()
    draw_map(map_axes, _scene(job), _MAP_INCHES, labels=False)
    map_axes.set_title("Every river, linked to the ocean model's coast (synthetic data)", loc="left")
    year = _last_year(job, truth)
    upper, lower = right.subplots(nrows=2, height_ratios=(1.25, 1))
    _draw_inflow(upper, year)
    _draw_biases(lower, year)
    save_figure(figure, path)


def _scene(job: Job) -> Scene:
    setup = job.setup
    assert setup.mapping
    trial = run_trial(job)
    links = Links(setup.config, setup.network, setup.mapping)
    return Scene(setup, links, *river_table(setup, links, trial), peak_flux=None)


def _last_year(job: Job, truth: Floats) -> _Year:
    stream, end = Stream(job), len(job.timeline.time)
    ledger, linked = stream.stepper.ledger, int(job.setup.linked.sum())  # the ledger has the linked mouths first
    raw, corrected = np.empty((2, _DAYS, linked))
    for day, _ in enumerate(stream.steps(end - _DAYS, end)):
        raw[day] = ledger.raw[:linked]
        corrected[day] = ledger.corrected[:linked]
    return _Year(truth[-_DAYS:, stream.stepper.sites[:linked]], raw, corrected)


def _draw_inflow(axes: Axes, year: _Year) -> None:
    truth = year.truth.sum(axis=1)
    axes.fill_between(range(_DAYS), truth, color="#dde2e8", linewidth=0, label="synthetic truth")
    for name, flow, colour in (("river model", year.raw, _RAW), ("corrected", year.corrected, _CORRECTED)):
        bias = flow.sum() / truth.sum() - 1
        axes.plot(flow.sum(axis=1), color=colour, linewidth=1.4, label=f"{name}, {100 * bias:+.0f} %")
    axes.set(xlim=(0, _DAYS - 1), ylim=0)
    axes.set_xticks(list(_MONTH_STARTS.values()), list(_MONTH_STARTS))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.legend(frameon=False, loc="upper center")
    _finish(axes, "Inflow to the sea in m³/s, in a year left out of the fit")


def _draw_biases(axes: Axes, year: _Year) -> None:
    size = year.truth.mean(axis=0)
    areas = 4 + 160 * size / size.max()
    raw_bias = 100 * (year.raw.mean(axis=0) / size - 1)
    bias = 100 * (year.corrected.mean(axis=0) / size - 1)
    changed = ~np.isclose(bias, raw_bias)
    for rivers, values, colour, label in (
        (changed, raw_bias, _RAW, "river model"),
        (changed, bias, _CORRECTED, "corrected"),
        (~changed, bias, COLOURS["faint"], "no gauge nearby"),
    ):
        axes.scatter(size[rivers], values[rivers], areas[rivers], color=colour, alpha=0.6, linewidth=0, label=label)
    legend = axes.legend(frameon=False, loc="center left", handletextpad=0, borderaxespad=0)
    for key in legend.findobj(PathCollection):
        key.set_sizes(np.array([_KEY_AREA]))
    axes.axhline(0, color=COLOURS["ink"], linewidth=0.8)
    axes.set_xscale("log")
    axes.set_xlabel("mean flow, m³/s", color=COLOURS["faint"])
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    _finish(axes, "Each river's bias in %, before and after")


def _finish(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left")
    axes.spines[:].set_visible(False)
    axes.tick_params(which="both", length=0, labelcolor=COLOURS["faint"])
    axes.grid(axis="y", alpha=0.3)
