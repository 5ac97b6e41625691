"""Finding the discharge that an HD job has left, before or after the post-processing of HD's scripts."""

import dataclasses
import glob
import re
from pathlib import Path

from ...config.replay import ReplaySettings
from ...config.schema import Files
from ...errors import HdPluginError
from .namelist_file import Namelist

RAW = "_hd_meanflow.nc"
_RENAMED = "_meanflow_"  # hd_post.ksh puts the experiment before this, and the year after it


def _raw_name(namelist: Namelist) -> str:
    """The start of the names that HD itself gives its files."""
    date = namelist.time(1)
    return f"{namelist.out_datapath}{namelist.out_expname}_{date.year:04d}-{date.month:02d}-{date.day:02d}"


def replay_of(namelist: Namelist, folder: Path, has_ocean: bool) -> ReplaySettings:
    """From the job's raw file or, once that has been renamed, from all of the experiment's files."""
    search = Files(folder, ())
    last_part = re.sub(r".*/(?=[^/]+/?$)", "", namelist.out_datapath)  # serves a run's folder that has been moved
    moved = _raw_name(dataclasses.replace(namelist, out_datapath=last_part))
    run = _raw_name(namelist)
    if not search.matches(run + RAW) and search.matches(moved + RAW):
        run = moved
    pattern = run + RAW
    experiment = None if search.matches(pattern) else _experiment(namelist, folder)
    if experiment:
        run = experiment
        pattern = f"{glob.escape(experiment)}_meanflow*.nc"
    files = Files(folder, (pattern,))
    if has_ocean:
        return ReplaySettings(input=files, output=folder / f"{run}_hdplugin_inflow.nc")
    return ReplaySettings(input=files, corrected_output=folder / f"{run}_hdplugin_corrected.nc")


def _experiment(namelist: Namelist, folder: Path) -> str | None:
    """The start of the renamed files' paths. The scripts name them after the run's folder, not after the namelist."""
    search = Files(folder, ())
    named = namelist.out_datapath + namelist.out_expname
    if search.matches(f"{glob.escape(named)}_meanflow*.nc"):
        return named
    place = Path(namelist.out_datapath)
    for out in (place, Path(place.name or "out")):  # the second serves a run's folder that has been moved
        paths = search.matches(f"{glob.escape(str(out))}/*{_RENAMED}[0-9]*.nc")
        names = sorted({re.sub(rf"{_RENAMED}\d.*", "", Path(path).name) for path in paths})
        if len(names) > 1 and folder.name not in names:
            raise HdPluginError(
                f"{folder / out}: holds the discharge of several experiments ({', '.join(names[:10])}). "
                "Replay a YAML configuration whose replay.input names the files of one."
            )
        if names:
            return str(out / (folder.name if folder.name in names else names[0]))
    return None
