"""Small synthetic set-ups for the tests of fitting."""

import datetime

import numpy as np
from support import read, tiny_network, write_config

from hdplugin import Plugin, commands
from hdplugin.cli import main
from hdplugin.correction.methods import registry as methods
from hdplugin.demo.files import write_discharge
from hdplugin.rivers.network.drainage import upstream_area

METHODS = tuple(methods.METHODS)
# Cells are 0.1 degrees at the equator. One mouth (row 1) has inflows from the west and the north-west, one (row 3)
# a river with a fork, and one (row 5) is small. The land in row 6 ends in a sink.
FDIR = [
    [-1, -1, -1, 6, 3, -1],
    [6, 6, 6, 6, 6, 0],
    [-1, 6, 3, -1, -1, -1],
    [6, 6, 6, 6, 6, 0],
    [-1, -1, -1, -1, -1, -1],
    [-1, -1, -1, -1, 6, 0],
    [6, 6, 5, -1, -1, -1],
]


def days(count, start="2001-01-01"):
    return np.datetime64(start) + np.arange(count)


def weather(count, seed=0, sites=1):
    """Positive daily series (time, site) of about 1, with a season and wet spells."""
    random = np.random.default_rng(seed)
    spells = np.zeros((count, sites))
    for day, shock in enumerate(random.standard_normal((count, sites))):
        spells[day] = 0.85 * spells[day - 1] + 0.35 * shock
    return np.exp(spells + 0.4 * np.cos(2 * np.pi * np.arange(count) / 365.25)[:, None])


class Valley:
    """A network, a run on it and a folder of gauges. Everywhere the flow is the same series times the area."""

    def __init__(self, folder, count=400, network=None, **run):
        self.folder = folder
        self.network = network or tiny_network(folder, FDIR, np.arange(6) / 10, 0.6 - np.arange(7) / 10)
        self.area = upstream_area(self.network).reshape(self.network.shape)
        self.flow = (weather(count)[:, :, None] * self.area / 100).astype(np.float32).astype(float)
        self.start = run.setdefault("start", "2001-01-01")
        write_discharge(folder / "run.nc", self.network, self.flow, **run)
        (folder / "gauges").mkdir()
        self.stations = ["id,lon,lat,area_km2"]

    def gauge(self, name, row, column, factor=1.0, values=None, dates=None, **station):
        values = self.flow[:, row, column] * factor if values is None else values
        first = datetime.date.fromisoformat(self.start)
        dates = [first + datetime.timedelta(day) for day in range(len(values))] if dates is None else dates
        lines = "".join(f"{date},{float(value)!r}\n" for date, value in zip(dates, values, strict=True))
        (self.folder / "gauges" / f"{name}.csv").write_text("date,discharge (m3/s)\n" + lines)
        place = {"lon": self.network.lon[column], "lat": self.network.lat[row], "area": self.area[row, column]}
        self.stations.append(",".join([name, *map(str, (place | station).values())]))
        (self.folder / "stations.csv").write_text("\n".join(self.stations) + "\n")

    def config(self, method="three_quantile", **fit):
        return write_config(
            self.folder,
            river={"network": self.network.path},
            correction={"method": method, "factors": "factors.nc"},
            gauges={"stations": "stations.csv"},
            fit={"simulated": "run.nc", "observed": "gauges/*", "output": "factors.nc"} | fit,
        )

    def fit(self, method="three_quantile", **fit):
        """Run `hdplugin fit` in this process, and return the factor file."""
        assert main(["fit", str(self.config(method, **fit))]) == 0
        return self.folder / "factors.nc"

    def refusal(self, capsys, method="three_quantile", **fit):
        """The message of a fit that must fail and write nothing."""
        assert main(["fit", str(self.config(method, **fit))]) == 2
        assert not (self.folder / "factors.nc").exists()
        return capsys.readouterr().err


def dry(flow, share):
    """``flow`` lowered until it is 0 on that ``share`` of the days."""
    return np.maximum(flow - np.quantile(flow, share), 0) if share else flow


def monthly_means(values, dates):
    """The months of ``dates``, and the mean of ``values`` in each."""
    months, month_of = np.unique(dates.astype("datetime64[M]"), return_inverse=True)
    return months, np.bincount(month_of, values) / np.bincount(month_of)


class Coast:
    """A list of mouths on the equator, each with its own series in ``flow`` (day, mouth), and gauges in them."""

    def __init__(self, folder, flow, lon):
        self.folder, self.lon = folder, lon
        self.flow = flow.astype(np.float32).astype(float)
        self.dates = days(len(flow))
        self.observed = {}
        names = [f"river{mouth}" for mouth in range(len(lon))]
        places = "".join(f"{name},{east},0\n" for name, east in zip(names, lon, strict=True))
        (folder / "mouths.csv").write_text("id,lon,lat\n" + places)
        self._write("run.csv", [f"{name} (m3/s)" for name in names], self.dates, self.flow)
        (folder / "gauges").mkdir()

    def gauge(self, mouth, values, monthly=False):
        self.observed[mouth] = values
        dates, values = monthly_means(values, self.dates) if monthly else (self.dates, values)
        self._write(f"gauges/river{mouth}.csv", ["discharge (m3/s)"], dates, values[:, None])

    def config(self, correction="three_quantile", basins=None, gauges=None, **fit):
        return {
            "river": {"network": self.folder / "mouths.csv"},
            "correction": self._correction(correction),
            "gauges": {"stations": self.folder / "mouths.csv"} | (gauges or {}),
            "basins": basins or {},
            "evaluate": {"output": self.folder / "evaluation"},
            "fit": {
                "simulated": self.folder / "run.csv",
                "observed": self.folder / "gauges" / "*",
                "output": self.folder / "factors.nc",
                **fit,
            },
        }

    def fit(self, *arguments, **settings):
        return commands.fit(self.config(*arguments, **settings))

    @property
    def flags(self):
        return read(self.folder / "factors.nc", "mouth_flags")

    def corrected(self, correction="three_quantile"):
        """What a run makes of ``flow`` with the fitted file."""
        config = {"river": {"network": self.folder / "mouths.csv"}, "correction": self._correction(correction)}
        noons = self.dates + np.timedelta64(12, "h")
        with Plugin.from_config(config) as plugin:
            return np.array([plugin.correct(flow, time=noon) for flow, noon in zip(self.flow, noons, strict=True)])

    def ratios(self, correction="three_quantile"):
        return self.corrected(correction).sum(axis=0) / self.flow.sum(axis=0)

    def _correction(self, correction):
        settings = {"method": correction} if isinstance(correction, str) else correction
        return settings | {"factors": self.folder / "factors.nc"}

    def _write(self, name, columns, dates, values):
        rows = (",".join([str(date), *map(repr, row)]) for date, row in zip(dates, values.tolist(), strict=True))
        (self.folder / name).write_text("\n".join([",".join(["date", *columns]), *rows]) + "\n")
