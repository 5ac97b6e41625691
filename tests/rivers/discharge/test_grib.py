"""Discharge in GRIB messages that ecCodes writes here."""

import sys

import eccodes
import numpy as np
import pytest
from river_files import AT_MOUTHS, FDIR, FLOW, LAT, LON, at_mouths, hours, opened, write_netcdf
from support import reference

from hdplugin.config.river import RiverSettings
from hdplugin.errors import HdPluginError
from hdplugin.rivers.network.reader import read_network

DISCHARGE = {"discipline": 1, "parameterCategory": 0, "parameterNumber": 7}
TEMPERATURE = {"discipline": 0, "parameterCategory": 0, "parameterNumber": 0}


def message(day, field, parameter=DISCHARGE, lat=LAT, **keys):
    handle = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    grid = {
        "Ni": len(LON),
        "Nj": len(lat),
        "longitudeOfFirstGridPointInDegrees": LON[0] % 360,
        "longitudeOfLastGridPointInDegrees": LON[-1],
        "latitudeOfFirstGridPointInDegrees": lat[0],
        "latitudeOfLastGridPointInDegrees": lat[-1],
        "iDirectionIncrementInDegrees": 0.1,
        "jDirectionIncrementInDegrees": 0.1,
    }
    time = {"tablesVersion": 28, "dataDate": 20240101 + day, "dataTime": 0}
    steps = {"productDefinitionTemplateNumber": 8, "stepType": "avg", "stepRange": "0-24"} | parameter
    packing = {"bitsPerValue": 24, "missingValue": 1e20, "bitmapPresent": int(np.isnan(field).any())}
    for key, value in [*(grid | time | steps | packing).items(), *keys.items()]:
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, np.nan_to_num(field, nan=1e20).ravel())
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def write(folder, *messages):
    (folder / "flow.grib").write_bytes(b"".join(messages))
    return folder / "flow.grib"


def test_messages_in_any_order_among_other_parameters(tmp_path):
    messages = [message(day, FLOW[day], parameter) for day in (2, 0, 1) for parameter in (TEMPERATURE, DISCHARGE)]
    source = opened(write(tmp_path, *messages))
    assert hours(source) == [0, 24] and source.time.day_keys.tolist() == [20240101, 20240102, 20240103]
    assert "from 2024-01-01 to 2024-01-02" in source.notes[0]
    np.testing.assert_array_equal(at_mouths(source), AT_MOUTHS)


@pytest.mark.parametrize(
    ("field", "keys"),
    [(FLOW[0].T, {"jPointsAreConsecutive": 1}), (FLOW[0, ::-1], {"lat": LAT[::-1], "jScansPositively": 1})],
)
def test_scanning_orders(tmp_path, field, keys):
    np.testing.assert_array_equal(at_mouths(opened(write(tmp_path, message(0, field, **keys)))), AT_MOUTHS[:1])


def test_a_projected_grid_as_efas_has_it(tmp_path):
    x, y = 4_000_000 + 5000.0 * np.arange(6), 3_000_000 - 5000.0 * np.arange(4)
    axes = {name: (name, values, {"units": "m"}) for name, values in (("x", x), ("y", y))}
    path = write_netcdf(tmp_path / "network.nc", axes | {"FDIR": ("y x", FDIR, {})})
    network = read_network(RiverSettings(network=path, crs="EPSG:3035"))
    grid = {
        "gridDefinitionTemplateNumber": 140,
        "shapeOfTheEarth": 4,
        "Nx": 6,
        "Ny": 3,
        "latitudeOfFirstGridPointInDegrees": float(network.lat[2, 0]),
        "longitudeOfFirstGridPointInDegrees": float(network.lon[2, 0]),
        "standardParallelInDegrees": 52.0,
        "centralLongitudeInDegrees": 10.0,
        "xDirectionGridLengthInMetres": 5000.0,
        "yDirectionGridLengthInMetres": 5000.0,
        "jScansPositively": 1,
    }
    source = opened(write(tmp_path, message(0, FLOW[0, 2::-1], lat=LAT[:3], **grid)), network=network)
    np.testing.assert_array_equal(at_mouths(source, network), [[*AT_MOUTHS[0, :3], np.nan]])


def test_an_empty_cell_is_missing_and_9999_is_not(tmp_path):
    field = FLOW[0, :3].copy()
    field[:2, 1] = 9999, np.nan
    found = at_mouths(opened(write(tmp_path, message(0, field, lat=LAT[:3]))))
    np.testing.assert_array_equal(found, [[9999, np.nan, 113, np.nan]])


