"""Joining the finished months into output files, which appear only once the closing check has passed."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from isal import isal_zlib

from ..arrays import Floats
from ..files.output import remove_leftovers, whole_file, write_errors
from ..ocean.output.by_time import ByTime
from ..ocean.output.mix import Mix
from ..ocean.output.records import Records, Written
from ..ocean.output.writer import OceanFormat
from ..step.parallel import Group
from ..threads import thread_count
from .bare_files import BareFile
from .closing import compare, read_back
from .earlier_output import PERIOD, coverage_of, protect_undated_file
from .job import Job
from .new_year import join_to_neighbours, note_unsmoothed
from .records import Packer, RecordFacts, write_records
from .summary import Summary
from .work_folder import Part, WorkFolder

if TYPE_CHECKING:
    from .tracer_files import Intake, TracerFiles

_REMEMBERED = 100_000_000  # bytes of unpacked groups


@dataclass(frozen=True, eq=False)
class _File:
    output: int  # its number in the job
    path: Path
    records: Records


def publish_all(
    job: Job, folder: WorkFolder, keys: list[str], group: Group, summary: Summary
) -> tuple[list[str], tuple[float, int] | None]:
    """Collective. Write all files. Return the check's lines, and the ocean files' peak flux as `Summary` has it."""
    ocean = job.outputs[0].layout
    files = [_File(number, *file) for number, output in enumerate(job.outputs) for file in output.files]
    if isinstance(ocean, OceanFormat) and ocean.marks_mouths and not ocean.wet.all():
        _find_wet_cells(job, folder, keys, group, ocean)
    mine = range(group.rank, len(files), group.size)
    temporaries, written, intakes = {}, {}, {}
    lines, peaks = [], []
    threads = thread_count(group.ranks_here())
    with ExitStack() as unfinished, closing(_Groups(job, folder, keys, 0)) as groups:
        with group.together("replay"):
            tracers = _tracer_files(job, groups, threads)
            kept = {place for place in mine if _is_kept(job, files[place])}
            for place in mine:
                file, layout = files[place], job.outputs[files[place].output].layout
                temporaries[place] = _begin(file.path, place in kept, unfinished)
                known = _write(job, folder, keys, file, temporaries[place])
                if not isinstance(layout, OceanFormat):
                    continue
                peaks.append(_peak(layout, known))
                with write_errors(file.path):
                    written[place] = read_back(temporaries[place], file.path, layout, file.records, known)
                    if tracers:
                        intakes[place] = _add_tracers(
                            job, tracers, place, file, temporaries[place], unfinished, summary
                        )
        in_order, intakes_in_order = _in_order(group, written), _in_order(group, intakes)
        with group.together("replay"):
            if isinstance(ocean, OceanFormat):
                bridged = _bridged(job, groups, ocean)
                crossing = _crossing(job, groups, ocean, [net for net, _ in in_order])
                lines = compare(ocean, in_order, summary.budget.volume("delivered"), bridged, crossing)
            if tracers:
                lines += tracers.compare(job.timeline, in_order, intakes_in_order, summary.tracers)
            notes = [f"Kept {files[place].path}, which an earlier job has written" for place in sorted(kept)]
            for place in mine:
                joined = _join(job, files[place], temporaries[place], unfinished)
                notes += [f"Set the flow of New Year in {path} too" for path in joined]
        with group.together("replay"):
            unfinished.close()
    notes = sorted(note for share in group.gather_all(notes) for note in share)
    peak = max((each for share in group.gather_all(peaks) for each in share if each[0] > 0), default=None)
    return notes + lines, peak


def _begin(path: Path, is_kept: bool, unfinished: ExitStack) -> Path:
    """The temporary file that becomes ``path`` with ``unfinished``, unless the existing one ``is_kept``."""
    remove_leftovers(path)
    return unfinished.enter_context(whole_file(path, discard=is_kept))


def _in_order[T](group: Group, by_place: dict[int, T]) -> list[T]:
    """Collective. What all ranks have for their files."""
    everyone = {place: each for share in group.gather_all(by_place) for place, each in share.items()}
    return [everyone[place] for place in sorted(everyone)]


def _peak(layout: OceanFormat, known: RecordFacts) -> tuple[float, int]:
    """The highest flux in a file and its ocean cell; -1 for the cell of a dry file."""
    record = known.peak_flux.argmax()
    flux = float(known.peak_flux[record])
    if not flux > 0:
        return flux, -1
    return flux, int(layout.cells[int(known.peak_place[record])])


def _tracer_files(job: Job, groups: _Groups, threads: int) -> TracerFiles | None:
    if job.tracers is None:
        return None
    from .tracer_files import TracerFiles

    return TracerFiles(job.outputs[0], groups.carried, threads)


def _add_tracers(
    job: Job, tracers: TracerFiles, place: int, file: _File, temporary: Path, unfinished: ExitStack, summary: Summary
) -> Intake:
    """Write the tracers of the water's file ``temporary``, into that or a file of their own. Read them back."""
    output = job.outputs[file.output]
    layout = output.layout
    assert isinstance(layout, OceanFormat)
    path = layout.tracer_path(file.path)
    is_apart = path != file.path
    target = _begin(path, _is_kept(job, file) and path.is_file(), unfinished) if is_apart else temporary
    tracers.write(place, target)
    if isinstance(layout, ByTime) and output.is_yearly(file.path):
        note_unsmoothed(target, file.records, partial(tracers.unsmoothed, place))
    other_jobs = _earlier_bare_file(job, file)
    if other_jobs and other_jobs.is_kept:
        from .tracer_files import warn_of_heat_at_new_year

        warn_of_heat_at_new_year(layout, other_jobs, temporary, target, summary.tracers[0])
    intake = tracers.read_back(temporary, target, path)
    earlier = _earlier_bare_file(job, replace(file, path=path))
    if is_apart and earlier:
        earlier.keep_other_padding(target)
    return intake


