"""Joining the finished months into output files, which appear only once the closing check has passed."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import lru_cache

import numpy as np

from ..arrays import Floats
from ..files.output import remove_leftovers, whole_file, write_errors
from ..ocean.output.mix import Mix
from ..ocean.output.writer import OceanFormat
from ..step.parallel import Group
from .closing import compare, read_back
from .job import Job
from .records import Packer, write_records
from .work_folder import Part, WorkFolder

_REMEMBERED = 100_000_000  # bytes of unpacked groups


def publish_all(job: Job, folder: WorkFolder, keys: list[str], group: Group, delivered: float) -> list[str]:
    """Collective. Write all files, and return the check's lines. ``delivered`` is the budget's volume in m3."""
    ocean = job.outputs[0].layout
    files = [(number, *file) for number, output in enumerate(job.outputs) for file in output.files]
    if isinstance(ocean, OceanFormat) and ocean.marks_mouths and not ocean.wet.all():
        with group.together("replay"), closing(_Groups(job, folder, keys, 0)) as groups:
            for each in np.array_split(np.arange(len(job.timeline.groups) - 1), group.size)[group.rank].tolist():
                ocean.wet |= groups.unpack(each) != 0
        ocean.wet = group.sum(ocean.wet.astype(np.int32)) > 0
    lines, written = [], {}
    with ExitStack() as unfinished:
        with group.together("replay"):
            for place, (number, path, records) in list(enumerate(files))[group.rank :: group.size]:
                layout = job.outputs[number].layout
                remove_leftovers(path)
                temporary = unfinished.enter_context(whole_file(path))
                with write_errors(path), closing(_Groups(job, folder, keys, number)) as groups:
                    known = write_records(temporary, layout, records, groups.packed(records.mix), job.attributes())
                    if isinstance(layout, OceanFormat):
                        written[place] = read_back(temporary, path, layout, records, known)
        everyone = {place: file for share in group.gather_all(written) for place, file in share.items()}
        with group.together("replay"):
            if isinstance(ocean, OceanFormat):
                bridged = _bridged(job, folder, keys, ocean)
                lines = compare(ocean, [everyone[place] for place in sorted(everyone)], delivered, bridged)
        with group.together("replay"):
            unfinished.close()
    return lines


def _bridged(job: Job, folder: WorkFolder, keys: list[str], layout: OceanFormat) -> float:
    """The m3 that means hold for times at which the input has no record."""
    surplus, unit_flows = job.timeline.surplus(), layout.unit_flows()
    with closing(_Groups(job, folder, keys, 0)) as groups:
        return sum(
            float(surplus[each] * (groups.unpack(each) @ unit_flows)) for each in np.flatnonzero(surplus).tolist()
        )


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

    def _stored(self, group: int) -> bytes:
        if group not in self._held:
            timeline = self._job.timeline
            month = int(timeline.month_of(np.array(group)))
            self._open.close()
            self._part = self._open.enter_context(self._folder.read(self._keys[month]))
            self._held = range(*timeline.groups.searchsorted(timeline.months[month : month + 2]))
        return self._part.get(self._output, group)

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
