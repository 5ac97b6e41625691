"""Another calendar, means, gaps, and the closing check."""

import re
import sys
import zlib

import h5py
import netCDF4
import numpy as np
import pytest
from ocean.runs import DAY, Run, flood_at_new_year, spring
from replays import TARGET, Case
from support import read, run_ranks

from hdplugin import HdPluginError, commands
from hdplugin.files.output import add_variable
from hdplugin.ocean.models.nemo import NemoFormat
from hdplugin.ocean.models.roms import RomsFormat
from hdplugin.replay.records import Packer, write_records


def by_date(path):
    with netCDF4.Dataset(path) as dataset:
        time = dataset["time"]
        dates = netCDF4.num2date(time[:], time.units, time.calendar)
        return {
            (d.month, d.day): float(v) for d, v in zip(dates, dataset["discharge_on_ocean"][:, *TARGET], strict=True)
        }


@pytest.mark.parametrize(
    ("own", "ocean", "days", "said"),
    [
        ("standard", "noleap", 366, "1 days dropped, 0 added"),
        ("noleap", "gregorian", 365, "0 days dropped, 1 added"),
        ("360_day", "noleap", 360, "2 days dropped, 7 added"),
        ("standard", "360_day", 366, "7 days dropped, 1 added"),
    ],
)
def test_days_keep_their_date_and_months_their_water(tmp_path, own, ocean, days, said):
    run = Run((2000, 1, 1), 24, np.random.default_rng(0).lognormal(4, 1, days), own, {"precision": "float64"})
    before = by_date(run.replay(tmp_path, "cf").files[0])
    result = run.replay(tmp_path, "cf", calendar=ocean, corrected_output="river.nc")
    after = by_date(result.files[0])
    assert said in str(result) and len(read(result.files[1], "time")) == days
    assert all(after[date] == flow for date, flow in before.items() if date[1] <= 21)
    for month in range(1, 13):
        totals = [sum(flow for date, flow in each.items() if date[0] == month) for each in (before, after)]
        assert totals[1] == pytest.approx(totals[0], rel=1e-12)


def test_a_dropped_day_goes_to_its_week_and_an_added_one_comes_from_it(tmp_path):
    def last_days(calendar, ocean, flow):
        return list(
            by_date(Run((2000, 2, 21), 24, flow, calendar).replay(tmp_path, "cf", calendar=ocean).files[0]).values()
        )

    assert last_days("standard", "noleap", [8] * 8 + [70, 8]) == [8] + [18] * 7 + [8]
    assert last_days("noleap", "standard", [8] * 9) == [8] + [7] * 8 + [8]
    with pytest.raises(HdPluginError, match="no place in the calendar noleap"):
        Run((2000, 2, 29), 24, [1]).replay(tmp_path, "cf", calendar="noleap")


def test_the_oceans_day_0(tmp_path, caplog):
    with netCDF4.Dataset(spring().replay(tmp_path, "cf", time_origin="2001-01-01").files[0]) as dataset:
        assert (dataset["time"].units, dataset["time"][0]) == ("days since 2001-01-01 00:00:00", 105)
    assert not caplog.text
    with pytest.raises(HdPluginError, match="2000-01-31, which is no day in the calendar 360_day"):
        spring().replay(tmp_path, "cf", time_origin="2000-01-31", calendar="360_day")
    spring().replay(tmp_path, "nemo", time_origin="2001-01-01", levels=3)
    assert "time_origin has no effect" in caplog.text and "levels has no effect" in caplog.text


def test_records_that_straddle_months_are_shared_out(tmp_path):
    result = Run((2001, 1, 21), 240, [10, 100, 1000], settings={"mean": "monthly"}).replay(tmp_path, "cf")
    flow, bounds = read(result.files[0], "discharge_on_ocean")[:, *TARGET], read(result.files[0], "time_bnds")
    assert np.diff(bounds).ravel().tolist() == [11, 19]
    assert flow.tolist() == pytest.approx([(10 * 10 + 550) / 11, 550])


def volumes(text):
    return [1e9 * float(word) / DAY for word in re.findall(r"(\S+) km3", re.search("Read as.*", text)[0])]


@pytest.fixture
def gapped(tmp_path):
    case = Case(tmp_path)
    case.discharge([10] * 10)
    case.discharge([10] * 16, "flow2.nc", start="2000-01-16")
    return case


