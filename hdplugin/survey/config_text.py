"""A plan as the text of a short, commented configuration, and the list of what it still needs."""

import fnmatch
import glob
import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from ..config.schema import Files
from ..config.tracers import TEMPERATURE
from ..files import units
from ..phrases import first_few
from .plan import Plan

_COMMENT_COLUMN = 44
_PLAIN = re.compile(r"(?!(?i:null)$)[\w./][\w./*+=-]*")  # what YAML takes without quotes
_OUTPUT_STEMS = {"cf": "inflow", "hd": "discharge_on_ocean", "roms": "rivers", "croco": "rivers"}  # else runoff


@dataclass
class ConfigText:
    lines: list[str] = field(default_factory=list)
    needed: list[str] = field(default_factory=list)  # what the user must add before the set-up runs
    can_fit: bool = False
    can_replay: bool = False
    can_draw: bool = False
    _section: str = ""
    _active: bool = True

    def section(self, name: str, active: bool = True) -> None:
        """Start a section. One that lacks a required setting is not ``active``, and is written as comments."""
        self._section, self._active = name, active
        self.lines += ["", f"{name}:" if active else f"# {name}:"]

    def setting(self, key: str, value: str, comment: str = "", active: bool = True) -> None:
        if not self._active:
            line = f"#   {key}: {value}"
        elif active:
            line = f"  {key}: {value}"
        else:
            line = f"  # {key}: {value}"
        self.lines.append(f"{line:{_COMMENT_COLUMN - 2}}  # {comment}" if comment else line)

    def choice(self, key: str, candidates: Sequence[str], comment: str, required: bool = True) -> None:
        """A setting that is made if it has one candidate. Of several, each is written as a comment."""
        name = f"{self._section}.{key}"
        if len(candidates) == 1:
            self.setting(key, candidates[0], comment)
            return
        for candidate in candidates:
            self.setting(key, candidate, "choose one", active=False)
        if candidates:
            lines = "one of them" if self._active else f"one of them, and before the other lines of {self._section}"
            self.needed.append(
                f"{name} has {len(candidates)} candidates: {first_few(candidates)}. Remove the # before {lines}."
            )
        elif required:
            self.setting(key, "FILE", comment, active=False)
            self.needed.append(f"{name}: {comment}. No such file was given.")


def compose(plan: Plan, model: str) -> ConfigText:
    """The configuration for ``plan`` in the working folder, which writes the files of the ocean ``model``."""
    text = ConfigText(["# Written by `hdplugin init`. Paths start from this file's folder."], [*plan.questions])
    factors = _unused_name("factors", ".nc")
    output = _unused_name(_OUTPUT_STEMS.get(model, "runoff"), ".bin" if model == "mitgcm" else ".nc")
    outputs = (factors, output)
    runs = [files_text(run, avoid=outputs) for run in plan.runs]
    text.can_fit = bool(plan.gauges) and len(runs) == 1 and not plan.is_corrected
    text.can_replay = len(runs) == 1
    _river(text, plan)
    _correction(text, plan, factors)
    if plan.gauges:
        _gauges(text, plan, outputs)
        _fit(text, plan, runs, factors, outputs)
    _ocean(text, plan)
    for_ocean = bool(plan.oceans or plan.mappings) or model != "cf"
    _replay(text, plan, runs, model, output, for_ocean)
    if plan.tracers:
        _tracers(text, plan, model, for_ocean)
    return text


def _river(text: ConfigText, plan: Plan) -> None:
    text.section("river", active=bool(plan.networks))
    about = "flow directions, or a list of mouths"
    text.choice("network", [path_text(file.path) for file in plan.networks], about)
    names = [path_text(path) for path in plan.names]
    if len(plan.networks) == 1:
        text.choice("names", names, "names the mouths", required=False)
    else:  # alone, it would make the section unreadable
        for each in names:
            text.setting("names", each, "names the mouths", active=False)


def _correction(text: ConfigText, plan: Plan, factors: str) -> None:
    text.section("correction")
    if text.can_fit:
        text.setting("method", "auto", "HD itself applies three_quantile")
        text.setting("factors", factors, "`hdplugin fit` writes them")
        text.setting("keep_change", "true", "for a climate run", active=False)
    elif len(plan.factors) == 1 and not plan.is_corrected:
        ((path, method),) = plan.factors.items()
        text.setting("method", method)
        text.setting("factors", path_text(path))
    else:
        text.setting("method", "none", "the discharge is passed on as it is")
        for path, method in plan.factors.items():
            text.setting("factors", path_text(path), f"with the method {method}", active=False)
        if len(plan.factors) > 1:
            names = first_few([path_text(path) for path in plan.factors])
            text.needed.append(f"correction.factors has {len(plan.factors)} candidates: {names}. Choose one.")


def _gauges(text: ConfigText, plan: Plan, outputs: Sequence[str]) -> None:
    without_units = any(not (series.units or series.customary_units) for file in plan.gauges for series in file.series)
    without_table = [series for file in plan.gauges if not file.stations for series in file.series]
    unplaced = [series for series in without_table if math.isnan(series.station.lon)]
    if plan.stations or unplaced or without_units:
        text.section("gauges")
    if plan.stations:
        text.setting("stations", files_text(plan.stations, avoid=outputs), "their positions and areas")
    elif unplaced:
        text.setting("stations", "FILE", "their positions and areas", active=False)
        text.needed.append(f"gauges.stations: a table of id, lon, lat and area, as {unplaced[0].path} has no position.")
    if without_units:
        text.setting("units", "m3/s", "assumed, as some files state none", active=False)


