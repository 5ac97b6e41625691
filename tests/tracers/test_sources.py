"""Where a tracer's values come from, and what is refused."""

import netCDF4
import numpy as np
import pytest
from replays import TARGET, Case
from support import read, reference, write_config, write_netcdf
from tracers.estuary import FLOWS, Estuary

from hdplugin import HdPluginError, commands

DAY = 86400
WARM = {"Large": 4.0, "Middle": 10.0, "Creek": 16.0}


@pytest.fixture
def sea(tmp_path):
    return Estuary(tmp_path)


def test_constants(sea):
    sea.replay({"temperature": {"value": 8}, "dye": {"value": 2, "units": "mg/l"}})
    np.testing.assert_allclose(sea.written("temperature", "Creek"), 8)
    np.testing.assert_allclose(sea.written("dye", "Large"), 900 * 2e-3)


def test_units_tell_concentrations_from_loads(sea):
    sea.replay(
        {
            "temperature": {"input": sea.series("t.csv", "K", {name: each + 273.15 for name, each in WARM.items()})},
            "nitrate": {"input": sea.series("n.csv", "mmol m-3", WARM)},
            "silt": {"input": sea.series("s.csv", "t/d", WARM)},
        }
    )
    np.testing.assert_allclose(sea.written("temperature", "Middle"), 10)
    np.testing.assert_allclose(sea.written("nitrate", "Middle"), 99 * 10e-3)
    np.testing.assert_allclose(sea.written("silt", "Middle"), 10e3 / DAY)


@pytest.mark.parametrize("dates", [["2000-12", "2001-01"], ["2000-12-15", "2001-01-15"], ["2000", "2001"]])
def test_months_and_years_hold_for_all_their_days(tmp_path, dates):
    sea = Estuary(tmp_path, start="2000-12-30")
    sea.replay({"temperature": {"input": sea.series("t.csv", "degC", dict.fromkeys(FLOWS, (3, 5)), dates)}})
    np.testing.assert_allclose(sea.written("temperature", "Large"), [3, 3, 5, 5])


def test_a_leap_year_brings_its_yearly_load(tmp_path):
    sea = Estuary(tmp_path, days=366, start="2000-01-01")
    sea.replay({"silt": {"input": sea.series("s.csv", "t/yr", dict.fromkeys(FLOWS, (7, 9)), ["2000", "2001"])}})
    assert sea.written("silt", "Large").sum() * DAY == pytest.approx(7000)


def test_a_single_record_lasts_as_long_as_its_units_say(sea):
    sea.replay({"silt": {"input": sea.series("s.csv", "t/yr", dict.fromkeys(FLOWS, 365), ["2001"])}})
    np.testing.assert_allclose(sea.written("silt", "Large"), 1000 / DAY)


def test_of_several_quantities_that_of_the_tracers_name_is_taken(sea):
    rows = "".join(f"{date},{river},5,2\n" for date in sea.dates for river in FLOWS)
    source = {"input": sea.write("all.csv", f"date,river,temperature [degC],nitrate [g/l]\n{rows}")}
    sea.replay({"temperature": source, "nitrate": source})
    np.testing.assert_allclose([sea.written(name, "Creek")[0] for name in ("temperature", "nitrate")], [5, 2])


def test_samples_hold_halfway_to_the_next(tmp_path):
    sea = Estuary(tmp_path, days=20)
    dates = ["2001-01-02", "2001-01-09", "2001-01-18"]
    sea.replay({"temperature": {"input": sea.series("t.csv", "degC", dict.fromkeys(FLOWS, (2, 4, 6)), dates)}})
    np.testing.assert_allclose(sea.written("temperature", "Large"), [2] * 5 + [4] * 8 + [6] * 7)


@pytest.mark.parametrize("code", [-999, -9999, -99.9, np.nan])
def test_a_missing_value_takes_its_neighbours_and_is_never_interpolated(sea, code):
    result = sea.replay({"temperature": {"input": sea.series("t.csv", "degC", WARM | {"Large": [4, code, 6, 6]})}})
    np.testing.assert_allclose(sea.written("temperature", "Large"), [4, 5, 6, 6])
    assert "1 missing value" in str(result)


