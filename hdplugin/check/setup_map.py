"""The picture of ``hdplugin check --plot``: mouths, links and peak flux on the ocean's own coast."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle

from ..arrays import Floats
from ..errors import HdPluginError
from ..files.output import whole_file
from ..ocean.grid import OceanGrid
from ..remap.search import locate, tree_of
from ..sphere import unit_vectors, wrap_longitude
from ..step.setup import Setup

_LAND, _SEA = "#d9d2c0", "#dcecf5"


def draw_setup(path: Path, setup: Setup, flux: Floats | None) -> None:
    """``flux`` is the peak at each of ``setup.targets`` in kg m-2 s-1, if known."""
    figure = Figure(figsize=(12, 8), layout="constrained")
    draw_mapping(figure.subplots(), setup, flux)
    save_figure(figure, path, [*setup.mapping.ocean.files] if setup.mapping else [])


def save_figure(figure: Figure, path: Path, inputs: list[Path]) -> None:
    kind = path.suffix[1:].lower()
    if kind not in ("png", "pdf", "svg", "jpg"):
        raise HdPluginError(f"{path}: unknown kind of picture. End the name with .png, .pdf, .svg or .jpg.")
    with whole_file(path, inputs) as temporary:
        figure.savefig(temporary, format=kind, dpi=130)


def draw_mapping(axes: Any, setup: Setup, flux: Floats | None) -> None:
    """Draw into matplotlib ``axes``, in plain longitude and latitude."""
    network, mapping = setup.network, setup.mapping
    assert mapping
    ocean = mapping.ocean
    angles = np.radians(ocean.lon[np.isfinite(ocean.lon)])
    mean = np.exp(1j * angles).mean()
    middle = float(np.degrees(np.angle(mean))) if abs(mean) > 0.3 else 0.0  # a region may straddle the date line

    def east(lon: Floats) -> Floats:
        return middle + wrap_longitude(lon - middle)

    _draw_ocean(axes, ocean, east(ocean.lon))
    size = float(np.clip(3000 / np.count_nonzero(mapping.inside), 1.5, 22))
    if flux is not None and (wet := flux > 0).any():
        order = np.flatnonzero(wet)[np.argsort(flux[wet])]
        lon, lat = ocean.position(setup.targets[order])
        norm = LogNorm(max(flux[wet].min(), flux.max() * 1e-4), flux.max())
        dots = axes.scatter(east(lon), lat, 2.5 * size, flux[order], MarkerStyle("s"), "viridis_r", norm, lw=0)
        axes.figure.colorbar(dots, ax=axes, shrink=0.6, label="peak flux, kg m$^{-2}$ s$^{-1}$")
    lon, lat = network.position(network.mouths)
    lon, linked = east(lon), mapping.entry >= 0
    to_lon, to_lat = ocean.position(mapping.entry[linked])
    ends = [(lon[linked], lat[linked]), (lon[linked] + wrap_longitude(to_lon - lon[linked]), to_lat)]
    axes.add_collection(LineCollection(np.transpose(ends, (2, 0, 1)).tolist(), color="black", lw=0.6, label="link"))
    for which, label, style in (
        (linked, "linked mouth", {"color": "black", "s": size / 3, "lw": 0}),
        (~linked & mapping.inside, "unlinked mouth", {"color": "#d1202f", "s": 1.5 * size, "marker": "x"}),
        (~mapping.inside, "outside the ocean grid", {"color": "#e08a00", "s": size / 2, "lw": 0}),
    ):
        axes.scatter(lon[which], lat[which], label=f"{label} ({which.sum()})", **style)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=4, frameon=False, fontsize="small")
    axes.set_title(f"{network.path.name} on {ocean.path.name}", parse_math=False)


def _draw_ocean(axes: Any, ocean: OceanGrid, lon: Floats) -> None:
    """Colour each pixel by the cell nearest to it, which works for every kind of grid."""
    known = np.setdiff1d(np.flatnonzero(np.isfinite(ocean.lat)), ocean.mirrors[:, 0])
    lon, lat = lon.ravel()[known], ocean.lat.ravel()[known]
    pad = 0.06 * max(np.ptp(lon), np.ptp(lat), 0.1)
    box = lon.min() - pad, lon.max() + pad, max(lat.min() - pad, -90), min(lat.max() + pad, 90)
    box = (lon.min(), lon.max(), *box[2:]) if np.ptp(lon) > 340 else box
    x, y = np.meshgrid(np.linspace(*box[:2], 1000), np.linspace(*box[2:], 700))
    tree, pixels = tree_of(ocean, known), unit_vectors(x.ravel(), y.ravel())
    sea = np.ones(len(known), dtype=bool) if ocean.sea is None else ocean.sea.ravel()[known]
    inside = locate(ocean, pixels, 0)[1]
    distance, cell = tree.query(pixels[inside])
    wet = sea[cell]
    if ocean.mesh is not None and sea.all():  # land is where the mesh has no cells
        wet = distance < 0.7 * tree.query(tree.data, k=[min(3, len(known))])[0][cell, 0]
    picture = np.zeros(x.shape, dtype=int)
    picture.ravel()[inside] = 1 + wet
    colours = ListedColormap(["white", _LAND, _SEA])
    axes.imshow(picture, colours, vmin=0, vmax=2, origin="lower", extent=box, interpolation="nearest")
    axes.set(xlim=box[:2], ylim=box[2:], xlabel="longitude", ylabel="latitude")
    axes.set_aspect(1 / max(np.cos(np.radians((box[2] + box[3]) / 2)), 0.2))
