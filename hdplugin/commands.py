"""The commands as Python functions.

A configuration is the path of a file, by default ``./hdplugin.yaml``, or a dict of the same settings whose paths start
from the working folder. Each function returns a `Result`, raises `HdPluginError` for bad input, and sends warnings to
the logger ``hdplugin``.
"""

# Each function imports its subject when called, so that no command pays for another's libraries.

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from .config import DEFAULT_FILE, Source, as_path, as_paths, load_config
from .couplers.hd_job.namelist import load_any_config
from .errors import memory_errors, warning_scope
from .result import Result

if TYPE_CHECKING:
    from mpi4py.MPI import Comm

__all__ = ["adjust", "check", "evaluate", "fit", "init", "map", "replay", "show"]

type PathName = str | os.PathLike[str]


@contextmanager
def _command() -> Iterator[None]:
    """Within a command each warning comes once, and running out of memory is an `HdPluginError`."""
    with warning_scope(), memory_errors():
        yield


@_command()
def init(files: PathName | Iterable[PathName], *, format: str = "cf") -> Result:
    """Tell what some files are, and write ``./hdplugin.yaml`` for them. An existing one is never overwritten.

    Parameters
    ----------
    files : path or iterable of paths
        Files, folders or globs: a river network, its discharge, an ocean grid, and perhaps gauges with their
        station table.
    format : str
        The ocean model whose files the replay is to write, as in ``replay.format``.

    Returns
    -------
    Result
        Its text gives the role of each file, the files that have none, and the settings that are still needed.

    Examples
    --------
    >>> commands.init(["ldd.nc", "dis_*.nc", "domain_cfg.nc", "gauges"], format="nemo")
    """
    from .survey.init import run

    return run(as_paths(files, "files"), format)


@_command()
def show(file: PathName) -> Result:
    """Say what one file is taken for, with its grid, period, units and totals.

    Parameters
    ----------
    file : path
        Any file that `init` takes. Discharge is added up at the mouths of ``./hdplugin.yaml``, if it fits them.

    Returns
    -------
    Result
        Its text has a line for each fact.

    Examples
    --------
    >>> commands.show("dis_2001.nc")
    """
    from .survey.show import run

    return run(as_path(file, "file"))


@_command()
def check(
    config: Source = DEFAULT_FILE, *, plot: bool | PathName = False, all: bool = False, links: PathName | None = None
) -> Result:
    """Validate a set-up, and show where each river goes. Before `fit` it places the gauges and corrects nothing.

    Parameters
    ----------
    config : path or dict
        A YAML configuration, HD's ``namelist.hd``, or the settings themselves.
    plot : path or bool
        A map to write: ``.html`` for one that zooms, or ``.png``, ``.pdf``, ``.svg`` or ``.jpg``. True writes a PNG
        beside the configuration.
    all : bool
        Print every river, not only the first few of each kind.
    links : path, optional
        A ``.csv`` or ``.geojson`` file to write the table of rivers to.

    Returns
    -------
    Result
        ``rivers`` has a row for each river, with positions in degrees, flows in m3/s and distances in km.

    Examples
    --------
    >>> rivers = pandas.DataFrame(commands.check("hdplugin.yaml").rivers)
    >>> rivers[rivers.doubtful].nlargest(10, "flow")
    """
    from .check.command import run

    loaded = load_any_config(config)
    if plot is True:
        plot = loaded.beside("_map.png")
    return run(loaded, _optional_path(plot or None, "plot"), all, _optional_path(links, "links"))


@_command()
def fit(config: Source = DEFAULT_FILE) -> Result:
    """Fit factors to gauges, and write them to ``fit.output``.

    Parameters
    ----------
    config : path or dict
        A configuration with the sections ``river`` and ``fit``.

    Returns
    -------
    Result
        ``gauges`` has a row for each gauge that was used, with its factors.

    Examples
    --------
    >>> pandas.DataFrame(commands.fit("hdplugin.yaml").gauges)
    """
    from .fit.command import run

    return run(load_config(config))


@_command()
def evaluate(config: Source = DEFAULT_FILE) -> Result:
    """Score the correction against gauges, and write tables and a report.

    Parameters
    ----------
    config : path or dict
        A configuration with the section ``fit`` or ``evaluate``.

    Returns
    -------
    Result
        ``scores``, ``gauges`` and ``basins`` hold the tables of those names, and ``files[0]`` is the report.

    Examples
    --------
    >>> scores = pandas.DataFrame(commands.evaluate("hdplugin.yaml").scores)
    >>> scores.groupby(["test", "flow"]).kge.median()
    """
    from .evaluate.command import run

    return run(load_config(config))


@_command()
def replay(config: Source = DEFAULT_FILE, *, comm: Comm | None = None) -> Result:
    """Correct stored discharge, move it to the ocean grid, and write the ocean model's files.

    Parameters
    ----------
    config : path or dict
        A configuration with the section ``replay``, or HD's ``namelist.hd``.
    comm : mpi4py.MPI.Comm, optional
        The ranks that share out the months. The call is then collective, and only rank 0's result has content.

    Returns
    -------
    Result
        ``budget`` is the water budget, and ``files`` are the outputs.

    Examples
    --------
    >>> commands.replay("hdplugin.yaml").budget.volume("delivered")  # m3
    """
    from .replay.command import run
    from .step.parallel import Group

    return run(lambda: load_any_config(config, replaying=True), Group(comm))


@_command()
def map(
    config: Source = DEFAULT_FILE,
    output: PathName | None = None,
    *,
    format: str = "scrip",
    grid_names: Sequence[str] | None = None,
    river_first_index: int | None = None,
    ocean_first_index: int | None = None,
    source_units: str | None = None,
) -> Result:
    """Write the mapping from mouths to ocean cells, for HD or a coupler.

    Parameters
    ----------
    config : path or dict
        A configuration with the sections ``river`` and ``ocean``.
    output : path, optional
        By default the configuration's name with ``_weights.nc``.
    format : str
        The layout of the file, as in ``hdplugin map --format``.
    grid_names : pair of str, optional
        The river's and the ocean's grid as the coupler calls them. YAC checks them.
    river_first_index, ocean_first_index : {0, 1}, optional
        The global index that each model gives YAC for its first cell. By default 0, but 1 for an ICON grid.
    source_units : str, optional
        Of the field that the coupler maps; by default m3 s-1.

    Returns
    -------
    Result
        ``files[0]`` is the mapping.

    Examples
    --------
    >>> commands.map("hdplugin.yaml", "hdcouple.nc", format="hd")
    """
    from .remap.command import run
    from .remap.conventions import Conventions

    loaded = load_config(config)
    conventions = Conventions(grid_names, river_first_index, ocean_first_index, source_units)
    return run(loaded, _optional_path(output, "output") or loaded.beside("_weights.nc"), format, conventions)


@_command()
def adjust(config: Source = DEFAULT_FILE) -> Result:
    """Correct the weather or runoff that drives a river model.

    Parameters
    ----------
    config : path or dict
        A configuration with the section ``adjust``.

    Returns
    -------
    Result
        ``files`` are the corrected files.

    Examples
    --------
    >>> commands.adjust("configs/adjust_monthly_scaling.yaml").files
    """
    from .adjust.command import run

    return run(load_config(config))


def _optional_path(value: PathName | None, argument: str) -> Path | None:
    return as_path(value, argument) if value else None