def test_a_source_must_cover_the_period_and_the_advice_works(tmp_path):
    sea = Estuary(tmp_path, start="2001-01-30")
    months = [f"1990-{month:02d}" for month in range(1, 13)]
    source = {"input": sea.series("t.csv", "degC", dict.fromkeys(FLOWS, tuple(range(1, 13))), months)}
    with pytest.raises(HdPluginError, match=r"t\.csv: does not cover the period.*2001-01-30.*temperature\.climatology"):
        sea.replay({"temperature": source})
    sea.replay({"temperature": source | {"climatology": True}})
    np.testing.assert_allclose(sea.written("temperature", "Large"), [1, 1, 2, 2])

    short = {"input": sea.series("t.csv", "degC", WARM, sea.dates[:3])}
    with pytest.raises(HdPluginError, match=r"does not cover the period.*replay\.end"):
        sea.replay({"temperature": short})
    sea.replay({"temperature": short}, end="2001-02-01", output="short.nc")


def test_a_source_must_cover_a_large_river_and_the_advice_works(sea):
    source = {"input": sea.series("t.csv", "degC", {"Large": 4, "Creek": 16})}
    with pytest.raises(HdPluginError, match=r"no temperature for 9\.9 % of the water.*Middle.*temperature\.value"):
        sea.replay({"temperature": source})
    assert not (sea.folder / "out.nc").exists()
    sea.replay({"temperature": source | {"value": 7}})
    np.testing.assert_allclose(sea.written("temperature", "Middle"), 7)


def test_a_small_river_takes_the_nearest_concentration_but_no_load(sea, caplog):
    both = {"Large": 4, "Middle": 10}
    sea.replay(
        {
            "temperature": {"input": sea.series("t.csv", "degC", both)},
            "silt": {"input": sea.series("s.csv", "kg/s", both)},
        }
    )
    np.testing.assert_allclose(sea.written("temperature", "Creek"), 10)
    assert not sea.written("silt", "Creek").any()
    assert "has no temperature for rivers with 0.1 % of the water, above all Creek" in caplog.text


@pytest.mark.parametrize(
    ("name", "units", "value", "message", "remedy"),
    [
        ("nitrate", "", 1, r"t\.csv: Large has no units\. Set tracers\.nitrate\.units", {"units": "mg/l"}),
        ("temperature", "", 8, r"has no units\. Set tracers\.temperature\.units", {"units": "degC"}),
        ("nitrate", "furlongs", 1, r"no known unit of concentration or load", {"units": "mg/l"}),
        ("temperature", "degC", 281, r"281 degC, which looks like kelvin labelled as Celsius", {"units": "K"}),
        ("temperature", "K", 8, r"looks like Celsius labelled as kelvin", {"units": "degC"}),
        ("temperature", "degC", -20, r"set tracers\.temperature\.from_air", {"from_air": True}),
        ("nitrate", "mg/l", -1, r"cannot be negative", None),
        ("warmth", "degC", 8, r"call it temperature", None),
    ],
)
def test_wrong_units_are_refused_and_the_advice_works(sea, name, units, value, message, remedy):
    source = {"input": sea.series("t.csv", units, dict.fromkeys(FLOWS, value))}
    with pytest.raises(HdPluginError, match=message):
        sea.replay({name: source})
    if remedy:
        sea.replay({name: source | remedy})


@pytest.mark.parametrize(
    ("tracers", "message"),
    [
        ({"nitrate": {"value": 1}}, r"tracers\.nitrate\.value has no units"),
        ({"temperature": {"value": 281}}, "kelvin labelled as Celsius"),
        ({"temperature": {"value": -999}}, "a code for missing values"),
        ({"nitrate": {"units": "mg/l"}}, "has no source"),
        ({"lon": {"value": 1, "units": "mg/l"}}, "cannot be called 'lon'"),
        ({"discharge_on_ocean": {"value": 1, "units": "mg/l"}}, "which the file has already"),
        ({"temperature": {"value": 1, "keep": "load"}}, "Remove keep"),
        ({"nitrate": {"value": 1, "units": "mg/l", "follow_flow": "year"}}, "shares out loads"),
    ],
)
def test_settings_that_make_no_sense(sea, tracers, message):
    with pytest.raises(HdPluginError, match=message):
        sea.replay(tracers)


