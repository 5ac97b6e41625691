"""A synthetic coast whose factors were fitted with `keep_change` and `timing`."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from support import tiny_network, tiny_ocean

from hdplugin import commands
from hdplugin.demo.files import write_discharge

# Five linked mouths in the first column, of which three have gauges; a sink; and a mouth far from the ocean.
FDIR = [[0, 4, 4]] * 4 + [[0, 5, 0]]
LON, LAT = [0.0, 0.1, 5.0], [0.4, 0.3, 0.2, 0.1, 0.0]
SHAPE, DAYS = (5, 3), 1100
METHODS = ["mean", "three_quantile", "seasonal"]
ALL = {"timing": True, "keep_change": True, "balance": "global"}


def flows(count, seed=0):
    """(count, 5, 3) in m3/s, flashy."""
    rain = np.random.default_rng(seed).lognormal(0, 1.2, (count, *SHAPE))
    return (20 * lfilter([0.6], [1, -0.4], rain, axis=0)).astype("f4").astype(float)


@cache
def _fitted():
    scratch = tempfile.TemporaryDirectory()
    folder = Path(scratch.name)
    network = tiny_network(folder, FDIR, LON, LAT)
    tiny_ocean(folder, [[1, 1, 0]] * 5, [-0.1, 0.0, 0.1], LAT, 1e8)
    raw = flows(DAYS)
    write_discharge(folder / "past.nc", network, raw, start="2001-01-01")
    slow = lfilter([0.25], [1, -0.75], raw[:, :3, 1] ** 1.1, axis=0) * [0.5, 0.8, 1.1]
    days = np.datetime64("2001-01-01") + np.arange(DAYS)
    rows = "".join(f"{day},{a},{b},{c}\n" for day, (a, b, c) in zip(days, slow, strict=True))
    (folder / "gauges.csv").write_text(f"date,G1 (m3/s),G2 (m3/s),G3 (m3/s)\n{rows}")
    (folder / "stations.csv").write_text("id,lon,lat\nG1,0.1,0.4\nG2,0.1,0.3\nG3,0.1,0.2\n")
    for method in METHODS:
        fit = {"simulated": folder / "past.nc", "observed": folder / "*.csv", "output": folder / f"{method}.nc"}
        correction = {"method": method, "timing": True, "keep_change": True}
        commands.fit({"river": {"network": network.path}, "correction": correction, "fit": fit})
    return scratch, network


def network():
    return _fitted()[1]


def settings(correction=ALL, **sections):
    """A configuration as a dict."""
    folder, method = network().path.parent, correction.get("method", "three_quantile")
    merged = {
        "river": {"network": network().path},
        "correction": {"factors": folder / f"{method}.nc"} | correction,
        "ocean": {"grid": folder / "ocean.nc"},
        "run": {"summary": False},
    }
    return merged | {name: merged.get(name, {}) | value for name, value in sections.items()}
