"""Running the first records of a replay without writing them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..phrases import counted
from ..replay.earlier_output import protect_earlier_output
from ..replay.job import Job
from ..replay.stream import Stream
from ..replay.summary import Summary

TRIAL_RECORDS = 366  # a year of daily records has every season, and takes seconds


@dataclass(frozen=True, eq=False)
class Trial:
    """Sites are the mouths and then the sinks. Flows are means in m3/s."""

    job: Job
    summary: Summary
    peak_flux: Floats | None  # (target,) in kg m-2 s-1; None without an ocean or areas
    raw: Floats  # (site,)
    corrected: Floats  # (site,)
    covered: Bools  # (site,): whether it lies within the window of the discharge

    @property
    def delivered(self) -> float:
        """The mean flow that reached the ocean."""
        return self.summary.budget.delivered / self.summary.budget.steps

    def lines(self) -> list[str]:
        """For printing: the input, and the budget of the trial."""
        job, time = self.job, self.job.timeline.time
        steps = self.summary.budget.steps
        files = counted(len(job.stamps), "input file")
        return [
            f"replay: {files}, {counted(len(time), 'record')}, {time.label(0)} to {time.label(-1)}",
            *job.source.notes,
            *job.notes,
            *([job.left_out.estimate(self.summary.budget.raw / steps)] if job.left_out else []),
            f"trial run of the first {steps} records:",
            *self.summary.lines(job.setup, rivers=False),
        ]


def run_trial(job: Job) -> Trial:
    """Also refuses to replace another job's output, and a record that none of ``correction.periods`` holds."""
    protect_earlier_output(job)
    timeline, stream = job.timeline, Stream(job)
    stepper = stream.stepper
    if job.setup.config.correction.periods:
        for date in timeline.time[timeline.groups[:-1]].dates():
            stepper.corrector.select(date)
    records = timeline.own[:TRIAL_RECORDS]
    weights = timeline.lengths[records] / timeline.lengths[records].sum()
    raw, corrected = np.zeros((2, len(job.setup.sites)))
    for _, weight in zip(stream.steps(records.start, records.stop), weights, strict=True):
        raw[stepper.sites] += weight * stepper.ledger.raw
        corrected[stepper.sites] += weight * stepper.ledger.corrected
    peak_flux = stream.peak_flux()  # before the summary, which clears it
    return Trial(job, stream.take_summary(), peak_flux, raw, corrected, job.source.covers(job.setup.sites))
