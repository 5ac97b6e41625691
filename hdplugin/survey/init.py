"""``hdplugin init FILES...``: write a first configuration for some files."""

import glob
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import get_args

from tqdm import tqdm

from ..config import DEFAULT_FILE
from ..config.ocean import OceanModel
from ..errors import HdPluginError, HeldWarnings, warning_scope
from ..files.output import write_errors
from ..phrases import counted, first_few
from ..result import Result
from .config_text import ConfigText, compose
from .identify import identify
from .plan import Plan, make_plan
from .show import network_line, ocean_line, period

MAX_FILES = 100_000  # two centuries of daily files
_NAMED = 3  # files in one line
_UNUSED_LINES = 12


def run(given: Iterable[Path], model: str) -> Result:
    """``given`` are files, folders or globs. The configuration goes to the working folder."""
    target = Path(DEFAULT_FILE)
    if model not in get_args(OceanModel):
        raise HdPluginError(f"the format {model!r} is unknown. Choose one of: {', '.join(get_args(OceanModel))}.")
    if os.path.lexists(target):
        raise _exists(target)
    paths = _expand(given)
    if not paths:
        raise HdPluginError("the folders that were named hold no files. Name those of a river model and an ocean.")
    with warning_scope(HeldWarnings()):  # `check` gives those that concern the files in use
        progress = tqdm(paths, "reading", unit="file", delay=2, leave=False, disable=not sys.stderr.isatty())
        plan = make_plan([identify(path) for path in progress])
    roles = _roles(plan)
    if not roles:
        cause = "none of the files is a river network, discharge, an ocean grid or a gauge."
        raise HdPluginError("\n".join([cause, *_unused(plan)]))
    text = compose(plan, model)
    _write_new(target, "\n".join(text.lines) + "\n")
    lines = [*roles, *plan.remarks, *_unused(plan), f"Wrote {target}", *_next_steps(text, model)]
    return Result("\n".join(lines), (target,))


def _exists(target: Path) -> HdPluginError:
    return HdPluginError(f"{target}: exists already, and init never overwrites it. Rename it, or use another folder.")


def _write_new(target: Path, text: str) -> None:
    """Unlike `whole_file`, this fails if another process has made the file meanwhile."""
    with write_errors(target):
        try:
            file = open(target, "x", encoding="utf-8")  # noqa: SIM115
        except FileExistsError:
            raise _exists(target) from None
        try:
            with file:
                file.write(text)
        except BaseException:
            target.unlink()
            raise


def _expand(given: Iterable[Path]) -> list[Path]:
    """Every file once, in the order given."""
    found: dict[str, Path] = {}
    for each in given:
        matches = [] if os.path.lexists(each) else sorted(glob.glob(str(each)))
        for path in (file for match in matches or [str(each)] for file in _files_in(Path(match))):
            found.setdefault(os.path.realpath(path), path)
            if len(found) > MAX_FILES:
                raise HdPluginError(f"{each}: more than the limit of {MAX_FILES:,} files. Name a smaller folder.")
    return list(found.values())


def _files_in(path: Path) -> Iterator[Path]:
    """A file itself, or all below a folder but the hidden ones."""
    if not os.path.isdir(path):
        yield path
    for folder, subfolders, names in os.walk(path):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))


def _named(paths: Iterable[Path]) -> str:
    return first_few([path.name for path in paths], _NAMED)


def _roles(plan: Plan) -> list[str]:
    """A line for each role that has a file."""
    roles = {
        "network": [file.path for file in plan.networks],
        "river names": plan.names,
        "discharge": [path for run in plan.runs for path in run],
        "factors": list(plan.factors),
        "gauges": [file.path for file in plan.gauges],
        "stations": plan.stations,
        "ocean grid": [file.path for file in plan.oceans],
        "ocean mask": [plan.ocean_mask] if plan.ocean_mask else [],
        "mapping": plan.mappings,
        "tracers": [file.path for file in plan.tracers],
    }
    details = _details(plan)
    lines = []
    for role, paths in roles.items():
        if paths:
            detail = f" ({details[role]})" if role in details else ""
            lines.append(f"{role + ':':13}{_named(paths)}{detail}")
    return lines


def _details(plan: Plan) -> dict[str, str]:
    """A few words on the files of some roles, by the role."""
    candidates = {
        "network": len(plan.networks),
        "river names": len(plan.names),
        "discharge": len(plan.runs),
        "factors": len(plan.factors),
        "ocean grid": len(plan.oceans),
        "mapping": len(plan.mappings),
    }
    details = {role: f"{count} candidates, so none is chosen" for role, count in candidates.items() if count > 1}
    if plan.network:
        details["network"] = network_line(plan.network)
    if plan.source:
        details["discharge"] = period(plan.source.time)
    if len(plan.oceans) == 1 and plan.oceans[0].ocean:
        details["ocean grid"] = ocean_line(plan.oceans[0].ocean)
    stations = {series.station.id for file in plan.gauges for series in file.series}
    if stations:
        details["gauges"] = counted(len(stations), "station")
    return details


def _unused(plan: Plan) -> list[str]:
    by_reason: dict[str, list[Path]] = {}
    for path, reason in plan.unused.items():
        by_reason.setdefault(reason, []).append(path)
    groups = list(by_reason.items())
    lines = [f"  {first_few([path.name for path in paths])}: {reason}" for reason, paths in groups[:_UNUSED_LINES]]
    rest = [path.name for _, paths in groups[_UNUSED_LINES:] for path in paths]
    if rest:
        lines.append(f"  {first_few(rest)}: `hdplugin show FILE` says what each is taken for.")
    return ["not used:", *lines] if lines else []


def _next_steps(text: ConfigText, model: str) -> list[str]:
    lines = []
    if text.needed:
        lines = [f"Still needed in {DEFAULT_FILE}:", *(f"  {each}" for each in text.needed)]
    if model == "cf":
        lines.append("The replay writes plain CF NetCDF. For an ocean model's own files, set replay.format.")
    commands = ["check --plot map.html" if text.can_draw else "check"]
    if text.can_fit:
        commands.append("fit")
    if text.can_replay:
        commands.append("replay")
    start = "After that: " if text.needed else "Next: "
    return [*lines, start + ", then ".join(f"`hdplugin {command}`" for command in commands)]
