"""An atmosphere, an ocean or HD, with the names, the order of calls and the cell numbers of ICON's coupled run.

Usage: icon_models.py atmo|ocean|HD [KEY=VALUE ...], in a folder with coupling.yaml, hdpara.nc, hd_receive.nc, icon.nc
and sent.npy. HD sends a field of that each day. The ocean stores what it receives in received.npz, by step.
"""

import sys

import netCDF4
import numpy as np
from mpi4py import MPI

import yac  # isort: skip

role, *words = sys.argv[1:]
options = {"start": "2000-01-30", "end": "2000-02-03", "mask": "hd_receive.nc"}
options |= dict(word.split("=") for word in words)
sent, CELL = np.load("sent.npy"), yac.Location.CELL


def read(name, *variables):
    with netCDF4.Dataset(name) as dataset:
        return [np.array(dataset[variable][...]) for variable in variables]


def fields(grid, points, step, **masks):
    masks = {name: None if mask is None else grid.def_mask(CELL, mask.ravel()) for name, mask in masks.items()}
    unit = yac.TimeUnit.SECOND
    made = [yac.Field.create(name, component, points, 1, str(step), unit, mask) for name, mask in masks.items()]
    coupler.enddef()
    return made


def triangles(name):
    lon, lat, corner_lon, corner_lat = read("icon.nc", "clon", "clat", "clon_vertices", "clat_vertices")
    corners, numbers = np.unique(np.stack([corner_lon.ravel(), corner_lat.ravel()]), axis=1, return_inverse=True)
    grid = yac.UnstructuredGrid(name, np.full(len(lon), 3), *corners, numbers.ravel())
    grid.set_global_index(np.arange(1, len(lon) + 1), CELL)
    return grid, grid.def_points(CELL, lon, lat)


coupler = yac.YAC()
if role == "HD":
    coupler.read_config_yaml("coupling.yaml")
component = coupler.def_comp(role)
print(f"{role} ranks: {component.size} of {MPI.COMM_WORLD.size}", flush=True)
if role == "atmo":
    coupler.def_datetime(f"{options['start']}T00:00:00", f"{options['end']}T00:00:00")
    runoff, heat, sst = fields(*triangles("icon_atmos_grid"), 21600, surface_water_runoff=None, heat=None, sst=None)
    for _ in range(4 * len(sent)):
        runoff.put(np.ones(runoff.size))
        heat.put(np.ones(heat.size))
        sst.get()
elif role == "ocean":
    sea = read("icon.nc", "cell_sea_land_mask")[0] < 0
    heat, sst, rivers = fields(*triangles("icon_ocean_grid"), 21600, heat=sea, sst=sea, river_runoff=sea)
    received = {}
    for step in range(4 * len(sent)):
        sst.put(np.ones(sst.size))
        heat.get()
        inflow, action = rivers.get(np.zeros((1, rivers.size)))
        if action != yac.Action.NONE:
            received[str(step + 1)] = inflow.ravel()
    np.savez("received.npz", **received)
else:
    lon, lat, fdir = read("hdpara.nc", "lon", "lat", "FDIR")
    outlets = (fdir == 0) | ((fdir == -1) & (read(options["mask"], "hd_receive_mask")[0] > 0))
    edges = (np.radians(np.append(axis, 2 * axis[-1] - axis[-2]) - (axis[1] - axis[0]) / 2) for axis in (lon, lat))
    grid = yac.Reg2dGrid("HD_GRID", *edges)
    grid.set_global_index(np.arange(fdir.size), CELL)
    points = grid.def_points(CELL, np.radians(lon), np.radians(lat))
    runoff, rivers = fields(grid, points, 86400, surface_water_runoff=None, river_runoff=outlets)
    for field in sent:
        runoff.get()
        rivers.put(field.ravel())
coupler.cleanup()
