"""Checking how YAC has paired the component's points with the models' cells. It drops unpaired water silently."""

import numpy as np

from ...arrays import Ints
from ...errors import HdPluginError, warn
from ...remap.sea_runoff import mask_path
from ...step.setup import Setup
from .timing import Partner

MATCH_METRES = 100  # single-precision coordinates are good to a few metres


def check_river(setup: Setup, river: Partner, sent: Ints) -> None:
    """``sent`` are the river cells that the model sends; ``setup`` has no sea cells."""
    unpaired = np.flatnonzero(~np.isin(setup.sites, sent))
    if not len(unpaired):
        return
    cause = (
        f"{river}: sends nothing for {len(unpaired)} mouths or sinks of {setup.network.path}, "
        f"first {setup.network.describe(setup.sites[unpaired[0]])}."
    )
    if unpaired[0] < len(setup.network.mouths):
        raise HdPluginError(f"{cause} Check that the model has the same grid, and does not mask these cells.")
    if setup.config.require("river").sinks != "drop":
        raise HdPluginError(f"{cause} All are sinks, which HD masks. Leave river.sinks out, and use HD's icpl_sinks.")
    warn(f"{cause} All are sinks: their water is lost and not in the budget, unless the model passes it to the mouths.")


def check_sea_mask(setup: Setup, river: Partner, sent: Ints) -> None:
    """Warn if the mask of ``setup`` has other sea cells than are ``sent``."""
    marked = setup.sea_cells
    path = mask_path(setup.config.require("river"))
    differ = np.setxor1d(marked, sent)
    if path and len(differ):
        warn(
            f"{path}: marks {len(marked)} sea cells, but {river} sends {len(sent)}; {len(differ)} differ. All that is "
            "sent is delivered, but a replay or weights would follow the mask. Check it, and HD's icpl_mask_tohd."
        )


def check_ocean(setup: Setup, ocean: Partner, reached: Ints) -> None:
    """``reached`` has one of the set-up's ocean cells for each of the model's cells that is paired with it."""
    assert setup.mapping
    grid, targets = setup.mapping.ocean, setup.targets
    receivers = np.bincount(reached, minlength=grid.lon.size)[targets]
    copies = np.bincount(grid.mirrors[:, 1], minlength=grid.lon.size)[targets]
    bad = np.flatnonzero((receivers == 0) | (receivers > 1 + copies))
    if len(bad):
        raise HdPluginError(
            f"{ocean}: has {receivers[bad[0]]} unmasked cells, not one, within {MATCH_METRES} m of "
            f"{grid.describe(targets[bad[0]])}; {len(bad)} receiving cells are affected. "
            f"Check that the model has the grid and mask of {grid.path}."
        )
