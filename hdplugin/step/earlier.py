"""Opening restarts that the same configuration wrote under earlier rules.

Those rules had fewer mouths (no estuaries, no runoff on sea cells), took the nearest coastal cell by default, and knew
less of where ocean models compute. A restart names its set-up only by a fingerprint, so each is rebuilt and tried.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints
from ..errors import warn
from ..ocean.grid.ocean_grid import OceanGrid
from ..phrases import NAMED, counted, first_few
from ..remap.loading import map_onto
from ..remap.mapping import select_mouths
from ..rivers.network.drainage import river_sizes
from ..rivers.network.outlets import former_network
from ..sphere import unit_vectors
from .restart_file import Restart
from .setup import Setup


def forms_of(setup: Setup) -> Iterator[Setup]:
    """``setup``, and what the same configuration meant before. Their sites are all among its own."""
    for form in _with_earlier_links(setup):
        yield form
        rivers_alone = form.without_sea or form
        if form.without_sea:
            yield rivers_alone
        if len(rivers_alone.network.new_mouths):
            yield _with_former_mouths(rivers_alone)


def _with_earlier_links(setup: Setup) -> Iterator[Setup]:
    yield setup
    if setup.mapping is None:
        return
    ocean = setup.mapping.ocean
    if setup.mapping.ways:
        yield _relinked(setup, ocean)
    while ocean.former:  # its rivers could go to cells that the model does not compute
        ocean = ocean.former
        yield _relinked(setup, ocean)


def _relinked(setup: Setup, ocean: OceanGrid) -> Setup:
    """``setup`` on ``ocean``, with the nearest coastal cell in place of the search by water."""
    config = setup.config
    settings = config.require("ocean")
    if settings.search == "water":
        config = replace(config, ocean=replace(settings, search="great_circle"))
    rivers_alone = setup.without_sea or setup
    mapping, cap = map_onto(config, rivers_alone.network, ocean)
    return replace(rivers_alone, config=config, mapping=mapping, cap=cap).with_sea(setup.sea_cells)


def _with_former_mouths(setup: Setup) -> Setup:
    network, mapping, cap = former_network(setup.network), setup.mapping, setup.cap
    if mapping:
        mapping = select_mouths(mapping, np.searchsorted(setup.network.mouths, network.mouths))
    if mapping and cap:
        from ..remap.cap import make_cap  # these need SciPy
        from ..remap.water import water_of

        cap = make_cap(water_of(mapping.ocean, setup.config.require("ocean")), mapping.target, cap.max_flux)
    return replace(setup, network=network, mapping=mapping, cap=cap)


def written_by(setup: Setup, restart: Restart) -> Setup | None:
    """The form of ``setup`` that wrote ``restart``; None if it belongs to another network or mapping."""
    forms = (form for form in forms_of(setup) if form.fingerprint() == restart.fingerprint)
    found = next(forms, None)
    if found and found.mapping and found.mapping.ways and restart.search != "water":
        return next(forms, found)  # rivers can move and still fill the same cells
    return found


def warn_of_moved(path: Path, old: Setup, new: Setup) -> None:
    """Name the rivers that enter elsewhere than they did when the restart at ``path`` was written."""
    if old.mapping is None or new.mapping is None:
        return
    mouths, ocean = old.network.mouths, new.mapping.ocean
    before = old.mapping.entry
    after = new.mapping.entry[np.searchsorted(new.network.mouths, mouths)]
    moved = np.flatnonzero(before != after)
    if len(moved) == 0:
        return
    areas = river_sizes(old.network, mouths[moved])

    def place(cell: int) -> str:
        return "nowhere" if cell < 0 else f"lon {ocean.lon.flat[cell]:.3f}, lat {ocean.lat.flat[cell]:.3f}"

    names = []
    for n in np.argsort(-areas, kind="stable")[:NAMED]:
        mouth = moved[n]
        size = f" with {areas[n]:,.0f} km2" if areas[n] >= 0 else ""
        names.append(
            f"{new.network.describe(mouths[mouth])}{size} (from {place(before[mouth])} to {place(after[mouth])})"
        )
    remedy = ""
    if new.mapping.ways:
        remedy = " The search is now by water; to keep the nearest coastal cell, set ocean.search to great_circle."
    warn(
        f"{path}: its budget and state go on, but {counted(len(moved), 'river has', 'rivers have')} moved since it "
        f"was written: {first_few(names, total=len(moved))}.{remedy}"
    )


def widen(restart: Restart, old: Setup, new: Setup) -> Restart:
    """A restart of ``old`` for ``new``. Further accounts start at 0, and further sites cold."""
    sites = _places(new.sites, old.sites)
    accounts = new.accounts.addresses(sites, _target_places(old, new))
    sums = _scattered(restart.books.sums, accounts, len(new.accounts))
    history = _scattered(restart.history, sites, len(new.sites))
    state = _scattered(restart.state, sites, len(new.sites), elsewhere=np.nan)
    if "timing" in restart.options:  # the last row is the time of day, which all sites share
        state[-1] = restart.state[-1, 0]
    return replace(restart, books=replace(restart.books, sums=sums), history=history, state=state)


def _target_places(old: Setup, new: Setup) -> Ints:
    """The target of ``new`` that takes over the account of each target of ``old``: the same, or else the nearest."""
    if new.mapping is None:
        return _places(new.network.mouths, old.network.mouths)
    ocean, targets = new.mapping.ocean, old.targets.copy()
    gone = ~np.isin(targets, new.targets)
    if gone.any():
        from ..remap.search import nearest  # needs SciPy

        targets[gone] = nearest(ocean, new.targets, unit_vectors(*ocean.position(targets[gone])))[0]
    return _places(new.targets, targets)


def _scattered(values: Floats, places: Ints, size: int, elsewhere: float = 0.0) -> Floats:
    """``values`` (row, column) with each column added to its place among ``size``."""
    wider = np.full((len(values), size), elsewhere)
    wider[:, places] = 0.0
    np.add.at(wider.T, places, values.T)
    return wider


def _places(cells: Ints, wanted: Ints) -> Ints:
    order = np.argsort(cells)
    return order[np.searchsorted(cells, wanted, sorter=order)]
