"""The closing check: the finished files, read back as the ocean model reads them, must hold the budget's water."""

import dataclasses
from itertools import starmap
from pathlib import Path

import deflate
import netCDF4
import numpy as np

from ..arrays import Floats
from ..errors import HdPluginError
from ..files.output import WriteError
from ..ocean.output.records import Records, Written
from ..ocean.output.writer import OceanFormat
from .records import Packer, read_chunks

TOLERANCE = 1e-6  # of the water that moves in either direction; float32 rounds by 6e-8
_INFLATED = 50  # one record in so many is inflated in any case


def read_back(path: Path, name: Path, layout: OceanFormat, planned: Records, known: Floats) -> tuple[Written, Written]:
    """The file ``path``, which is to become ``name``: as it is, and with all flow taken as positive.

    Inflating all records again would slow a replay by a tenth. So a chunk that has the checksum which `write_records`
    gave in ``known`` counts with the flows that were summed as it was deflated.
    """
    packer = Packer(layout)

    def flows(record: int, chunk: bytes) -> tuple[float, float]:
        if not layout.time_name:
            return packer.flows(packer.values(chunk))
        if record % _INFLATED and record < len(known) and deflate.crc32(chunk) == known[record, 0]:
            return known[record, 1], known[record, 2]
        try:
            return packer.flows(packer.values(packer.inflate(chunk)))
        except deflate.DeflateError, ValueError:
            raise WriteError(
                f"{name}: record {record + 1} came back damaged. Check the disk, and replay again."
            ) from None

    net, gross = np.fromiter(starmap(flows, enumerate(read_chunks(path, layout, packer.size))), (float, 2)).T.copy()
    days, bounds, about = np.empty(0), None, {}
    if layout.time_name:
        with netCDF4.Dataset(path) as dataset:
            dataset.set_auto_mask(False)
            days, about = dataset[layout.time_name][:], vars(dataset[layout.time_name])
            bounds = dataset[about["bounds"]][:] if "bounds" in about else None
    written = Written(name, planned, net, days, bounds, about)
    return written, dataclasses.replace(written, flow=gross)


def compare(
    layout: OceanFormat, files: list[tuple[Written, Written]], delivered: float, bridged: float, crossing: float
) -> list[str]:
    """Lines for the report, or an error.

    In m3, ``delivered`` is the budget's, ``bridged`` what means add in gaps, and ``crossing`` what the period gains
    from its neighbours.
    """
    volume, gross = (layout.volume(list(each)) for each in zip(*files, strict=True))
    difference = abs(volume - delivered - bridged - crossing)
    text = f"Read as {layout.title} reads it, the output holds {volume / 1e9:.9g} km3; the budget delivered "
    text += f"{delivered / 1e9:.9g} km3"
    if bridged:
        text += f", and the means add {bridged / 1e9:.6g} km3 in the input's gaps"
    if abs(crossing) > TOLERANCE * gross:
        text += f", and {crossing / 1e9:+.6g} km3 cross the period's ends from the neighbouring records"
    if not difference <= TOLERANCE * gross + 1e-9 < np.inf:
        raise HdPluginError(
            f"{files[0][0].path}: was not written. {text}. If the flow is beyond the range of float32, set "
            "replay.precision to float64; otherwise this is a fault in hdplugin, so please report it."
        )
    share = round(difference / (gross or 1), 12)  # the last bits of a sum differ with the number of ranks
    return [f"{text} (relative difference {share:.1e})"]
