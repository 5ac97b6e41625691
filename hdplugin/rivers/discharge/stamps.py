"""What a time stamp without bounds marks in a river model's output: the setting ``river.stamps``, and its default."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np

from ...errors import HdPluginError, warn
from ...files.dates import DAY, TimeAxis
from ...files.netcdf import attribute

CAMA_FLOOD_NAMES = ("outflw", "totout", "rivout")  # the last lacks the flow over the floodplain


@dataclass(frozen=True)
class Convention:
    """What the stamps of a model's own output mark."""

    stamps: str  # start or end; auto if the file has been changed since
    sign: str  # how the file shows it
    step: int = 0  # the seconds that a record lasts, if the sign says so


def recognise(name: str, attributes: Mapping[str, str], issued: bool = False) -> Convention | None:
    """From the name of the discharge variable, and its and the file's attributes with keys in lower case.

    ``issued``: the stamps are those of GRIB's reference time, at which each record's interval starts.
    """
    found = _of_model(name, attributes)
    if found is None:
        return None
    changed = re.search(r"shifttime|settaxis|setdate|settime", attributes.get("history", ""))
    if changed:
        return Convention("auto", f"its history has {changed[0]}")
    return Convention("start", f"{found.sign}, by its reference time", found.step) if issued else found


def _of_model(name: str, attributes: Mapping[str, str]) -> Convention | None:
    labels = " ".join([name, *(attributes.get(key, "") for key in ("grib_shortname", "long_name", "grib_name"))])
    makers = [attributes.get(key, "").lower() for key in ("source_software", "source")]
    hours = re.search(r"(?i)\bdis(06|24)\b|in the last (\d{1,3}) hours", labels)
    if hours:
        return Convention("end", f"{name} of GloFAS or EFAS", 3600 * int(hours[1] or hours[2]))
    if re.search(r"(?i)\bavg_dis\b", labels) or attributes.get("grib_steptype") in ("avg", "accum"):
        return Convention("end", f"{name} is a mean from GRIB, as in GloFAS and EFAS")
    if any(maker.startswith("lisflood") for maker in makers):
        return Convention("end", "written by LISFLOOD")
    if name in ("q_river", "river_q"):
        return Convention("end", f"{name} of wflow")
    if name in CAMA_FLOOD_NAMES or "(river+floodplain)" in labels:
        return Convention("end", f"{name} of CaMa-Flood")
    return None


def convention_of(variable: netCDF4.Variable, issued: bool) -> Convention | None:
    """`recognise` for a NetCDF variable."""
    attributes = {key.lower(): attribute(each, key) for each in (variable.group(), variable) for key in each.ncattrs()}
    return recognise(variable.name, attributes, issued)


def is_reference_time(clock: netCDF4.Variable) -> bool:
    """Whether a NetCDF time variable gives the start of a run, as ``time`` does in what cfgrib converts."""
    return attribute(clock, "standard_name") == "forecast_reference_time"


def mark_stamps(
    axes: Sequence[TimeAxis], conventions: Sequence[Convention | None], paths: Sequence[Path], setting: str
) -> tuple[list[TimeAxis], list[str]]:
    """The files' axes with the bounds that follow from ``river.stamps`` or their conventions, and lines to print."""
    together = TimeAxis(np.unique(np.concatenate([axis.seconds for axis in axes])), axes[0].calendar)
    marked = []
    chosen: dict[str, Path] = {}  # for each meaning of the stamps, a file without bounds that is read so
    notes: dict[str, str] = {}  # and the line that says why
    for axis, convention, path in zip(axes, conventions, paths, strict=True):
        step = _record_length(axis, together, convention)
        stamps, reason = (setting, "river.stamps") if setting != "auto" else _by_convention(convention, step)
        marked.append(axis.marked(stamps, step))
        if axis.bounds is None:
            chosen[stamps] = path
            if reason and stamps not in notes:
                notes[stamps] = stamp_note(marked[-1], stamps, reason)
    if setting != "auto" and not chosen:
        warn(f"{paths[0]}: has time bounds, which are used, so river.stamps has no effect. Remove the setting.")
    if {"auto", "end"} <= chosen.keys():
        raise HdPluginError(
            f"{chosen['end']}: its time stamps mark the end of each record, but {chosen['auto']} does not show that "
            "its stamps do. Set river.stamps to what holds for both, or run them apart."
        )
    return marked, list(notes.values())


def _record_length(axis: TimeAxis, together: TimeAxis, convention: Convention | None) -> int:
    """In seconds. A file of one or two records does not show it, so the stamps of all files are taken ``together``."""
    if convention and convention.step and together.shortest_spacing in (None, convention.step):
        return convention.step  # however many records a download skips
    return (axis if len(axis) > 2 else together).spacing or DAY


def _by_convention(convention: Convention | None, step: int) -> tuple[str, str]:
    """A file keeps its model's attributes when it is averaged, but the new stamps are the tool's."""
    if convention is None:
        return "auto", ""
    if step > DAY or convention.step not in (0, step):
        return "auto", f"{convention.sign}, but its records are {step / 3600:g} hours apart"
    return convention.stamps, convention.sign


def stamp_note(axis: TimeAxis, stamps: str, reason: str) -> str:
    """A line that shows how the stamps were read, by the first record of the ``axis`` that resulted."""
    edges = TimeAxis(axis.intervals()[0], axis.calendar)
    first = f"the first lasts from {edges.label(0)} to {edges.label(1)}"
    if stamps == "auto":
        return f"Time stamps are taken to lie within their records ({reason}): {first}. If not, set river.stamps."
    return f"Time stamps mark the {stamps} of each record ({reason}): {first}."
