"""Three models under YAC as ICON couples them: with lags, cells from 1, and runoff on HD's sea cells."""

import shutil
import sys
from importlib.util import find_spec

import numpy as np
import pytest
import yaml
from bridging import HOSTS, succeed
from support import expected, mpiexec, read, run, synthetic, write_config, write_netcdf
from synthetic_hd import fringe

from hdplugin import commands
from hdplugin.demo.files import write_discharge, write_fields
from hdplugin.rivers.network.river_network import RiverNetwork

GRIDS = {"atmo": "icon_atmos_grid", "ocean": "icon_ocean_grid", "HD": "HD_GRID"}
ZERO = {"fixed": {"user_value": 0.0}}
NEAREST = [{"source_to_target_map": {"spread_distance": 0.0, "max_search_distance": 0.0}}, ZERO]
OCEAN = "ocean:icon_ocean_grid:river_runoff"
STEPS = ["4", "8", "12", "16"]  # of the ocean, at which each day ends


def write_triangles(path, network):
    """ICON's grid file, with two triangles for each 8 x 8 cells of the river grid."""
    lon, lat = np.meshgrid(1.5 + np.arange(15) * 2 / 3, 58 - np.arange(12) * 2 / 3)
    east, south = np.array([[0, 0, 1], [0, 1, 1]]) * 2 / 3, np.array([[0, 1, 1], [0, 1, 0]]) * 2 / 3
    lon, lat = (
        (lon[..., None, None] + east).reshape(-1, 3).round(9),
        (lat[..., None, None] - south).reshape(-1, 3).round(9),
    )
    land = network.fdir.ravel()[network.cell_at(lon.mean(axis=1), lat.mean(axis=1))] > 0
    radians = {"units": "radian"}
    write_netcdf(
        path,
        clon=("cell", np.radians(lon.mean(axis=1)), radians | {"bounds": "clon_vertices"}),
        clat=("cell", np.radians(lat.mean(axis=1)), radians | {"bounds": "clat_vertices"}),
        clon_vertices=("cell nv", np.radians(lon), radians),
        clat_vertices=("cell nv", np.radians(lat), radians),
        cell_sea_land_mask=("cell", np.where(land, 2, -2).astype("i4")),
    )


