"""Reading and changing the files in the tests of `hdplugin adjust`."""

import os
import shlex

import xarray as xr
from support import program, run

GRID = {"lat": [52.0, 51.0, 50.0], "lon": [-1.0, 0.0, 1.0, 2.0]}


def load(path):
    return xr.load_dataset(path, decode_timedelta=False)


def follow_advice(message, path):
    """Run the cdo command that ends ``message`` on the file."""
    operators = shlex.split(message.strip().rpartition(" cdo ")[2].rstrip("."))
    done = run([program("cdo"), "-s", *operators, path, "advised.nc"])
    assert done.returncode == 0, done.stderr
    os.replace("advised.nc", path)


def rewrite(path, change, to=None, **options):
    change(load(path)).to_netcdf(to or path, **options)
