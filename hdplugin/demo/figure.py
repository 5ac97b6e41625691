"""The demo's picture."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..arrays import Floats
from ..check.setup_map import draw_mapping, save_figure
from ..replay.job import Job
from ..replay.stream import Stream


def draw_demo(path: Path, job: Job, truth: Floats) -> None:
    """The mapping, and the last year's inflow. ``truth`` is the unbiased discharge, (time, mouth) in m3/s."""
    stream, end = Stream(job), len(job.timeline.time)
    stepper, linked = stream.stepper, int(job.setup.linked.sum())
    totals = np.array(
        [(stepper.ledger.raw[:linked].sum(), stepper.ledger.delivered.sum()) for _ in stream.steps(end - 365, end)]
    )
    figure = Figure(figsize=(13, 6), layout="constrained")
    left, right = figure.subplots(ncols=2, width_ratios=(1.15, 1))
    draw_mapping(left, job.setup, stream.peak_flux())
    right.plot(truth[-365:, stepper.sites[:linked]].sum(axis=1), color="black", lw=2, label="synthetic truth")
    right.plot(totals[:, 0], color="#e08a00", label="river model, raw")
    right.plot(totals[:, 1], color="#2b8fd6", label="corrected and delivered")
    right.set(xlabel="day", ylabel="m$^3$ s$^{-1}$", ylim=0, title="Inflow to the sea in the year left out of the fit")
    right.legend(frameon=False)
    figure.suptitle("hdplugin demo: synthetic coast, rivers and gauges")
    save_figure(figure, path, [])