@pytest.mark.parametrize(
    ("spoil", "phrase"),
    [
        (lambda first, second: first + second[:-20], "truncated or damaged GRIB"),
        (lambda first, second: first + second[:3], "truncated or damaged GRIB"),
        (lambda first, second: first + b"X" + second[1:], "truncated or damaged GRIB"),
        (lambda first, second: first + first, "several fields for 2024-01-02"),
        (lambda first, second: first + message(0, FLOW[1], stepRange="0-48"), "times overlap"),
        (lambda first, second: first + message(1, FLOW[1, :3], lat=LAT[:3]), "several grids"),
    ],
)
def test_bad_files_are_refused(tmp_path, spoil, phrase):
    with pytest.raises(HdPluginError, match=phrase):
        at_mouths(opened(write(tmp_path, spoil(message(0, FLOW[0]), message(1, FLOW[1])))))


def test_without_the_extra_the_error_says_how_to_get_it(tmp_path, monkeypatch):
    path = write(tmp_path, message(0, FLOW[0]))
    monkeypatch.setitem(sys.modules, "eccodes", None)
    with pytest.raises(HdPluginError, match=r"flow\.grib: is GRIB.*pip install 'hdplugin\[grib\]'"):
        opened(path)


def test_real_glofas_is_the_same_as_grib_and_as_netcdf(capfd):
    network = read_network(RiverSettings(network=reference("rivers/glofas_rwanda_ldd.nc")))
    grib, netcdf = (opened(reference(f"rivers/glofas_rwanda_2024.{end}"), network=network) for end in ("grib", "nc"))
    assert hours(grib) == [0, 24]
    np.testing.assert_array_equal(grib.time.bounds, netcdf.time.bounds)
    cells = np.arange(network.fdir.size)
    np.testing.assert_allclose(list(grib.read(cells)), list(netcdf.read(cells)), rtol=1e-7)
    assert "ECCODES" not in capfd.readouterr().err


def joined(messages, share_bitmap=False):
    """One message with the fields of all. Each further field repeats sections 4 to 7."""
    body = messages[0][16:-4]
    for content in messages[1:]:
        at = 16
        while at < len(content) - 4:
            length, number = int.from_bytes(content[at : at + 4], "big"), content[at + 4]
            if number == 6 and share_bitmap:
                body += bytes([0, 0, 0, 6, 6, 254])
            elif number >= 4:
                body += content[at : at + length]
            at += length
    return messages[0][:8] + (len(body) + 20).to_bytes(8, "big") + body + b"7777"


@pytest.mark.parametrize("share_bitmap", [False, True])
def test_every_field_of_a_message_is_read(tmp_path, share_bitmap):
    flow = np.where(FDIR < 0, np.nan, FLOW)
    days = [message(0, flow[day], stepRange=f"{24 * day}-{24 * day + 24}") for day in range(3)]
    source = opened(write(tmp_path, joined(days[:2], share_bitmap), days[2]))
    assert source.time.day_keys.tolist() == [20240101, 20240102, 20240103]
    np.testing.assert_array_equal(at_mouths(source), AT_MOUTHS)


@pytest.mark.parametrize(
    "month",
    [
        lambda n: {"dataDate": 20240101 + 100 * n},
        lambda n: {"indicatorOfUnitOfTimeRange": 3, "forecastTime": n},
    ],
)
def test_a_mean_over_a_month_lasts_that_month(tmp_path, month):
    one_month = {"indicatorOfUnitForTimeRange": 3, "lengthOfTimeRange": 1}
    source = opened(write(tmp_path, *(message(0, FLOW[n], **month(n), **one_month) for n in range(3))))
    assert (np.diff(source.time.bounds).ravel() // 86400).tolist() == [31, 29, 31] and hours(source)[0] == 0


def test_a_monthly_mean_of_daily_means_ends_when_it_says(tmp_path):
    end = {"monthOfEndOfOverallTimeInterval": 2, "dayOfEndOfOverallTimeInterval": 1}
    handle = eccodes.codes_new_from_message(message(0, FLOW[0], numberOfTimeRange=2))
    ranges = {"typeOfStatisticalProcessing": [0, 0], "indicatorOfUnitForTimeRange": [1, 1]}
    for key, values in (ranges | {"lengthOfTimeRange": [720, 24]}).items():
        eccodes.codes_set_array(handle, key, values)
    for key, value in end.items():
        eccodes.codes_set(handle, key, value)
    assert hours(opened(write(tmp_path, eccodes.codes_get_message(handle)))) == [0, 31 * 24]


def test_maxima_are_not_taken_for_means(tmp_path):
    maxima = [message(day, 2 * FLOW[day], typeOfStatisticalProcessing=2) for day in range(3)]
    with pytest.raises(HdPluginError, match=r"holds the maximum of each interval.* Give the mean"):
        opened(write(tmp_path, *maxima))
    both = opened(write(tmp_path, *maxima, *(message(day, FLOW[day]) for day in range(3))))
    np.testing.assert_array_equal(at_mouths(both), AT_MOUTHS)
