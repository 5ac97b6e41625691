"""Writing the corrected runoff and drainage as HD reads them, with the factors beside them.

HD takes ``runoff`` and ``drainage`` by name, north first, and ignores packing, missing values and units.
"""

from collections.abc import Iterable, Sequence

import netCDF4
import numpy as np

from ...arrays import Floats, Ints
from ...files.output import add_axes, add_variable
from ...rivers.network.river_network import RiverNetwork
from ..weather.fields import Field
from ..weather.output import define_field, define_time, write_records, write_times
from .catchments import Catchments
from .forcing import Forcing

_MAP = ("lat", "lon")
_INHERITED = {"units", "cell_methods", "_FillValue"}  # the attributes of the runoff that also fit the drainage


class ForcingWriter:
    """Defines the variables of ``dataset``, which `write_year` then fills."""

    def __init__(
        self,
        dataset: netCDF4.Dataset,
        network: RiverNetwork,
        runoff: Field,
        years: Ints,
        catchments: Catchments,
        gauges: Sequence[str],
    ) -> None:
        self._dataset = dataset
        self._years = years
        self._record_dimensions = {"time": len(runoff)}
        self._zones = np.full(network.fdir.size, -1)  # each cell's sub-catchment, from 0, or -1
        self._zones[catchments.cells] = catchments.zone

        rows = np.argsort(-network.lat)
        columns = np.argsort(np.unwrap(network.lon, period=360))
        self._hd_order = rows[:, None] * len(columns) + columns  # the network's cell at each place of the output
        add_axes(dataset, network.lon[columns], network.lat[rows])
        self._define_forcing(runoff)
        self._define_factors(gauges, runoff.units.text)

    def write_year(self, year: int, records: Ints, factors: Floats, forcing: Forcing) -> None:
        """Store the consecutive ``records`` of a year, multiplied by the ``factors`` (gauge,)."""
        cell_factors = np.append(factors, 1.0)[self._zones]  # zone -1 takes the 1
        mean_water = np.zeros(len(self._zones))
        for name, field in (("runoff", forcing.runoff), ("drainage", forcing.drainage)):
            total = self._write_scaled(name, int(records[0]), forcing.filled(field, records), cell_factors)
            mean_water += total / len(records)
        row = int(np.searchsorted(self._years, year))
        self._dataset["gauge_factor"][row] = factors
        self._dataset["factor"][row] = cell_factors[self._hd_order]
        self._dataset["evaporation_change"][row] = ((1 - cell_factors) * mean_water)[self._hd_order]

    def _write_scaled(self, name: str, record: int, pieces: Iterable[Floats], cell_factors: Floats) -> Floats:
        """Store (record, cell) ``pieces`` from ``record`` on. Returns each cell's sum before the factors."""
        total = np.zeros(len(self._zones))
        for piece in pieces:
            scaled = (piece * cell_factors).take(self._hd_order.ravel(), axis=1)
            write_records(self._dataset[name], self._record_dimensions, [scaled], record)
            total += piece.sum(axis=0)
            record += len(piece)
        return total

    def _define_forcing(self, runoff: Field) -> None:
        dataset, first = self._dataset, runoff.files[0]
        define_time(dataset, first, "time", bounded=runoff.stamps.bounds is not None)
        write_times(dataset["time"], runoff.stamps)
        for name in ("runoff", "drainage"):
            field = define_field(dataset, first, runoff.dtype, ("time", *_MAP), self._record_dimensions, name)
            for key in set(field.ncattrs()) - _INHERITED:
                field.delncattr(key)
            field.long_name = f"{name} after assimilation of discharge"
        dataset.ufakru = runoff.si_factor

    def _define_factors(self, gauges: Sequence[str], runoff_units: str) -> None:
        dataset = self._dataset
        dataset.createDimension("gauge", len(gauges))
        dataset.createVariable("gauge_id", str, ("gauge",))[:] = np.array(gauges, dtype=object)
        meaning = "position in gauge_id, from 0, of the first gauge downstream; -1 for none"
        add_variable(dataset, "subcatchment", _MAP, self._zones[self._hd_order].astype(np.int32), long_name=meaning)
        add_variable(dataset, "year", ("year",), self._years.astype(np.int32))
        for name, dimensions, units, meaning in (
            ("gauge_factor", ("gauge",), "1", "factor of the sub-catchment above the gauge"),
            ("factor", _MAP, "1", "factor on runoff and drainage"),
            ("evaporation_change", _MAP, runoff_units, "mean change in evaporation that the factor implies"),
        ):
            one_year = (1, *(len(dataset.dimensions[dimension]) for dimension in dimensions))
            variable = dataset.createVariable(
                name, "f8", ("year", *dimensions), zlib=True, complevel=1, chunksizes=one_year
            )
            variable.setncatts({"units": units, "long_name": meaning})
