"""Writing ``replay.restart_out`` from the finished months."""

from contextlib import ExitStack

import numpy as np

from ..arrays import Floats
from ..files.output import remove_leftovers, whole_file
from ..step.clock import UNKNOWN
from ..step.ledger import Books
from ..step.restart import restart_of
from ..step.restart_file import write_restart
from .job import Job
from .restarts import LeadIn, add_lead_in
from .stream import Stream
from .summary import Summary
from .work_folder import WorkFolder


def write_restart_out(job: Job, folder: WorkFolder, keys: list[str], summary: Summary, unfinished: ExitStack) -> None:
    """Not collective. The file appears when ``unfinished`` is closed. Its budget is that of the chain so far."""
    path, timeline = job.settings.restart_out, job.timeline
    if path is None:
        return
    stream = Stream(job)
    stepper, last = stream.stepper, timeline.own[-1]

    def state_before(record: int) -> Floats:
        month = int(timeline.months.searchsorted(record)) - 1
        with folder.read(keys[month]) as part:
            return part.array("state").reshape(-1, len(stepper.sites))

    if stepper.daily_mean:  # running the last record fills its history
        stream.skim(last, last + 1, stream.read(last, last + 1))
    if stepper.state:
        stepper.state.restore(state_before(last + 1))
    restart = job.beginning.restart
    earlier = restart.books if restart else Books(np.zeros((3, len(job.setup.accounts))), 0, 0, UNKNOWN, 0)
    length = int(timeline.lengths[last])
    stepper.ledger.restore(earlier.continued(summary.accounts, summary.budget, length))
    stepper.clock.resume(length, int(timeline.time.seconds[last]), length)

    remove_leftovers(path)
    temporary = unfinished.enter_context(whole_file(path))
    write_restart(temporary, restart_of(stepper), ())
    if job.lead_in:
        state = state_before(job.lead_in)[:, np.argsort(stepper.sites)]
        add_lead_in(temporary, LeadIn(state, int(timeline.time.seconds[job.lead_in])))
