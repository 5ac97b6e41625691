"""Heat and loads as each model takes them from its files, by readers that use nothing of hdplugin."""

import re

import netCDF4
import numpy as np
import pytest
from ocean.models.test_croco import as_croco, block
from ocean.runs import DAY, Run, namelists, random_run
from replays import AREA, Case
from support import write_config, write_netcdf

from hdplugin import commands

C_P = 3991.86795711963
GREGORIAN = ("standard", "proleptic_gregorian")


class Rivers:
    """The two rivers of a `Run`, each with its own temperature and nitrate (mol m-3) in every record."""

    def __init__(self, run, seed=0, concentration=None):
        chance = np.random.default_rng(seed)
        shape = len(run.flow), 2
        self.run = run
        self.values = {"temperature": chance.uniform(0, 25, shape), "nitrate": chance.lognormal(-3, 1, shape)}
        if concentration is not None:
            self.values = {name: np.column_stack([concentration] * 2) for name in self.values}
        volumes = np.asarray(run.flow) * np.diff(run.seconds)
        self.totals = {name: volumes @ values.sum(axis=1) for name, values in self.values.items()}

    def replay(self, folder, format, names, ocean=None, **settings):
        run, case = self.run, Case(folder)
        bounds = np.column_stack([run.seconds[:-1], run.seconds[1:]])
        units = f"seconds since {run.edges[0].strftime('%Y-%m-%d %H:%M:%S')}"
        on_grid = {name: np.repeat(values[:, :, None], 3, axis=2) for name, values in self.values.items()}
        write_netcdf(
            folder / "rivers.nc",
            lon=("lon", case.network.lon),
            lat=("lat", case.network.lat),
            time=("time", bounds.mean(axis=1), {"units": units, "calendar": run.calendar, "bounds": "edges"}),
            edges=("time two", bounds),
            friv=("time lat lon", np.multiply.outer(np.array(run.flow, float), np.ones((2, 3))), {"units": "m3/s"}),
            water=("time lat lon", on_grid["temperature"], {"units": "degC"}),
            no3=("time lat lon", on_grid["nitrate"], {"units": "mol m-3"}),
        )
        config = write_config(
            folder,
            enabled=False,
            river={"network": "network.nc"},
            ocean={"grid": "ocean.nc"} | (ocean or {}),
            replay={"input": "rivers.nc", "output": "inflow.nc", "format": format} | run.settings | settings,
            tracers={name: {"input": "rivers.nc"} for name in names},
        )
        return commands.replay(config)


def cases(count=8, **options):
    """The diluting flood at New Year, and random runs."""
    flood = Run((2000, 12, 31), 24, [100, 3100, 100], settings={"output": "inflow_{year}.nc"})
    random = [pytest.param(Rivers(random_run(seed, **options), seed), id=str(seed)) for seed in range(count)]
    return [pytest.param(Rivers(flood, concentration=[1, 0.1, 1]), id="diluting_flood"), *random]


def assert_takes(rivers, result, taken):
    """The model, and the printed budget, have what the rivers brought."""
    for name, total in taken.items():
        assert total == pytest.approx(rivers.totals[name], rel=1e-6, abs=1e-9)
        said = re.search(rf"^{name}: read as .* the budget delivered (\S+)", str(result), re.M)
        assert float(said[1]) == pytest.approx(rivers.totals[name], rel=1e-8)


def integral(start, end, stamps, flow, values):
    """Of two fields (record, source) that are each linear in time. Simpson's rule is exact for their product."""
    edges = np.unique(np.clip(np.append(stamps, [start, end]), start, end))
    assert stamps[0] <= start and end <= stamps[-1]

    def rate(times):
        pairs = zip(flow.T, values.T, strict=True)
        return sum(np.interp(times, stamps, one) * np.interp(times, stamps, other) for one, other in pairs)

    return np.diff(edges) @ (rate(edges[:-1]) + 4 * rate((edges[:-1] + edges[1:]) / 2) + rate(edges[1:])) / 6


