"""Yearly jobs in one folder give, as the ocean model reads them, what one replay gives."""

import re
import shutil
import signal
import sys

import netCDF4
import numpy as np
import pytest
from ocean.models import test_cf, test_croco, test_fesom, test_icon, test_mitgcm, test_mom6, test_nemo, test_roms
from ocean.runs import Run
from replays import Case
from scipy.signal import lfilter
from support import run as run_process
from support import write_config, write_netcdf

from hdplugin import HdPluginError, commands

YEARS = (2003, 2004, 2005)


def as_cf(text, run):
    first = re.search(r"^Wrote (\S+)_\d{4}\.nc", text, re.M)[1]
    return test_cf.as_cf([f"{first}_{year}.nc" for year in YEARS], run)


READERS = {
    "cf": as_cf,
    "hd": as_cf,
    "nemo": test_nemo.as_nemo,
    "mom6": test_mom6.as_mom6,
    "roms": test_roms.as_roms,
    "croco": test_croco.as_croco,
    "mitgcm": test_mitgcm.as_mitgcm,
    "fesom": test_fesom.as_fesom,
    "icon": test_icon.as_icon,
}
GRIDS = {"mitgcm": test_mitgcm.grid, "fesom": test_fesom.mesh, "icon": test_icon.grid}


@pytest.fixture(scope="module")
def factors(tmp_path_factory):
    """With `keep_change` and `timing`, fitted to a synthetic gauge that is slower than its river."""
    case = Case(tmp_path_factory.mktemp("fit"))
    raw = 20 * lfilter([0.6], [1, -0.4], np.random.default_rng(0).lognormal(0, 1.2, 800))
    case.discharge(raw, start="2001-01-01")
    days, slow = np.datetime64("2001-01-01") + np.arange(800), lfilter([0.1], [1, -0.9], raw**1.1)
    rows = "".join(f"{day},{flow}\n" for day, flow in zip(days, slow, strict=True))
    (case.folder / "gauge.csv").write_text(f"date,G (m3/s)\n{rows}")
    (case.folder / "stations.csv").write_text("id,lon,lat\nG,0.0,0.2\n")
    correction = {"method": "three_quantile", "timing": True, "keep_change": True}
    fit = {"simulated": case.folder / "flow.nc", "observed": case.folder / "*.csv", "output": case.folder / "f.nc"}
    commands.fit({"river": {"network": case.network.path}, "correction": correction, "fit": fit})
    return correction | {"factors": fit["output"]}


class Chain:
    """Random flow in `YEARS`, with an input file for each. `first` is when the first record starts."""

    def __init__(self, folder, format, hours=24, correction=None, first=(2003, 1, 1), calendar="standard", **replay):
        self.folder, case = folder, Case(folder)
        count = {"standard": 1096, "noleap": 1095, "360_day": 1080}[calendar] * 24 // hours if hours else 36
        flow = np.random.default_rng([*format.encode(), hours]).lognormal(4, 1, count)
        self.run = run = Run(first, hours, flow, calendar)
        about = {"units": f"seconds since {run.edges[0]}", "calendar": calendar, "bounds": "edges"}
        for year in YEARS:
            part = np.flatnonzero([edge.year - first[0] + YEARS[0] == year for edge in run.edges[:-1]])
            if first[1:] == (12, 31):  # as if stamped at their ends
                part = np.flatnonzero([edge.year == year for edge in run.edges[1:]])
            bounds = np.column_stack([run.seconds[part], run.seconds[part + 1]])
            write_netcdf(
                folder / f"flow{year}.nc",
                lon=("lon", case.network.lon),
                lat=("lat", case.network.lat),
                time=("time", bounds.mean(axis=1), about),
                edges=("time two", bounds),
                friv=("time lat lon", np.multiply.outer(flow[part], np.ones((2, 3))), {"units": "m3/s"}),
            )
        self.format = format
        self.sections = {
            "river": {"network": case.network.path},
            "correction": correction or {"method": "none"},
            "ocean": GRIDS[format](folder) if format in GRIDS else {"grid": folder / "ocean.nc"},
        }
        self.replay = {"format": format, **({"levels": 2} if format == "roms" else {}), **replay}

    def config(self, place, **replay):
        replay = self.replay | {"input": "flow*.nc", "output": f"{place}/rivers_{{year}}.nc"} | replay
        return write_config(self.folder, **self.sections, replay=replay)

    def job(self, year, sees_neighbours, place="chain"):
        replay = {"start": f"{year}-01-01", "end": f"{year}-12-31"} if sees_neighbours else {"input": f"flow{year}.nc"}
        if self.sections["correction"]["method"] != "none":
            replay["restart_out"] = f"restart{year}.nc"
            replay["restart_in"] = f"restart{year - 1}.nc" if year > YEARS[0] else ""
        return self.config(place, **replay)

    def assert_equals_one_replay(self, budgets=None):
        whole = commands.replay(self.config("whole"))
        _, expected = READERS[self.format](str(whole), self.run)
        _, found = READERS[self.format](str(whole).replace("/whole/", "/chain/"), self.run)
        np.testing.assert_allclose(found, expected, rtol=2e-6)
        assert [path.name for path in self.files()] == sorted(path.name for path in whole.files)
        if budgets:
            delivered = sum(budget.volume("delivered") for budget in budgets)
            assert delivered == pytest.approx(whole.budget.volume("delivered"), rel=1e-12)

    def files(self, place="chain"):
        return sorted((self.folder / place).iterdir())

    def contents(self):
        return {path.name: path.read_bytes() for path in self.files() if not path.name.startswith(".")}


