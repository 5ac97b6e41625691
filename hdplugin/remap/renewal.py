"""Rivers that replace their cell's water faster than an ocean model can take, and the spreading that cures it."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config import Config
from ..config.ocean import OceanSettings
from ..errors import HdPluginError
from ..ocean.grid.areas import spacing_areas
from ..ocean.grid.depths import read_depths
from ..ocean.grid.ocean_grid import WATER_DENSITY, OceanGrid
from ..phrases import counted
from ..rivers.network.drainage import river_sizes
from ..rivers.network.river_network import RiverNetwork
from .mapping import Mapping

# NEMO aborted when a river renewed its top layer in 77 s, and ran at 1,000 s.
LAYER_SECONDS = 900.0
# ROMS gave negative salinity when a river renewed the whole cell in 3,000 s, and none at 14,000 s.
COLUMN_SECONDS = 7_200.0

HARMLESS_FLUX = 0.01  # kg m-2 s-1: takes hours to renew even 10 cm, so the depths need not be read
_MARGIN = 1.2  # the proposed radius makes renewal so much slower than the limit
_RADII_KM = np.outer([0.01, 0.1, 1, 10, 100], [1, 1.5, 2, 3, 5, 7]).ravel()
_TRIES = 8  # radii, from the first that could do


@dataclass(frozen=True, eq=False)
class _Limits:
    """Flat over the ocean grid; NaN where the depth is unknown."""

    thickness: Floats  # m, of what the river renews
    seconds: Floats  # in which it may do so
    is_column: Bools  # whether that is the whole cell, and not its top

    @property
    def flux(self) -> Floats:
        """The highest flux in kg m-2 s-1."""
        return WATER_DENSITY * self.thickness / self.seconds


def renewal_warning(
    config: Config, network: RiverNetwork, mapping: Mapping, targets: Ints, peak_flux: Floats | None
) -> str | None:
    """The message if the ``peak_flux`` at the ocean cells ``targets``, in kg m-2 s-1, is too much for any of them."""
    settings: OceanSettings = config.require("ocean")
    if peak_flux is None or not settings.grid or not (peak_flux > HARMLESS_FLUX).any():
        return None
    ocean = mapping.ocean
    limits = _limits(ocean, settings)
    excess = np.nan_to_num(peak_flux / limits.flux[targets])
    if not (excess > 1).any():
        return None

    worst = int(excess.argmax())
    cell = int(targets[worst])
    flow = peak_flux * _areas(ocean, targets) / WATER_DENSITY
    water = "the whole depth" if limits.is_column[cell] else "the top layer"
    others = int(np.count_nonzero(excess > 1)) - 1
    too = f", and {counted(others, 'other cell is', 'other cells are')} renewed too fast as well" if others else ""
    return (
        f"{config.path}: at its peak of {flow[worst]:,.0f} m3/s, {_main_river(network, mapping, cell)} renews {water} "
        f"({limits.thickness[cell]:.3g} m) of {ocean.describe(cell)} in {limits.seconds[cell] / excess[worst]:,.0f} s"
        f"{too}. Below about {limits.seconds[cell]:,.0f} s, ocean models abort or give negative salinity. "
        f"{_cure(settings, mapping, targets, flow, limits, excess)}"
    )


def _limits(ocean: OceanGrid, settings: OceanSettings) -> _Limits:
    """A model with fixed levels puts rivers into its top layer, and any model keeps them within the cell."""
    depths = read_depths(ocean)
    unknown = np.full(ocean.lon.size, np.nan)
    bottom = unknown if depths.bottom is None else depths.bottom
    top = unknown if depths.top_layer is None else depths.top_layer
    if settings.entry_depth_m:
        top = np.fmin(np.fmax(top, settings.entry_depth_m), bottom)
    is_column = np.isnan(top) | (bottom / COLUMN_SECONDS < top / LAYER_SECONDS)
    return _Limits(np.where(is_column, bottom, top), np.where(is_column, COLUMN_SECONDS, LAYER_SECONDS), is_column)


def _areas(ocean: OceanGrid, cells: Ints) -> Floats:
    return spacing_areas(ocean.lon, ocean.lat, cells) if ocean.area is None else ocean.area.ravel()[cells]


def _main_river(network: RiverNetwork, mapping: Mapping, cell: int) -> str:
    mouths = network.mouths[mapping.source[mapping.target == cell]]
    if len(mouths) == 0:  # the cap has moved the water here
        return "river water"
    areas = river_sizes(network, mouths)
    if len(mouths) > 1 and np.isnan(areas).any():
        return f"the water of {network.describe(mouths[0])} and {counted(len(mouths) - 1, 'other river')}"
    return network.describe(mouths[areas.argmax()])


def _cure(
    settings: OceanSettings, mapping: Mapping, targets: Ints, flow: Floats, limits: _Limits, excess: Floats
) -> str:
    cap = _round_down(float(np.nanmin(limits.flux[targets])) / _MARGIN)
    if settings.max_flux:  # it hides how large the rivers are
        return f"Lower ocean.max_flux to {cap:g}."
    radius = _curing_radius(settings, mapping, targets, flow, limits, excess)
    if radius is None:
        return (
            f"No spreading cures that, as the water around it is too small. Set ocean.max_flux to {cap:g}, or move "
            "the river into wider water with ocean.overrides."
        )
    rebuild = ", and build the mapping again" if settings.mapping and mapping.spread_radius_km else ""
    return f"Set ocean.spread_radius_km to {radius:g}{rebuild}."


def _round_down(value: float) -> float:
    """To one digit."""
    unit = 10 ** np.floor(np.log10(value))
    return float(f"{value // unit * unit:.1g}")


def _curing_radius(
    settings: OceanSettings, mapping: Mapping, targets: Ints, flow: Floats, limits: _Limits, excess: Floats
) -> float | None:
    """A round radius with which no cell exceeds its limit, even if all rivers peak at once."""
    from .spread import spread_links  # these need SciPy
    from .water import water_of

    ocean = mapping.ocean
    if ocean.area is None:
        ocean = replace(ocean, area=_areas(ocean, np.arange(ocean.lon.size)).reshape(ocean.shape))
    water = water_of(ocean, settings)
    entries, peaks = _peaks_by_entry(mapping, targets, flow)
    # Spreading lowers the flux at most to that of a cone over a whole disc.
    least_km = np.sqrt(3 / np.pi * excess * _areas(ocean, targets)).max() / 1e3
    radii = _RADII_KM[np.greater(_RADII_KM, max(least_km, mapping.spread_radius_km))]
    for radius in radii[:_TRIES].tolist():
        try:
            source, cell, share = spread_links(water, np.arange(len(entries)), entries, np.ones(len(entries)), radius)
        except HdPluginError:  # too many links, or a mesh without neighbours
            return None
        reached = np.unique(cell)
        flux = WATER_DENSITY * np.bincount(cell, share * peaks[source])[reached] / ocean.areas(reached)
        if not (_MARGIN * flux > limits.flux[reached]).any():
            return float(radius)
    return None


def _peaks_by_entry(mapping: Mapping, targets: Ints, flow: Floats) -> tuple[Ints, Floats]:
    """The cells where rivers enter, and at most how much does, in m3/s, from the peak ``flow`` at ``targets``."""
    if not mapping.spread_radius_km:
        return targets[flow > 0], flow[flow > 0]
    at_entry = mapping.target == mapping.entry[mapping.source]
    entries, first = np.unique(mapping.target[at_entry], return_index=True)
    return entries, flow[np.searchsorted(targets, entries)] / mapping.weight[at_entry][first]