def repeated(stamps, cycle, length, *fields):
    turns = np.arange(-stamps[0] // cycle - 1, (length - stamps[0]) // cycle + 2)
    return (turns[:, None] * cycle + stamps).ravel(), *(np.tile(field, (len(turns), 1)) for field in fields)


def field(dataset, name):
    return np.ma.filled(dataset[name][:].astype(float), 0)


@pytest.mark.parametrize("rivers", cases(means=("none", "daily", "monthly")))
def test_cf(tmp_path, rivers):
    result = rivers.replay(tmp_path, "cf", ["temperature", "nitrate"], {"spread_radius_km": 30})
    taken = {"temperature": 0, "nitrate": 0}
    for path in result.files:
        with netCDF4.Dataset(path) as file:
            assert (file["temperature"].units, file["nitrate"].units) == ("degC", "mol s-1")
            seconds = np.round(np.diff(file["time_bnds"][:]).ravel() * DAY)
            heat = field(file, "temperature") * field(file, "discharge_on_ocean")
            taken["temperature"] += seconds @ heat.sum(axis=(1, 2))
            taken["nitrate"] += seconds @ field(file, "nitrate").sum(axis=(1, 2))
    assert_takes(rivers, result, taken)


@pytest.mark.parametrize("rivers", cases(calendars=(*GREGORIAN, "noleap", "360_day")))
def test_nemo(tmp_path, rivers):
    """After sbcrnf.F90 and trcbc.F90. PISCES counts nitrate as 117/16 moles of carbon, per litre."""
    result = rivers.replay(tmp_path, "nemo", ["temperature", "nitrate"], {"spread_radius_km": 30})
    groups = namelists(re.sub(r".*sn_trccbc.*", "", str(result)))  # f90nml cannot read arrays of structures
    rnf, top = groups["namsbc_rnf"], groups["namtrc_bc"]
    assert rnf["ln_rnf_tem"] and groups["namtrc"]["ln_trcbc"] and "sn_tracer(23)%llcbc = .true." in str(result)
    root, hours, _, interpolates, repeats = rnf["sn_rnf"][:5]
    assert rnf["sn_t_rnf"][:5] == [root, hours, "rotemper", False, repeats] and not interpolates
    assert f"sn_trccbc(23) = '{root}', {hours}, 'nitrate', .false." in str(result)
    factor = float(re.search(r"rn_trcfac\(23\) = (\S+)", str(result))[1]) / top["rn_cbc_time"] * 1000 * 16 / 117
    clock = rivers.run.clock({1: "proleptic_gregorian", 0: "noleap", 30: "360_day"}[groups["namrun"]["nn_leapy"]])
    in_year = (clock.of_year - 1) * DAY + clock.of_day
    record = clock.month - 1 if hours == -1 else (in_year // (hours * 3600)).astype(int)
    taken = {"temperature": 0, "nitrate": 0}
    for year in np.unique(clock.year):
        with netCDF4.Dataset(f"{root}{'' if repeats else f'_y{year}'}.nc") as file:
            assert field(file, "rotemper").min() >= 0
            heat = field(file, "rotemper") * field(file, "sorunoff") * AREA / 1000
            for name, rates in (("temperature", heat), ("nitrate", factor * field(file, "nitrate"))):
                taken[name] += clock.step * rates[:, 1:-1, 1:-1].sum(axis=(1, 2))[record[clock.year == year]].sum()
    assert_takes(rivers, result, taken)


def as_roms(result, run, name, paths=None):
    """One list of files, of which a record counts only if it is later than all before."""
    keys = dict(re.findall(r"^ *(\w+) ==? ((?:.*\|\n)*.*)$", str(result), re.M))
    clock = run.clock("360_day" if keys["TIME_REF"].startswith("-1") else "proleptic_gregorian")
    stamps, flow, values = [], [], []
    for path in paths or re.split(r"[|\s]+", keys["SSFNAME"]):
        with netCDF4.Dataset(path) as file:
            time, transport = file[file[name].time], field(file, "river_transport")
            mean = (field(file, name) * field(file, "river_Vshape")).sum(axis=1)
            if "cycle_length" in time.ncattrs():
                seconds = (time[:] - float(keys["DSTART"].replace("d", "e"))) * DAY
                cycle = repeated(seconds, time.cycle_length * DAY, clock.length, transport, mean)
                return integral(0, clock.length, *cycle)
            later = clock.stamps(time) > max(stamps, default=-np.inf)
            stamps += list(clock.stamps(time)[later])
            flow += list(transport[later])
            values += list(mean[later])
    return integral(0, clock.length, np.array(stamps), np.array(flow), np.array(values))


@pytest.mark.parametrize("rivers", cases(calendars=(*GREGORIAN, "360_day")))
def test_roms(tmp_path, rivers):
    result = rivers.replay(tmp_path, "roms", ["temperature", "nitrate"], {"spread_radius_km": 30}, levels=3)
    assert "LtracerSrc == T T F\n" in str(result)
    heat, nitrate = (as_roms(result, rivers.run, name) for name in ("river_temp", "river_NO3"))
    assert_takes(rivers, result, {"temperature": heat, "nitrate": nitrate / 1000})
    for path in result.files:
        with netCDF4.Dataset(path) as file:
            wet = field(file, "river_transport") > 0
            written = field(file, "river_temp")[:, 0][wet]
            given = rivers.values["temperature"]
            assert (written >= given.min() - 1e-5).all() and (written <= given.max() + 1e-5).all()


@pytest.mark.parametrize("rivers", cases())
def test_croco(tmp_path, rivers):
    """After get_psource_ts.F: each tracer has its own axis, and a switch by its number in PISCES."""
    result = rivers.replay(tmp_path, "croco", ["temperature", "nitrate"])
    switches = "T T " + "F " * 22 + "T /"
    assert "PSOURCE_NCFILE_TS" in str(result) and switches in str(result)
    plain = str(result).replace(switches, "F T /")
    clock = as_croco(plain, rivers.run)[0]
    start = int(re.search(r"scrum_time = (\d+) s", plain)[1])
    taken = {"temperature": 0, "nitrate": 0}
    for year in np.unique(clock.year):
        seconds = clock.seconds[clock.year == year]
        with netCDF4.Dataset(re.sub(r"_\d{4}\.nc$", f"_{year}.nc", block(plain)[0])) as file:
            assert not file["salt_src"][:].any()
            for name, variable, unit in (("temperature", "temp_src", 1), ("nitrate", "NO3_src", 1e-3)):
                time = file[f"{variable.lower()}_time"]
                assert (time[:] == file["qbar_time"][:]).all() and file[variable].dimensions == ("n_qbar", time.name)
                series = np.round(time[:] * DAY) - start, field(file, "Qbar").T, field(file, variable).T
                if "cycle_length" in time.ncattrs():
                    series = repeated(series[0], time.cycle_length * DAY, clock.length, *series[1:])
                taken[name] += unit * integral(seconds[0] - clock.step / 2, seconds[-1] + clock.step / 2, *series)
    assert_takes(rivers, result, taken)


@pytest.mark.parametrize("rivers", cases(calendars=(*GREGORIAN, "noleap", "360_day")))
def test_mitgcm(tmp_path, rivers):
    """After exf_getffields.F: the temperature has the runoff's records, and is interpolated by itself."""
    result = rivers.replay(tmp_path, "mitgcm", ["temperature"])
    groups = namelists(result)
    exf, spacing = groups["exf_nml_02"], groups["exf_nml_02"]["runoffperiod"]
    calendar = {"gregorian": "proleptic_gregorian", "noLeapYear": "noleap", "model": "360_day"}
    clock = rivers.run.clock(calendar[groups["cal_nml"]["thecalendar"]])
    kind = f">f{groups['exf_nml_01']['exf_iprec'] // 8}"
    flow, temperature = [], []
    for path in sorted(tmp_path.glob("inflow*")):
        ending = str(path).removeprefix(exf["runofffile"])
        flow += list(np.fromfile(path, kind).reshape(-1, 16) * AREA)
        temperature += list(np.fromfile(exf["runoftempfile"] + ending, kind).reshape(-1, 16))
    day, time = exf["runoffstartdate1"], exf["runoffstartdate2"]
    if spacing > 0:
        first = clock.since_start(day // 10000, day // 100 % 100, day % 100, time // 10000, time // 100 % 100)
        stamps = first + spacing * np.arange(len(flow))
    else:
        if spacing == -12:
            years = clock.year[-1] - clock.year[0] + 3
            flow, temperature, day = flow * years, temperature * years, (clock.year[0] - 1) * 10000 + 101
        months = day // 10000 * 12 + day // 100 % 100 - 1 + np.arange(len(flow) + 1)
        edges = np.array([clock.since_start(month // 12, month % 12 + 1, 1) for month in months.tolist()])
        stamps = (edges[:-1] + edges[1:]) / 2
    heat = integral(0, clock.length, stamps, np.array(flow, float), np.array(temperature, float))
    assert_takes(rivers, result, {"temperature": heat})


@pytest.mark.parametrize("rivers", cases(calendars=(*GREGORIAN, "noleap"), means=("none", "daily", "monthly")))
def test_mom6(tmp_path, rivers):
    """The heat flux is relative to 0 degrees Celsius, and linear in time like every entry of the data_table."""
    result = rivers.replay(tmp_path, "mom6", ["temperature"])
    assert '"ICE", "runoff_hflx", "runoff_hflx"' in str(result) and "USE_RIVER_HEAT_CONTENT = True" in str(result)
    heat = 0
    for path in result.files:
        with netCDF4.Dataset(path) as file:
            watts = field(file, "runoff_hflx").sum(axis=(1, 2)) * AREA
            heat += np.diff(np.round(file["time"][:] * DAY)) @ (watts[:-1] + watts[1:]) / 2
    assert_takes(rivers, result, {"temperature": heat / (1000 * C_P)})
