"""The commands as Python functions.

Each takes the path of a configuration, or a dict of the same settings whose paths start from the working folder. Each
imports its subject when called, so that no command pays for another's libraries.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .config import Source, load_config
from .couplers.hd_job.namelist import load_any_config
from .errors import warning_scope
from .result import Result

__all__ = ["adjust", "check", "evaluate", "fit", "map", "replay"]


@warning_scope()
def check(
    config: Source,
    *,
    plot: bool | str | os.PathLike[str] = False,
    all: bool = False,
    links: str | os.PathLike[str] | None = None,
) -> Result:
    """Validate a set-up, which may be HD's namelist. ``plot`` names a picture, or is True for one beside the file."""
    from .check.command import run

    loaded = load_any_config(config)
    return run(
        loaded,
        loaded.beside("_map.png") if plot is True else Path(plot) if plot else None,
        all,
        Path(links) if links else None,
    )


@warning_scope()
def fit(config: Source) -> Result:
    """Fit factors to gauges, and write ``fit.output``."""
    from .fit.command import run

    return run(load_config(config))


@warning_scope()
def evaluate(config: Source) -> Result:
    """Score the correction against gauges, and write tables and a report."""
    from .evaluate.command import run

    return run(load_config(config))


@warning_scope()
def replay(config: Source, *, comm: Any = None) -> Result:
    """Correct and remap stored discharge. Collective over the mpi4py communicator ``comm``; rank 0 has the result."""
    from .replay.command import run
    from .step.parallel import Group

    return run(lambda: load_any_config(config, replaying=True), Group(comm))


@warning_scope()
def map(
    config: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    format: str = "scrip",
    grid_names: Sequence[str] | None = None,
    river_first_index: int | None = None,
    ocean_first_index: int | None = None,
    source_units: str | None = None,
) -> Result:
    """Write the mapping for HD or a coupler, by default beside the configuration. The keywords are the flags."""
    from .remap.command import run
    from .remap.conventions import Conventions

    loaded = load_config(config)
    conventions = Conventions(grid_names, river_first_index, ocean_first_index, source_units)
    return run(loaded, Path(output) if output else loaded.beside("_weights.nc"), format, conventions)


@warning_scope()
def adjust(config: Source) -> Result:
    """Correct the weather or runoff that drives a river model."""
    from .adjust.command import run

    return run(load_config(config))