def _find_wet_cells(job: Job, folder: WorkFolder, keys: list[str], group: Group, ocean: OceanFormat) -> None:
    """Collective. Add the cells that a cap has poured water into."""
    share = np.array_split(np.arange(len(job.timeline.groups) - 1), group.size)[group.rank]
    with group.together("replay"), closing(_Groups(job, folder, keys, 0)) as groups:
        for each in share.tolist():
            ocean.wet |= groups.unpack(each) != 0
    ocean.wet = group.sum(ocean.wet.astype(np.int32)) > 0


def _write(job: Job, folder: WorkFolder, keys: list[str], file: _File, temporary: Path) -> RecordFacts:
    attributes = job.attributes()
    coverage = coverage_of(job, file.output, file.path, file.records)
    if coverage:
        attributes[PERIOD] = coverage.attribute()
    layout = job.outputs[file.output].layout
    with write_errors(file.path), closing(_Groups(job, folder, keys, file.output)) as groups:
        return write_records(temporary, layout, file.records, groups.packed(file.records.mix), attributes)


def _earlier_bare_file(job: Job, file: _File) -> BareFile | None:
    output = job.outputs[file.output]
    if output.layout.time_name is None and output.is_yearly(file.path) and file.path.is_file():
        return BareFile(output.layout, file.path, file.records, output.records.step)
    return None


def _is_kept(job: Job, file: _File) -> bool:
    """Whether the job has only padding for a file with real records. It is then written only for the check."""
    earlier = _earlier_bare_file(job, file)
    return earlier is not None and earlier.is_kept


def _join(job: Job, file: _File, temporary: Path, unfinished: ExitStack) -> list[Path]:
    """Fit a checked file to those of other jobs. Return those that change too."""
    output = job.outputs[file.output]
    with write_errors(file.path):
        protect_undated_file(job, file.output, file.path, file.records, temporary)
        earlier = _earlier_bare_file(job, file)
        if earlier:
            earlier.keep_other_padding(temporary)
        if isinstance(output.layout, ByTime) and output.is_yearly(file.path):
            return join_to_neighbours(output.layout, temporary, file.records, output.records, unfinished)
    return []


def _bridged(job: Job, groups: _Groups, layout: OceanFormat) -> float:
    """The m3 that means hold for times at which the input has no record."""
    surplus, unit_flows = job.timeline.surplus(), layout.unit_flows()
    return sum(float(surplus[each] * (groups.unpack(each) @ unit_flows)) for each in np.flatnonzero(surplus).tolist())


def _crossing(job: Job, groups: _Groups, layout: OceanFormat, files: list[Written]) -> float:
    """The m3 that the model gets from the groups around ``replay.start`` and ``replay.end``, beyond the budget's."""
    near = job.timeline.near_cuts()
    if not near.any():
        return 0.0
    flows, unit_flows = np.zeros(len(near)), layout.unit_flows()
    flows[near] = [groups.unpack(each) @ unit_flows for each in np.flatnonzero(near).tolist()]
    only_those = [replace(file, flow=file.planned.mix.apply(flows)) for file in files]
    return layout.volume(only_those) - float(flows @ job.timeline.budget_seconds())


class _Groups:
    """The groups of one output in the work folder, numbered from 0."""

    def __init__(self, job: Job, folder: WorkFolder, keys: list[str], output: int) -> None:
        self._job, self._folder, self._keys, self._output = job, folder, keys, output
        self._layout = job.outputs[output].layout
        self._packer, self._exact = Packer(self._layout), job.timeline.mean == "climatology"
        self._open, self._held = ExitStack(), range(0)
        self._part: Part

    def close(self) -> None:
        self._open.close()

    def _part_with(self, group: int) -> Part:
        if group not in self._held:
            timeline = self._job.timeline
            month = int(timeline.month_of(np.array(group)))
            self._open.close()
            self._part = self._open.enter_context(self._folder.read(self._keys[month]))
            self._held = range(*timeline.groups.searchsorted(timeline.months[month : month + 2]))
        return self._part

    def _stored(self, group: int) -> bytes:
        return self._part_with(group).get(self._output, group)

    def carried(self, group: int) -> bytes:
        """The tracers with their water, which a part holds after the outputs."""
        stored = self._part_with(group).get(len(self._job.outputs), group)
        return isal_zlib.decompress(stored) if self._job.setup.cap else stored

    def unpack(self, group: int) -> Floats:
        """The values at the layout's places."""
        if self._exact:
            return self._layout.select(np.frombuffer(self._stored(group)))
        return self._packer.unpack(self._stored(group))

    def packed(self, mix: Mix) -> Iterator[bytes]:
        """Each row as a packed record. Most rows are one group, which is then copied as it is."""
        places = len(self._layout.places)
        unpack = lru_cache(min(_REMEMBERED // (8 * places or 1), 256))(self.unpack)
        for row in range(len(mix)):
            terms = mix.terms(row)
            if len(terms) == 1 and terms[0][1] == 1 and not self._exact:
                yield self._stored(terms[0][0])
            else:
                yield self._packer.compress(sum((weight * unpack(each) for each, weight in terms), np.zeros(places)))