class Job:
    def __init__(self, folder, start="2000-01-30", calendar="proleptic_gregorian", mask="hd_receive.nc"):
        if not find_spec("yac"):
            pytest.skip("yac is not installed")
        self.folder, self.mask = folder, mask
        path = shutil.copyfile(synthetic("hdpara.nc"), folder / "hdpara.nc")
        network = RiverNetwork(path, *(read(path, name) for name in ("lon", "lat", "FDIR")))
        self.at_sea = fringe(network.fdir) * np.arange(1.0, 5)[:, None, None] / 4
        self.sent = expected("water_to_ocean")[:4] * (network.fdir == 0) + self.at_sea
        np.save(folder / "sent.npy", self.sent)
        write_fields(folder / mask, network, {"hd_receive_mask": 0.5 * fringe(network.fdir) + (network.fdir > 0)})
        write_discharge(folder / "sent.nc", network, self.sent, start, calendar=calendar)
        write_triangles(folder / "icon.nc", network)

    def config(self, method="none", **river):
        return write_config(
            self.folder,
            river={"network": "hdpara.nc"} | river,
            correction={"method": method} | ({} if method == "none" else {"factors": synthetic("seasonal.nc")}),
            # The nearest sea cell, as in YAC's direct coupling. A search by water leaves out this coarse mesh's ponds.
            ocean={"grid": "icon.nc", "search": "great_circle", "search_radius_km": 2000},
            replay={"input": "sent.nc", "output": "replay.nc", "precision": "float64"},
            run={"budget_every": 100},
        )

    def run(self, *options, direct=None, ranks=1, calendar="proleptic-gregorian", dates=()):
        """With the component and its `options`, unless there is only a `direct` coupling with that interpolation."""
        pairs = [("atmo", "ocean", "heat", "PT6H"), ("ocean", "atmo", "sst", "PT6H")]
        pairs += [
            ("atmo", "HD", "surface_water_runoff", "P01D"),
            *[("HD", "ocean", "river_runoff", "P01D")] * bool(direct),
        ]
        couplings = [
            {"src_component": source, "src_grid": GRIDS[source], "tgt_component": target, "tgt_grid": GRIDS[target]}
            | {"src_lag": 1, "tgt_lag": 1, "field": field, "coupling_period": period, "time_reduction": "average"}
            | {"interpolation": direct if source == "HD" else [{"nnn": {"n": 1}}]}
            for source, target, field, period in pairs
        ]
        settings = {"timestep_unit": "ISO_format", "calendar": calendar, "coupling": couplings}
        (self.folder / "coupling.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
        programs = [[1, sys.executable, HOSTS / "icon_models.py", role, f"mask={self.mask}", *dates] for role in GRIDS]
        if options or not direct:
            programs.append(
                [ranks, sys.executable, "-m", "hdplugin", "yac", "hdplugin.yaml", "--ocean", OCEAN, *options]
            )
        done = run([mpiexec(), *[word for each in programs for word in (":", "-n", *each)][1:]], cwd=self.folder)
        assert f"ocean ranks: 1 of {sum(each[0] for each in programs)}" in done.stdout, done.stderr
        assert not list(self.folder.glob(".hdplugin-*"))
        return done

    def received(self):
        with np.load(self.folder / "received.npz") as received:
            assert list(received) == STEPS
            return np.array([received[step] for step in STEPS])

    def replayed(self, config):
        return read(commands.replay(config).files[0], "discharge_on_ocean")


def test_without_a_correction_the_ocean_gets_the_direct_couplings_water_at_every_exchange(tmp_path):
    """YAC alone tells the lags and the sea cells."""
    job = Job(tmp_path, mask="unknown_to_the_plugin.nc")
    succeed(job.run(direct=NEAREST))
    direct = job.received().sum(axis=1)
    np.testing.assert_allclose(direct, job.sent.sum(axis=(1, 2)), rtol=1e-13)
    assert job.at_sea.sum() > 0.1 * direct.sum()
    job.config()
    log = succeed(job.run()).stderr
    np.testing.assert_allclose(job.received().sum(axis=1), direct, rtol=1e-13)
    assert "lags 1,1" in log and f"({job.at_sea.sum():.12g} in sum) is runoff on sea cells" in log
    assert job.received().tobytes() == job.replayed(job.config(sea_runoff="all")).tobytes()


@pytest.mark.parametrize(
    "calendar, yacs, end, month_days, options, ranks",
    [
        ("proleptic_gregorian", "proleptic-gregorian", "2000-03-03", [29, 29, 31], ("--lag", "1"), 2),
        ("360_day", "360d", "2000-03-02", [30, 30, 30], ("--lag", "1,1"), 1),
    ],
)
def test_seasonal_factors_have_the_dates_of_a_replay(tmp_path, calendar, yacs, end, month_days, options, ranks):
    job = Job(tmp_path, "2000-02-28", calendar)
    replayed = job.replayed(job.config("seasonal"))
    succeed(job.run(*options, ranks=ranks, calendar=yacs, dates=("start=2000-02-28", f"end={end}")))
    assert job.received().tobytes() == replayed.tobytes()
    at_sea = job.at_sea.sum(axis=(1, 2))
    factors = (replayed.sum(axis=1) - at_sea) / (job.sent.sum(axis=(1, 2)) - at_sea)
    np.testing.assert_allclose(1 / np.diff(factors), month_days)  # so each day differs, and the sea is uncorrected


def test_the_weights_deliver_all_the_water(tmp_path):
    job = Job(tmp_path)
    commands.map(job.config(), tmp_path / "weights.nc", format="yac", grid_names=("HD_GRID", "icon_ocean_grid"))
    succeed(job.run(direct=[{"user_file": {"filename": "weights.nc"}}, ZERO]))
    np.testing.assert_allclose(job.received().sum(axis=1), job.sent.sum(axis=(1, 2)), rtol=1e-13)
    np.testing.assert_allclose(job.received(), job.replayed(job.config()), rtol=1e-13)


@pytest.mark.parametrize(
    "options, direct, phrase",
    [
        (("--lag", "0"), None, "YAC's configuration gives HD the lag 1"),
        (("--lag", "0,0", "--timeout", "10"), None, "for HD:HD_GRID:river_runoff to send its step from 2000-01-30"),
        (("--lag", "1"), NEAREST, "is coupled already"),
    ],
)
def test_a_wrong_coupling_ends_the_job_with_its_cause(tmp_path, options, direct, phrase):
    job = Job(tmp_path)
    job.config()
    done = job.run(*options, direct=direct)
    assert done.returncode == 2
    assert phrase in done.stderr
