"""Answers of the USGS. The samples are synthetic."""

import json
import random

import numpy as np
import pytest
from gauge_files import DAYS, FOOT3, read_named, record, records

from hdplugin.config.gauges import GaugeSettings
from hdplugin.gauges.reader import read_gauges


def waterml(site, parameter, statistic, values):
    rows = [{"value": value, "dateTime": f"2020-01-{30 + n}T00:00:00.000"} for n, value in enumerate(values)]
    return {
        "sourceInfo": {
            "siteCode": [{"value": site}],
            "geoLocation": {"geogLocation": {"longitude": -75, "latitude": 39}},
        },
        "variable": {
            "variableCode": [{"value": parameter}],
            "unit": {"unitCode": "ft3/s"},
            "options": {"option": [{"name": "Statistic", "optionCode": statistic}]},
            "noDataValue": -999999.0,
        },
        "values": [{"value": rows}],
    }


def test_waterml_gives_each_stations_mean_discharge(tmp_path, caplog):
    entries = [
        ("01", "00060", "00001", ["9", "9"]),
        ("01", "00060", "00003", ["100", "-999999"]),
        ("02", "00065", "00003", ["3"]),
    ]
    gauges = read_named(
        tmp_path, "dv", json.dumps({"value": {"timeSeries": [waterml(*each) for each in entries]}}, indent=1)
    )
    assert records(gauges) == {"01": {20200130: pytest.approx(100 * FOOT3)}, "02": {}}
    assert (gauges[0].lon, gauges[0].lat) == (-75, 39)
    assert [record.message.count("02 has no mean discharge") for record in caplog.records] == [1]


def test_geojson_of_the_usgs(tmp_path, caplog):
    common = {
        "monitoring_location_id": "USGS-01",
        "parameter_code": "00060",
        "statistic_id": "00003",
        "unit_of_measure": "ft^3/s",
    }
    rows = {"2020-01-31": "200", "2020-01-29": None, "2020-01-30": "100"}
    features = [{"properties": common | {"time": day, "value": value}, "geometry": None} for day, value in rows.items()]
    (gauge,) = read_named(tmp_path, "daily.json", json.dumps({"features": features, "links": [{"rel": "next"}]}))
    assert (gauge.id, gauge.days.tolist()) == ("01", [20200130, 20200131])
    assert gauge.discharge == pytest.approx([100 * FOOT3, 200 * FOOT3])
    assert "one page of a longer answer" in caplog.text


def test_a_long_record_on_one_line(tmp_path):
    entry = waterml("01", "00060", "00003", [])
    days = np.arange("1900-01-01", "2020-01-01", dtype="M8[D]")
    entry["values"][0]["value"] = [{"value": "1", "dateTime": f"{day}T00:00:00.000"} for day in days]
    text = json.dumps({"value": {"timeSeries": [entry]}})
    assert len(text) > 2_000_000
    assert len(read_named(tmp_path, "dv.json", text)[0].days) == len(days)


@pytest.mark.parametrize("form", ["json", "csv"])
def test_pages_in_no_order_of_time_give_what_one_page_would(tmp_path, caplog, form):
    times = np.datetime64("2020-01-30T00:00") + 15 * np.arange(96 * 2)
    common = {"time_series_id": "a", "monitoring_location_id": "USGS-01", "parameter_code": "00060"}
    common |= {"statistic_id": "00011", "unit_of_measure": "ft^3/s"}
    values = [common | {"time": f"{time}:00+00:00", "value": str(n)} for n, time in enumerate(times)]
    random.Random(0).shuffle(values)
    pages = [values[:100], values[100:189], values[189:]] + ([[]] if form == "json" else [])
    for number, page in enumerate(pages):
        links = [{"rel": "next"}] if page else []
        text = json.dumps({"features": [{"properties": row} for row in page], "links": links})
        if form == "csv":
            text = "\n".join(map(",".join, [page[0], *(row.values() for row in page)]))
        (tmp_path / f"{number}.{form}").write_text(text)
    (gauge,) = read_gauges(sorted(tmp_path.iterdir()), GaugeSettings())
    assert record(gauge) == (DAYS[:2], [47.5 * FOOT3, 143.5 * FOOT3])
    assert not caplog.text
