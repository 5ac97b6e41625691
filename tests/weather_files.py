"""Reading and changing the files in the tests of `hdplugin adjust`."""

import xarray as xr

GRID = {"lat": [52.0, 51.0, 50.0], "lon": [-1.0, 0.0, 1.0, 2.0]}


def load(path):
    return xr.load_dataset(path, decode_timedelta=False)


def rewrite(path, change, to=None, **options):
    change(load(path)).to_netcdf(to or path, **options)
