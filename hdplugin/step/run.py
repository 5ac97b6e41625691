"""A coupled run from start-up to close: the host's arrays through the stepper, on all ranks together."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import __version__
from ..arrays import Floats
from ..config import Config
from ..errors import HdPluginError, warning_scope
from ..kernels import announce_fallback, kernel_name
from .budget import Budget
from .clock import Time
from .decomposition import Field
from .delivery import Delivery
from .parallel import Group
from .restart import open_restarts, save_state, warn_of_lost_state
from .sea_watch import SeaWatch
from .setup import Setup
from .sharing import shared_setup
from .stepper import Stepper

if TYPE_CHECKING:
    from mpi4py.MPI import Comm

Cells = ArrayLike | Callable[[Setup], ArrayLike] | None


class Run:
    """The calls of `Plugin`, which documents them, and the parts that the couplers need besides."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper = stepper
        self.group = stepper.group
        self._ledger = stepper.ledger
        self.config = stepper.setup.config
        self._sea = SeaWatch(stepper.setup, stepper.group, stepper.river)
        self._unbooked = False  # `correct` has run, and its `remap` has not
        self._closed = False
        self._final: Budget | None = None

    @classmethod
    def start(cls, load: Callable[[], Config], comm: Comm | None, river_cells: Cells, ocean_cells: Cells) -> Self:
        """Collective. The cell lists are those of `Plugin.from_config`, or functions of the `Setup` that give them."""
        group = Group(comm)
        with _freed_on_error(group), warning_scope(group.warnings):
            setup = shared_setup(group, load)
        return cls.open(setup, group, river_cells, ocean_cells)

    @classmethod
    def open(cls, setup: Setup, group: Group, river_cells: Cells, ocean_cells: Cells) -> Self:
        """Collective. `start`, for a set-up that all ranks have already."""
        with _freed_on_error(group), warning_scope(group.warnings):
            river, ocean = (each(setup) if callable(each) else each for each in (river_cells, ocean_cells))
            stepper = Stepper(setup, group, river, ocean)
            open_restarts(stepper)
            run = cls(stepper)
            group.from_root("start-up", run._introduce)
        return run

    def _introduce(self) -> None:
        setup = self.stepper.setup
        announce_fallback()
        warn_of_lost_state(setup)
        if self.config.run.summary:
            self.log(f"hdplugin {__version__}, {kernel_name()} kernel, ranks: {self.group.size}\n{setup.summary()}")

    def step(
        self, discharge: ArrayLike, time: Time | None = None, out: Field | None = None, length: int | None = None
    ) -> Floats:
        """Collective. ``length`` is that of the step in seconds, for a coupler that knows it."""
        stepper, ledger = self.stepper, self._ledger
        self.prepare()
        try:  # as `Group.together`, without the cost of a context manager
            delivery, inflow = self._ocean(out)
            field = stepper.river.check(discharge, "discharge")
            stepper.river.take(field, stepper.places, ledger.raw)
            date = stepper.check(time, length)
        except Exception as error:
            self.group.agree("step", error)
        self.group.agree("step")
        self._sea.look(field)
        stepper.correct_and_deliver(date)
        delivery.layout.put(delivery.values(ledger.delivered), delivery.places, inflow)
        self._book()
        return inflow

    def correct(self, discharge: ArrayLike, time: Time | None = None, length: int | None = None) -> Floats:
        """Collective. Starts a step in the budget, which the next `remap` completes."""
        stepper, ledger, river = self.stepper, self._ledger, self.stepper.river
        self.prepare()
        with self.group.together("correct"):
            field = river.check(discharge, "discharge")
            result = np.array(np.ma.filled(field.astype(np.float64, copy=False), np.nan), order="C")
            river.take(result, stepper.places, ledger.raw)
            date = stepper.check(time, length)
        self._sea.look(field, whole=True)
        stepper.correct(date)
        river.put(ledger.corrected, stepper.places, result)
        others = stepper.others
        river.put(others.correct(result.ravel()[others.places], date), others.places, result)
        if stepper.delivery:  # until `remap` says otherwise, none of it has arrived
            ledger.lost[:] = ledger.corrected
            ledger.delivered[:] = 0.0
            self._unbooked = True
        else:
            stepper.deliver(ledger.corrected, ledger.lost, ledger.delivered)
            self._book()
        return result

    def remap(self, discharge: ArrayLike, out: Field | None = None) -> Floats:
        """Collective."""
        stepper, ledger = self.stepper, self._ledger
        self._check_open()
        flow, lost = np.zeros((2, len(stepper.places)))
        with self.group.together("remap"):
            delivery, inflow = self._ocean(out)
            field = stepper.river.check(discharge, "discharge")
            stepper.river.take(field, stepper.places, flow)
            stepper.check_values(flow, None)
        if not self._unbooked:
            self._sea.look(field)
        sums = np.empty(delivery.slot_count)
        stepper.deliver(flow, lost, sums)
        delivery.layout.put(delivery.values(sums), delivery.places, inflow)
        if self._unbooked:
            ledger.delivered[:] = sums
            ledger.lost[:] = lost + (ledger.corrected - flow)  # the host may have held water back in between
            self._book_apart()
        return inflow

    def budget(self) -> Budget:
        """Collective while the run is open."""
        if self._closed:
            if self._final is None:
                raise HdPluginError("the plugin was closed by an error. Call budget() before that.")
            return self._final
        self.group.agree("budget")
        return self._budget()

    def _budget(self) -> Budget:
        budget = self.stepper.setup.with_undelivered(*self._ledger.budget(with_current=self._unbooked))
        at_sea = self._sea.report(budget.raw / max(budget.steps, 1))
        return replace(budget, note="\n".join(filter(None, (budget.note, at_sea))))

    def write_restart(self, path: str | os.PathLike[str]) -> None:
        """Collective."""
        self.prepare()
        self.group.agree("write_restart")
        save_state(self.stepper, Path(path))

    def close(self) -> None:
        """Collective."""
        if self._closed:
            return
        try:
            self.group.agree("close")
            self.prepare()
            run = self.config.run
            if run.restart_out:
                save_state(self.stepper, run.restart_out)
            self._final = self._budget()
            if run.budget_every and self._final.steps % run.budget_every:
                self.log(str(self._final))
        finally:
            self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        if error is None:
            self.close()
        elif not self._closed:
            self.group.leave(error)
            self._release()

    def _release(self) -> None:
        self._closed = True
        if self.stepper.delivery:
            self.stepper.delivery.exchange.free()
        self.group.free()

    def _check_open(self) -> None:
        if self._closed:
            raise HdPluginError("the plugin is closed. Create a new one.")

    def prepare(self) -> None:
        """Book a `correct` that no `remap` followed."""
        self._check_open()
        if self._unbooked:
            self.group.agree("correct")
            self._book_apart()

    def _book_apart(self) -> None:
        self._unbooked = False
        self._book(held_back=True)

    def _book(self, held_back: bool = False) -> None:
        self.stepper.book(held_back)
        every = self.config.run.budget_every
        if every and self._ledger.steps % every == 0:
            self.log(str(self._budget()))

    def _ocean(self, out: Field | None) -> tuple[Delivery, Field]:
        delivery = self.stepper.delivery
        if delivery is None:
            raise HdPluginError(f"{self.config.path}: has no 'ocean' section to remap to. Add one, or call correct().")
        if out is None:
            return delivery, np.zeros(delivery.layout.shape)
        if not isinstance(out, np.ndarray) or out.dtype.kind != "f" or not out.flags.writeable:
            raise HdPluginError("out is not a writable NumPy array of floats. Pass one, or leave it out.")
        return delivery, delivery.layout.check(out, "out")

    def log(self, text: str) -> None:
        """Print to standard error, on rank 0 alone."""
        if self.group.rank == 0:
            print(text, file=sys.stderr, flush=True)


@contextmanager
def _freed_on_error(group: Group) -> Iterator[None]:
    try:
        yield
    except HdPluginError:
        group.free()
        raise
