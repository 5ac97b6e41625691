"""`hdplugin replay` and `hdplugin check`: inputs, time axes and bad input."""

import json
import shutil
import sys
import tracemalloc

import h5py
import netCDF4
import numpy as np
import pytest
from matplotlib.image import imread
from replays import AREA, TARGET, Case
from support import (
    assert_refused,
    hd_config,
    hdplugin,
    program,
    read,
    reference,
    rewrite,
    run,
    run_ranks,
    synthetic,
    synthetic_config,
    write_config,
)

from hdplugin import Plugin, __version__
from hdplugin.cli import main
from hdplugin.demo.files import write_discharge
from hdplugin.files.netcdf import open_dataset
from hdplugin.files.output import add_variable
from hdplugin.files.timeaxis import read_time_axis


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path)


def inflow(case, name="inflow.nc"):
    return read(case.folder / name, "discharge_on_ocean")[:, *TARGET]


def time_axis(path):
    with open_dataset(path) as dataset:
        return read_time_axis(dataset["time"])


def test_hds_own_output(tmp_path, each_kernel):
    source = reference("hd/hd_meanflow.nc")
    config = hd_config(tmp_path, replay={"input": source, "output": "inflow.nc", "corrected_output": "bc.nc"})
    done = hdplugin("replay", config)
    assert done.returncode == 0, done.stderr
    assert f"with the {each_kernel} kernel" in done.stdout and "Water budget over 60 steps" in done.stdout
    assert "60/60" in done.stderr
    expected = read(reference("hd/step_fields_f64.nc"), "ocean_type2")
    np.testing.assert_allclose(read(tmp_path / "inflow.nc", "discharge_on_ocean"), expected, rtol=1e-5, atol=0)
    corrected = read(reference("hd/hd_bcflow_type2.nc"), "friv_bc")
    np.testing.assert_allclose(read(tmp_path / "bc.nc", "friv_bc"), corrected, rtol=1e-5, atol=0)
    with netCDF4.Dataset(tmp_path / "inflow.nc") as dataset:
        assert dataset.hdplugin_version == __version__
        assert json.loads(dataset.hdplugin_inputs) == [str(source)]
        assert json.loads(dataset.hdplugin_settings)["correction"]["method"] == "three_quantile"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bc.nc", "hdplugin.yaml", "inflow.nc"]


def test_corrected_input_is_not_corrected_twice(tmp_path):
    yearly = shutil.copyfile(synthetic("hd_meanflow.nc"), tmp_path / "bcflow_2000.nc")
    with netCDF4.Dataset(yearly, "a") as dataset:
        dataset["friv"].long_name = "bias corrected river discharge"
    replay = {"input": yearly, "output": "inflow.nc"}
    assert_refused(hdplugin("replay", synthetic_config(tmp_path, replay=replay)), yearly, "already bias corrected")
    assert main(["replay", str(synthetic_config(tmp_path, replay=replay, enabled=False))]) == 0


def test_a_flipped_and_transposed_input(tmp_path):
    def replayed(source):
        assert main(["replay", str(synthetic_config(tmp_path, replay={"input": source, "output": "inflow.nc"}))]) == 0
        return read(tmp_path / "inflow.nc", "discharge_on_ocean")

    def flip(name, dimensions, values):
        return np.flip(values, dimensions.index("lat")) if "lat" in dimensions else values

    source = synthetic("hd_meanflow.nc")
    np.testing.assert_array_equal(replayed(rewrite(source, tmp_path / "f.nc", flip, transpose=True)), replayed(source))


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 360), ("noleap", 365), ("standard", 366), ("julian", 366)])
@pytest.mark.parametrize("year", [2000, 2504])
def test_calendars_are_kept(case, calendar, days, year):
    case.discharge(range(days + 5), start=f"{year}-01-01", calendar=calendar)
    assert case.replay(output="inflow_{year}.nc") == 0
    time = time_axis(case.folder / f"inflow_{year}.nc")
    assert (len(time), time.calendar, time.label(0)) == (days, calendar, f"{year}-01-01")
    assert inflow(case, f"inflow_{year + 1}.nc").tolist() == list(range(days, days + 5))