def test_rivers_are_dry_in_a_gap(gapped, caplog):
    assert volumes(str(commands.replay(gapped.config(format="mom6")))) == pytest.approx([520, 520])
    assert "dry for MOM6 in the input's gaps, 5 days in all, first after 2000-01-10" in caplog.text


def test_a_change_of_step_is_refused_without_bounds_and_conserved_with_them(tmp_path):
    case = Case(tmp_path)
    case.discharge([10] * 9)
    case.discharge([30] * 4, "flow2.nc", start="2000-01-10", step_days=0.25)
    with pytest.raises(HdPluginError, match=r"overlaps the next.*Give its files time bounds"):
        commands.replay(case.config(format="mom6"))
    for name, step in (("flow.nc", 1), ("flow2.nc", 0.25)):
        with netCDF4.Dataset(tmp_path / name, "a") as dataset:
            dataset["time"].bounds = "edges"
            add_variable(dataset, "edges", ("time", "two"), dataset["time"][:][:, None] + [0, step])
    for format in ("mom6", "nemo", "mitgcm"):
        assert volumes(str(commands.replay(case.config(format=format)))) == pytest.approx([240, 240])


def test_what_a_mean_adds_in_a_gap_is_shown(gapped):
    assert volumes(str(commands.replay(gapped.config(format="nemo", mean="monthly")))) == pytest.approx([620, 520, 100])


@pytest.mark.parametrize(
    ("format", "owner", "name", "spoil"),
    [
        ("roms", RomsFormat, "files", lambda files: files[::-1]),
        ("nemo", NemoFormat, "files", lambda files: [(path, records[1:]) for path, records in files]),
        ("nemo", NemoFormat, "select", lambda values: values * (1 + 3e-6)),
        ("mitgcm", Packer, "inflate", lambda record: bytes(len(record))),
    ],
)
def test_the_closing_check_keeps_wrong_files_from_appearing(tmp_path, monkeypatch, format, owner, name, spoil):
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: spoil(right(*arguments)))
    (tmp_path / "inflow_2000.nc").write_text("an earlier result")
    with pytest.raises(HdPluginError, match=r"was not written\. Read as .* the budget delivered 0\.62208 km3"):
        flood_at_new_year().replay(tmp_path, format, levels=1)
    assert [path.read_text() for path in tmp_path.glob("*inflow*")] == ["an earlier result"]


@pytest.mark.parametrize(
    ("chunk", "message"), [(zlib.compress(bytes(64)), "was not written"), (b"x", "came back damaged")]
)
def test_the_closing_check_reads_what_is_on_the_disk(tmp_path, monkeypatch, chunk, message):
    def spoiling(path, *others):
        known = write_records(path, *others)
        with h5py.File(path, "r+") as file:
            file["discharge_on_ocean"].id.write_direct_chunk((1, 0, 0), chunk)
        return known

    monkeypatch.setattr("hdplugin.replay.publish.write_records", spoiling)
    with pytest.raises(HdPluginError, match=message):
        spring().replay(tmp_path, "cf")
    assert not (tmp_path / "inflow.nc").exists()


def test_flow_beyond_float32_is_caught_and_the_advice_works(tmp_path):
    case = Case(tmp_path)
    case.discharge([1e18])
    with netCDF4.Dataset(tmp_path / "factors.nc", "a") as dataset:
        dataset["Factor_Mean"][:] = 1e18
    with netCDF4.Dataset(tmp_path / "ocean.nc", "a") as dataset:
        dataset["area"][:] = 1e-3
    settings = {"correction": {"method": "mean"}, "format": "mom6"}
    with pytest.raises(HdPluginError, match=r"set replay\.precision to float64"):
        commands.replay(case.config(**settings))
    assert commands.replay(case.config(**settings, precision="float64")).files[0].exists()


def test_ranks_share_the_files_the_check_and_the_mouth_mask(tmp_path):
    case = Case(tmp_path)
    case.discharge([1] * 40 + [150], start="2000-12-01")
    config = case.config(ocean={"max_flux": 1e-3}, format="nemo", calendar="360_day")
    alone = commands.replay(config)
    expected = [path.read_bytes() for path in alone.files]
    done = run_ranks(3, sys.executable, "-m", "hdplugin", "replay", config)
    assert done.stdout.strip() == str(alone).replace("ranks: 1", "ranks: 3"), done.stderr
    assert [path.read_bytes() for path in alone.files] == expected