def chain_for(folder, format, hours, correction=None, **options):
    means = {"mean": "monthly"} if format == "fesom" else {}
    return Chain(folder, format, hours, correction, **means | options)


@pytest.mark.parametrize("sees_neighbours", [False, True], ids=["own_input", "start_end"])
@pytest.mark.parametrize("with_state", [False, True], ids=["plain", "state"])
@pytest.mark.parametrize("hours", [24, 0], ids=["daily", "monthly"])
@pytest.mark.parametrize("format", READERS)
def test_yearly_jobs_give_what_one_replay_gives(tmp_path, factors, format, hours, with_state, sees_neighbours):
    chain = chain_for(tmp_path, format, hours, factors if with_state else None)
    budgets = [commands.replay(chain.job(year, sees_neighbours)).budget for year in YEARS]
    commands.replay(chain.job(YEARS[1], sees_neighbours))  # a job that is repeated
    chain.assert_equals_one_replay(budgets)


@pytest.mark.parametrize("format", ["mitgcm", "roms", "croco"])
def test_jobs_without_state_may_come_in_any_order(tmp_path, format):
    chain = Chain(tmp_path, format, time_origin="2003-01-01")
    for year in (2005, 2003, 2004):
        commands.replay(chain.job(year, sees_neighbours=False))
    chain.assert_equals_one_replay()


@pytest.mark.parametrize(
    ("format", "options"),
    [
        ("roms", {"calendar": "noleap"}),
        ("nemo", {"first": (2003, 1, 1, 6)}),
        ("mom6", {"first": (2003, 1, 1, 6)}),
        ("croco", {"mean": "monthly"}),
        ("cf", {"hours": 6, "mean": "daily"}),
    ],
)
def test_a_job_that_sees_its_neighbours_needs_no_other_jobs_files(tmp_path, factors, format, options):
    chain = Chain(tmp_path, format, correction=factors | {"factor_from": "daily_mean"}, **options)
    whole = commands.replay(chain.config("whole")).files[1]
    commands.replay(chain.job(2003, sees_neighbours=True, place="elsewhere"))
    (alone,) = commands.replay(chain.job(2004, sees_neighbours=True)).files
    (spun_up,) = commands.replay(chain.config("cold", start="2004-01-01", end="2004-12-31")).files
    for path in (alone, spun_up):
        with netCDF4.Dataset(whole) as expected, netCDF4.Dataset(path) as found:
            for name, variable in expected.variables.items():
                np.testing.assert_array_equal(found[name][...], variable[...], name)


KILL = """
import os, signal, sys
from hdplugin import commands
replace, left = os.replace, int(sys.argv[2])
def dying(source, target):
    global left
    left -= "chain" in target.parent.name
    if left < 0:
        os.kill(os.getpid(), signal.SIGKILL)
    replace(source, target)
os.replace = dying
commands.replay(sys.argv[1])
"""


@pytest.mark.parametrize("format", READERS)
def test_a_killed_job_leaves_the_earlier_years_whole(tmp_path, factors, format):
    chain = chain_for(tmp_path, format, 0, factors)
    commands.replay(chain.job(2003, sees_neighbours=False))
    before = chain.contents()
    done = run_process([sys.executable, "-c", KILL, chain.job(2004, sees_neighbours=False), 0])
    assert done.returncode == -signal.SIGKILL, done.stderr
    assert chain.contents() == before and not (tmp_path / "restart2004.nc").exists()
    for year in YEARS[1:]:
        commands.replay(chain.job(year, sees_neighbours=False))
    chain.assert_equals_one_replay()


def test_a_job_that_is_killed_between_two_files_is_mended_by_its_repeat(tmp_path):
    chain = Chain(tmp_path, "roms", 0)
    commands.replay(chain.job(2003, sees_neighbours=False))
    done = run_process([sys.executable, "-c", KILL, chain.job(2004, sees_neighbours=False), 1])
    assert done.returncode == -signal.SIGKILL, done.stderr
    for year in YEARS[1:]:
        commands.replay(chain.job(year, sees_neighbours=False))
    chain.assert_equals_one_replay()