def test_hds_absolute_time_axis(case):
    with netCDF4.Dataset(case.discharge([1, 2, 3]), "a") as dataset:
        dataset["time"].units = "day as %Y%m%d.%f"
        dataset["time"][:] = [20000228.75, 20000229.75, 20000301.75]
    assert case.replay() == 0
    assert [time_axis(case.folder / "inflow.nc").label(n) for n in (0, 2)] == [
        "2000-02-28 18:00:00",
        "2000-03-01 18:00:00",
    ]


def test_files_are_ordered_by_time_and_gaps_are_named(case, caplog):
    case.discharge([3, 4], "flow_a.nc", start="2000-01-05")
    case.discharge([1, 2], "flow_b.nc")
    assert case.replay() == 0
    assert inflow(case).tolist() == [1, 2, 3, 4]
    assert "flow_a.nc: gap in time from 2000-01-02 to 2000-01-05" in caplog.text


@pytest.mark.parametrize("step_days", [1, 1 / 24])
def test_flux_is_a_rate_whatever_the_step(case, step_days):
    with netCDF4.Dataset(case.discharge([1e6] * 3, step_days=step_days), "a") as dataset:
        dataset["friv"].units = "l/s"
    assert case.replay(ocean={"units": "kg m-2 s-1"}, precision="float64") == 0
    np.testing.assert_allclose(inflow(case), 1000 * 1000 / AREA, rtol=1e-15)


