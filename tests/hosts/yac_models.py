"""A river model (`river`) or an ocean (`ocean`) for YAC on the generated grids, each decomposed by rows.

Usage: yac_models.py ROLE REFERENCE_FOLDER [KEY=VALUE ...]. The river sends hd_meanflow.nc with HD's names and mask.
The ocean stores what it receives in received.npy.
"""

import sys
from pathlib import Path

import netCDF4
import numpy as np
from mpi4py import MPI

import yac  # isort: skip

role, data, *words = sys.argv[1:]
options = {"hours": "24", "days": "60", "shift": "0", "steps": "", "weights": ""} | dict(w.split("=") for w in words)
hours = int(options["hours"])
steps = int(options["steps"] or int(options["days"]) * 24 // hours)


def read(name, variable):
    with netCDF4.Dataset(Path(data, name)) as dataset:
        return np.asarray(dataset[variable][...], dtype=float)


def corners(centres):
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]) / 4


if role == "river":
    names = "HD", "HD_GRID", "river_runoff"
    lon, lat = np.meshgrid(read("hdpara.nc", "lon"), read("hdpara.nc", "lat"))
    mask = read("hdpara.nc", "FDIR") == 0
    yac.def_calendar(yac.Calendar.PROLEPTIC_GREGORIAN)
else:
    names = "ocean", "OCEAN_GRID", "runoff"
    lon, lat, mask = (read("ocean_mask.nc", name) for name in ("lon", "lat", "mask"))
lon, lat = (np.radians(values).astype(np.float32).astype(float) for values in (lon + float(options["shift"]), lat))

coupler = yac.YAC()
component = coupler.def_comp(names[0])
comm = component.comp_comm
print(f"{role} ranks: {comm.size} of {MPI.COMM_WORLD.size}", flush=True)
rows = np.array_split(np.arange(len(lon)), comm.size)[comm.rank]
edges = slice(rows[0], rows[-1] + 2)
grid = yac.Curve2dGrid(names[1], corners(lon)[edges], corners(lat)[edges])
grid.set_global_index(np.arange(lon.size).reshape(lon.shape)[rows].ravel(), yac.Location.CELL)
points = grid.def_points(yac.Location.CELL, lon[rows], lat[rows])
points.set_mask(mask[rows].ravel().astype(np.int32))
field = yac.Field.create(names[2], component, points, 1, str(hours), yac.TimeUnit.HOUR)
if role == "river":
    coupler.def_datetime("2000-01-01T00:00:00", f"{np.datetime64('2000-01-01') + int(options['days'])}T00:00:00")
if options["weights"]:
    stack = yac.InterpolationStack.from_string_yaml(
        f"- user_file:\n    filename: {options['weights']}\n- fixed:\n    user_value: 0.0\n"
    )
    coupler.def_couple(
        "HD", "HD_GRID", "river_runoff", *names, "P1D", yac.TimeUnit.ISO_FORMAT, yac.Reduction.TIME_NONE, stack
    )
coupler.enddef()

if role == "river":
    for discharge in read("hd_meanflow.nc", "friv")[:steps]:
        field.put(discharge[rows].ravel())
else:
    received = [field.get(np.zeros((1, field.size)))[0].reshape(len(rows), -1) for _ in range(steps)]
    if parts := comm.gather(np.array(received)):
        np.save("received.npy", np.concatenate(parts, axis=1))
coupler.cleanup()