def test_an_output_may_not_replace_a_source(sea):
    with pytest.raises(HdPluginError, match="would overwrite the input"):
        sea.replay({"temperature": {"input": sea.series("t.csv", "degC", WARM)}}, output="t.csv")


def air(folder, celsius, start="2000-12-26"):
    """On a coarse grid from north to south and 0 to 360 degrees, as reanalyses have it. Only one cell is mild."""
    field = np.full((len(celsius), 3, 4), 310.0)
    field[:, 1, 0] = np.asarray(celsius) + 273.15
    write_netcdf(
        folder / "tas.nc",
        longitude=("longitude", [0.0, 1.0, 2.0, 359.0]),
        latitude=("latitude", [1.0, 0.0, -1.0]),
        time=("time", np.arange(len(celsius)) + 0.5, {"units": f"days since {start}"}),
        tas=("time latitude longitude", field, {"units": "K"}),
    )
    return "tas.nc"


def test_from_air_is_the_last_weeks_mean_above_freezing_and_states_its_error(sea):
    result = sea.replay({"temperature": {"input": air(sea.folder, [-7] * 7 + [21] * 3), "from_air": True}})
    np.testing.assert_allclose(sea.written("temperature", "Large"), [0, 0, 1, 5], atol=1e-9)
    assert "off by 1.7, 3.0 and 6.9 K" in str(result)


@pytest.mark.parametrize(("river", "error"), [("mentue", 1.7), ("dischma", 3.0), ("rhone_sion", 6.9)])
def test_the_stated_error_of_from_air(tmp_path, river, error):
    year, month, day, celsius, water, _ = np.loadtxt(reference(f"tracers/air_water_temperature_{river}_cv.txt")).T
    sea = Estuary(tmp_path, len(day), f"{year[0]:04.0f}-{month[0]:02.0f}-{day[0]:02.0f}")
    sea.replay({"temperature": {"input": air(tmp_path, celsius, sea.dates[0]), "from_air": True}})
    misses = (sea.written("temperature", "Large") - water)[water > -99]
    assert np.sqrt(np.mean(misses**2)) == pytest.approx(error, abs=0.05)


def on_river_grid(case, values, units, **settings):
    """A field without time. The mouths are in the last column, and the first goes to `TARGET`."""
    case.discharge([10, 30])
    axes = {"lon": ("lon", case.network.lon), "lat": ("lat", case.network.lat)}
    write_netcdf(case.folder / "field.nc", **axes, x=("lat lon", np.array(values, float), {"units": units}))
    config = write_config(
        case.folder,
        river={"network": "network.nc"},
        correction={"method": "mean", "factors": "factors.nc"},
        ocean={"grid": "ocean.nc"},
        replay={"input": "flow.nc", "output": "out.nc"},
        tracers={"silt": {"input": "field.nc"} | settings},
    )
    return commands.replay(config)


@pytest.mark.parametrize(
    ("units", "keep", "loads"),
    [
        ("kg m-3", None, [100, 300]),
        ("kg m-3", "load", [50, 150]),
        ("kg s-1", None, [5, 5]),
        ("kg s-1", "concentration", [10, 10]),
    ],
)
def test_a_correction_that_doubles_the_flow_keeps_the_concentration_or_the_load(tmp_path, units, keep, loads):
    on_river_grid(Case(tmp_path), [[0, 1, 5], [0, 1, 5]], units, keep=keep)
    np.testing.assert_allclose(read(tmp_path / "out.nc", "silt")[:, *TARGET], loads)


def test_a_masked_mouth_takes_its_neighbours_concentration_but_not_its_load(tmp_path):
    case, field = Case(tmp_path), [[9, 3, np.nan], [9, 3, np.nan]]
    on_river_grid(case, field, "kg m-3")
    np.testing.assert_allclose(read(tmp_path / "out.nc", "silt")[:, *TARGET], [60, 180])
    with pytest.raises(HdPluginError, match="has no silt for 100 % of the water"):
        on_river_grid(case, field, "kg s-1")


