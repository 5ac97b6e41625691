"""CaMa-Flood and MOSART, whose cells name the cell downstream. The layouts follow the models' sources."""

import netCDF4
import numpy as np
import pytest
from river_files import at_mouths, opened, write_netcdf
from support import read, reference, tiny_ocean, write_config

from hdplugin import HdPluginError, commands
from hdplugin.config.river import RiverSettings
from hdplugin.rivers.network.drainage import upstream_area
from hdplugin.rivers.network.reader import read_network

S = -9999
# Three rows of half a degree. The top right cell drains two columns west; the bottom row ends inland.
NEXTX = np.array([[S, -9, 2, 2], [S, 2, 3, 3], [S, S, -10, 3]])
NEXTY = np.array([[S, -9, 1, 1], [S, 1, 1, 2], [S, S, -10, 3]])
LON, LAT = 10.25 + 0.5 * np.arange(4), 51.25 - 0.5 * np.arange(3)
AREAS = np.where(NEXTX == S, S, 1e9 + 1e8 * np.arange(12).reshape(3, 4))
UPSTREAM_KM2 = [[0, 8400, 4500, 1300], [0, 1500, 3300, 1700], [0, 0, 4100, 2100]]
DAYS = np.arange(730)
FLOW = 100 + 50 * np.sin(DAYS / 9)


def network_of(path, **settings):
    return read_network(RiverSettings(network=path, **settings))


def cama_map(folder, nextx=NEXTX, nexty=NEXTY):
    numbers = (4, 3, 10, 0.5, 10, 12, 50, 51.5)
    (folder / "params.txt").write_text("".join(f"{number:12}   !! what it is\n" for number in numbers))
    np.array([nextx, nexty], "<i4").tofile(folder / "nextxy.bin")
    AREAS.astype("<f4").tofile(folder / "ctmare.bin")
    np.where(NEXTX == S, S, np.meshgrid(LON - 0.3, LAT)).astype("<f4").tofile(folder / "lonlat.bin")
    return folder / "nextxy.bin"


def cama_flow(count=730):
    return np.where(NEXTX == S, 1e20, np.resize(FLOW, count)[:, None, None] * np.array(UPSTREAM_KM2) / 8400)


def cama_binary(folder, name, count, dtype="<f4"):
    cama_flow(count).astype(dtype).tofile(folder / name)
    return folder / name


def test_cama_flood_has_its_links_catchments_and_outlets(tmp_path):
    network = network_of(cama_map(tmp_path))
    assert network.mouths.tolist() == [1] and network.sinks.tolist() == [10]
    assert network.downstream(np.array([3, 1, 0])).tolist() == [1, -1, -1]
    np.testing.assert_allclose(upstream_area(network).reshape(3, 4), UPSTREAM_KM2, rtol=1e-6)
    np.testing.assert_allclose(network.position(network.mouths), [[10.45], [51.25]], rtol=1e-6)
    assert network.outlet_at(*network.position(network.mouths)).tolist() == [1]
    for other_way in (tmp_path, tmp_path / "params.txt"):
        assert network_of(other_way).fingerprint == network.fingerprint


@pytest.mark.parametrize("rows", [slice(None), slice(None, None, -1)])
def test_cama_floods_map_in_netcdf_may_have_been_turned(tmp_path, rows):
    fields = {"nextx": NEXTX, "nexty": NEXTY, "ctmare": AREAS}
    variables = {name: ("lat lon", values[rows], {"_FillValue": S}) for name, values in fields.items()}
    axes = {"lon": ("lon", LON, {}), "lat": ("lat", LAT[rows], {})}
    network = network_of(write_netcdf(tmp_path / "map.nc", axes | variables))
    np.testing.assert_allclose(upstream_area(network).reshape(3, 4)[rows], UPSTREAM_KM2)
    source = opened(cama_binary(tmp_path, "outflw2001.bin", 3), network=network)
    np.testing.assert_allclose(at_mouths(source, network)[:, 0], FLOW[:3], rtol=1e-6)


def changed(values, value):
    values = values.copy()
    values[0, 2] = value
    return values


