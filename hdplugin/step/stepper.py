"""The step on a rank's mouths and sinks. The coupled run and the replay both go through it."""

import copy
from collections import deque
from collections.abc import Callable
from functools import cached_property

import cftime
import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..correction.state import AfterFactors
from ..errors import HdPluginError
from ..files.dates import DAY, as_date, format_date, seconds_of
from ..files.missing import FILL_ABOVE, MISSING_CODES
from ..kernels import kernel
from .balance import Balance
from .clock import UNKNOWN, Clock, Time
from .corrector import Corrector, OtherCells
from .daily_mean import DailyMean
from .decomposition import LocalCells, check_river_owners
from .delivery import Delivery
from .ledger import Ledger
from .parallel import Group
from .setup import Setup
from .sinks import Sinks
from .state import State


class Stepper:
    """Fill ``ledger.raw`` with the discharge at `cells`, then call `check`, `correct`, `deliver` and `book`.

    This rank's sites are ordered as linked mouths, unlinked mouths, sinks, so that each kind is a slice. Among the
    mouths of a kind, runoff on sea cells comes last.
    """

    def __init__(
        self,
        setup: Setup,
        group: Group,
        river_cells: ArrayLike | None = None,
        ocean_cells: ArrayLike | None = None,
        watch_time: bool = True,
    ) -> None:
        """Collective. A replay need not ``watch_time``: it has checked its times, and gives each step's length."""
        self.setup = setup
        self.group = group
        self._watch_time = watch_time
        config, mapping = setup.config, setup.mapping
        with group.together("start-up"):
            self._count_unusual = kernel().count_unusual
            self.river = LocalCells("river", setup.network.shape, river_cells)
            ocean = LocalCells("ocean", mapping.ocean.shape, ocean_cells) if mapping else None
        check_river_owners(group, self.river, setup.network, setup.sites)
        self._order_sites()
        linked = self.sites[: self._linked]
        rivers = np.where(self._at_sea, -1, self.cells)  # sea cells find no factors

        self.corrector = Corrector(setup, rivers)
        self.daily_mean = DailyMean() if setup.uses_daily_mean else None
        self.state = State(setup, rivers) if setup.stateful else None
        balance = None
        if setup.factors and config.correction.balance == "global":
            balance = Balance(group, int((rivers[: self._linked] >= 0).sum())).run
        clips = config.enabled and config.correction.negative == "clip"
        self._after_factors = AfterFactors(clips, self.state.memory if self.state else None, balance)

        self._sinks = Sinks(setup, group, self._linked, self._mouths, np.flatnonzero(self._at_sea))
        self.delivery = None
        if mapping and ocean:
            self.delivery = Delivery(setup, mapping, group, ocean, linked, len(self.sites))
        counted = self.delivery.counted if self.delivery else linked
        self.ledger = Ledger(setup.accounts, group, self.sites, counted, bool(self.state and self.state.stores))
        self.clock = Clock(config, setup.stateful, group)
        self.needs_time = self.corrector.needs_time or self.daily_mean is not None

        # What `check` has found, for `correct`.
        self._negative = 0
        self._time: Time | None = None
        self._length: int | None = None

    def _order_sites(self) -> None:
        setup = self.setup
        sites, places = self.river.find(setup.sites)
        is_linked = setup.linked[sites]
        is_mouth = sites < len(setup.network.mouths)
        order = np.lexsort((setup.at_sea[sites], ~is_mouth, ~is_linked))  # the last key comes first
        self.sites: Ints = sites[order]  # their numbers in the set-up
        self.places: Ints = places[order]  # in this rank's field
        self.cells: Ints = setup.sites[self.sites]  # on the river grid
        self._at_sea = setup.at_sea[self.sites]
        self._linked = int(is_linked.sum())
        self._mouths = int(is_mouth.sum())

    def check(self, time: Time | None, length: int | None = None) -> cftime.datetime | None:
        """Check the raw values and the time, changing nothing. Not collective. Return the date, where it is needed.

        ``length`` is that of the step in seconds, for a caller that knows it better than the `clock`.
        """
        self._negative = self.check_values(self.ledger.raw, time)
        self._time = time if self._watch_time else None
        self._length = length
        if self.state:
            self.clock.check(self._time, length)
            if self.group.warnings.strict:  # a warning about this time is to refuse this step, not the next
                copy.copy(self.clock).tick(self._time, length)
        if not self.needs_time:
            return None
        date = None if time is None else as_date(time)
        self.corrector.select(date)
        if self.daily_mean:
            self.daily_mean.check(self._seconds(date))
        return date

    def check_values(self, values: Floats, time: Time | None) -> int:
        """Refuse NaN and fill values among ``values`` (site,); return how many are negative.

        At sea they become 0, since hosts mask their sea.
        """
        unusual = self._count_unusual(values, FILL_ABOVE)
        if not unusual:
            return 0
        missing = ~(np.abs(values) < FILL_ABOVE) | np.isin(values, MISSING_CODES)
        bad = np.flatnonzero(missing & ~self._at_sea)
        if len(bad):
            raise self._missing_error(values, bad, time)
        values[missing] = 0.0
        return int(unusual - missing.sum())

    def _missing_error(self, values: Floats, bad: Ints, time: Time | None) -> HdPluginError:
        first = bad[np.argmin(self.cells[bad])]
        found = "NaN or missing" if np.isnan(values[first]) else f"the fill value {values[first]:g}"
        kind = "mouth" if first < self._mouths else "sink"
        place = self.setup.network.describe(self.cells[first], indices=True)
        when = f"in step {self.ledger.steps + 1}" if time is None else f"on {format_date(as_date(time))}"
        others = f", and at {len(bad) - 1} more" if len(bad) > 1 else ""
        return HdPluginError(
            f"discharge is {found} at the {kind} in {place} {when}{others}. Correct the river model's output there."
        )

    def _seconds(self, date: cftime.datetime | None) -> int:
        if date is not None:
            return seconds_of(date)
        config = self.setup.config
        if config.run.step_seconds is None:
            raise HdPluginError(
                f"{config.path}: correction.factor_from: daily_mean needs the time of each step. "
                "Pass time, or set run.step_seconds."
            )
        return self.ledger.steps * config.run.step_seconds

    def correct(self, date: cftime.datetime | None) -> None:
        """Fill ``ledger.corrected``. Collective under ``correction.balance``."""
        ledger, clock = self.ledger, self.clock
        if self._time is not None or self._length or clock.last is not None:
            clock.tick(self._time, self._length)
        level = self.daily_mean.push(self._seconds(date), ledger.raw) if self.daily_mean else ledger.raw
        period = self.corrector.run(ledger.raw, level, date, ledger.corrected)
        if self.state:
            self.state.enter(period)
            first_length_is_new = self._watch_time and ledger.length == UNKNOWN and self.state.memory.started
            if first_length_is_new and clock.length != DAY:
                self.state.memory.retime_first_step(clock.length)
        self._after_factors.run(clock.length, ledger.raw, ledger.corrected, ledger.held)
        ledger.negative += self._negative

    def correct_and_deliver(self, date: cftime.datetime | None) -> None:
        """Collective. Fill all of the ledger. A step that the cap refuses, as it does on all ranks, changes nothing."""
        ledger = self.ledger
        roll_back = self._checkpoint() if self.setup.cap else None
        self.correct(date)
        try:
            self.deliver(ledger.corrected, ledger.lost, ledger.delivered)
        except HdPluginError:
            if roll_back:
                roll_back()
            raise

    def _checkpoint(self) -> Callable[[], None]:
        """A function that takes back all that `correct` changes from here on."""
        clock, negative = copy.copy(self.clock), self.ledger.negative
        state = self.state.values() if self.state else None
        history = self.daily_mean.history.copy() if self.daily_mean else deque()

        def roll_back() -> None:
            self.clock = clock
            self.ledger.negative = negative
            if self.state:
                self.state.restore(state)
            if self.daily_mean:
                self.daily_mean.history = history

        return roll_back

    def deliver(self, flow: Floats, lost: Floats, sums: Floats) -> Floats:
        """Collective. From ``flow`` (site,), fill ``lost`` (site,) and ``sums`` (slot,), all in m3/s.

        Return what leaves each site, with any water that sinks pass on.
        """
        if self.delivery:
            flow = self._sinks.run(flow, lost)
            self.delivery.sum(flow, sums)
        else:
            sums[:] = flow[: self._linked]
            lost[self._linked :] = flow[self._linked :]
        return flow

    def book(self, held_back: bool = False) -> None:
        """Collective. Count the step, and stop the run if too much water was not delivered.

        ``held_back`` says that the caller has put losses at linked mouths into the ledger.
        """
        self.ledger.book(0 if held_back else self._sinks.lossless, self.clock.length)
        config = self.setup.config
        limit = config.run.max_unlinked_share
        if limit is None:
            return
        share = self.ledger.unlinked_share()
        if share > limit:
            raise HdPluginError(
                f"{config.path}: {100 * share:.3g} % of the water was not delivered, more than "
                f"run.max_unlinked_share ({limit:g}) allows. Run `hdplugin check` to see the unlinked mouths."
            )

    @cached_property
    def others(self) -> OtherCells:
        """This rank's cells that have factors but are no mouths or sinks."""
        given = [factors.cells for factors in self.setup.factors] or [self.cells[:0]]
        cells = np.setdiff1d(np.concatenate(given), self.setup.sites)
        found, places = self.river.find(cells)
        return OtherCells(cells[found], places, Corrector(self.setup, cells[found]), self._after_factors.clips)
