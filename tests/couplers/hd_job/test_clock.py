"""The true start of an HD job, and the files that its scripts leave."""

import shutil

import cftime
import numpy as np
import pytest
from support import expected, program, read, run, synthetic, write_config, write_netcdf

from hdplugin import HdPluginError, commands
from hdplugin.couplers.hd_job.clock import job_start
from hdplugin.couplers.hd_job.namelist_file import Namelist

GREGORIAN = "proleptic_gregorian"


def forcing(folder, calendar):
    write_netcdf(folder / "runoff.nc", time=("time", [0.0], {"units": "days since 2000-01-01", "calendar": calendar}))


@pytest.mark.parametrize(
    "keys, stated, setting, start",
    [
        ({"date_start": "20000116", "date_end": "20000131", "year1": 0}, None, None, (2000, 1, 16, GREGORIAN)),
        ({"date_start": "20000116"}, None, None, (1900, 1, 1, GREGORIAN)),
        ({"nstep": 1440, "delta_time": 21600}, None, None, (1900, 1, 1, "360_day")),
        ({"nstep": 360, "date_start": "19790101", "date_end": "19791230"}, None, None, (1979, 1, 1, "360_day")),
        ({"date_start": "1979-02-01", "date_end": "1979-02-30"}, None, None, (1979, 2, 1, "360_day")),
        ({"nstep": 360, "date_start": "19790101", "date_end": "19791231"}, None, None, (1979, 1, 1, GREGORIAN)),
        ({"nstep": 360}, "standard", GREGORIAN, (1900, 1, 1, GREGORIAN)),
        ({"month1": 2, "nstep": 30}, "360_day", None, (1900, 2, 1, "360_day")),
        ({"year1": 2000}, "365_day", None, (2000, 1, 1, "noleap")),
        ({"year1": 0}, None, None, (0, 1, 1, GREGORIAN)),
        ({"year1": 10000}, None, None, (10000, 1, 1, GREGORIAN)),
    ],
)
def test_the_start(tmp_path, keys, stated, setting, start):
    if stated:
        forcing(tmp_path, stated)
    found = job_start(Namelist(**keys), tmp_path, setting)
    assert (found.date.year, found.date.month, found.date.day, found.date.calendar, found.doubt) == (*start, "")


@pytest.mark.parametrize("last, doubted", [(20000115, True), (20000131, False), (19991226, False)])
def test_after_a_job_that_ended_within_the_month_only_date_start_tells(tmp_path, last, doubted):
    write_netcdf(tmp_path / "hdstart.nc", {"current_date": np.int32(last)})
    assert ("Give date_start" in job_start(Namelist(year1=2000), tmp_path, None).doubt) == doubted
    assert not job_start(Namelist(date_start="20000116", date_end="20000131"), tmp_path, None).doubt


def test_a_360_day_job_on_gregorian_forcing_is_doubted(tmp_path):
    forcing(tmp_path, "standard")
    assert "Set run.calendar" in job_start(Namelist(nstep=360), tmp_path, None).doubt


def chain(folder, year, lengths, calendar):
    """The starts of monthly jobs, each after the restart that HD's Gregorian clock stamps."""
    for month, days in enumerate(lengths, 1):
        namelist = Namelist(year1=year, month1=month, nstep=days)
        yield job_start(namelist, folder, calendar)
        write_netcdf(folder / "hdstart.nc", {"current_date": np.int32(namelist.time(days - 1).strftime("%Y%m%d"))})


@pytest.mark.parametrize("year", [2000, 2001])
@pytest.mark.parametrize("calendar", ["360_day", "noleap", "all_leap", None])
def test_a_monthly_chain_in_its_calendar_is_not_doubted(tmp_path, year, calendar):
    lengths = [cftime.datetime(year, month, 1, calendar=calendar or GREGORIAN).daysinmonth for month in range(1, 13)]
    starts = list(chain(tmp_path, year, lengths, calendar))
    assert [(each.date.month, each.doubt, each.caution) for each in starts] == [(n, "", "") for n in range(1, 13)]


@pytest.mark.parametrize("year", [2000, 2001])
def test_no_job_of_a_monthly_360_day_chain_takes_gregorian_dates_silently(tmp_path, year):
    first, *others = chain(tmp_path, year, [30] * 12, None)
    assert "Set run.calendar" in first.caution
    assert all("Set run.calendar" in each.doubt or "Set run.calendar" in each.caution for each in others)
    assert "Set run.calendar" in others[0].doubt


