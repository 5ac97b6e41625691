"""The tracers in a replay's files: writing them beside the water, and reading them back as the ocean model does."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import deflate
import netCDF4
import numpy as np

from ..arrays import Bools, Floats
from ..config.tracers import TEMPERATURE
from ..errors import HdPluginError, warn
from ..files.dates import DAY
from ..files.output import WriteError
from ..ocean.output.linear import product_weights, weighted_as_read
from ..ocean.output.mix import Mix
from ..ocean.output.records import Records, Written
from ..ocean.output.tracer_variables import Per, TracerVariable
from ..ocean.output.writer import Format, OceanFormat
from ..threads import ordered_map
from ..tracers.budget import TracerBudget
from .bare_files import BareFile
from .closing import TOLERANCE
from .job import Output
from .records import Packer, add_records, read_chunks
from .timeline import Timeline

INEXACT = 0.005  # where a load cannot be written exactly, as with backward flow, this much passes without a word
_MONTH = 31 * DAY  # December and January
_REMEMBERED = 100_000_000  # bytes of unpacked groups


class _Variable(Format):
    """A tracer's variable as a layout of its own, so that its records are packed like the water's."""

    def __init__(self, ocean: OceanFormat, variable: TracerVariable) -> None:
        self.path, self.name, self.dtype = ocean.path, variable.name, ocean.dtype
        self.time_name, self.time_last = ocean.time_name, ocean.time_last
        self.background = variable.dry
        self.per = variable.per
        self._levels = max(variable.levels, 1)
        self.shape = (variable.levels, *ocean.shape) if variable.levels else ocean.shape
        self.places = (np.arange(self._levels)[:, None] * np.prod(ocean.shape) + ocean.places).ravel()
        self._scale = variable.scale / ocean.areas() if variable.per is Per.AREA else variable.scale
        self.packer = Packer(self)

    def define(self, dataset: netCDF4.Dataset, records: Records) -> None:
        """The ocean's layout has done that."""

    def stored(self, water: Floats, rates: Floats) -> Floats:
        """The values at `places`, from the m3/s and the tracer's rate at the ocean layout's."""
        values = rates * self._scale
        if self.per is Per.WATER:
            values = np.divide(values, water, out=np.full(len(water), self.background), where=water != 0)
        with np.errstate(over="ignore"):  # the closing check tells
            return np.tile(values.astype(self.dtype), self._levels)

    def meant(self, stored: Floats) -> Floats:
        """The reverse of `stored`: the rate at each of the ocean layout's places, or that per m3/s."""
        if self._levels > 1:
            stored = stored.reshape(self._levels, -1).mean(axis=0)
        return stored / self._scale


@dataclass(frozen=True, eq=False)
class Intake:
    """What a model gets from the tracers in one file. Rates are (tracer, record), summed over the cells."""

    rates: Floats  # of each record with its own water
    gross: Floats  # the same with all taken as positive
    # For a model that interpolates concentrations:
    with_earlier: Floats  # of each record with the water of the record before; 0 for the first
    with_later: Floats  # likewise after
    first: Floats  # (1 + tracer, place): the first record's m3/s and concentrations
    last: Floats


