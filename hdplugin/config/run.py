"""The ``run`` section."""

from dataclasses import dataclass
from pathlib import Path

from ..files.calendars import Calendar
from .schema import setting


@dataclass(frozen=True)
class RunSettings:
    summary: bool = setting(True, "Print a summary of the set-up to standard error when a coupled run starts.")
    strict: bool = setting(False, "A warning ends any command or coupled run with an error, for unattended chains.")
    budget_every: int = setting(0, "Print the budget after this many steps and at the end; 0 for never.", minimum=0)
    max_unlinked_share: float | None = setting(
        None, "Stop when more than this share of the water so far was not delivered.", minimum=0, maximum=1
    )
    step_seconds: int | None = setting(
        None, "Length of a step, for hosts that pass no time: for volumes, the daily mean and state.", minimum=1
    )
    calendar: Calendar | None = setting(
        None, "The calendar of hosts that name none: HD with the stand-ins, and Fortran and C hosts."
    )
    restart_in: Path | None = setting(
        None, "A restart file to continue from. An empty `$VARIABLE` means none.", may_be_empty=True
    )
    restart_out: Path | None = setting(None, "The restart file written when the run ends.", output=True)

    @property
    def is_first_of_chain(self) -> bool:
        """Whether an empty ``restart_in`` says so, and the restarts are numbered, so that an earlier one would show."""
        numbered = self.restart_out is not None and any(sign.isdigit() for sign in self.restart_out.name)
        return numbered and "restart_in" in getattr(self, "left_empty", ())
