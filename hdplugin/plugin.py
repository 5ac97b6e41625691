"""`Plugin`: what a river model or its coupler calls every step."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np

from . import __version__
from .arrays import Floats
from .config import Config, Source, load_config
from .errors import HdPluginError
from .kernels import announce_fallback, kernel_name
from .step.budget import Budget
from .step.delivery import Delivery
from .step.parallel import Group
from .step.restart import open_restarts, save_state
from .step.sharing import shared_setup
from .step.stepper import Stepper


class Plugin:
    """Corrects discharge at river mouths and remaps it to the ocean. Create it with `from_config`.

    With a communicator every call is collective, and an error on one rank is raised on all.
    """

    def __init__(self, stepper: Stepper) -> None:
        self._stepper, self._group, self._ledger = stepper, stepper.group, stepper.ledger
        self._config = stepper.setup.config
        self._unbooked = False  # `correct` has run, and its `remap` has not
        self._closed = False
        self._final: Budget | None = None

    @classmethod
    def from_config(cls, path: Source, comm: Any = None, river_cells: Any = None, ocean_cells: Any = None) -> Self:
        """Read and check everything that the YAML file or dict names. Collective over the mpi4py communicator ``comm``.

        ``river_cells`` and ``ocean_cells`` are this rank's flat C-order indices from 0, in any order, possibly none;
        fields on that grid are then 1-D over them. Left out, the rank holds the whole grid in the file's shape.
        """
        return cls._start(lambda: load_config(path), comm, river_cells, ocean_cells)

    @classmethod
    def _start(cls, load: Callable[[], Config], comm: Any, river_cells: Any, ocean_cells: Any) -> Self:
        """`from_config` for the couplers, whose cell lists may also be functions of the `Setup`."""
        group = Group(comm)
        try:
            setup = shared_setup(group, load)
            cells = (each(setup) if callable(each) else each for each in (river_cells, ocean_cells))
            stepper = Stepper(setup, group, *cells)
            open_restarts(stepper)
        except HdPluginError:
            group.free()
            raise
        plugin = cls(stepper)
        if group.rank == 0:
            announce_fallback()
            if setup.config.run.summary:
                plugin._log(f"hdplugin {__version__}, {plugin.kernel} kernel, ranks: {group.size}\n{setup.summary()}")
        return plugin

    @property
    def kernel(self) -> str:
        """``"fortran"`` or ``"numpy"``. Not collective."""
        return kernel_name()

    def step(self, discharge: Any, time: Any = None, out: Any = None) -> Floats:
        """``remap(correct(discharge))``, touching only mouths and sinks. Collective.

        ``discharge`` is in m3/s and is not changed; the result is in ``ocean.units``. With ``out``, only the cells
        that can receive water are written, so clear it once. ``time`` is a datetime, cftime or numpy.datetime64.
        """
        stepper, ledger = self._stepper, self._ledger
        self._prepare()
        try:  # as `Group.together`, without the cost of a context manager
            delivery, out = self._ocean(out)
            stepper.river.take(stepper.river.check(discharge, "discharge"), stepper.places, ledger.raw)
            date = stepper.check(time)
        except Exception as error:
            self._group.agree("step", error)
        self._group.agree("step")
        stepper.correct(date)
        stepper.deliver(ledger.corrected, ledger.lost, ledger.delivered)
        delivery.layout.put(delivery.values(ledger.delivered), delivery.places, out)
        self._book()
        return out

    def correct(self, discharge: Any, time: Any = None) -> Floats:
        """A float64 copy of ``discharge`` (m3/s), corrected in every cell that has factors. Collective.

        This starts a step in the budget, which the next `remap` completes.
        """
        stepper, ledger, river = self._stepper, self._ledger, self._stepper.river
        self._prepare()
        with self._group.together("correct"):
            field = river.check(discharge, "discharge")
            result = np.array(np.ma.filled(field.astype(np.float64, copy=False), np.nan), order="C")
            river.take(result, stepper.places, ledger.raw)
            date = stepper.check(time)
        stepper.correct(date)
        river.put(ledger.corrected, stepper.places, result)
        _, places, corrector = stepper.others
        flow = result.ravel()[places]
        corrected = np.empty_like(flow)
        corrector.run(flow, flow, date, corrected)
        river.put(corrected, places, result)
        if stepper.delivery:  # until `remap` says otherwise, none of it has arrived
            ledger.lost[:], ledger.delivered[:] = ledger.corrected, 0.0
            self._unbooked = True
        else:
            stepper.deliver(ledger.corrected, ledger.lost, ledger.delivered)
            self._book()
        return result

    def remap(self, discharge: Any, out: Any = None) -> Floats:
        """Pass on sink water and move ``discharge`` (m3/s) to the ocean grid; ``out`` as in `step`. Collective.

        Only the first call after `correct` counts in the budget, so a host may remap its means too.
        """
        stepper, ledger = self._stepper, self._ledger
        self._check_open()
        flow, lost = np.zeros((2, len(stepper.places)))
        with self._group.together("remap"):
            delivery, out = self._ocean(out)
            stepper.river.take(stepper.river.check(discharge, "discharge"), stepper.places, flow)
            stepper.check_values(flow, None)
        sums = np.empty(delivery.slot_count)
        stepper.deliver(flow, lost, sums)
        delivery.layout.put(delivery.values(sums), delivery.places, out)
        if self._unbooked:
            ledger.delivered[:] = sums
            ledger.lost[:] = lost + (ledger.corrected - flow)  # the host may have held water back in between
            self._book_apart()
        return out

    def budget(self) -> Budget:
        """The water budget of all ranks so far, the same on each. Collective while the plugin is open."""
        if self._closed:
            if self._final is None:
                raise HdPluginError("the plugin was closed by an error. Call budget() before that.")
            return self._final
        self._group.agree("budget")
        return self._ledger.budget(with_current=self._unbooked)

    def write_restart(self, path: str | os.PathLike[str]) -> None:
        """Write the budget and the daily mean, for ``run.restart_in`` on any number of ranks.

        Collective. Call it between steps: it ends a step that `correct` has started.
        """
        self._prepare()
        self._group.agree("write_restart")
        save_state(self._stepper, Path(path))

    def close(self) -> None:
        """Write ``run.restart_out`` if it is set, and release the communicator. Collective; call before MPI ends."""
        if self._closed:
            return
        try:
            self._group.agree("close")
            self._prepare()
            run = self._config.run
            if run.restart_out:
                save_state(self._stepper, run.restart_out)
            self._final = self._ledger.budget()
            if run.budget_every and self._final.steps % run.budget_every:
                self._log(str(self._final))
        finally:
            self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        if error is None:
            self.close()
        elif not self._closed:
            self._group.leave(error)
            self._release()

    def _release(self) -> None:
        self._closed = True
        if self._stepper.delivery:
            self._stepper.delivery.exchange.free()
        self._group.free()

    def _check_open(self) -> None:
        if self._closed:
            raise HdPluginError("the plugin is closed. Create a new one.")

    def _prepare(self) -> None:
        """Book a `correct` that no `remap` followed."""
        self._check_open()
        if self._unbooked:
            self._group.agree("correct")
            self._book_apart()

    def _book_apart(self) -> None:
        self._unbooked = False
        self._book(held_back=True)

    def _book(self, held_back: bool = False) -> None:
        self._stepper.book(held_back)
        every = self._config.run.budget_every
        if every and self._ledger.steps % every == 0:
            self._log(str(self._ledger.budget()))

    def _ocean(self, out: Any) -> tuple[Delivery, Any]:
        if (delivery := self._stepper.delivery) is None:
            raise HdPluginError(f"{self._config.path}: has no 'ocean' section to remap to. Add one, or call correct().")
        if out is None:
            return delivery, np.zeros(delivery.layout.shape)
        if not isinstance(out, np.ndarray) or out.dtype.kind != "f" or not out.flags.writeable:
            raise HdPluginError("out is not a writable NumPy array of floats. Pass one, or leave it out.")
        return delivery, delivery.layout.check(out, "out")

    def _log(self, text: str) -> None:
        if self._group.rank == 0:
            print(text, file=sys.stderr, flush=True)