def test_a_mean_load_goes_to_the_river_of_its_size_not_to_the_nearest_creek(sea):
    """The tables are joined on their ids, and a basin without an outlet is left out."""
    sea.write(
        "basins.csv",
        "basinid,basinname,mouth_lon,mouth_lat,ocean\n1,A,0,0.05,X\n2,B,0,0.38,X\n3,C,0,0.1,Land\n4,D,50,9,X\n",
    )
    sea.write("exports.csv", "basinid,Ld_DIN,Ld_DIP\n4,1e6,1\n3,70,1\n2,100,1\n1,800,1\n")
    result = sea.replay({"nitrate": {"input": ["basins.csv", "exports.csv"], "variable": "Ld_DIN", "units": "Mg/yr"}})
    yearly = [sea.written("nitrate", river)[0] * 365.25 * DAY / 1000 for river in FLOWS]
    np.testing.assert_allclose(yearly, [800, 100, 0])
    assert "2 rows of the table went to 2 rivers; the largest: A to Large" in str(result)


@pytest.mark.parametrize(
    "table",
    [
        "river,N [kg/s]\nlarge river,1\nMiddle,2\nCreek,3\n",
        "# units: kg/s\nlon;lat;load\n0,04;0,1;1\n0,04;0,3;2\n0,04;0,4;3\n",
    ],
)
def test_a_row_with_a_rivers_name_or_very_place_is_that_rivers(sea, table):
    sea.replay({"nitrate": {"input": sea.write("loads.csv", table)}})
    np.testing.assert_allclose([sea.written("nitrate", river)[0] for river in FLOWS], [1, 2, 3])


def test_a_load_without_flow(sea, caplog):
    sea.series("flow.csv", "m3/s", FLOWS | {"Middle": [0, 100, 300, 0]})
    silt = {"input": sea.series("s.csv", "kg/s", dict.fromkeys(FLOWS, 1))}
    sea.replay({"silt": silt})
    np.testing.assert_allclose(sea.written("silt", "Middle"), 1)
    assert "16.7 % of the load of silt comes without flow and enters without water, above all at Middle" in caplog.text
    with pytest.raises(HdPluginError, match=r"16\.7 % of the load of silt.*without flow.*Middle.*follow_flow to year"):
        sea.replay({"silt": silt}, format="roms", levels=2, output="roms.nc")
    result = sea.replay({"silt": silt | {"follow_flow": "year"}}, format="roms", levels=2, output="roms.nc")
    assert f"the budget delivered {12 * DAY} kg" in str(result)
    sea.replay({"silt": silt | {"follow_flow": "month"}})
    np.testing.assert_allclose(sea.written("silt", "Middle"), [0, 1, 3, 0])


@pytest.mark.parametrize("format", ["cf", "nemo"])
def test_the_salish_seas_heat_and_nitrate(tmp_path, format):
    """With spreading and monthly means, against plain sums over the input's rivers that reach the grid."""
    names = ("flow", "temperature", "nitrate")
    flow, celsius, mg_per_l = (
        np.genfromtxt(reference(f"salish/{name}.csv"), delimiter=",", skip_header=2)[:, 1:] for name in names
    )
    config = write_config(
        tmp_path,
        enabled=False,
        river={"network": reference("salish/mouths.csv")},
        ocean={"grid": reference("ocean/nemo_salishsea_bathymetry_201702.nc"), "spread_radius_km": 3},
        replay={"input": reference("salish/flow.csv"), "output": "out.nc", "format": format, "mean": "monthly"},
        tracers={name: {"input": reference(f"salish/{name}.csv")} for name in names[1:]},
    )
    commands.map(config, tmp_path / "mapping.nc")
    linked = read(tmp_path / "mapping.nc", "hdplugin_entry") >= 0
    heat = nitrate = 0
    days = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31] * 2)
    for path in commands.replay(config).files:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            if format == "cf":
                warmth = file["temperature"][:] * file["discharge_on_ocean"][:].astype(float)
            else:
                warmth = file["rotemper"][:] * (file["sorunoff"][:] * file["area"][:] / 1000)
            heat += days[: len(warmth)] @ warmth.sum(axis=(1, 2))
            nitrate += days[: len(warmth)] @ file["nitrate"][:].sum(axis=(1, 2), dtype=float)
    assert 100 < linked.sum() < len(linked)
    assert heat == pytest.approx((flow * celsius)[:, linked].sum(), rel=1e-6)
    assert nitrate == pytest.approx((flow * mg_per_l)[:, linked].sum() / 1000, rel=1e-6)
