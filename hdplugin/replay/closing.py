"""The closing check: the finished files, read back as the ocean model reads them, must hold the budget's water."""

import dataclasses
from pathlib import Path

import deflate
import netCDF4
import numpy as np

from ..arrays import Floats
from ..errors import HdPluginError
from ..files.output import WriteError
from ..ocean.output.records import Records, Written
from ..ocean.output.writer import OceanFormat
from ..step.budget import KM3
from .records import Packer, RecordFacts, read_chunks

TOLERANCE = 1e-6  # of the water that moves in either direction; float32 rounds by 6e-8
_INFLATED = 50  # one record in so many is inflated in any case
_NO_WATER = 1e-9  # m3; the least tolerance, so that a dry output passes


def read_back(
    path: Path, name: Path, layout: OceanFormat, planned: Records, known: RecordFacts
) -> tuple[Written, Written]:
    """The file ``path``, which is to become ``name``: as it is, and with all flow taken as positive."""
    net, gross = _read_flows(path, name, layout, known)
    if layout.time_name is None:
        written = Written(name, planned, net, days=np.empty(0), bounds=None, about={})
    else:
        with netCDF4.Dataset(path) as dataset:
            dataset.set_auto_mask(False)
            time = dataset[layout.time_name]
            about = vars(time)
            bounds = dataset[about["bounds"]][:] if "bounds" in about else None
            written = Written(name, planned, net, time[:], bounds, about)
    return written, dataclasses.replace(written, flow=gross)


def _read_flows(path: Path, name: Path, layout: OceanFormat, known: RecordFacts) -> tuple[Floats, Floats]:
    """Both of `Packer.flows` for each record on the disk.

    Inflating all records again would slow a replay by a tenth. So a chunk that has the checksum which `write_records`
    gave counts with the flows that were summed as it was deflated.
    """
    packer = Packer(layout)
    flows = []
    for record, chunk in enumerate(read_chunks(path, layout, packer.size)):
        may_stay_deflated = layout.time_name and record % _INFLATED and record < len(known.checksum)
        if may_stay_deflated and deflate.crc32(chunk) == known.checksum[record]:
            flows.append((known.net_flow[record], known.gross_flow[record]))
            continue
        try:
            flows.append(packer.flows(packer.values_on_disk(chunk)))
        except deflate.DeflateError, ValueError:
            raise WriteError(
                f"{name}: record {record + 1} came back damaged. Check the disk, and replay again."
            ) from None
    net, gross = np.reshape(flows, (-1, 2)).T.copy()
    return net, gross


def compare(
    layout: OceanFormat, files: list[tuple[Written, Written]], delivered: float, bridged: float, crossing: float
) -> list[str]:
    """Lines for the report, or an error. ``files`` are what `read_back` gives.

    In m3, ``delivered`` is the budget's, ``bridged`` what means add in gaps, and ``crossing`` what the period gains
    from its neighbours.
    """
    net_files = [net for net, _ in files]
    volume = layout.volume(net_files)
    moved = layout.volume([gross for _, gross in files])
    difference = abs(volume - delivered - bridged - crossing)

    text = (
        f"Read as {layout.title} reads it, the output holds {volume / KM3:.9g} km3; "
        f"the budget delivered {delivered / KM3:.9g} km3"
    )
    if bridged:
        text += f", and the means add {bridged / KM3:.6g} km3 in the input's gaps"
    if abs(crossing) > TOLERANCE * moved:
        text += f", and {crossing / KM3:+.6g} km3 cross the period's ends from the neighbouring records"

    agrees = np.isfinite(moved) and difference <= TOLERANCE * moved + _NO_WATER
    if not agrees:
        raise HdPluginError(
            f"{net_files[0].path}: was not written. {text}. If the flow is beyond the range of float32, set "
            "replay.precision to float64; otherwise this is a fault in hdplugin, so please report it."
        )
    share = round(difference / (moved or 1), 12)  # the last bits of a sum differ with the number of ranks
    return [f"{text} (relative difference {share:.1e})"]