@pytest.mark.parametrize("format", READERS)
def test_a_part_does_not_replace_a_year(tmp_path, format):
    chain = chain_for(tmp_path, format, 24)
    part = {"start": "2004-03-01", "end": "2004-06-30"}
    for replay in (part, part, {"start": "2004-01-01", "end": "2004-12-31"}):  # a repeat, and then more
        commands.replay(chain.config("chain", **replay))
    before = chain.contents()
    for command in (commands.check, commands.replay):
        with pytest.raises(HdPluginError, match=r"rivers.*2004.*: holds .* whole years"):
            command(chain.config("chain", **part))
    assert chain.contents() == before and len(chain.files()) == len(before)


@pytest.mark.parametrize("format", ["cf", "nemo", "mitgcm", "roms"])
def test_a_first_record_of_the_year_before_is_refused_and_the_advice_works(tmp_path, format):
    chain = Chain(tmp_path, format, first=(2002, 12, 31))
    for _ in range(2):
        commands.replay(chain.job(2003, sees_neighbours=False))
    before = chain.contents()
    with pytest.raises(HdPluginError, match=r"2003.*: holds .*replay\.start and replay\.end"):
        commands.replay(chain.job(2004, sees_neighbours=False))
    assert chain.contents() == before
    for year in YEARS[:2]:
        commands.replay(chain.job(year, sees_neighbours=True))


def test_one_named_file_is_replaced_only_outside_a_chain(tmp_path, caplog):
    chain = Chain(tmp_path, "cf", 0)
    for year in (2003, 2004):
        commands.replay(chain.config("", input=f"flow{year}.nc", output="rivers.nc"))
    assert "2003-01-01 until 2004-01-01 are replaced" in caplog.text
    with pytest.raises(HdPluginError, match=r"Put \{year\}"):
        commands.replay(chain.config("", start="2005-01-01", output="rivers.nc"))


def test_a_climatology_of_fewer_years_replaces_a_series_only_with_a_warning(tmp_path, caplog):
    chain = Chain(tmp_path, "cf", 0)
    commands.replay(chain.config("", output="rivers.nc"))
    for _ in range(2):
        commands.replay(chain.config("", output="rivers.nc", mean="climatology", start="2005-01-01"))
    assert caplog.text.count("2003-01-01 until 2006-01-01 are replaced by the mean year of 2005-01-01") == 1


@pytest.mark.parametrize("hours", [24, 0], ids=["daily", "monthly"])
def test_mitgcms_one_file_may_be_repeated_or_extended_but_not_replaced_by_the_next_year(tmp_path, hours):
    chain = Chain(tmp_path, "mitgcm", hours)
    for end in ("2003-12-31", "2003-12-31", "2004-12-31"):
        commands.replay(chain.config("", end=end, output="chain/rivers"))
    before = chain.contents()
    for period in ({"start": "2005-01-01"}, {"start": "2004-01-01"}, {"end": "2003-12-31"}):
        with pytest.raises(HdPluginError, match=r"another job's\. Put \{year\}"):
            commands.replay(chain.config("", output="chain/rivers", **period))
    assert chain.contents() == before


def test_a_year_of_an_earlier_release_is_kept_too(tmp_path):
    chain = Chain(tmp_path, "nemo")
    (path,) = commands.replay(chain.job(2003, sees_neighbours=False)).files
    with netCDF4.Dataset(path, "a") as dataset:
        dataset.delncattr("hdplugin_period")
    with pytest.raises(HdPluginError, match="holds the rivers of 2003-01-01"):
        commands.replay(chain.config("chain", start="2003-12-01"))


@pytest.mark.parametrize("period", [{"start": "2002-01-01"}, {"end": "2006-01-31"}, {"start": "2010-01-01"}])
def test_a_period_outside_the_input(tmp_path, period):
    with pytest.raises(HdPluginError, match="the input covers 2003-01-01 until 2006-01-01"):
        commands.replay(Chain(tmp_path, "cf", 0).config("chain", **period))


def test_bad_values_outside_the_period_do_no_harm(tmp_path):
    case = Case(tmp_path)
    case.discharge([np.nan, 1, 2, -9999], start="2000-01-01")
    result = commands.replay(case.config(start="2000-01-02", end="2000-01-03", format="mom6"))
    assert result.budget.delivered == 2 * (1 + 2)


@pytest.mark.parametrize("other", [2003, 2005])
def test_a_restart_of_another_date_is_refused(tmp_path, factors, other):
    chain = Chain(tmp_path, "cf", 0, factors)
    for year in YEARS:
        commands.replay(chain.job(year, sees_neighbours=True))
    shutil.copy(tmp_path / f"restart{other}.nc", tmp_path / "restart2004.nc")
    for command in (commands.check, commands.replay):
        with pytest.raises(HdPluginError, match=rf"last step was on {other}-12-16.* starts on 2005-01-01"):
            command(chain.job(2005, sees_neighbours=True))