def swap(path):
    np.fromfile(path, "<i4").byteswap().tofile(path)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: cama_map(folder, changed(NEXTX, 5)), r"nextxy\.bin: cell 2 .* x 5, y 1, outside the grid"),
        (lambda folder: cama_map(folder, changed(NEXTX, 0)), "outside the grid"),
        (lambda folder: cama_map(folder, changed(NEXTX, 1)), "which is sea"),
        (lambda folder: cama_map(folder, changed(NEXTX, 3)), "form a loop through cell 2"),
        (lambda folder: cama_map(folder, changed(NEXTX, 3), changed(NEXTY, 2)), "form a loop through cell 2"),
        (lambda folder: (folder / "nextxy.bin").write_bytes(bytes(48)), r"48 bytes, but the 4 by 3 cells .* need 96"),
        (lambda folder: swap(folder / "nextxy.bin"), r"nextxy\.bin: has big-endian byte order"),
        (lambda folder: swap(folder / "ctmare.bin"), r"ctmare\.bin: .* another map or byte order"),
        (lambda folder: swap(folder / "lonlat.bin"), r"lonlat\.bin: .* another map or byte order"),
        (lambda folder: (folder / "params.txt").unlink(), r"params\.txt: is missing.* Copy it"),
        (lambda folder: (folder / "ctmare.bin").unlink(), r"ctmare\.bin: is missing.* Copy it"),
        (lambda folder: (folder / "nextxy.bin").unlink(), r"nextxy\.bin: is missing"),
        (lambda folder: (folder / "params.txt").write_text("4\n3\n"), "does not start with eight lines"),
        (lambda folder: (folder / "params.txt").write_text("3\n4\n10\n.5\n10\n12\n50\n51.5"), "do not fill the box"),
    ],
)
def test_a_faulty_map_folder_is_refused(tmp_path, spoil, message):
    cama_map(tmp_path)
    spoil(tmp_path)
    with pytest.raises(HdPluginError, match=message):
        network_of(tmp_path)


def test_a_map_without_outlets_goes_by_its_centres(tmp_path, caplog):
    path = cama_map(tmp_path)
    (tmp_path / "lonlat.bin").unlink()
    assert network_of(path).position(np.array([1]))[0] == 10.75 and "lonlat.bin: is missing" in caplog.text


@pytest.mark.parametrize(
    ("counts", "calendar", "hours", "last_day"),
    [
        ({2000: 366, 2001: 31}, "proleptic_gregorian", 24, 20010131),
        ({2000: 365, 2001: 365}, "noleap", 24, 20011231),
        ({2001: 4 * 365, 2002: 8}, "proleptic_gregorian", 6, 20020102),
    ],
)
def test_binary_output_is_dated_by_its_names_and_sizes(tmp_path, counts, calendar, hours, last_day):
    paths = [cama_binary(tmp_path, f"outflw{year}.bin", count) for year, count in counts.items()]
    time = opened(*paths[::-1], network=network_of(cama_map(tmp_path))).time
    assert (time.calendar, time.day_keys[0] % 10000, time.day_keys[-1]) == (calendar, 101, last_day)
    assert set(np.diff(time.intervals()).ravel()) == {3600 * hours} and len(time.gaps()) == 0


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ([("outflw2001.bin", 5, ">f4")], "big-endian"),
        ([("outflw2001.bin", 1, "?")], "no whole number of maps of 4 by 3 cells"),
        ([("outflw2001.bin", 5, "<f8")], "byte order|are sea"),
        ([("outflw2001.bin", 400)], "400 records, but its year has 365"),
        ([("outflw2001.bin", 100), ("outflw2002.bin", 365)], "only the last may end early"),
        ([("outflw.bin", 5)], "name it like outflw2019.bin"),
        ([("rivdph2001.bin", 5)], "holds rivdph by its name"),
        ([("maxflw2001.bin", 5)], "not the mean discharge"),
        ([("outflw2001.vec", 5)], "LOUTVEC"),
    ],
)
def test_binary_output_that_cannot_be_read_surely_is_refused(tmp_path, files, message):
    with pytest.raises(HdPluginError, match=message):
        opened(*(cama_binary(tmp_path, *file) for file in files), network=network_of(cama_map(tmp_path)))


