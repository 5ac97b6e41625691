"""The picture of ``hdplugin check --plot``: links, undelivered rivers and peak flux on the ocean's own coast."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure

from ..arrays import Bools, Floats, Ints
from ..errors import HdPluginError
from ..files.output import whole_file
from ..ocean.grid.ocean_grid import OceanGrid
from ..remap.search import locate, tree_of
from ..remap.undelivered import Undelivered
from ..sphere import unit_vectors, wrap_longitude
from ..step.setup import Setup

_LAND, _SEA = "#d9d2c0", "#dcecf5"
_LOST, _OUTSIDE = "#d1202f", "#e08a00"
_RINGS, _LABELS = 200, 5  # undelivered rivers that are drawn by size, and labelled

Box = tuple[float, float, float, float]  # west, east, south, north


def save_figure(figure: Figure, path: Path, inputs: list[Path]) -> None:
    kind = path.suffix[1:].lower()
    if kind not in ("png", "pdf", "svg", "jpg"):
        raise HdPluginError(f"{path}: unknown kind of picture. End the name with .png, .pdf, .svg or .jpg.")
    with whole_file(path, inputs) as temporary:
        figure.savefig(temporary, format=kind, dpi=130)


def draw_mapping(
    axes: Any, setup: Setup, flux: Floats | None, undelivered: Undelivered | None = None, empty: Ints | None = None
) -> None:
    """Draw into matplotlib ``axes``, in plain longitude and latitude, the region where the rivers meet the ocean."""
    network, mapping = setup.network, setup.mapping
    assert mapping
    ocean = mapping.ocean
    undelivered = undelivered or Undelivered(setup.config, network, mapping, None)
    entries = setup.targets[flux > 0] if flux is not None and (flux > 0).any() else mapping.entry[mapping.entry >= 0]
    near = np.append(undelivered.cells[undelivered.coastal], network.mouths[np.isin(mapping.entry, entries)])
    region_lon, region_lat = np.concatenate([ocean.position(entries), network.position(near)], axis=1)
    middle = _middle(region_lon)

    def east(lon: Floats) -> Floats:
        return middle + wrap_longitude(lon - middle)

    box = _box(east(region_lon), region_lat, ocean)
    _draw_ocean(axes, ocean, box)
    lon, lat = network.position(network.mouths)
    shown = _within(box, east(lon), lat)
    size = float(np.clip(3000 / max(int(shown.sum()), 1), 1.5, 22))
    if flux is not None and (wet := flux > 0).any():
        order = np.flatnonzero(wet)[np.argsort(flux[wet])]
        lon, lat = ocean.position(setup.targets[order])
        norm = LogNorm(max(flux[wet].min(), flux.max() * 1e-4), flux.max())
        dots = axes.scatter(east(lon), lat, 2.5 * size, flux[order], marker="s", cmap="viridis_r", norm=norm, lw=0)
        axes.figure.colorbar(dots, ax=axes, shrink=0.6, label="peak flux, kg m$^{-2}$ s$^{-1}$")
    lon, lat = network.position(network.mouths)
    lon, linked = east(lon), mapping.entry >= 0
    to_lon, to_lat = ocean.position(mapping.entry[linked])
    ends = [(lon[linked], lat[linked]), (lon[linked] + wrap_longitude(to_lon - lon[linked]), to_lat)]
    axes.add_collection(LineCollection(np.transpose(ends, (2, 0, 1)).tolist(), color="black", lw=0.6, label="link"))
    for which, label, style in (
        (linked, "linked mouth", {"color": "black", "s": size / 3, "lw": 0}),
        (~linked & mapping.inside, "unlinked mouth", {"color": _LOST, "s": 1.5 * size, "marker": "x"}),
        (~mapping.inside, "outside the ocean grid", {"color": _OUTSIDE, "s": size / 2, "lw": 0}),
    ):
        axes.scatter(lon[which], lat[which], label=f"{label} ({(which & shown).sum()})", **style)
    if empty is not None and (which := shown & np.isin(network.mouths, empty)).any():
        label = f"outside the discharge's window ({which.sum()})"
        axes.scatter(lon[which], lat[which], 2 * size, facecolors="none", edgecolors=_OUTSIDE, label=label)
    lon, lat = network.position(undelivered.cells)
    _draw_undelivered(axes, undelivered, east(lon), lat, box, size)
    legend = axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=3, frameon=False, fontsize="small")
    for handle in legend.legend_handles[1:]:
        handle.set_sizes([30])
    axes.set_title(f"{network.path.name} on {ocean.path.name}", parse_math=False)


def _middle(lon: Floats) -> float:
    """The longitude opposite the widest gap, as a region may straddle the date line; 0 for the whole globe."""
    ordered = np.sort(wrap_longitude(lon))
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return float(wrap_longitude(ordered[gaps.argmax()] + gaps.max() / 2 + 180)) if gaps.max() > 60 else 0.0


def _box(lon: Floats, lat: Floats, ocean: OceanGrid) -> Box:
    """Around the points, with enough of the ocean to tell where they are."""
    span = max(np.ptp(lon), np.ptp(lat))
    pad = max(0.08 * span, min(0.6 * float(np.nanmax(ocean.lat) - np.nanmin(ocean.lat)), 2.0) - span / 2, 0.01)
    across, up = (max(pad, 0.3 * span - np.ptp(each) / 2) for each in (lon, lat))
    across = min(across, 180 - np.ptp(lon) / 2)
    return lon.min() - across, lon.max() + across, max(lat.min() - up, -90), min(lat.max() + up, 90)


def _within(box: Box, lon: Floats, lat: Floats) -> Bools:
    return (lon >= box[0]) & (lon <= box[1]) & (lat >= box[2]) & (lat <= box[3])


def _draw_undelivered(axes: Any, rivers: Undelivered, lon: Floats, lat: Floats, box: Box, size: float) -> None:
    """Sinks as triangles, and a ring around each of the largest rivers, whose area follows the river's size."""
    shown = _within(box, lon, lat)
    if (sinks := shown & rivers.sink).any():
        axes.scatter(lon[sinks], lat[sinks], size, _LOST, marker="v", lw=0, label=f"sink ({sinks.sum()})")
    if len(largest := np.flatnonzero(shown & (rivers.inside | rivers.coastal) & (rivers.sizes > 0))[:_RINGS]):
        areas = 600 * rivers.sizes[largest] / rivers.sizes[largest[0]]
        label = f"undelivered, by {'flow' if rivers.by_flow else 'upstream area'}"
        axes.scatter(lon[largest], lat[largest], areas, facecolors="none", edgecolors=_LOST, lw=1.2)
        axes.scatter([], [], 60, facecolors="none", edgecolors=_LOST, label=label)
        for rank, (n, area) in enumerate(zip(largest[:_LABELS], areas, strict=False)):
            across, up = (np.abs(each[largest[:rank]] - each[n]) for each in (lon, lat))
            if ((across < 0.15 * (box[1] - box[0])) & (up < 0.03 * (box[3] - box[2]))).any():
                continue  # it would cover a larger river's label
            offset, plate = (area**0.5 / 2 + 4, 0), {"color": "white", "alpha": 0.7, "pad": 1}
            style = {"textcoords": "offset points", "va": "center", "color": _LOST, "size": "small", "bbox": plate}
            axes.annotate(rivers.amount(rivers.sizes[n]), (lon[n], lat[n]), offset, **style)


def _draw_ocean(axes: Any, ocean: OceanGrid, box: Box) -> None:
    """Colour each pixel by the cell nearest to it, which works for every kind of grid."""
    known = np.setdiff1d(np.flatnonzero(np.isfinite(ocean.lat)), ocean.mirrors[:, 0])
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
    axes.imshow(picture, cmap=colours, vmin=0, vmax=2, origin="lower", extent=box, interpolation="nearest")
    axes.set(xlim=box[:2], ylim=box[2:], xlabel="longitude", ylabel="latitude")
    axes.set_aspect(1 / max(np.cos(np.radians((box[2] + box[3]) / 2)), 0.2))
