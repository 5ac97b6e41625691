"""What a map of a set-up shows, in the plane of the map."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...maps.cells import Quadrilaterals, Shapes, ocean_shapes
from ...maps.land import Land, find_land, matches_the_world
from ...maps.lines import NO_LINES, Area
from ...maps.projection import Box, Projection
from ...ocean.grid.reader import read_corners
from ...remap.links import Links, Status
from ...result import Table
from ...step.setup import Setup
from ..rivers import NO_DISCHARGE

_MARGIN = 0.05  # around the rivers, as a share of the map's longer side
_LEAST_SIDE = 0.05  # degrees
_LEAST_CELLS = 8  # of the ocean, along each side of the map
_SHAPES = (0.7, 2.4)  # the narrowest and the widest map, as width over height
_OCEAN_GROWTH = 3  # a map grows up to so many times to show all the sea,
_NETWORK_GROWTH = 1.5  # and then to show all mouths
_SEA_SAMPLE = 50_000  # cells that stand for the extent of the sea
_FLUX_DECADES = 4  # of the colour scale


class Kind(IntEnum):
    """How a river is marked. Later kinds are drawn on top."""

    ELSEWHERE = 0
    DRY = 1
    DELIVERED = 2
    DOUBTFUL = 3
    DROPPED = 4


@dataclass(frozen=True)
class Mark:
    label: str
    colour: str
    ink: str = "#1c2530"  # of the river's name


MARKS = {
    Kind.ELSEWHERE: Mark("not delivered", "#8d949c", "#5d6875"),
    Kind.DRY: Mark("without discharge", "#9467bd"),
    Kind.DELIVERED: Mark("delivered", "#1565b0"),
    Kind.DOUBTFUL: Mark("delivered, but doubtful", "#f08c00", "#9c5200"),
    Kind.DROPPED: Mark("dropped near the coast", "#d1202f", "#b3121f"),
}
FLUX_COLOURS = ("#e9f7df", "#cdecbf", "#a6dba0", "#74c58b", "#3da574")  # from the least peak flux to the greatest


@dataclass(frozen=True, eq=False)
class Flux:
    """The ocean cells that receive water."""

    polygons: Floats  # (polygon, corner, 2)
    classes: Ints  # (polygon,): which of `FLUX_COLOURS`
    edges: Floats  # between the classes, in kg m-2 s-1


class Scene:
    """The rivers and the ocean of ``setup``, which has a mapping.

    Parameters
    ----------
    rivers, sites : the table of rivers and the site of each row, from `river_table`.
    peak_flux : for each of ``setup.targets`` in kg m-2 s-1, if known.
    """

    def __init__(self, setup: Setup, links: Links, rivers: Table, sites: Ints, peak_flux: Floats | None) -> None:
        assert setup.mapping
        self.setup = setup
        self.mapping = setup.mapping
        self.ocean = setup.mapping.ocean
        self.links = links
        self.rivers = rivers
        self.sites = sites
        self.peak_flux = peak_flux
        self.title = f"{setup.network.path.name} on {self.ocean.path.name}"
        self.kinds = _kinds(rivers)
        self.sea = self._sea_cells()
        self.projection, self.box = self._region()
        self.mouths = self.projection.points(rivers["lon"], rivers["lat"])

    # The rivers

    @cached_property
    def measure(self) -> str:
        """The column by which rivers are sized; empty if none is known."""
        return next((name for name in ("flow", "area_km2") if (self.rivers[name] > 0).any()), "")

    @cached_property
    def sizes(self) -> Floats:
        """By `measure`, and 0 where that is unknown."""
        if not self.measure:
            return np.zeros(len(self.sites))
        return np.nan_to_num(self.rivers[self.measure]).clip(0)

    @cached_property
    def largest(self) -> float:
        """The size that gets the largest circle. Rivers of other oceans do not count."""
        sizes = self.sizes[self.kinds != Kind.ELSEWHERE]
        return float(sizes.max(initial=0) or self.sizes.max(initial=0) or 1)

    def ranked(self, rows: Ints) -> Ints:
        """``rows`` with the doubtful rivers first and those of other oceans last, and otherwise by size."""
        return rows[np.lexsort((-self.sizes[rows], self.kinds[rows] == Kind.ELSEWHERE, ~self.rivers["doubtful"][rows]))]

    @cached_property
    def link_ends(self) -> tuple[Ints, Floats]:
        """For each link the row of its river, and its target (link, 2). A river with several targets has several."""
        mapping = self.mapping
        rows = np.flatnonzero(self.links.entry[self.sites] >= 0)
        cells = self.links.entry[self.sites[rows]]
        if not mapping.spread_radius_km:  # spread links are too many, and the flux shows their cells
            row_of_site = np.full(len(self.links.entry), -1)
            shared = np.flatnonzero(self.rivers["status"] == Status.SHARED)
            row_of_site[self.sites[shared]] = shared
            further = (row_of_site[mapping.source] >= 0) & (mapping.target != mapping.entry[mapping.source])
            rows = np.append(rows, row_of_site[mapping.source[further]])
            cells = np.append(cells, mapping.target[further])
        return rows, self.projection.beside(self.projection.points(*self.ocean.position(cells)), self.mouths[rows])

    # The ocean

    @cached_property
    def shapes(self) -> Shapes:
        settings = self.setup.config.require("ocean")
        corners = read_corners(settings) if self.ocean.mesh is not None and settings.grid else None
        return ocean_shapes(self.ocean, corners, self.projection)

    @cached_property
    def sea_area(self) -> Area:
        area = self.shapes.area(self.sea)
        if len(self.ocean.mirrors) == 0:
            return area
        once = self.sea.copy()  # in a browser, a cell and its copy would cancel
        once[self.ocean.mirrors[:, 0]] = False
        return Area(self.shapes.area(once).rings, area.coast)

    @cached_property
    def grid_edge(self) -> Floats:
        """Lines where a regional grid ends."""
        ends_all_round = len(self.ocean.outer_edges()) == 4
        return self.shapes.edge() if isinstance(self.shapes, Quadrilaterals) and ends_all_round else NO_LINES

    @cached_property
    def flux(self) -> Flux | None:
        if self.peak_flux is None or not (self.peak_flux > 0).any():
            return None
        wet = self.peak_flux > 0
        polygons, owners = self.shapes.cell_points(self.setup.targets[wet])
        top = np.ceil(np.log10(self.peak_flux.max()))
        edges = 10.0 ** np.arange(top - _FLUX_DECADES, top)
        return Flux(polygons, np.searchsorted(edges, self.peak_flux[wet])[owners], edges)

    def land(self, box: Box, river_cells: int) -> Land:
        """The land in ``box``, with ``river_cells`` cells of the network drawn as rivers."""
        network, ocean = self.setup.network, self.ocean
        if network.routed:
            real = matches_the_world(network.position, network.land)
        else:
            real = matches_the_world(ocean.position, ~self.sea & np.isfinite(ocean.lat.ravel()))
        real = real and matches_the_world(ocean.position, self.sea, sea=True)
        return find_land(self.projection, box, network, real, river_cells)

    def _sea_cells(self) -> Bools:
        """Flat. A coupling file without a mask shows only which cells receive water."""
        if self.ocean.sea is None:
            return np.isin(np.arange(self.ocean.lon.size), self.mapping.target)
        sea = self.ocean.sea.flatten()
        copies, owners = self.ocean.mirrors.T
        sea[copies] = sea[owners]
        return sea & np.isfinite(self.ocean.lat.ravel())

    # The region

    def _region(self) -> tuple[Projection, Box]:
        """All rivers that concern the ocean; and all the sea and all other mouths, if that takes little more room."""
        rivers = self.rivers
        mouths = np.column_stack([rivers["lon"], rivers["lat"]])
        targets = np.column_stack([rivers["target_lon"], rivers["target_lat"]])
        cells = np.flatnonzero(self.sea)
        sea = np.column_stack(self.ocean.position(cells[:: len(cells) // _SEA_SAMPLE + 1]))
        places = np.concatenate([mouths[self.kinds != Kind.ELSEWHERE], targets[~np.isnan(targets[:, 0])]])
        if len(places) == 0:  # to show why nothing arrives
            places = np.concatenate([mouths, sea])
        for more, growth in ((sea, _OCEAN_GROWTH), (mouths, _NETWORK_GROWTH)):
            together = np.concatenate([places, more])
            if self._extent(together) <= growth * self._extent(places):
                places = together
        return self._frame(places)

    def _extent(self, places: Floats) -> float:
        """The longer side of a map of them, in degrees of latitude."""
        projection, box = self._frame(places)
        return max(box.width / projection.stretch(box), box.height)

    def _frame(self, places: Floats) -> tuple[Projection, Box]:
        projection = Projection.for_region(*places.T)
        least = max(_LEAST_SIDE, _LEAST_CELLS * self._cell_degrees)
        return projection, projection.frame(projection.points(*places.T), _MARGIN, least, _SHAPES)

    @cached_property
    def _cell_degrees(self) -> float:
        """Roughly the size of an ocean cell."""
        return float(np.nanmax(self.ocean.lat) - np.nanmin(self.ocean.lat)) / math.sqrt(self.ocean.lat.size)


def _kinds(rivers: Table) -> Ints:
    delivered = ~np.isnan(rivers["target_lon"])
    kinds = np.where(delivered, Kind.DELIVERED, Kind.ELSEWHERE)
    kinds[rivers["status"] == NO_DISCHARGE] = Kind.DRY
    kinds[rivers["doubtful"] & delivered] = Kind.DOUBTFUL
    kinds[rivers["doubtful"] & ~delivered] = Kind.DROPPED
    return kinds