def corrected_inflow(folder, network, run, gauge_at, area_km2, observed):
    """Run the four commands with one gauge, and return the water that the ocean gets on each day."""
    rows = (f"{np.datetime64('2001-01-01') + np.timedelta64(day, 'D')},{value}\n" for day, value in enumerate(observed))
    (folder / "gauge.csv").write_text("date,discharge (m3/s)\n" + "".join(rows))
    (folder / "stations.csv").write_text(f"id,lon,lat,area_km2\ngauge,{gauge_at[0]},{gauge_at[1]},{area_km2}\n")
    mouth_lon, mouth_lat = network.position(network.mouths[0])
    lon, lat = mouth_lon + 0.2 * np.arange(-4, 4), mouth_lat + 0.2 * np.arange(-4, 4)
    config = write_config(
        folder,
        river={"network": network.path},
        correction={"factors": "factors.nc"},
        ocean={"grid": tiny_ocean(folder, np.broadcast_to(lon < mouth_lon - 0.1, (8, 8)), lon, lat)},
        gauges={"stations": "stations.csv"},
        fit={"simulated": run, "observed": "gauge.csv", "output": "factors.nc"},
        replay={"input": run, "output": "out.nc", "corrected_output": "corrected.nc"},
    )
    for command in (commands.fit, commands.evaluate, commands.check, commands.replay):
        command(config)
    inflow = np.nansum(read(folder / "out.nc", "discharge_on_ocean"), axis=(1, 2))
    np.testing.assert_allclose(at_mouths(opened(folder / "corrected.nc", network=network), network)[:, 0], inflow, 1e-6)
    return inflow


@pytest.mark.parametrize("binary", [True, False])
def test_cama_flood_serves_every_command(tmp_path, binary):
    network = network_of(cama_map(tmp_path))
    if binary:
        for year, flow in zip((2001, 2002), np.split(cama_flow(), 2), strict=True):
            flow.astype("<f4").tofile(tmp_path / f"outflw{year}.bin")
    else:
        about = {"units": "m3/s", "_FillValue": np.float32(1e20), "cell_method": "time: mean"}
        time = ("time", 86400.0 * (DAYS + 1), {"units": "seconds since 2001-01-01 00:00"})
        axes = {"lon": ("lon", LON, {}), "lat": ("lat", LAT, {}), "time": time}
        write_netcdf(tmp_path / "outflw.nc", axes | {"outflw": ("time lat lon", cama_flow().astype("f4"), about)})
    inflow = corrected_inflow(tmp_path, network, "outflw*", (10.95, 51.25), 4500, 1.25 * cama_flow()[:, 0, 2])
    np.testing.assert_allclose(inflow, 1.25 * FLOW, rtol=1e-5)


def test_cama_floods_own_case():
    folder = reference("cama/nextxy.bin").parent
    network = network_of(folder / "nextxy.bin")
    source = opened(folder / "o_outflw2019.nc", network=network)
    assert source.time.day_keys[[0, -1]].tolist() == [20190101, 20190430] and len(network.mouths) == 29
    assert at_mouths(source, network).sum(axis=1).mean() == pytest.approx(1925.836, abs=5e-4)
    # A cell's basin lies inside the cut if the map's own areas add up in it and in every cell upstream.
    theirs, own = (np.fromfile(folder / name, "<f4") / 1e6 for name in ("uparea.bin", "ctmare.bin"))
    land = np.flatnonzero(network.land)
    below = network.downstream(land)
    inflowing = np.bincount(below[below >= 0], theirs[land[below >= 0]], len(theirs))
    fed_from_outside = land[theirs[land] - own[land] - inflowing[land] > 1]
    inside = network.land.ravel().copy()
    while len(fed_from_outside):
        inside[fed_from_outside] = False
        fed_from_outside = np.setdiff1d(network.downstream(fed_from_outside), -1)
    assert inside.sum() > 1200
    np.testing.assert_allclose(upstream_area(network)[inside], theirs[inside], rtol=1e-6)


IDS = np.arange(12, 0, -1).reshape(3, 4)  # not the order of the file
DNID = np.where(NEXTX > 0, IDS[NEXTY.clip(1) - 1, NEXTX.clip(1) - 1], S)
LAYOUTS = {"lat lon": (3, 4), "gridcell": (12,), "one lon": (1, 12)}


def mosart_parameters(folder, layout="gridcell", **changes):
    lon, lat = np.meshgrid(LON, LAT)
    fields = {"ID": IDS, "dnID": DNID, "area": AREAS, "longxy": lon, "latixy": lat, "fdir": 0 * IDS + 1} | changes
    variables = {name: (layout, values.reshape(LAYOUTS[layout]).astype(float), {}) for name, values in fields.items()}
    last = layout.split()[-1]
    empty = {"lon": (last, np.full(LAYOUTS[layout][-1], np.nan), {})}
    empty["lat"] = (layout.split()[0], np.full(LAYOUTS[layout][0], np.nan), {})
    return write_netcdf(folder / "parameters.nc", variables | empty)