def _fit(text: ConfigText, plan: Plan, runs: list[str], factors: str, outputs: Sequence[str]) -> None:
    text.section("fit", active=text.can_fit)
    text.setting("simulated", runs[0] if len(runs) == 1 else "FILES", "the uncorrected discharge")
    text.setting("observed", files_text([file.path for file in plan.gauges], avoid=outputs), "the gauges")
    text.setting("output", factors)
    text.setting("volume", "kriged", "ungauged rivers get their neighbours' bias")
    if not text.can_fit:
        text.needed.append(
            f"fit.simulated, the uncorrected discharge. Then remove the # before the section fit, and set correction "
            f"to the method auto and the factors {factors}."
        )


def _ocean(text: ConfigText, plan: Plan) -> None:
    by_mapping = len(plan.mappings) == 1
    complete = len(plan.oceans) == 1 or by_mapping
    text.can_draw = complete
    text.section("ocean", active=bool(plan.oceans or plan.mappings))
    grids = [path_text(file.path) for file in plan.oceans]
    text.choice("grid", grids, "the ocean model's grid or mask", required=not plan.mappings)
    if plan.ocean_mask:
        text.setting("mask", path_text(plan.ocean_mask))
    mappings = [path_text(path) for path in plan.mappings]
    if complete and len(mappings) > 1:  # the grid serves without any
        for mapping in mappings:
            text.setting("mapping", mapping, "to use this ready one", active=False)
    else:
        text.choice("mapping", mappings, "a ready mapping", required=False)
    if not by_mapping:
        text.setting("spread_radius_km", "25", "if `check` finds a river too large for its cell", active=False)


def _replay(text: ConfigText, plan: Plan, runs: list[str], model: str, output: str, for_ocean: bool) -> None:
    text.section("replay", active=text.can_replay)
    text.choice("input", runs, "the river model's discharge")
    text.setting("output", output, "" if for_ocean else "once there is an ocean", active=for_ocean)
    text.setting("format", model, "cf, nemo, mom6, roms, croco, mitgcm, fesom, icon or hd", active=for_ocean)
    if not for_ocean:
        text.setting("corrected_output", _unused_name("discharge_at_mouths", ".nc"), "on the river model's grid")
    if model == "fesom":
        text.setting("mean", "monthly", "FESOM reads twelve records a year", active=for_ocean)
    ocean = plan.oceans[0].ocean if len(plan.oceans) == 1 else None
    if model == "roms" and not (ocean and ocean.levels):
        text.setting("levels", "N", "the model's vertical levels", active=False)
        text.needed.append("replay.levels: the number of ROMS's vertical levels, which its grid file does not tell.")


def _tracers(text: ConfigText, plan: Plan, model: str, for_ocean: bool) -> None:
    """Series go by the names of a list of mouths. Not every model takes every tracer, so the others get comments."""
    is_list = plan.network is not None and not plan.network.gridded
    text.section("tracers", active=is_list and for_ocean and text.can_replay and model in ("cf", "nemo"))
    by_name: dict[str, list[Path]] = {}
    for file in plan.tracers:
        is_heat = units.parse_units(file.series[0].units).kind == units.TEMPERATURE
        word = re.search(r"[A-Za-z][A-Za-z0-9]{0,29}", file.path.stem)
        name = word[0].lower() if word else "tracer"
        by_name.setdefault(TEMPERATURE if is_heat else name, []).append(file.path)
    for name, paths in by_name.items():
        text.setting(name, f"{{input: {files_text(paths)}}}")


def _unused_name(stem: str, suffix: str) -> str:
    """A name for an output that replaces no file of the working folder, even with a year added to it."""
    name, number = stem, 1
    while glob.glob(f"{name}{suffix}") or glob.glob(f"{name}_*[0-9][0-9][0-9][0-9]*"):
        number += 1
        name = f"{stem}{number}"
    return name + suffix


def _relative(path: Path) -> str:
    """From the working folder if the file lies in it, and else as it was given."""
    folder = Path.cwd()
    text = str(path.relative_to(folder) if path.is_relative_to(folder) else path)
    return f"./{text}" if text.startswith("~") else text


def _quoted(text: str) -> str:
    if _PLAIN.fullmatch(text):
        return text
    return yaml.safe_dump(text, default_style='"', width=float("inf")).strip()


def path_text(path: Path) -> str:
    """A path as a YAML value."""
    return _quoted(_relative(path))


def files_text(paths: Sequence[Path], avoid: Sequence[str] = ()) -> str:
    """A YAML value for exactly these files. A glob must take no other file, nor an output to ``avoid``."""
    by_folder: dict[Path, list[Path]] = {}
    for path in paths:
        by_folder.setdefault(path.parent, []).append(path)
    values = [_quoted(value) for group in by_folder.values() for value in _patterns(group, avoid)]
    return values[0] if len(values) == 1 else f"[{', '.join(values)}]"


def _patterns(paths: list[Path], avoid: Sequence[str]) -> list[str]:
    texts = [_relative(path) for path in paths]
    if len(paths) == 1:
        return texts
    start = os.path.commonprefix(texts).rstrip("0123456789")  # noqa: RUF071
    suffix = paths[0].suffix if len({path.suffix for path in paths}) == 1 else ""
    pattern = f"{glob.escape(start)}*{glob.escape(suffix)}"
    matched = {os.path.abspath(path) for path in Files(Path(), ()).matches(pattern)}
    takes_outputs = not start or any(
        fnmatch.fnmatch(name, pattern) or start.startswith(Path(name).stem) for name in avoid
    )
    return [pattern] if matched == set(map(os.path.abspath, paths)) and not takes_outputs else texts