class TracerFiles:
    """For the ocean's ``output``. ``read_group`` gives the bytes of a group's mean, as `Carrier.carry` lays it out."""

    def __init__(self, output: Output, read_group: Callable[[int], bytes], threads: int) -> None:
        assert isinstance(output.layout, OceanFormat)
        self._ocean, self._threads = output.layout, threads
        self._variables = [_Variable(self._ocean, each) for each in self._ocean.tracers.values()]
        self._shape = 1 + len(self._variables), len(self._ocean.places)
        self._counted = self._ocean.counted_places()
        self._planned = [records for _, records in output.files]
        self._passages = []
        if any(each.per is Per.WATER for each in self._variables):
            self._passages = self._ocean.passages(self._planned)
        if self._passages:
            self._mixes = self._ocean.surroundings(output.records, self._planned)
        else:
            self._mixes = [records.mix for records in self._planned]
        self._read_group = read_group
        self._group = lru_cache(min(_REMEMBERED // (8 * np.prod(self._shape).item()), 256))(self._unpack)

    def _unpack(self, group: int) -> Floats:
        return np.frombuffer(self._read_group(group)).reshape(self._shape)

    def _mixed(self, mix: Mix, row: int) -> Floats:
        total = np.zeros(self._shape)
        for group, weight in mix.terms(row):
            total += weight * self._group(group)
        return total

    def _basis(self, file: int, row: int) -> Floats:
        """The water and rates from which a record's values follow."""
        if self._passages:
            return self._mixed_by_size(self._mixes[file], row)
        return self._mixed(self._mixes[file], row)

    def _mixed_by_size(self, mix: Mix, row: int) -> Floats:
        """Backward flow counts by its size: were it to cancel forward flow, a concentration could take any value."""
        total = np.zeros(self._shape)
        for group, weight in mix.terms(row):
            carried = self._group(group)
            total += np.copysign(weight, carried[0]) * carried
        return total

    def unsmoothed(self, file: int, row: int) -> dict[str, Floats]:
        """By variable, the temperature or concentration of a record's own water, in the shape of a record."""
        water, *rates = self._mixed_by_size(self._planned[file].mix, row)
        return {
            variable.name: variable.stored(water, rate).reshape(variable.shape)
            for variable, rate in zip(self._variables, rates, strict=True)
            if variable.per is Per.WATER
        }

    def write(self, file: int, path: Path) -> None:
        """Fill the variables of the output's ``file``, counted from 0, in ``path``."""

        def pack(basis: Floats) -> list[bytes]:
            pairs = zip(self._variables, basis[1:], strict=True)
            return [variable.packer.chunk(variable.stored(basis[0], rates)) for variable, rates in pairs]

        records = self._planned[file]
        bases = (self._basis(file, row) for row in range(len(records.time)))
        add_records(path, self._variables, records, ordered_map(pack, bases, self._threads))

    def read_back(self, water_path: Path, path: Path, name: Path) -> Intake:
        """From the water's and the tracers' file, which are mostly the same and are to become ``name``."""
        rates, gross, with_earlier, with_later = [], [], [], []
        first = last = np.zeros(self._shape)
        per_water = np.array([[each.per is Per.WATER] for each in self._variables])
        for number, record in enumerate(self._records(water_path, path, name)):
            at_places = record[1:] * np.where(per_water, record[0], self._counted)
            rates.append(at_places.sum(axis=1))
            gross.append(np.abs(at_places).sum(axis=1))
            if self._passages:
                with_earlier.append(record[1:] @ last[0])
                with_later.append(last[1:] @ record[0])
            if number == 0:
                first = record
            last = record
        # The first of these is with nothing, so it serves as the 0 of the last record.
        with_later = with_later[1:] + with_later[:1]
        return Intake(
            np.array(rates).T, np.array(gross).T, np.array(with_earlier).T, np.array(with_later).T, first, last
        )

    def _records(self, water_path: Path, path: Path, name: Path) -> Iterator[Floats]:
        """(1 + tracer, place): the m3/s that the model gets, and what `_Variable.meant` gives."""
        water, unit_flows = Packer(self._ocean), self._ocean.unit_flows()
        packers = [water, *(each.packer for each in self._variables)]
        readers = [read_chunks(water_path, self._ocean, water.size)]
        readers += [read_chunks(path, each, each.packer.size) for each in self._variables]

        def unpack(chunks: tuple[bytes, ...]) -> Floats:
            try:
                stored = [packer.values_on_disk(chunk) for packer, chunk in zip(packers, chunks, strict=True)]
            except deflate.DeflateError, ValueError:
                raise WriteError(f"{name}: a record came back damaged. Check the disk, and replay again.") from None
            meant = [variable.meant(values) for variable, values in zip(self._variables, stored[1:], strict=True)]
            return np.array([stored[0] * unit_flows, *meant])

        return ordered_map(unpack, zip(*readers, strict=True), self._threads)

    def compare(
        self,
        timeline: Timeline,
        water: list[tuple[Written, Written]],
        intakes: list[Intake],
        budgets: list[TracerBudget],
    ) -> list[str]:
        """The closing check: lines for the report, or an error. ``water`` is as `closing.read_back` gives it."""
        files = [net for net, _ in water]
        flows_backward = any((net.flow != gross.flow).any() for net, gross in water)
        gross = self._integrated(files, [each.gross for each in intakes])
        if self._passages:
            taken = self._interpolated(intakes)
        else:
            taken = self._integrated(files, [each.rates for each in intakes])
        beyond_budget = self._in_gaps(timeline) + self._crossing(timeline, files)
        lines = []
        for number, budget in enumerate(budgets):
            comparison = _Comparison(self._ocean, budget, taken[number], gross[number], beyond_budget[number])
            lines.append(comparison.verdict(files[0].path, exact=not (self._passages and flows_backward)))
        return lines

    def _integrated(self, files: list[Written], rates: list[Floats]) -> Floats:
        """(tracer,): over the period, from each file's ``rates`` (tracer, record) read in the way of its water."""
        totals = []
        for tracer in range(len(self._variables)):
            as_water = [dataclasses.replace(file, flow=each[tracer]) for file, each in zip(files, rates, strict=True)]
            totals.append(self._ocean.volume(as_water))
        return np.array(totals)

    def _interpolated(self, intakes: list[Intake]) -> Floats:
        """(tracer,): the integral of interpolated flow times interpolated concentration."""
        with_earlier = [each.with_earlier.copy() for each in intakes]
        with_later = [each.with_later.copy() for each in intakes]
        for number, intake in enumerate(intakes):  # before the first file comes the last, as in a climatology
            before = intakes[number - 1]
            with_earlier[number][:, 0] = intake.first[1:] @ before.last[0]
            with_later[number - 1][:, -1] = before.last[1:] @ intake.first[0]
        own, earlier, later = (
            np.concatenate(each, axis=1) for each in ([each.rates for each in intakes], with_earlier, with_later)
        )
        one, other, seconds = product_weights(self._passages)
        is_later = other == (one + 1) % own.shape[1]
        rates = np.where(one == other, own[:, one], np.where(is_later, later[:, one], earlier[:, one]))
        return rates @ seconds

    def _totals(self, group: int) -> Floats:
        return self._group(group)[1:] @ self._counted

    def _in_gaps(self, timeline: Timeline) -> Floats:
        """(tracer,): what means hold for times at which the input has no record."""
        surplus = timeline.surplus()
        return sum((surplus[each] * self._totals(each) for each in np.flatnonzero(surplus).tolist()), self._nothing())

    def _nothing(self) -> Floats:
        return np.zeros(len(self._variables))

    def _crossing(self, timeline: Timeline, files: list[Written]) -> Floats:
        """(tracer,): what the model gets from the groups around the ends of the period, beyond the budget's."""
        near = timeline.near_cuts()
        if not near.any():
            return self._nothing()
        rates = np.zeros((len(self._variables), len(near)))
        rates[:, near] = np.transpose([self._totals(each) for each in np.flatnonzero(near).tolist()])
        in_files = [np.array([file.planned.mix.apply(row) for row in rates]) for file in files]
        return self._integrated(files, in_files) - rates @ timeline.budget_seconds() + self._smoothed_across(near)

    def _smoothed_across(self, near: Bools) -> Floats:
        """(tracer,): a concentration at an end of the period stands for both sides, and so moves load across it."""
        moved = self._nothing()
        if not self._passages:
            return moved
        within = weighted_as_read(Mix.joined([records.mix for records in self._planned]), self._passages)
        records = [(file, row) for file, each in enumerate(self._planned) for row in range(len(each.time))]
        for number in np.flatnonzero(within.apply(near.astype(np.float64))).tolist():
            basis, used = self._basis(*records[number]), self._mixed(within, number)
            concentrations = np.divide(basis[1:], basis[0], out=np.zeros_like(basis[1:]), where=basis[0] != 0)
            moved += (concentrations * used[0] - used[1:]) @ self._counted
        return moved


def warn_of_heat_at_new_year(
    layout: OceanFormat, kept: BareFile, padding: Path, temperature_padding: Path, budget: TracerBudget
) -> None:
    """For MITgcm, whose bare files have no room for what would join two jobs' temperatures exactly.

    The model reads another job's file ``kept`` in place of this job's ``padding``. Over the spacing up to that record,
    the product of two lines then changes by about a sixth of the product of both differences.
    """
    temperature = dataclasses.replace(kept, path=layout.tracer_path(kept.path))
    if not (temperature.path.is_file() and budget.delivered):
        return
    flow_change = kept.excess_over(padding) * layout.unit_flows()
    temperature_change = temperature.excess_over(temperature_padding)
    share = abs(flow_change @ temperature_change) * (kept.spacing or _MONTH) / 6 / abs(budget.delivered)
    if share > INEXACT:
        warn(
            f"{temperature.path}: flow and temperature both change at New Year, and the heat that {layout.title} gets "
            f"there is off by about {100 * share:.2g} % of this job's. Give both jobs the neighbouring years in "
            "replay.input and in the tracer's input, and set replay.start and replay.end."
        )


@dataclass(frozen=True)
class _Comparison:
    """One tracer's amounts over the period."""

    ocean: OceanFormat
    budget: TracerBudget
    taken: float  # by the model
    gross: float  # the same with all taken as positive
    beyond_budget: float  # from gaps and neighbouring records

    def verdict(self, path: Path, exact: bool) -> str:
        name, unit, delivered = self.budget.name, self.budget.unit, self.budget.delivered
        text = (
            f"{name}: read as {self.ocean.title} reads it, the output holds {self.taken:.9g} {unit}; "
            f"the budget delivered {delivered:.9g} {unit}"
        )
        if abs(self.beyond_budget) > TOLERANCE * self.gross:
            text += f", and gaps or neighbouring records add {self.beyond_budget:.6g}"
        size = self.gross or abs(delivered) or 1.0
        share = abs(self.taken - delivered - self.beyond_budget) / size
        if not np.isfinite(share) or (exact and share > TOLERANCE):
            raise HdPluginError(
                f"{path}: was not written. {text}. If the values are beyond the range of float32, set "
                "replay.precision to float64; otherwise this is a fault in hdplugin, so please report it."
            )
        backward = "as rivers flow backwards at times. Longer means (replay.mean) make that rarer."
        if share > INEXACT:
            warn(f"{path}: the {name} that {self.ocean.title} gets is off by {100 * share:.2g} %, {backward}")
        clipped = (self.gross - self.taken) / 2 / size
        if self.ocean.clips_loads and name != TEMPERATURE and clipped > INEXACT:
            warn(
                f"{path}: {self.ocean.title} ignores negative loads, and gets {100 * clipped:.2g} % more {name}, "
                + backward
            )
        return f"{text} (relative difference {round(share, 12):.1e})"