@pytest.mark.parametrize(
    "last, keys, phrase",
    [
        (20000131, {"date_start": "20000101", "date_end": "20091231"}, "ran until 2000-01-31"),
        (20001230, {"year1": 2001}, "as in a shorter year"),
        (19991231, {"date_start": "20000101", "date_end": "20001230"}, "as in a 360-day year"),
    ],
)
def test_weaker_signs_of_a_wrong_date_give_a_caution(tmp_path, last, keys, phrase):
    write_netcdf(tmp_path / "hdstart.nc", {"current_date": np.int32(last)})
    start = job_start(Namelist(**keys), tmp_path, None)
    assert phrase in start.caution and not start.doubt


def run_folder(folder, keys):
    (folder / "out").mkdir(parents=True)
    for name in ("hdpara.nc", "hdcouple.nc", "bias_correction_parameter.nc"):
        shutil.copyfile(synthetic(name), folder / name)
    (folder / "namelist.hd").write_text(f"&HD_CTL year1=2000, coupling_type=2, ibc_type=2\n{keys} /\n")
    return folder / "namelist.hd"


@pytest.mark.parametrize("path, name", [("{}/out", "7055_meanflow_2000.nc"), ("/moved/out", "x_meanflow_200001.nc")])
def test_the_files_of_hds_post_processing_are_found(tmp_path, path, name):
    folder = tmp_path / "7055"
    namelist = run_folder(folder, f'OUT_DATAPATH = "{path.format(folder)}"')
    for each in (name, "mon_7055_2000.nc", "7055_bcflow_2000.nc"):
        shutil.copyfile(synthetic("hd_meanflow.nc"), folder / "out" / each)
    assert "Water budget over 60 steps" in str(commands.check(namelist))
    (inflow,) = commands.replay(namelist).files
    assert inflow == folder / "out" / f"{name.split('_')[0]}_hdplugin_inflow.nc"
    np.testing.assert_allclose(read(inflow, "discharge_on_ocean"), expected("ocean_type2"), rtol=1e-6)


@pytest.mark.parametrize("group, path", [("HD_CTL", "out/"), ("HDALONE_CTL", "out")])
def test_the_raw_file_of_a_moved_folder_is_found(tmp_path, group, path):
    namelist = run_folder(tmp_path, f'OUT_DATAPATH = "/moved/7055/{path}"')
    namelist.write_text(namelist.read_text().replace("HD_CTL", group))
    shutil.copyfile(synthetic("hd_meanflow.nc"), tmp_path / f"{path}hd_2000-01-02_hd_meanflow.nc")
    assert commands.replay(namelist).files == (tmp_path / f"{path}hd_2000-01-02_hdplugin_inflow.nc",)


def test_two_experiments_are_not_mixed(tmp_path):
    namelist = run_folder(tmp_path, "out_datapath = 'out'")
    for name in "ab":
        shutil.copyfile(synthetic("hd_meanflow.nc"), tmp_path / f"out/{name}_meanflow_2000.nc")
    with pytest.raises(HdPluginError, match=r"several experiments \(a, b\)"):
        commands.replay(namelist)


def test_hds_false_stamps_are_refused_where_dates_matter(tmp_path, caplog):
    namelist = run_folder(tmp_path, "date_start=20000116, date_end=20000315, dn_bcpara=hdplugin.yaml")
    shutil.copyfile(synthetic("hd_meanflow.nc"), tmp_path / "hd_2000-01-02_hd_meanflow.nc")
    seasonal = {"method": "seasonal", "factors": synthetic("seasonal.nc")}
    write_config(tmp_path, correction=seasonal)
    with pytest.raises(HdPluginError, match="from 2000-01-01, but the job starts on 2000-01-16") as refusal:
        commands.replay(namelist)
    advice = str(refusal.value).split("`")[1].split()
    run([program(advice[0]), *advice[1:], "hd_2000-01-02_hd_meanflow.nc", "true.nc"], cwd=tmp_path)
    write_config(tmp_path, correction=seasonal, replay={"input": "true.nc", "output": "out.nc"})
    inflow = read(commands.replay(namelist).files[0], "discharge_on_ocean")
    np.testing.assert_allclose(inflow[0], expected("ocean_type0")[0], rtol=1e-6)  # the factor is 1 in mid-January
    write_config(tmp_path, correction={"factors": "bias_correction_parameter.nc"})
    commands.replay(namelist)
    assert "the job starts on 2000-01-16" in caplog.text
