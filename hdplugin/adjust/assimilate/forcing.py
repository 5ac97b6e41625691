"""HD's residence times, and runoff and drainage as HD reads them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.netcdf import find_variable, open_dataset
from ...files.output import add_axes, add_variable
from ...rivers.discharge.alignment import read_field
from ...rivers.network.river_network import RiverNetwork
from ..weather import output as out
from ..weather.fields import Field
from ..weather.grid import Grid

_MAP = ("lat", "lon")
_PARAMETERS = ("ALF_K", "ALF_N", "AGF_K", "ARF_K", "ARF_N")


def network_grid(network: RiverNetwork) -> Grid:
    if not network.gridded:
        raise HdPluginError(
            f"{network.path}: a list of mouths cannot route runoff. Set river.network to HD's hdpara.nc."
        )
    if network.projected or not network.routed:
        raise HdPluginError(
            f"{network.path}: the corrected runoff is for HD, which needs flow directions on a longitude-latitude "
            "grid. Set river.network to HD's hdpara.nc."
        )
    return Grid(network.path, _MAP, network.shape, network.lon[None, :], network.lat[:, None])


def read_residence_times(network: RiverNetwork, cells: Ints) -> Floats | None:
    """Mean days in HD's overland, groundwater and river cascades, (3, cell); None if the file does not have them."""
    with open_dataset(network.path) as dataset:
        variables = [find_variable(dataset, name) for name in _PARAMETERS]
        if any(variable is None for variable in variables):
            return None
        overland, n_overland, ground, river, n_river = (read_field(v, network).ravel()[cells] for v in variables)
    return np.fmax([overland * n_overland, ground, river * n_river], 0)


class ForcingWriter:
    """HD takes ``runoff`` and ``drainage`` by name, north first, and ignores packing, missing values and units."""

    def __init__(
        self, dataset: Any, network: RiverNetwork, runoff: Field, years: Ints, zones: Ints, gauges: Sequence[str]
    ) -> None:
        """``zones`` is the sub-catchment of each cell of the network, from 0, or -1."""
        self.dataset, self.records, self.zones = dataset, {"time": len(runoff)}, zones
        rows, columns = np.argsort(-network.lat), np.argsort(np.unwrap(network.lon, period=360))
        self.order = (rows[:, None] * len(columns) + columns).ravel()
        add_axes(dataset, network.lon[columns], network.lat[rows])
        out.define_time(dataset, runoff.files[0], "time", runoff.stamps.bounds is not None)
        out.write_times(dataset["time"], runoff.stamps)
        for name in ("runoff", "drainage"):
            field = out.define_field(dataset, runoff.files[0], runoff.dtype, ("time", *_MAP), self.records, name)
            for key in set(field.ncattrs()) - {"units", "cell_methods", "_FillValue"}:
                field.delncattr(key)
            field.long_name = f"{name} after assimilation of discharge"
        dataset.ufakru = runoff.si_factor
        dataset.createDimension("gauge", len(gauges))
        dataset.createVariable("gauge_id", str, ("gauge",))[:] = np.array(gauges, dtype=object)
        meaning = "position in gauge_id, from 0, of the first gauge downstream; -1 for none"
        add_variable(dataset, "subcatchment", _MAP, self._map(zones).astype(np.int32), long_name=meaning)
        self.years = years.astype(np.int32)
        add_variable(dataset, "year", ("year",), self.years)
        for name, dimensions, units, meaning in (
            ("gauge_factor", ("gauge",), "1", "factor of the sub-catchment above the gauge"),
            ("factor", _MAP, "1", "factor on runoff and drainage"),
            ("evaporation_change", _MAP, runoff.units.text, "mean change in evaporation that the factor implies"),
        ):
            chunks = (1, *(len(dataset.dimensions[dimension]) for dimension in dimensions))
            variable = dataset.createVariable(
                name, "f8", ("year", *dimensions), zlib=True, complevel=1, chunksizes=chunks
            )
            variable.setncatts({"units": units, "long_name": meaning})

    def _map(self, values: Any) -> Any:
        return values[self.order].reshape(len(self.dataset["lat"]), -1)

    def write_year(self, year: int, first: int, factors: Floats, fields: Sequence[Iterable[Floats]]) -> None:
        """Scale and store runoff and drainage, each in (record, cell) pieces without NaN, from record ``first`` on."""
        by_cell, mean = np.append(factors, 1.0)[self.zones], np.zeros(len(self.zones))
        for name, pieces in zip(("runoff", "drainage"), fields, strict=True):
            total, record = np.zeros(len(self.zones)), first
            for piece in pieces:
                out.write_records(
                    self.dataset[name], self.records, [(piece * by_cell).take(self.order, axis=1)], record
                )
                total += piece.sum(axis=0)
                record += len(piece)
            mean += total / (record - first)
        row = int(np.searchsorted(self.years, year))
        self.dataset["gauge_factor"][row] = factors
        self.dataset["factor"][row] = self._map(by_cell)
        self.dataset["evaporation_change"][row] = self._map((1 - by_cell) * mean)
