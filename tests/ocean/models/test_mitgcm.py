"""MITgcm: its grid files, and runoff for exf."""

import re

import cftime
import numpy as np
import pytest
from ocean.grid.test_grids import step
from ocean.runs import DAY, Run, assert_holds_the_budget, namelists, runs
from replays import AREA
from support import write_netcdf

from hdplugin import HdPluginError

CALENDARS = {"gregorian": "proleptic_gregorian", "noLeapYear": "noleap", "model": "360_day"}
LON, LAT = np.meshgrid(np.arange(6) * 0.1, np.arange(4) * 0.1)
AREAS, SEA = AREA * (1 + LAT), LON > 0


def write_field(folder, name, values, tiles=1, bits=32):
    values = np.asarray(values, float)
    for number, columns in enumerate(np.split(np.arange(6), tiles)):
        stem = folder / (name if tiles == 1 else f"{name}.{number + 1:03d}.001")
        values[..., columns].astype(f">f{bits // 8}").tofile(f"{stem}.data")
        sizes = f"  6, {columns[0] + 1:4}, {columns[-1] + 1:4},\n  4,    1,    4" + ",\n  2, 1, 2" * (values.ndim - 2)
        with open(f"{stem}.meta", "w") as meta:
            meta.write(f" nDims = [ {values.ndim} ];\n dimList = [\n{sizes}\n ];\n dataprec = [ 'float{bits}' ];\n")


def grid(folder, **options):
    for name, values in {"XC": LON, "YC": LAT, "RAC": AREAS, "hFacC": [SEA, 0 * SEA]}.items():
        write_field(folder, name, values, **options)
    return {"grid": folder}


def date_of(words, calendar):
    day, time = (f"{word:0{width}d}" for word, width in zip(words, (8, 6), strict=True))
    return cftime.datetime(*map(int, (day[:4], day[4:6], day[6:], time[:2], time[2:4], time[4:])), calendar=calendar)


