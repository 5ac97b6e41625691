"""What Fortran and C hosts call. Arguments are views of the host's memory in C order, or None if absent."""

import itertools
import math
import os
from dataclasses import dataclass
from types import ModuleType

import cftime
import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..config import Config, load_config
from ..errors import HdPluginError
from ..files.calendars import CALENDARS, GREGORIAN
from ..step.budget import check_term
from ..step.decomposition import Field, LocalCells
from ..step.delivery import Delivery
from ..step.run import Run

Characters = NDArray[np.uint8]

# When a call sets all of its result to 0 first. 0 stands for never.
ALWAYS = 1
IF_CHANGED = -1

in_parallel = False  # whether other ranks may be waiting for this one
_handles = itertools.count(1)


class _Results:
    """Tells whether a host's ``inflow`` still holds 0 where no water arrives, without reading all of it."""

    _PROBES = 32  # cells that are looked at
    _REMEMBERED = 16  # arrays that a host may take turns with

    def __init__(self, delivery: Delivery | None) -> None:
        dry = np.arange(0)
        if delivery:
            dry = np.delete(np.arange(math.prod(delivery.layout.shape)), delivery.places)
        self._probes = dry[np.linspace(0, len(dry) - 1, min(len(dry), self._PROBES)).astype(int)]
        # `embedded` gives the same object for the same memory. Holding it keeps its id from being reused.
        self._cleared: dict[int, Floats] = {}

    def need_clearing(self, result: Floats) -> bool:
        if id(result) in self._cleared:
            return any(result.take(self._probes).tolist())
        if len(self._cleared) == self._REMEMBERED:
            self._cleared.clear()
        self._cleared[id(result)] = result
        return True


@dataclass(frozen=True)
class _Fields:
    """The arrays of a call as the host gave them, and checked and shaped. Most steps pass the same again."""

    discharge: Floats
    inflow: Floats
    shaped_discharge: Floats
    shaped_inflow: Floats


@dataclass
class _Instance:
    plugin: Run
    river: LocalCells
    ocean: LocalCells | None
    calendar: str
    mpi: ModuleType | None
    results: _Results
    last: _Fields | None = None


_instances: dict[int, _Instance] = {}


def start(comm: Ints | None) -> None:
    """Load what a rank needs to report its errors to the others. Not collective."""
    if comm is None:
        return
    remedy = "Install an mpi4py for the host's MPI: pip install --force-reinstall --no-binary mpi4py mpi4py."
    try:
        import mpi4py

        mpi4py.rc.initialize = mpi4py.rc.finalize = False
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise HdPluginError(f"mpi4py does not load ({error}). {remedy}") from None
    if not MPI.Is_initialized():
        raise HdPluginError(f"mpi4py has loaded another MPI library than the host. {remedy}")


def init(
    handle: Ints,
    path: Characters,
    comm: Ints | None,
    river: Ints | None,
    ocean: Ints | None,
    first_index: Ints,
    calendar: Characters | None,
) -> None:
    """Collective. Store a new plugin's number in ``handle``."""
    global in_parallel
    mpi = communicator = None
    if comm is not None:
        from mpi4py import MPI

        mpi = MPI
        communicator = MPI.Comm.f2py(int(comm))
        in_parallel |= communicator.size > 1
    name = None if calendar is None else text(calendar).strip().lower()

    def load() -> Config:  # an error in here reaches every rank
        if handle.item():
            raise HdPluginError("init was called twice. Call finalize in between.")
        if name is not None and name not in CALENDARS:
            raise HdPluginError(f"calendar is {name!r}. Choose one of: {', '.join(CALENDARS)}.")
        for label, cells in (("river_cells", river), ("ocean_cells", ocean)):
            if cells is not None and (cells < first_index).any():
                raise HdPluginError(f"{label} holds {cells.min()}. Give flat indices counted from {first_index}.")
        return load_config(text(path))

    from_0 = [None if cells is None else cells - first_index for cells in (river, ocean)]
    plugin = Run.start(load, communicator, *from_0)
    stepper = plugin.stepper
    ocean_layout = stepper.delivery.layout if stepper.delivery else None
    name = name or plugin.config.run.calendar or GREGORIAN
    handle[...] = number = next(_handles)
    _instances[number] = _Instance(plugin, stepper.river, ocean_layout, name, mpi, _Results(stepper.delivery))


def step(handle: Ints, discharge: Floats, inflow: Floats, time: Ints | None, clear: Ints) -> None:
    """Collective. ``clear`` says when ``inflow`` is set to 0 first: `ALWAYS`, `IF_CHANGED` or never.

    After an error it holds NaN, unless ``clear`` is 0.
    """
    _apply("step", handle, discharge, inflow, time, clear.item())


def remap(handle: Ints, discharge: Floats, inflow: Floats, clear: Ints) -> None:
    """Collective; ``clear`` as in `step`."""
    _apply("remap", handle, discharge, inflow, None, clear.item())