def mosart_history(folder, network, flow, without="", order=slice(None), ice=0.0, bypass=0.0):
    """`flow` is (time, cell). As in MOSART, each variable has only the cells of its own kind."""
    on_land = network.downstream(np.arange(network.fdir.size)) >= 0
    fields = {
        "RIVER_DISCHARGE_OVER_LAND_LIQ": np.where(on_land, flow, 1e36),
        "TOTAL_DISCHARGE_TO_OCEAN_LIQ": np.where(on_land, bypass, flow),
        "TOTAL_DISCHARGE_TO_OCEAN_ICE": ice * flow * ~on_land,
        "DIRECT_DISCHARGE_TO_OCEAN_LIQ": 0 * flow,
    }
    grid = "lat lon" if network.gridded else "gridcell"
    about = {"units": "m3/s", "_FillValue": np.float32(1e36), "cell_methods": "time: mean"}
    variables = {
        name: (f"time {grid}", values.reshape(-1, *network.shape)[..., order].astype("f4"), about)
        for name, values in fields.items()
        if not (without and without in name)
    }
    days = np.arange(len(flow), dtype=float)
    clock = {"units": "days since 2001-01-01 00:00:00", "calendar": "noleap"}
    variables["time"] = ("time", days + 1, clock | {"bounds": "time_bounds"})
    variables["time_bounds"] = ("time nbnd", np.column_stack([days, days + 1]), clock)
    variables["lon"] = (grid.split()[-1], (network.lon[order] % 360).astype("f4"), {"units": "degrees_east"})
    lat = network.lat if network.gridded else network.lat[order]
    variables["lat"] = (grid.split()[0], lat.astype("f4"), {"units": "degrees_north"})
    return write_netcdf(folder / "history.nc", variables, input_dataset="parameters.nc")


def mosart_flow(network, count=730):
    return FLOW[:count, None] * upstream_area(network) / upstream_area(network).max()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_mosart_has_a_mouth_where_cells_drain_into_one_without_a_link(tmp_path, layout, caplog):
    network = network_of(mosart_parameters(tmp_path, layout))
    assert network.mouths.tolist() == [1, 10] and network.gridded == (layout == "lat lon") and not network.projected
    np.testing.assert_allclose(upstream_area(network).reshape(3, 4), UPSTREAM_KM2)
    assert network.cell_at([10.8, 30], [51.3, 51.3]).tolist() == [1, -1] and not caplog.text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dnID": changed(DNID, 99)}, "cell 2 .* no cell has its dnID of 99"),
        ({"dnID": changed(DNID, IDS[1, 2])}, "form a loop"),
        ({"ID": changed(IDS, 1)}, "several cells have the ID 1"),
        ({"latixy": np.full(12, np.nan)}, "not every cell has a position"),
    ],
)
def test_a_faulty_parameter_file_is_refused(tmp_path, changes, message):
    with pytest.raises(HdPluginError, match=message):
        network_of(mosart_parameters(tmp_path, **changes))


@pytest.mark.parametrize("layout", ["lat lon", "gridcell"])
def test_mosart_serves_every_command(tmp_path, layout):
    network = network_of(mosart_parameters(tmp_path, layout, dnID=np.where(IDS == 1, S, DNID)))
    flow = mosart_flow(network)
    history = mosart_history(tmp_path, network, flow)
    inflow = corrected_inflow(tmp_path, network, history, (11.25, 51.25), 4500, 1.25 * flow[:, 2])
    np.testing.assert_allclose(inflow, 1.25 * FLOW, rtol=1e-5)


def test_a_planted_factor_on_the_susquehanna_is_delivered(tmp_path):
    network = network_of(reference("mosart/mosart_susquehanna_parameter_mpas.nc"))
    area = upstream_area(network)
    assert np.rint(area[network.mouths]).tolist() == [65775]
    np.testing.assert_allclose(area, read(network.path, "areaTotal2") / 1e6, rtol=1e-5)
    flow, cell = mosart_flow(network), np.abs(area - 50_000).argmin()
    history = mosart_history(tmp_path, network, flow)
    inflow = corrected_inflow(tmp_path, network, history, network.position(cell), area[cell], 1.25 * flow[:, cell])
    np.testing.assert_allclose(inflow, 1.25 * FLOW, rtol=1e-5)