def as_mitgcm(text, run):
    """After exf_getffieldrec.F, exf_getmonthsrec.F and cal_getmonthsrec.F: two records and a factor for each step."""
    groups = namelists(text)
    general, runoff, cal = groups["exf_nml_01"], groups["exf_nml_02"], groups["cal_nml"]
    clock = run.clock(CALENDARS[cal["thecalendar"]])
    zero = date_of((cal["startdate_1"], cal["startdate_2"]), clock.calendar)
    assert (clock.start - zero).total_seconds() == int(re.search(r"startTime = (\d+)", str(text))[1])
    first = date_of((runoff["runoffstartdate1"], runoff["runoffstartdate2"]), clock.calendar)
    period, yearly = runoff["runoffperiod"], general["useexfyearlyfields"]

    def totals(years, records):
        found = np.empty(len(records))
        for year in np.unique(years):
            path = runoff["runofffile"] + (f"_{year}" if yearly else "")
            stored = np.fromfile(path, f">f{general['exf_iprec'] // 8}").reshape(-1, 24) @ (AREAS * SEA).ravel()
            assert records.min() >= 0
            found[years == year] = stored[records[years == year].astype(int)]
        return found

    def each(function, values):
        return np.array([function(n) for n in np.unique(values)])[np.unique(values, return_inverse=True)[1]]

    def month_start(months):
        return each(lambda n: clock.since_start(n // 12, n % 12 + 1, 1), months)

    if period < 0:
        month = clock.year * 12 + clock.month - 1
        month -= (clock.day - 1) * DAY + clock.of_day < clock.month_days * DAY / 2
        middles = [(month_start(month + n) + month_start(month + n + 1)) / 2 for n in (0, 1)]
        share = (clock.seconds - middles[0]) / (middles[1] - middles[0])
        in_year = yearly or period == -12
        pairs = [(n // 12, n % 12 if in_year else n - first.year * 12 - first.month + 1) for n in (month, month + 1)]
    elif yearly:
        offset = (first - first.replace(month=1, day=1, hour=0, minute=0)).total_seconds()
        year = clock.year - (clock.seconds - month_start(clock.year * 12) < offset)
        record, share = np.divmod((clock.seconds - month_start(year * 12) - offset) / period, 1)
        last = offset + (record + 1) * period >= month_start(year * 12 + 12) - month_start(year * 12)
        pairs = [(year, record), (year + last, (record + 1) * ~last)]
    else:
        record, share = np.divmod((clock.seconds + (clock.start - first).total_seconds()) / period, 1)
        pairs = [(clock.year, record), (clock.year, record + 1)]
    return clock, (1 - share) * totals(*pairs[0]) + share * totals(*pairs[1])


@pytest.mark.parametrize("run", runs(calendars=("standard", *CALENDARS.values())))
def test_mitgcm_gets_the_budgets_volume(tmp_path, run):
    result = run.replay(tmp_path, "mitgcm", grid(tmp_path))
    assert_holds_the_budget(run, result, *as_mitgcm(result, run))


@pytest.mark.parametrize(("hours", "count"), [(24, 365), (0, 12)])
def test_a_whole_year_has_the_neighbours_that_exf_reads(tmp_path, hours, count):
    run = Run((2001, 1, 1), hours, [50] * count)
    result = run.replay(tmp_path, "mitgcm", grid(tmp_path), output="runoff_{year}.bin")
    assert [path.name for path in result.files] == [f"runoff.bin_{year}" for year in (2000, 2001, 2002)]
    np.testing.assert_allclose(as_mitgcm(result, run)[1], 100, rtol=1e-6)


@pytest.mark.parametrize("layout", ["global", "tiles", "one file", "mnc", "joined"])
def test_the_grid_as_mitgcm_writes_it(tmp_path, layout):
    ocean = grid(tmp_path, **{"tiles": 3, "bits": 64} if layout == "tiles" else {})
    fields = {"XC": ("Y X", LON), "YC": ("Y X", LAT), "rA": ("Y X", AREAS), "HFacC": ("Z Y X", [1.0 * SEA, 0.0 * SEA])}
    if layout == "joined":  # under the names of the binary files
        fields["RAC"], fields["hFacC"], layout = fields.pop("rA"), fields.pop("HFacC"), "mnc"
    write_netcdf(tmp_path / "grid.nc", {"Nx": 6, "Ny": 4}, **fields)
    ocean = {"one file": {"grid": "RAC.data"}, "mnc": {"grid": "grid.nc"}}.get(layout, ocean)
    expected = np.where((LON == 0.1) & (LAT == 0.2), 1e5 / AREAS, 0)
    np.testing.assert_allclose(step(tmp_path, (0, 0.2), units="kg m-2 s-1", **ocean), expected, rtol=1e-7)


def test_open_boundaries_and_the_users_mask_get_no_water(tmp_path):
    write_field(tmp_path, "maskInC", LAT > 0)
    assert step(tmp_path, (0, 0), **grid(tmp_path))[1, 1] == 100
    write_netcdf(tmp_path / "mask.nc", mask=("y x", 1 * (LON < 0.15)))
    assert step(tmp_path, (0, 0), **grid(tmp_path), mask="mask.nc", invert_mask=True)[1, 2] == 100
    with pytest.raises(HdPluginError, match="the sea is where hFacC is above 0"):
        step(tmp_path, (0, 0), **grid(tmp_path), invert_mask=True)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: (folder / "YC.002.001.data").write_bytes(b"1234"), "is truncated"),
        (lambda folder: (folder / "YC.002.001.data").unlink(), "cannot be read"),
        (lambda folder: (folder / "XC.001.001.meta").write_text("dimList = [ 6 ];"), "does not give the size"),
        (lambda folder: [path.unlink() for path in folder.glob("RAC*")], r"has no RAC\.meta"),
        (lambda folder: write_field(folder, "XC", LON * 1e6), "no valid position"),
    ],
)
def test_damaged_grid_files(tmp_path, spoil, message):
    ocean = grid(tmp_path, tiles=2)
    spoil(tmp_path)
    with pytest.raises(HdPluginError, match=message):
        step(tmp_path, (0, 0.2), **ocean)


def test_a_tile_of_mnc_is_refused_and_another_files_xc_is_not_taken(tmp_path):
    fields = {"XC": ("Y X", LON * 1e5), "YC": ("Y X", LAT * 1e5), "Depth": ("Y X", 9.0 * SEA)}
    write_netcdf(tmp_path / "ocean.nc", lon=("Y X", LON), lat=("Y X", LAT), **fields)
    assert step(tmp_path, (0, 0.2))[2, 1] == 100
    write_netcdf(tmp_path / "ocean.nc", {"Nx": 12, "Ny": 4}, rA=("Y X", AREAS), **fields)
    with pytest.raises(HdPluginError, match="is one tile of a grid of 4 x 12"):
        step(tmp_path, (0, 0.2))
