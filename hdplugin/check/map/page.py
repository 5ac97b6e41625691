"""The map as a page that zooms: one HTML file that needs no other. map.js draws it with BokehJS."""

import html
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template

import numpy as np
from scipy import ndimage

from ...arrays import Bools, Floats, Ints
from ...errors import HdPluginError
from ...maps.drawing import COLOURS
from ...maps.graticule import graticule
from ...maps.land import RIVER_WIDTHS
from ...maps.lines import NO_LINES
from ...maps.web import content_policy, packed, script_json
from .scene import FLUX_COLOURS, MARKS, Scene

MOST_CELLS = 150_000  # whose shapes the page holds; of a larger ocean, it holds those along the coast
_COASTAL_ROWS = 12  # of cells at most
_RIVER_CELLS = 150_000
_SURROUNDINGS = 0.5  # what lies beyond the first view on each side, as a share of it
_LIBRARY = ("bokeh.min.js", "bokeh-api.min.js")


def page(scene: Scene) -> str:
    own = files(__package__)
    scripts = [*_library(), (own / "map.js").read_text("utf-8")]
    return Template((own / "map.html").read_text("utf-8")).substitute(
        policy=content_policy(scripts),
        title=html.escape(scene.title),
        style=(own / "map.css").read_text("utf-8"),
        data=script_json(_data(scene)),
        scripts="\n".join(f"<script>{script}</script>" for script in scripts),
    )


def _library() -> list[str]:
    """BokehJS, from the package's files. To import the package would take a second, for nothing."""
    package = find_spec("bokeh")
    if package is None or package.origin is None:
        raise HdPluginError("A map that zooms needs the package bokeh. Install it, or end the map's name with .png.")
    folder = Path(package.origin).parent / "server" / "static" / "js"
    return [(folder / name).read_text("utf-8") for name in _LIBRARY]


def _data(scene: Scene) -> dict[str, object]:
    """All that map.js reads. It unpacks what is `packed` wherever that stands."""
    box, projection = scene.box, scene.projection
    surroundings = projection.on_earth(box.widened(_SURROUNDINGS * box.width, _SURROUNDINGS * box.height))
    land = scene.land(surroundings, _RIVER_CELLS)
    of_interest = surroundings.holds(scene.mouths) | (scene.rivers["name"] != "")
    rows = scene.ranked(np.flatnonzero(of_interest))
    return {
        "projection": vars(projection),
        "box": vars(box),
        "colours": COLOURS,
        "marks": [vars(mark) for mark in MARKS.values()],
        "credit": land.credit,
        "land": _points(land.area.rings),
        "shore": _points(land.area.coast),
        "courses": [
            {"width": width, **_points(lines)} for lines, width in zip(land.rivers, RIVER_WIDTHS, strict=False)
        ],
        "graticule": _points(graticule(projection, surroundings).lines if projection.pole else NO_LINES),
        "sea": _points(scene.sea_area.rings),
        "coast": _points(scene.sea_area.coast),
        "edge": _points(scene.grid_edge),
        **_cells(scene),
        "flux": _flux(scene),
        "rivers": _rivers(scene, rows),
        "links": _links(scene, rows),
        "measure": scene.measure,
        "largest": scene.largest,
        "notShown": len(scene.sites) - len(rows),
    }


def _points(points: Floats) -> dict[str, object]:
    return {"x": packed(points[..., 0].astype("f4")), "y": packed(points[..., 1].astype("f4"))}


def _polygons(polygons: Floats) -> dict[str, object]:
    """The first corners of all come first, then the second ones, which packs best."""
    return {"count": len(polygons), "corners": polygons.shape[1], **_points(polygons.swapaxes(0, 1))}


def _rivers(scene: Scene, rows: Ints) -> dict[str, object]:
    table = scene.rivers
    numbers = ("area_km2", "flow", "factor", "target_lon", "target_lat", "distance_km")
    return {
        **_points(scene.mouths[rows]),
        **{name: packed(table[name][rows].astype("f4")) for name in numbers},
        **{name: packed(table[name][rows].tolist()) for name in ("name", "status", "reason")},
        "kind": packed(scene.kinds[rows].astype("u1")),
        "doubtful": packed(table["doubtful"][rows].astype("u1")),
        "override": packed([scene.links.override(site) for site in scene.sites[rows].tolist()]),
    }


def _links(scene: Scene, rows: Ints) -> dict[str, object]:
    """Each names its river by its place in ``rows``."""
    place = np.full(len(scene.sites), -1)
    place[rows] = np.arange(len(rows))
    link_rows, targets = scene.link_ends
    order = np.argsort(place[link_rows], kind="stable")
    return {"river": packed(place[link_rows][order].astype("i4")), **_points(targets[order])}


def _flux(scene: Scene) -> dict[str, object] | None:
    flux = scene.flux
    if flux is None:
        return None
    scale = {"colours": FLUX_COLOURS, "edges": flux.edges.tolist()}
    return {**_polygons(flux.polygons), **scale, "classes": packed(flux.classes.astype("u1"))}


def _cells(scene: Scene) -> dict[str, object]:
    """The shapes of sea cells, and the centres of those that an override may name."""
    ocean = scene.ocean
    cells = scene.sea if scene.sea.sum() <= MOST_CELLS else _along_the_coast(scene)
    usable = cells if ocean.idle is None else cells & ~ocean.idle.ravel()
    return {
        "cells": _polygons(scene.shapes.points(scene.shapes.polygons_of(cells))),
        "centres": _points(scene.projection.points(*ocean.position(np.flatnonzero(usable)))),
    }


def _along_the_coast(scene: Scene) -> Bools:
    """The cells that rivers enter, those at the coast, and as many rows beyond them as `MOST_CELLS` allows."""
    ocean, sea = scene.ocean, scene.sea

    def with_neighbours(cells: Bools) -> Bools:
        if ocean.mesh is None:
            block = np.ones((3,) * len(ocean.shape), dtype=bool)
            return ndimage.binary_dilation(cells.reshape(ocean.shape), block).ravel() & sea
        more = cells.copy()
        more[ocean.mesh.edges[cells[ocean.mesh.edges].any(axis=1)]] = True
        return more & sea

    cells = with_neighbours(~sea)
    cells[scene.mapping.entry[scene.mapping.entry >= 0]] = True
    if ocean.mesh is not None:
        cells |= ocean.mesh.rim & sea
    for _ in range(_COASTAL_ROWS - 1):
        more = with_neighbours(cells)
        if more.sum() > MOST_CELLS:
            break
        cells = more
    return cells
