"""HD's ``namelist.hd`` as a configuration."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from ...config import Config, Source, as_path, load_config
from ...config.correction import CorrectionSettings, MethodName
from ...config.ocean import OceanSettings
from ...config.replay import ReplayOfJob
from ...config.river import RiverSettings
from ...errors import HdPluginError, warn
from .namelist_file import Namelist, is_namelist, read_group
from .output_files import RAW, replay_of

NETWORK = "hdpara.nc"

# By icpl_sinks. HD drops them for any other value.
_SINKS: dict[int, Literal["drop", "to_mouths", "to_sea"]] = {1: "to_mouths", 2: "to_sea"}
_METHODS: dict[int, MethodName] = {1: "mean", 2: "three_quantile"}


def load_any_config(source: Source, replaying: bool = False) -> Config:
    """Read a YAML configuration or HD's namelist, whichever the content is, or take a dict.

    A namelist gives what HD would do with it, and a replay of that job's output.
    """
    if isinstance(source, Mapping) or not is_namelist(as_path(source, "config")):
        return load_config(source)
    path = as_path(source, "config")
    namelist = read_group(path)
    config = to_config(namelist, path)
    replay = config.replay
    if replay is None:
        replay = replay_of(namelist, _folder(path), bool(config.ocean))
        (pattern,) = replay.input.patterns
        _, _, day_of_month = namelist.first_day
        by_hds_own_clock = pattern.endswith(RAW) or day_of_month != 1
        if by_hds_own_clock and replay.input.matches(pattern):
            _check_stamps(namelist, path, config, replaying)
    if config.enabled and (config.correction.timing or config.correction.keep_change):
        from .clock import warn_of_cold_job

        warn_of_cold_job(config, _folder(path))
    if not replay.restart_in:
        replay = ReplayOfJob(**vars(replay), first_days=_first_days(namelist, path, config))
    return dataclasses.replace(config, replay=replay)


def _first_days(namelist: Namelist, path: Path, config: Config) -> tuple[int, ...]:
    """The job's first day as YYYYMMDD, truly and by HD's clock; none without ``run.restart_in``.

    Warns if that restart is not of the job before, as the run does.
    """
    from ...files.dates import day_key, seconds_of
    from ...step.restart_date import mismatch
    from ...step.restart_file import read_restart
    from .clock import job_start

    if config.run.restart_in is None:
        return ()
    date = job_start(namelist, _folder(path), config.run.calendar).date
    start = seconds_of(date)
    cause = mismatch(read_restart(config.run.restart_in), start, start, date.calendar)
    if cause:
        warn(
            f"{config.run.restart_in}: is a restart of another date: {cause}, by {path}. Unless a cycle of forcing "
            "starts again, set run.restart_in to the restart of the job before."
        )
    return day_key(date), day_key(namelist.time(0))


def _check_stamps(namelist: Namelist, path: Path, config: Config, replaying: bool) -> None:
    """HD stamps its raw file by its own clock, which may not be the job's. Its scripts correct only the calendar."""
    from ...correction.methods.registry import METHODS
    from ...files.dates import format_date
    from .clock import job_start

    start = job_start(namelist, _folder(path), config.run.calendar)
    own = namelist.time(0)
    method = METHODS.get(config.correction.method)
    needs_date = config.enabled and (config.correction.periods or (method and method.needs_time))
    if not start.doubt and (start.date.calendar, start.date.day) == (own.calendar, own.day):
        if needs_date and start.caution:
            warn(f"{path}: HD has stamped its output {start}, but {start.caution}")
        return
    day, calendar = format_date(start.date), start.date.calendar
    cause = start.doubt or (
        f"the job starts on {day} in the calendar {calendar}. Correct the stamps, for daily records with "
        f"`cdo settaxis,{day},12:00:00,1day -setcalendar,{calendar}`, and name that file in replay.input."
    )
    message = f"{path}: HD has stamped its output with Gregorian dates from {format_date(own)}, but {cause}"
    if replaying and needs_date:
        raise HdPluginError(message)
    warn(message)


def to_config(namelist: Namelist, path: Path) -> Config:
    """The settings for a namelist at ``path``, whose ``dn_bcpara`` and ``coupling_file`` each name NetCDF or YAML."""
    folder = _folder(path)
    factors, mapping = folder / namelist.dn_bcpara, folder / namelist.coupling_file
    for_correction = _yaml(factors) if namelist.ibc_type else None
    for_ocean = _yaml(mapping) if namelist.remaps else None
    config = for_correction or for_ocean or Config(path=path)
    if not namelist.ibc_type:
        config = dataclasses.replace(config, enabled=False)
    elif not for_correction:
        if namelist.ibc_type not in _METHODS:
            raise HdPluginError(f"{path}: ibc_type is {namelist.ibc_type}. Set it to 0, 1 or 2.")
        correction = CorrectionSettings(method=_METHODS[namelist.ibc_type], factors=factors)
        config = dataclasses.replace(config, enabled=True, correction=correction)
    ocean = config.ocean
    if namelist.remaps:
        ocean = for_ocean.require("ocean") if for_ocean else OceanSettings(mapping=mapping)
    river = _with_sea_runoff(_river(namelist, config, folder), namelist)
    return dataclasses.replace(config, river=river, ocean=ocean)


def _with_sea_runoff(river: RiverSettings, namelist: Namelist) -> RiverSettings:
    """Unless the settings say what to do with runoff on sea cells, do as HD does."""
    from ...remap.sea_runoff import mask_path

    if river.sea_runoff != "auto" or river.sea_mask:
        return river
    if not namelist.sends_sea_runoff:
        return dataclasses.replace(river, sea_runoff="drop")
    if not mask_path(river):  # nothing tells on which cells
        return dataclasses.replace(river, sea_runoff="all")
    return river


def _folder(path: Path) -> Path:
    return Path(os.path.abspath(path)).parent


def _yaml(path: Path) -> Config | None:
    """None for a NetCDF file, or what is meant to be one: its reader then says what is wrong."""
    from ...files.netcdf import is_netcdf

    return None if is_netcdf(path) or path.suffix.lower() in (".nc", ".nc4") else load_config(path)


def _river(namelist: Namelist, config: Config, folder: Path) -> RiverSettings:
    """HD's arrays follow its own network file, and it passes on sink water itself."""
    river = config.river or RiverSettings(network=folder / NETWORK)
    sinks = _SINKS.get(namelist.icpl_sinks, "drop")
    if river.sinks not in ("drop", sinks):
        raise HdPluginError(
            f"{config.path}: river.sinks is {river.sinks}, but HD follows icpl_sinks = {namelist.icpl_sinks}. "
            "Make them agree, or leave river.sinks out."
        )
    network = folder / NETWORK if os.path.exists(folder / NETWORK) else river.network
    return dataclasses.replace(river, network=network, sinks=sinks)
