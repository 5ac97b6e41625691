"""A synthetic run of HD, in the layout of HD's files. The expected fields follow HD's rules, without the plugin's step.

The river grid is (96, 120) with 269 mouths and some sinks, the ocean (60, 72), and the run 60 days from 2000-01-01.
"""

import shutil

import netCDF4
import numpy as np
from scipy import ndimage

from hdplugin import commands
from hdplugin.demo.files import write_discharge, write_fields, write_ocean
from hdplugin.demo.world import Size, make_factors, make_network, make_ocean
from hdplugin.files.output import add_axes, add_variable, new_dataset

SIZE = Size((96, 120), 1.5, 58.0, 269, (60, 72), land=0.45, feature=36)
DAYS = 60
NAMELIST = """\
&HD_CTL
  year1 = 2000, month1 = 1, nstep = 60, iout = 6
  coupling_type = 2, coupling_file = "hdcouple.nc"
  ibc_type = 2, dn_bcpara = "bias_correction_parameter.nc"
/
"""


def write_run(folder):
    random = np.random.default_rng(1)
    network = make_network(SIZE)
    land = np.flatnonzero(network.fdir > 0)
    network.fdir.flat[random.choice(land, 7, replace=False)] = 5
    fdir = network.fdir
    mean = np.exp(random.normal(1.5, 1.2, fdir.shape)) * (fdir >= 0)
    friv = (mean * np.exp(random.normal(0, 0.5, (DAYS, *fdir.shape)))).astype(np.float32)
    factors = make_factors(network, mean.ravel())
    for field in factors.values():
        field.flat[network.mouths[::10]] = -9999.0

    write_fields(folder / "hdpara.nc", network, {"FDIR": fdir})
    write_ocean(folder / "ocean_mask.nc", make_ocean(network, SIZE))
    write_fields(folder / "bias_correction_parameter.nc", network, factors)
    write_discharge(folder / "hd_meanflow.nc", network, friv)
    _write_with_timing(folder)
    _write_seasonal(folder / "seasonal.nc", network)
    (folder / "namelist.hd").write_text(NAMELIST)
    ocean = {"grid": str(folder / "ocean_mask.nc"), "search": "hd", "search_radius_km": 8}  # leaves mouths unlinked
    commands.map({"river": {"network": str(folder / "hdpara.nc")}, "ocean": ocean}, folder / "hdcouple.nc", format="hd")
    with new_dataset(folder / "step_fields_f64.nc") as dataset:
        add_axes(dataset, network.lon, network.lat)
        for name, values in _fields(folder, fdir, np.where(np.isin(fdir, (0, 5)), friv.astype(float), 0), factors):
            grid = ("y", "x") if name.startswith("ocean") else ("lat", "lon")
            add_variable(dataset, name, ("time", *grid), values, deflate=False)


def _write_seasonal(path, network):
    """In the middle of month n the factor is n, in every mouth and sea cell."""
    wet = network.fdir <= 0
    months = np.arange(1.0, 13)[:, None, None]
    with new_dataset(path) as dataset:
        add_axes(dataset, network.lon, network.lat)
        add_variable(dataset, "mouth_number", ("lat", "lon"), np.where(wet, 0.0, -9999.0))
        add_variable(dataset, "Factor_Seasonal", ("month", "range", "mouth"), months * np.ones((3, 1)))
        add_variable(dataset, "Perc_Seasonal", ("month", "threshold", "mouth"), np.ones((12, 1, 1)) * [[1], [9]])


def _write_with_timing(folder):
    """The run's factors with a third of the water delayed, as `hdplugin fit` lays that out."""
    path = shutil.copyfile(folder / "bias_correction_parameter.nc", folder / "timing.nc")
    with netCDF4.Dataset(path, "a") as dataset:
        dataset.method = "three_quantile"
        add_variable(dataset, "mouth_number", ("lat", "lon"), np.zeros(SIZE.shape))
        add_variable(dataset, "Timing_Weight", ("store", "mouth"), np.array([[0.1], [0.2], [0], [0], [0.03]]))
        for name in ("Mean_Raw", "Mean_Corrected"):
            add_variable(dataset, name, ("mouth",), np.array([9.0]))


def fringe(fdir):
    """The sea cells beside the land."""
    return (fdir == -1) & ndimage.binary_dilation(fdir > 0, iterations=2)


def _fields(folder, fdir, raw, factors):
    with netCDF4.Dataset(folder / "hdcouple.nc") as coupling:
        column, row = (np.array(coupling[name][:]) for name in ("INDEXX", "INDEXY"))

    def on_ocean(fields):
        ocean, linked = np.zeros((DAYS, *SIZE.ocean_shape)), column > 0
        np.add.at(ocean, (slice(None), row[linked] - 1, column[linked] - 1), fields[:, linked])
        return ocean

    known = factors["Factor_Mid"] != -9999
    corrected = [raw, np.where(known, raw * factors["Factor_Mean"], raw), raw.copy()]
    corrected[2][:, known] *= _three_quantile(raw[:, known], *(factors[name][known] for name in list(factors)[1:]))
    flow = corrected[2]
    sinks, mouths = (flow[:, fdir == code].sum(axis=1)[:, None, None] for code in (5, 0))
    passed_on = [(fdir == 0) * flow * (1 + sinks / mouths), (fdir <= 0) * (flow + sinks / (fdir <= 0).sum())]
    yield from (("water_to_ocean", raw), ("bc_type1", corrected[1]), ("bc_type2", flow))
    yield from ((f"ocean_type{number}", on_ocean(fields)) for number, fields in enumerate(corrected))
    for mode, fields in enumerate(passed_on, 1):
        yield from ((f"outflow_type2_sinks{mode}", fields), (f"ocean_type2_sinks{mode}", on_ocean(fields)))


def _three_quantile(q, f_low, f_mid, f_high, low, high):
    a, b = 1 - 0.05, 1 + 0.05
    rising = f_low + ((f_mid - f_low) * (q - a * low)) / (0.1 * low)
    falling = f_mid + ((f_high - f_mid) * (q - a * high)) / (0.1 * high)
    return np.select([q <= a * low, q >= b * high, q < b * low, q > a * high], [f_low, f_high, rising, falling], f_mid)