def correct(handle: Ints, discharge: Floats, corrected: Floats, time: Ints | None) -> None:
    """Collective."""
    _apply("correct", handle, discharge, corrected, time, ALWAYS)


def budget(handle: Ints, term: Characters, value: Floats, volume: Floats | None) -> None:
    """Collective. Store a term of the budget in ``value``, and in m3 in ``volume``. After an error both hold NaN."""
    for result in (value, volume):
        if result is not None:
            result[...] = np.nan
    whole = _instance(handle).plugin.budget()
    name = text(term).strip().lower()
    check_term(name)
    if volume is not None:
        volume[...] = whole.volume(name)
    value[...] = getattr(whole, name)


def write_restart(handle: Ints, path: Characters) -> None:
    """Collective."""
    _instance(handle).plugin.write_restart(text(path))


def finalize(handle: Ints) -> None:
    """Collective. Set ``handle`` to 0, also if closing fails."""
    plugin = _instance(handle).plugin
    del _instances[handle.item()]
    handle[...] = 0
    plugin.close()


def text(characters: Characters) -> str:
    """Text from the host, such as a path."""
    return os.fsdecode(characters.tobytes().partition(b"\0")[0])


def shaped(field: Field, layout: LocalCells | None, name: str) -> Field:
    """A host's array in the shape of ``layout``. Messages give shapes in the host's order, which is the reverse."""
    if layout is None or field.shape == layout.shape:
        return field
    if field.ndim not in (1, 2):
        raise HdPluginError(f"{name} has rank {field.ndim}. Pass an array of rank 1 or 2.")
    owner = layout.title
    if field.ndim == len(layout.shape) == 2:
        raise HdPluginError(
            f"{name} has shape {field.shape[::-1]}, but {owner} has {layout.shape[::-1]}. Pass that shape."
        )
    size = math.prod(layout.shape)
    if field.size != size:
        raise HdPluginError(f"{name} has {field.size} values, but {owner} has {size}. Pass an array of that size.")
    return field.reshape(layout.shape)


def _apply(call: str, handle: Ints, discharge: Floats, result: Floats, time: Ints | None, clear: int) -> None:
    try:
        instance = _instance(handle)
        plugin = instance.plugin
        flow, out, date = _arguments(instance, call, discharge, result, time)
        if call == "correct":
            out[...] = plugin.correct(flow, date)
            return
        if clear >= ALWAYS or (clear <= IF_CHANGED and instance.results.need_clearing(result)):
            out.view(np.uint8).fill(0)  # as bytes it is a plain memset
        if call == "step":
            plugin.step(flow, date, out)
        else:
            plugin.remap(flow, out)
    except Exception:
        if clear and not np.may_share_memory(discharge, result):
            result.fill(np.nan)  # a host that ignores `stat` must not go on with plausible numbers
        raise


def _arguments(
    instance: _Instance, call: str, discharge: Floats, result: Floats, time: Ints | None
) -> tuple[Floats, Floats, cftime.datetime | None]:
    """Checked fields and date. After a fault, this rank meets the others where they start ``call``, and tells them."""
    try:
        date = _date(time, instance.calendar)
        if call == "correct":
            return shaped(discharge, instance.river, "discharge"), shaped(result, instance.river, "corrected"), date
        last = instance.last
        if last is None or discharge is not last.discharge or result is not last.inflow:
            flow = shaped(discharge, instance.river, "discharge")
            if np.may_share_memory(discharge, result):
                raise HdPluginError("discharge and inflow overlap in memory. Pass two arrays.")
            last = instance.last = _Fields(discharge, result, flow, shaped(result, instance.ocean, "inflow"))
        return last.shaped_discharge, last.shaped_inflow, date
    except HdPluginError as error:
        if call != "remap":
            instance.plugin.prepare()
        instance.plugin.group.agree(call, error)
        raise


def _instance(handle: Ints) -> _Instance:
    instance = _instances.get(handle.item())
    if instance is None:
        raise HdPluginError("the plugin is not initialised. Call init first, and check its stat.")
    if instance.mpi and instance.mpi.Is_finalized():
        raise HdPluginError("MPI has ended. Call the plugin's finalize before MPI_Finalize.")
    return instance


def _date(time: Ints | None, calendar: str) -> cftime.datetime | None:
    if time is None:
        return None
    parts = time.tolist()
    try:
        if 3 <= len(parts) <= 6:
            year, month, day, hour, minute, second = (*parts, 0, 0, 0)[:6]
            return cftime.datetime(year, month, day, hour, minute, second, calendar=calendar)
    except ValueError, OverflowError:
        pass
    raise HdPluginError(
        f"time is {parts[:8]}, which is no date in the calendar {calendar}. "
        "Give [year, month, day, hour, minute, second], and name any other calendar in init."
    )