def test_means(case, caplog):
    series = np.arange(4 * (366 + 365), dtype=float)
    case.discharge(series, step_days=0.25)
    months = time_axis(case.folder / "flow.nc").day_keys // 100
    for mean, groups in (("daily", np.arange(len(series)) // 4), ("monthly", months), ("climatology", months % 100)):
        assert case.replay(mean=mean, precision="float64") == 0
        np.testing.assert_allclose(
            inflow(case), [series[groups == key].mean() for key in np.unique(groups)], rtol=1e-14
        )
    assert read(case.folder / "inflow.nc", "time_bnds")[1].tolist() == [16, 366 + 44]  # days since mid-January
    assert not caplog.text
    case.discharge(range(40))
    assert case.replay(mean="monthly") == 0
    assert "1 months are not covered in full" in caplog.text


def change(path, variable, **attributes):
    with netCDF4.Dataset(path, "a") as dataset:
        dataset[variable].setncatts(attributes)


def damage(path):
    with h5py.File(path) as file:
        offset = file["friv"].id.get_chunk_info_by_coord((35, 0, 0)).byte_offset
    with open(path, "r+b") as file:
        file.seek(offset + 4)
        file.write(b"\xff\xff")


BAD_INPUT = {
    "unknown units": (
        lambda case, path: change(path, "friv", units="furlongs"),
        "flow.nc: friv has unknown units 'furlongs'",
    ),
    "no units": (lambda case, path: change(path, "friv", units=""), "flow.nc: friv has no units"),
    "time units": (lambda case, path: change(path, "time", units="steps"), "cannot be read as dates"),
    "truncated": (lambda case, path: path.write_bytes(path.read_bytes()[:-50]), "flow.nc: not NetCDF, or truncated"),
    "damaged": (lambda case, path: damage(path), "flow.nc: record 36 is truncated or damaged"),
    "missing": (lambda case, path: path.unlink(), "flow*.nc: no such file"),
    "overlap": (lambda case, path: case.discharge([1], "flow2.nc", start="2000-02-09"), "overlap in time"),
    "calendar": (lambda case, path: case.discharge([1], "flow2.nc", start="2001-01-01", calendar="noleap"), "one run"),
    "nan": (
        lambda case, path: case.discharge([1] * 39 + [np.nan]),
        "column 0, counted from 0; lon -0.100, lat 0.200) on 2000-02-09",
    ),
    "fill": (lambda case, path: case.discharge([1] * 39 + [1e20]), "flow.nc: discharge is NaN or missing"),
    "declared": (lambda case, path: change(path, "friv", missing_value=np.float32(7)), "on 2000-01-08"),
}


@pytest.mark.parametrize("fault", BAD_INPUT)
def test_bad_input_leaves_nothing_behind(case, capsys, fault):
    spoil, message = BAD_INPUT[fault]
    spoil(case, case.discharge(range(40)))
    config = case.config()
    (case.folder / "inflow.nc").write_text("an earlier result")
    before = case.names()
    for command in ("replay", "check") if fault != "missing" else ("replay",):
        assert main([command, str(config)]) == 2
        assert message in capsys.readouterr().err
    assert case.names() == before
    assert (case.folder / "inflow.nc").read_text() == "an earlier result"


def test_missing_values_can_count_as_zero(case, capsys):
    case.discharge([1, np.nan, 1e20, 4])
    assert case.replay(missing="zero") == 0
    assert inflow(case).tolist() == [1, 0, 0, 4]
    assert "6 missing values" in capsys.readouterr().out


@pytest.mark.parametrize("output", ["flow.nc", "network.nc", "link.nc", "hdplugin.yaml"])
def test_an_input_is_never_overwritten(case, capsys, output):
    (case.folder / "link.nc").symlink_to(case.discharge([1]))
    assert case.replay(output=output) == 2
    assert "would overwrite the input" in capsys.readouterr().err


def test_a_list_of_mouths_with_time_series(case):
    (case.folder / "mouths.csv").write_text("name,lon,lat\nA,0.1,0.1\nB,0.1,0.2\n")
    (case.folder / "flow.csv").write_text("date,B,A\n2000-01-01,1,10\n2000-01-02,2,20\n")
    replay = {"input": "flow.csv", "output": "inflow.nc", "corrected_output": "mouths.nc"}
    config = write_config(
        case.folder, enabled=False, river={"network": "mouths.csv"}, ocean={"grid": "ocean.nc"}, replay=replay
    )
    assert main(["replay", str(config)]) == 0
    assert inflow(case).tolist() == [10, 20]
    assert read(case.folder / "mouths.nc", "friv").tolist() == [[10, 1], [20, 2]]


def test_memory_does_not_grow_with_the_steps(tmp_path):
    network = Plugin.from_config(synthetic_config(tmp_path))._stepper.setup.network
    config, peaks = synthetic_config(tmp_path, replay={"input": "flow.nc", "output": "inflow.nc"}), []
    for steps in (10, 10, 1000):  # the first run also imports
        write_discharge(tmp_path / "flow.nc", network, [np.ones(network.shape)] * steps)
        tracemalloc.start()
        assert main(["replay", str(config)]) == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 500_000  # keeping only the mouths' values would take 2.2 MB


@pytest.mark.parametrize("ranks", [2, 3, 7])
def test_ranks_share_out_time_and_agree_with_the_coupled_step(case, ranks):
    series = np.random.default_rng(0).lognormal(3.5, 1.5, 4 * 150).astype("f4")
    case.discharge(series, step_days=0.25, start="2000-11-01")
    config = case.config({"factor_from": "daily_mean"}, output="inflow_{year}.nc", precision="float64")
    alone = hdplugin("replay", config)
    files = [(case.folder / f"inflow_{year}.nc") for year in (2000, 2001)]
    expected = [path.read_bytes() for path in files]
    done = run_ranks(ranks, sys.executable, "-m", "hdplugin", "replay", config)
    assert done.returncode == 0, done.stderr
    assert done.stdout == alone.stdout.replace("ranks: 1", f"ranks: {ranks}") != alone.stdout
    assert [path.read_bytes() for path in files] == expected
    plugin, dates = Plugin.from_config(config), time_axis(case.folder / "flow.nc").dates()
    coupled = [plugin.step(np.full((2, 3), flow), date)[TARGET] for flow, date in zip(series, dates, strict=True)]
    assert np.concatenate([inflow(case, path.name) for path in files]).tolist() == coupled


def test_the_wrong_launcher_is_refused(case):
    """What MPICH's launcher and Slurm set, seen by an Open MPI that does not understand it."""
    program("mpiexec.openmpi")
    case.discharge([1])
    for variable in ("PMI_SIZE", "SLURM_STEP_NUM_TASKS"):
        assert_refused(hdplugin("replay", case.config(), env={variable: "4"}), "started as 4 processes", "--serial")
    assert "inflow.nc" not in case.names()
    assert (
        run([sys.executable, "-m", "hdplugin", "replay", case.config(), "--serial"], env={"PMI_SIZE": "4"}).returncode
        == 0
    )


def test_check_reports_and_draws(tmp_path):
    replay = {"input": reference("hd/hd_meanflow.nc"), "output": "inflow.nc"}
    done = hdplugin(
        "check", hd_config(tmp_path, ocean={"grid": reference("hd/ocean_mask.nc")}, replay=replay), "--plot"
    )
    assert done.returncode == 0, done.stderr
    for phrase in (
        "269 mouths",
        "cover 261 of 269",
        "at 4 of those the factors are 1",
        "unlinked mouths: 186",
        "19.4 km: the mouth at lon",
        "Peak flux",
    ):
        assert phrase in done.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["hdplugin.yaml", "hdplugin_map.png"]
    pixels = np.rint(255 * imread(tmp_path / "hdplugin_map.png")[..., :3])
    for colour in ("f1ecdf", "c6e0f0"):  # land and sea
        assert (pixels == list(bytes.fromhex(colour))).all(axis=-1).sum() > 100
    assert (pixels[..., 0] > pixels[..., 1] + 100).sum() > 100  # dropped rivers, in a translucent red


def test_stamps_at_the_end_of_their_bounds(case, caplog):
    edges = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    with netCDF4.Dataset(case.discharge(range(1, 13)), "a") as dataset:
        dataset["time"][:], dataset["time"].bounds = edges[1:], "edges"
        pairs = np.column_stack([edges[:-1], edges[1:]]) + 31  # from an origin of their own, as xarray writes them
        add_variable(dataset, "edges", ("time", "two"), pairs, units="days since 1999-12-01")
    assert case.replay(format="nemo", ocean={"exclude_border": True}) == 0
    np.testing.assert_allclose(read(case.folder / "inflow_y2000.nc", "sorunoff")[:, *TARGET], np.arange(1, 13) * 1e-5)
    assert not caplog.text and "inflow_y2001.nc" not in case.names()
    assert case.replay(correction={"method": "three_quantile"}) == 0
    assert "describe daily flow" in caplog.text


@pytest.mark.parametrize(
    ("operator", "days"), [("daymean", 1), ("timselmean,40", 10), ("monmean", 30), ("yearmean", 360)]
)
def test_means_made_by_cdo_cover_their_intervals(case, operator, days):
    raw = case.discharge(range(4 * 720), "raw.nc", step_days=0.25, calendar="360_day")
    assert run([program("cdo"), "-s", operator, raw, case.folder / "flow.nc"]).returncode == 0
    assert case.replay() == 0
    assert read(case.folder / "inflow.nc", "time_bnds").tolist() == [
        [start - first, start + days - first]
        for first in [int(read(case.folder / "flow.nc", "time")[0])]
        for start in range(0, 720, days)
    ]


def test_hds_unfinished_last_mean_stays_in_its_year(case):
    with netCDF4.Dataset(case.discharge(range(37), start="2001-01-01"), "a") as dataset:
        dataset["time"][:] = [*range(9, 360, 10), 365]
    assert case.replay(output="inflow_{year}.nc") == 0
    assert len(inflow(case, "inflow_2001.nc")) == 37 and "inflow_2002.nc" not in case.names()