@pytest.mark.parametrize("order", [slice(None, None, -1), slice(1, 11)])
@pytest.mark.parametrize("variable", [None, "RIVER_DISCHARGE_OVER_LAND_LIQ", "total_discharge_to_ocean_liq"])
def test_a_history_is_matched_by_position_and_either_name_gives_both_variables(tmp_path, order, variable):
    network = network_of(mosart_parameters(tmp_path))
    flow = mosart_flow(network, 3)
    source = opened(mosart_history(tmp_path, network, flow, order=order), network=network, variable=variable)
    np.testing.assert_allclose(list(source.read(np.array([2, 1, 10]))), flow[:, [2, 1, 10]], rtol=1e-6)


def test_a_history_of_other_cells_or_as_a_network_is_refused(tmp_path):
    network = network_of(mosart_parameters(tmp_path))
    history = mosart_history(tmp_path, network, mosart_flow(network, 3))
    with pytest.raises(HdPluginError, match=r"Set river\.network to the run's parameter file, parameters\.nc"):
        network_of(history)
    with netCDF4.Dataset(history, "a") as dataset:
        dataset["lon"][3] += 0.1
    with pytest.raises(HdPluginError, match="12 cells that are not those of the river network"):
        opened(history, network=network)


@pytest.mark.parametrize(("without", "cell", "other"), [("OVER_LAND", 2, 1), ("TOTAL", 1, 2)])
def test_a_variable_that_was_not_written_is_missed_only_where_it_is_needed(tmp_path, without, cell, other):
    network = network_of(mosart_parameters(tmp_path))
    source = opened(mosart_history(tmp_path, network, mosart_flow(network, 3), without), network=network)
    assert next(source.read(np.array([other]))) > 0
    with pytest.raises(HdPluginError, match=rf"has no \w*{without}\w*_LIQ"):
        next(source.read(np.array([cell])))


def test_ice_and_water_that_bypasses_the_rivers_are_not_lost_silently(tmp_path, caplog):
    network = network_of(mosart_parameters(tmp_path))
    flow = mosart_flow(network, 1)
    history = mosart_history(tmp_path, network, flow, ice=0.1, bypass=2.0)
    opened(history, network=network)
    assert (
        "its ice is left out, about 14.88 m3/s" in caplog.text and "on land is left out, about 12 m3/s" in caplog.text
    )
    ice = opened(history, network=network, variable="TOTAL_DISCHARGE_TO_OCEAN_ICE")
    np.testing.assert_allclose(at_mouths(ice, network), 0.1 * flow[:, network.mouths], rtol=1e-6)


@pytest.mark.parametrize("layout", ["lat lon", "gridcell"])
def test_mosarts_runoff_on_sea_cells_is_named_and_can_be_delivered(tmp_path, layout, caplog, monkeypatch):
    monkeypatch.setattr("hdplugin.step.sea_watch.FEW_VALUES", 0)  # as for a large file
    network = network_of(mosart_parameters(tmp_path, layout))
    flow = np.zeros((3, 12))
    flow[:, [1, 4]] = 100, 20
    lon, lat = 9.25 + 0.5 * np.arange(6), 49.75 + 0.5 * np.arange(5)
    sections = {
        "correction": {"method": "none"},
        "ocean": {"grid": tiny_ocean(tmp_path, np.broadcast_to(lon < 10.5, (5, 6)), lon, lat)},
        "replay": {"input": mosart_history(tmp_path, network, flow), "output": "out.nc"},
    }
    for sea_runoff, delivered in (("auto", 100), ("all", 120)):
        commands.replay(write_config(tmp_path, river={"network": network.path, "sea_runoff": sea_runoff}, **sections))
        assert np.nansum(read(tmp_path / "out.nc", "discharge_on_ocean")[0]) == pytest.approx(delivered)
    assert "river.sea_runoff" in caplog.text


def test_a_grid_of_mosart_is_read_by_its_directions_if_a_setting_names_them(tmp_path):
    path = mosart_parameters(tmp_path, "lat lon", fdir=np.tile([-9999, 0, 16, 16], (3, 1)))
    assert network_of(path, variable="fdir").mouths.tolist() == [1, 5, 9]
    assert network_of(path, variable="dnID").mouths.tolist() == [1, 10]
