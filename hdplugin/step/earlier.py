"""Restarts of a set-up that had fewer mouths: under the released rule for estuaries, or without runoff on sea cells."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..remap.loading import load_mapping
from ..remap.mapping import select_mouths
from ..rivers.network.outlets import former_network
from ..sphere import distance_km
from .restart_file import Restart
from .setup import Setup


def forms_of(setup: Setup) -> Iterator[Setup]:
    """``setup``, and what the same configuration meant before. Their sites are all among its own."""
    yield setup
    if setup.without_sea:
        yield (setup := setup.without_sea)
    yield from _with_former_mouths(setup)
    if setup.mapping and setup.mapping.ocean.former:  # its rivers could go to cells that the model does not compute
        mapping, cap = load_mapping(setup.config, setup.network, former=True)
        yield (setup := replace(setup, mapping=mapping, cap=cap))
        yield from _with_former_mouths(setup)


def _with_former_mouths(setup: Setup) -> Iterator[Setup]:
    if len(setup.network.new_mouths):
        network, mapping, cap = former_network(setup.network), setup.mapping, setup.cap
        if mapping:
            mapping = select_mouths(mapping, np.searchsorted(setup.network.mouths, network.mouths))
        if mapping and cap:
            from ..remap.cap import make_cap  # these need SciPy
            from ..remap.placement import water_of

            cap = make_cap(water_of(mapping.ocean, setup.config.require("ocean")), mapping.target, cap.max_flux)
        yield replace(setup, network=network, mapping=mapping, cap=cap)


def widen(restart: Restart, old: Setup, new: Setup) -> Restart:
    """A restart of ``old`` for ``new``. Further accounts start at 0, and further sites cold."""
    sites = _places(new.sites, old.sites)
    cells, wanted = (each.targets if each.mapping else each.network.mouths for each in (new, old))
    if new.mapping and len(gone := np.flatnonzero(~np.isin(wanted, cells))):  # their accounts join the nearest
        ocean, wanted = new.mapping.ocean, wanted.copy()
        points = ocean.position(cells)
        wanted[gone] = [cells[distance_km(*ocean.position(cell), *points).argmin()] for cell in wanted[gone]]
    targets = _places(cells, wanted)

    def spread(values: Floats, places: Ints, size: int, other: float = 0.0) -> Floats:
        wider = np.full((len(values), size), other)
        wider[:, places] = 0.0
        np.add.at(wider.T, places, values.T)
        return wider

    sums = spread(restart.books.sums, new.accounts.addresses(sites, targets), len(new.accounts))
    history, state = (
        spread(restart.history, sites, len(new.sites)),
        spread(restart.state, sites, len(new.sites), np.nan),
    )
    if "timing" in restart.options:  # the last row is the time of day, which all sites share
        state[-1] = restart.state[-1, 0]
    return replace(restart, books=replace(restart.books, sums=sums), history=history, state=state)


def _places(cells: Ints, wanted: Ints) -> Ints:
    order = np.argsort(cells)
    return order[np.searchsorted(cells, wanted, sorter=order)]
