"""Gauge files as agencies and spreadsheets write them. All samples here are made up."""

import csv
import datetime
import io
import math
import re

import numpy as np
import pytest
from support import assert_refused, hdplugin, reference

from hdplugin import HdPluginError
from hdplugin.config.gauges import GaugeSettings
from hdplugin.config.schema import Files
from hdplugin.gauges.reader import read_gauges

FOOT3 = 0.028316846592
DAYS = [20200130, 20200131, 20200201]
FLOWS = [1.5, 1234.25, 0.125]
GRDC = """# Title:                 GRDC STATION DATA FILE
# Date format:           YYYY-MM-DD
# missing values are indicated by -999.000
# GRDC-No.:              6900100
# River:                 ÄLVEN
# Station:               BRON; ÖVRE
# Latitude (DD):       57.25
# Longitude (DD):      -11.5
# Catchment area (km²):      1200.0
# Next downstream station:      6900101
# Data Set Content:      MEAN DAILY DISCHARGE (Q)
# Unit of measure:                   m³/s
# Last update:           2021-05-31
# DATA
YYYY-MM-DD;hh:mm; Value
1816-02-28;--:--;     10.000
1816-02-29;--:--;   -999.000
1816-03-01;--:--;     12.000
"""


def read(folder, text, name="gauge.csv", encoding="utf-8", **hints):
    (folder / name).write_bytes(text.encode(encoding))
    return read_gauges([folder / name], GaugeSettings(**hints))


def record(gauge):
    return gauge.days.tolist(), pytest.approx(gauge.discharge.tolist())


def rows(form, values=("1.5", "1234.25", "0.125")):
    dates = [datetime.datetime.strptime(str(day), "%Y%m%d") for day in DAYS]
    return "".join(date.strftime(form).replace("@", value) + "\n" for date, value in zip(dates, values, strict=True))


@pytest.mark.parametrize(
    ("name", "station", "pattern", "factor"),
    [
        ("ca_wsc_02GB007.csv", "02GB007", r"02GB007,1,(?P<y>\d+)/(?P<m>\d+)/(?P<d>\d+),(?P<q>[\d.]+),", 1),
        ("de_berlin_5867601.csv", "5867601", r"(?P<d>\d+)\.(?P<m>\d+)\.(?P<y>\d+);(?P<q>[\d,]+)", 1),
        ("de_gkd_bayern_15325004.csv", "15325004", r"(?P<y>\d+)-(?P<m>\d+)-(?P<d>\d+);(?P<q>[\d,]+);", 1),
        ("fr_hydroportail_F700000103_excerpt.csv", None, r'(?P<y>\d+)-(?P<m>\d+)-(?P<d>\d+)T[^,]*,"(?P<q>\d+)"', 1),
        ("no_nve_vardat_22.22.txt", None, r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)/1200 +(?P<q>[\d.]+)", 1),
        ("se_smhi_1456_excerpt.csv", "1456", r"(?P<y>\d+)-(?P<m>\d+)-(?P<d>\d+);(?P<q>[\d.]+);", 1),
        ("us_usgs_04209000.rdb", "04209000", r"USGS\t\d+\t(?P<y>\d+)-(?P<m>\d+)-(?P<d>\d+)\t(?P<q>[\d.]+)", FOOT3),
    ],
)
def test_every_value_of_real_agency_files(name, station, pattern, factor):
    path = reference("gauges") / name
    found = list(re.finditer("(?m)^" + pattern, path.read_text("latin-1")))
    (gauge,) = read_gauges([path], GaugeSettings())
    assert len(found) >= 3
    assert gauge.id == (station or path.stem)
    assert gauge.days.tolist() == [int(row["y"] + row["m"] + row["d"]) for row in found]
    np.testing.assert_allclose(gauge.discharge, [float(row["q"].replace(",", ".")) * factor for row in found], 1e-12)


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_grdc(tmp_path, caplog, end):
    (gauge,) = read(tmp_path, GRDC.replace("\n", end), "6900100_Q_Day.Cmd.txt", "latin-1")
    assert record(gauge) == ([18160228, 18160301], [10, 12])
    assert (gauge.id, gauge.name) == ("6900100", "ÄLVEN, BRON; ÖVRE")
    assert (gauge.lon, gauge.lat, gauge.area_km2) == (-11.5, 57.25, 1200)
    assert not caplog.text


def test_old_grdc_prefers_calculated_values_and_heeds_the_flag(tmp_path, caplog):
    head = GRDC.split("YYYY-MM-DD;")[0].replace("Latitude (DD)", "Latitude (dec. °)").replace(" of measure", "")
    body = (
        "YYYY-MM-DD;hh:mm; Original; Calculated; Flag\n2000-01-01;--:--; 1.0; -999.000; -999\n"
        "2000-01-02;--:--; 2.0; 2.5; 1\n2000-01-03;--:--; 3.0; -999.000; 99\n2000-01-04;--:--; -999.000; 4.0; 900\n"
    )
    (gauge,) = read(tmp_path, head.replace("Longitude (DD)", "Longitude (de. °)") + body, "6900100.day", "latin-1")
    assert record(gauge) == ([20000101, 20000102, 20000104], [1, 2.5, 4])
    assert (gauge.lon, gauge.lat) == (-11.5, 57.25)
    assert "1 value flagged as not recommended" in caplog.text


def test_a_truncated_grdc_file_is_noticed(tmp_path, caplog):
    read(tmp_path, GRDC.replace("# DATA", "# Data lines: 5\n# DATA"))
    assert "3 of its 5 data lines" in caplog.text


def test_a_grdc_file_without_data_does_not_stop_the_others(tmp_path, caplog):
    (tmp_path / "a.txt").write_text(GRDC.split("1816")[0])
    (tmp_path / "b.txt").write_text(GRDC)
    assert len(read_gauges(sorted(tmp_path.iterdir()), GaugeSettings())) == 1
    assert "a.txt: has no data lines" in caplog.text


COMMAS = ("1,5", "1234,25", "0,125")
LITRES = ("1500", "1234250", "125")
FEET = tuple(repr(flow / FOOT3) for flow in FLOWS)
SPELLINGS = {
    "no header": rows("%Y-%m-%d,@"),
    "value first": rows("@\t%Y %m %d\t"),
    "litres in a footer": "date,q\n" + rows("%Y-%m-%d,@", LITRES) + "\nAll values in l/s\n",
    "litres in a closing comment": "date;q\n" + rows("%Y-%m-%d;@", LITRES) + "# Einheit: l/s\n",
    "missing code in a footer": "date,q\n2020-01-29,9999\n" + rows("%Y-%m-%d,@") + "missing values: 9999\n",
    "water year beside": "water_year,date,q\n" + rows("2020,%Y-%m-%d,@"),
    "both kinds of year": "year,water_year,month,day,q\n" + rows("%Y,2021,%m,%d,@"),
    "date of revision first": "last_modified,date,q\n" + rows("2021-%m-%d,%Y-%m-%d,@"),
    "date of revision last": "year,month,day,q,updated\n" + rows("%Y,%m,%d,@,2021-%m-%d"),
    "date of the download": rows("2023-05-17,%Y-%m-%d,@"),
    "plain date second": "lab_date,date,q\n" + rows("2021-%m-%d,%Y-%m-%d,@"),
    "end before start": "to,from,q\n2020-01-31,2020-01-30,1.5\n2020-02-01,2020-01-31,1234.25\n"
    "2020-02-02,2020-02-01,0.125",
    "one day twice": "date,day,q\n" + rows("%Y-%m-%d,%Y%m%d,@"),
    "depth beside volume": "date,discharge_spec(mm/d),discharge_vol(m3/s)\n" + rows("%Y-%m-%d,7,@"),
    "a row twice": "2020-01-31,1234.25\n" + rows("%Y-%m-%d,@"),
    "blanks": rows("%Y  %m %d     @"),
    "blanks and a clock": "Date Time Flow (m3/s)\n" + rows("%Y-%m-%d 09:00 @"),
    "hour and minute": "nodata -9999\nstart 2020 01 30 00 00\n" + rows("%Y %m %d 00 00 @"),
    "station, parts, flag": rows("01013500 %Y %m %d @ A"),
    "day first in parts": rows("8014\t%d\t%m\t%Y\t@"),
    "labelled parts": "month,day,year,q\n" + rows("%m,%d,%Y,@"),
    "compact": "date,q\n" + rows("%Y%m%d,@"),
    "station number like a date": "id,date,q\n" + rows("19050101,%d.%m.%Y,@"),
    "month first": "Date,Flow\n" + rows("%m/%d/%Y 12:00 AM,@"),
    "day first": "Date,Flow\n" + rows("%d/%m/%Y,@"),
    "month names": "Date|Flow\n" + rows("%d-%b-%Y|@"),
    "long month names": "Date,Flow\n" + rows('"%B %d, %Y",@'),
    "zones": "#Timestamp;Value;Quality Code\n" + rows("%Y-%m-%dT09:00:00.000+10:00;@;10"),
    "decimal commas": "Datum;Wasserstand [cm];Abfluss [m³/s]\n" + rows("%d.%m.%Y;55;@", COMMAS),
    "thousands": "Datum;Q\n" + rows("%d.%m.%Y;@", ("1,5", "1.234,25", "0,125")),
    "quoted thousands": "date,q\n" + rows('%Y-%m-%d,"@"', ("1.5", "1,234.25", "0.125")),
    "spaced thousands": "date;débit\n" + rows("%d/%m/%Y;@", ("1,5", "1\u202f234,25", "0,125")),
    "title, gaps and footer": "Daily flow,\n\ndate,q\n,\n" + rows("%Y-%m-%d,@\n") + "Source: the agency\n",
    "newest first": "date,q\n" + "".join(rows("%Y-%m-%d,@").splitlines(True)[::-1]),
    "row numbers": ",date,q\n0,2020-01-30,1.5\n1,2020-01-31,1234.25\n2,2020-02-01,0.125\n",
    "row names": '"date" "q"\n"1" 2020-01-30 1.5\n"2" 2020-01-31 1234.25\n"3" 2020-02-01 0.125\n',
    "min, mean, max": "date,min,mean,max\n" + rows("%Y-%m-%d,0,@,9000"),
    "simulated beside": "date,sim,obs\n" + rows("%Y-%m-%d,7,@"),
    "litres in the label": "date,Q [l/s]\n" + rows("%Y-%m-%d,@", LITRES),
    "litres in a row": "date,value\n,l/s\n" + rows("%Y-%m-%d,@", LITRES),
    "litres in a column": "date,value,unit\n" + rows("%Y-%m-%d,@,l/s", LITRES) + rows("%Y-%m-%d,@,cm"),
    "litres in the notes": "Einheit: ;[l/s]\nNullpunkt:\n01.01.1951;420,7\nWerte:\n" + rows("%d.%m.%Y;@", LITRES),
    "dated notes": "dataType,units,l/s\ndata,first,2020-01-30\ndata,last,2020-02-01\n" + rows("%Y-%m-%d,@", LITRES),
    "exchange format": "#SANR77|*|CUNITl/s|*|RINVAL-777|*|\n20200129000000 -777\n" + rows("%Y%m%d000000 @", LITRES),
    "feet in the label": "date,discharge_cfs\n" + rows("%Y-%m-%d,@", FEET),
    "feet in the notes": "# Discharge, cubic feet per second\ndate,value\n" + rows("%Y-%m-%d,@", FEET),
    "feet by code": "datetime,00060_Mean,00060_Mean_cd,00065_Mean\n" + rows("%Y-%m-%d,@,A,3.1", FEET),
    "megalitres": "Date,Flow (ML/d)\n" + rows("%Y-%m-%d,@", ("129.6", "106639.2", "10.8")),
    "parameters": "date,parameter,value\n" + rows("%Y-%m-%d,level,3") + rows("%Y-%m-%d,discharge,@"),
    "position in each row": "id,lat,lon,year,month,day,valor\n" + rows("X,-30,-70,%Y,%m,%d,@"),
    "missing in words": "date;q\n2020-01-27;Lücke\n2020-01-28;#DIV/0!\n2020-01-29;NaN\n" + rows("%Y-%m-%d;@"),
    "feet with underscores": "date,flow_ft3_s\n" + rows("%Y-%m-%d,@", FEET),
    "a code that is a flag": "date,flow,code\n" + rows("%Y-%m-%d,@,%m"),
    "row ids, projected position": "id,station_number,x,y,date,value\n" + rows("r%d,A,713748,5748949,%Y-%m-%d,@"),
    "russian": "\u0414\u0430\u0442\u0430;\u0423\u0440\u043e\u0432\u0435\u043d\u044c;Q, \u043b/\u0441\n"
    + rows("%d.%m.%Y;55;@", LITRES),
    "nines": "date,q\n2020-01-29,99999.999\n" + rows("%Y-%m-%d,@"),
}


@pytest.mark.parametrize("kind", SPELLINGS)
def test_spellings_of_one_record(tmp_path, kind):
    (gauge,) = read(tmp_path, SPELLINGS[kind])
    assert record(gauge) == (DAYS, FLOWS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "station;date;Q (m³/s)\nKöln;2020-01-30;1\n0420;2020-01-30;3\nKöln;2020-01-31;2\n0420;2020-01-31;\n",
        "date;Köln (m³/s);0420 (m³/s)\n2020-01-30;1;3\n2020-01-31;2;\n",
        "date;Köln;Köln_flag;0420\n2020-01-30;1;1;3\n2020-01-31;2;1;\n",
        "station;Köln;0420\nlat;50,9;51\nlon;7;-1\n2020-01-30;1;3\n2020-01-31;2\n",
        "Köln;2020-01-30;1\n0420;2020-01-30;3\nKöln;2020-01-31;2\n",
    ],
)
def test_long_and_wide_tables(tmp_path, text, encoding):
    found = {gauge.id: record(gauge) for gauge in read(tmp_path, text, encoding=encoding)}
    assert found == {"Köln": (DAYS[:2], [1, 2]), "0420": (DAYS[:1], [3])}


def test_another_code_page_is_noticed_and_can_be_named(tmp_path, caplog):
    text = "id,date,q (m3/s)\n\u041d\u0435\u0432\u0430,2020-01-30,1\n"
    assert read(tmp_path, text, encoding="cp1251")[0].id != "\u041d\u0435\u0432\u0430"
    assert "another code page" in caplog.text
    assert read_gauges([tmp_path / "gauge.csv"], GaugeSettings(encoding="cp1251"))[0].id == "\u041d\u0435\u0432\u0430"


@pytest.mark.parametrize(("header", "gap"), [(",A,B", ",,"), ("date,A,B", ""), ("id,A,B\nlat,1,2\nlon,3,4", ",,")])
def test_a_long_gap_does_not_hide_the_layout(tmp_path, header, gap):
    dates = np.arange("2000-01-01", "2010-01-01", dtype="M8[D]")
    lines = [f"{date}{',1,2' if n in (3, 4, 3000) else gap}" for n, date in enumerate(dates)]
    found = {gauge.id: gauge.discharge.tolist() for gauge in read(tmp_path, "\n".join([header, *lines]))}
    assert found == {"A": [1] * 3, "B": [2] * 3}


def test_finer_values_become_daily_means(tmp_path, caplog):
    hours = np.arange("2020-01-30T00", "2020-02-01T03", dtype="M8[h]")
    (gauge,) = read(tmp_path, "time,q\n" + "".join(f"{hour}:00,{n}\n" for n, hour in enumerate(hours)))
    assert record(gauge) == (DAYS[:2], [11.5, 35.5])
    assert "3 values from days of which too little is recorded" in caplog.text


def test_missing_codes_and_negative_values(tmp_path, caplog):
    (gauge,) = read(tmp_path, "# missing: -999\ndate,q (m3/s)\n" + rows("%Y-%m-%d,@", ("10", "-999", "12")))
    assert record(gauge) == (DAYS[::2], [10, 12])
    assert not caplog.text
    (gauge,) = read(tmp_path, "date,q (m3/s)\n" + rows("%Y-%m-%d,@", ("10", "-999", "-5")))
    assert record(gauge) == (DAYS[:1], [10])
    assert caplog.text.count("gauge.csv: gauge: left out 1 value below 0") == 2


MONTHS = np.arange("2020-01-01", "2020-08-01", dtype="M8[D]")
REFUSALS = {
    "7 days or more apart": ["date,q\n" + "".join(f"{day},1\n" for day in MONTHS[::7])],
    "duplicate dates, the first being 2020-01-30": ["date,q\n2020-01-30,7\n" + rows("%Y-%m-%d,@")],
    "line 2: the date '01/02/2020' is ambiguous": ["date,q\n01/02/2020,1\n02/02/2020,2\n"],
    "year of two digits": ["date,q\n" + rows("%d.%m.%y,@")],
    "line 3: the date '2021-02-29' does not exist": ["date,q\n2021-02-28,1\n2021-02-29,2\n"],
    "line 3: '2020-0l-31' is not a date": ["date,q\n2020-01-30,1\n2020-0l-31,2\n2020-02-01,3\n"],
    "'2020-0l-30' is not a date": ["date,q\n2020-0l-30,1\n2020-01-31,2\n2020-02-01,3\n"],
    "decimals or thousands": [f"date;q\n2020-01-30;987\n2020-01-31;1{mark}012\n" for mark in ".,"],
    "line 3: '1O.5' is not a number": ["date,q\n" + rows("%Y-%m-%d,@", ("1", "1O.5", "2"))],
    "more numbers than its header has labels": ["date,q\n" + rows("%Y-%m-%d,@", COMMAS)],
    "line 2: a quote is not closed": [
        'date,q,note\n2020-01-30,1,"a\n2020-01-31,2,b"\n',
        'id,date,q\n"a\nb",2020-01-30,1\n',
    ],
    "several could be the discharge": [rows("%Y-%m-%d,@,7"), "id,date,a,b\n" + rows("X,%Y-%m-%d,@,7")],
    "nothing in it is discharge": [
        f"date,{label}\n" + rows("%Y-%m-%d,@") for label in ("level", "value (cm)", "rain (mm/d)", "v (m/s)")
    ],
    "no unit of discharge": [
        "# unit: mm\ndate,value\n" + rows("%Y-%m-%d,@"),
        rows("%Y-%m-%d,@") + "Flows are in ML.\n",
    ],
    "holds water levels": ["Tageswerte Wasserstand\nDatum;Mittelwert\n" + rows("%Y-%m-%d;@")],
    "a column for each hour": [f"date{''.join(f',{n}h' for n in range(24))}\n" + rows("%Y-%m-%d" + ",@" * 24)],
    "spreadsheet's day numbers": ["date,q\n43860,1\n", "id,date,q\nA,43860,1\n"],
    "only missing values": ["date,q\n2020-01-30,NA\n", "date,q,foo\n2020-01-30,,1\n"],
    "'1.5 E' is not a number": ["date,A,B\n" + rows("%Y-%m-%d,@ E,@ E"), "date,q,foo\n" + rows("%Y-%m-%d,@ E,1")],
    "line 3: 'date' is not a date": ["date,A\n2020-01-30,1\ndate,B\n2020-01-31,2\n"],
    "catchment area is unknown": [f"date,{label}\n" + rows("%Y-%m-%d,@") for label in ("Q (mm/d)", "Q (l/s/km2)")],
    "hydrological years": [
        "water year,month,day,q\n2020,12,31,1\n2020,1,1,2\n",
        "year,hydro_month,day,q\n2020,1,1,1\n2020,1,2,2\n",
        "# Water years, from October\nyear,month,day,q\n2020,10,1,1\n2020,10,2,2\n",
        "Rok hydrologiczny;Month;Day;Q\n2020;2;31;1\n",
        "year,month,day,q\n2020,12,30,1\n2020,12,31,1\n2020,1,1,2\n",
        "id,date,q\nA,2020-12-31,1\nA,2020-01-01,2\nA,2020-09-30,1\nA,2021-10-01,2\n",
    ],
    "have different dates": [
        rows("%Y-%m-%d,2021-%m-%d,@"),
        "date_a,date_b,q\n" + rows("%Y-%m-%d,2021-%m-%d,@"),
        "date,level,date,flow\n" + rows("%Y-%m-%d,7,2021-%m-%d,@"),
    ],
    "several units": ["# Discharge in m3/s\ndate,q\n" + rows("%Y-%m-%d,@") + "Values in l/s\n"],
    "is empty": ["\n"],
    "neither rows with a date": ["These files are from the agency.\n"],
}


@pytest.mark.parametrize(("cause", "text"), [(cause, text) for cause, texts in REFUSALS.items() for text in texts])
def test_refusals_name_the_file_and_the_cause(tmp_path, cause, text):
    with pytest.raises(HdPluginError, match=rf"gauge\.csv.*{re.escape(cause)}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("hints", "text", "days", "flows"),
    [
        ({"date_order": "dmy"}, "01/02/2020,1\n", [20200201], [1]),
        ({"date_order": "mdy"}, "01/02/98,1\n", [19980102], [1]),
        ({"date_order": "ymd"}, "01/02/03,1\n", [20010203], [1]),
        ({"decimal": "comma"}, "2020-01-30;987\n2020-01-31;1.012\n", DAYS[:2], [987, 1012]),
        ({"decimal": "point"}, "2020-01-30;987\n2020-01-31;1.012\n", DAYS[:2], [987, 1.012]),
        ({"units": "l/s"}, rows("%Y-%m-%d,@", LITRES), DAYS, FLOWS),
        ({"units": "l/s"}, "date,q (m3/s)\n" + rows("%Y-%m-%d,@"), DAYS, FLOWS),
        ({"column": "3"}, rows("%Y-%m-%d,7,@"), DAYS, FLOWS),
        ({"column": "B"}, "id,date,a,b\n" + rows("X,%Y-%m-%d,7,@"), DAYS, FLOWS),
        ({"column": "p2"}, "date,param,value\n" + rows("%Y-%m-%d,p1,7") + rows("%Y-%m-%d,p2,@"), DAYS, FLOWS),
        ({"missing": (1.5,)}, rows("%Y-%m-%d,@"), DAYS[1:], FLOWS[1:]),
    ],
)
def test_hints(tmp_path, hints, text, days, flows):
    assert record(read(tmp_path, text, **hints)[0]) == (days, flows)


def test_a_column_hint_that_nothing_matches_is_an_error(tmp_path):
    with pytest.raises(HdPluginError, match="'flwo'"):
        read(tmp_path, "date,flow\n" + rows("%Y-%m-%d,@"), column="flwo")


def test_files_of_one_station_are_joined_if_they_agree(tmp_path):
    for name, text in {"a": "X,2020-01-30,1\nX,2020-01-31,2", "b": "X,2020-01-31,2\nX,2020-02-01,3"}.items():
        (tmp_path / name).write_text(f"id,date,q\n{text}")
    assert record(*read_gauges([tmp_path / "b", tmp_path / "a"], GaugeSettings())) == (DAYS, [1, 2, 3])
    (tmp_path / "b").write_text("id,date,q\nX,2020-01-31,2.5")
    with pytest.raises(HdPluginError, match=r"a and .*b: duplicate dates with different values .* 2020-01-31"):
        read_gauges([tmp_path / "a", tmp_path / "b"], GaugeSettings())


@pytest.mark.parametrize(
    "table",
    [
        "id,name,lon,lat,area\n0420,Köln,-1.25,51.5,1200\n7,Other,3,4,-99\n",
        "Stations\n\nMessstelle;Name;Breite;Länge;Einzugsgebiet [km²]\n420;Köln;51,5;-1,25;1.200,0\n7;Other;4;3;\n",
        "code\tname\tLatitude\tLongitude\tarea_m2\n420\tKöln\t51°30'00\" N\t1°15' W\t1.2e9\n7\tOther\t4\t3\t0\n",
        "gauge_id,name,x,y,area,start_date\n420,Köln,-1.25,51.5,1200,1950-01-01\n7,Other,3,4,NA,1960-01-01\n",
        'id,name,lon,lat,area,remark\n,,deg,deg,km2,\n420,Köln,-1.25,51.5,1200,"two\nlines"\n7,Other,3,4,,\n',
        "site_no\tstation_nm\tlat_va\tdec_lat_va\tdec_long_va\tdrain_area_va\n15s\t50s\t16s\t16s\t16s\t8s\n"
        "0420\tKöln\t513000\t51.5\t-1.25\t463.32259025\n7\tOther\t40000\t4\t3\t\n",
    ],
)
@pytest.mark.parametrize("among", [True, False])
def test_station_tables(tmp_path, table, among):
    (tmp_path / "list.txt").write_text(table)
    (tmp_path / "a.csv").write_text("station,date,q\n" + rows("0420,%Y-%m-%d,@"))
    (tmp_path / "flow_7.csv").write_text(rows("%Y-%m-%d,@"))
    paths = sorted(tmp_path.glob("*" if among else "*.csv"))
    first, second = read_gauges(paths, GaugeSettings(stations=None if among else Files(tmp_path, ("list.txt",))))
    assert (first.id, first.name, first.lon, first.lat) == ("0420", "Köln", -1.25, 51.5)
    assert first.area_km2 == pytest.approx(1200)
    assert (second.id, second.lon, math.isnan(second.area_km2)) == ("7", 3, True)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("id,lon,lat\nA,1,2\nA,1,3\n", "twice"),
        ("id,lon,lat\nA,45,120\n", "line 2: '120' is no latitude"),
        ("id,x,y\nA,4514789,5422664\n", "no longitude"),
        ("id,lon,lat\nA,1,5,52,5\n", "more cells than the header"),
        ("lon,lat\n1,2\n", "names the stations"),
        ("date,q\n2020-01-01,1\n", "is no station table"),
    ],
)
def test_bad_station_tables(tmp_path, table, cause):
    (tmp_path / "list.csv").write_text(table)
    with pytest.raises(HdPluginError, match=rf"list\.csv.*{cause}"):
        read(tmp_path, rows("%Y-%m-%d,@"), stations=Files(tmp_path, ("list.csv",)))


def test_the_command(tmp_path):
    path = tmp_path / "flow.csv"
    path.write_text('date,"=1+1","a,b"\n01/02/2020,1500,\n02/02/2020,-1,250\n')
    assert_refused(hdplugin("gauges", path), path, "ambiguous", "--date-order")
    assert_refused(hdplugin("gauges", path, "--units", "mm"), "not a unit of discharge")
    done = hdplugin("gauges", path, "--csv", "--date-order", "dmy", "--units", "l/s", "--missing", "-1")
    assert (done.returncode, done.stderr) == (0, "")
    assert list(csv.reader(io.StringIO(done.stdout))) == [
        ["station", "date", "discharge"],
        ["'=1+1", "2020-02-01", "1.5"],
        ["a,b", "2020-02-02", "0.25"],
    ]
    done = hdplugin("gauges", path, "--date-order", "dmy")
    assert re.search(r"a,b .* 2020-02-02 +2020-02-02 +1 +250 ", done.stdout)
    assert "m3/s is assumed" in done.stderr
    path.write_text("id,date,q\nKöln,2020-01-30,1\n")
    assert "Köln" in hdplugin("gauges", path, "--csv", env={"PYTHONIOENCODING": "ascii"}).stdout


@pytest.mark.parametrize(
    "text",
    [
        "date         A     B\n2020-01-30  1.5    10\n2020-01-31       200\n2020-02-01 12.5\nEnd of the list\n",
        "date       A    B\n2020-01-30 1.5  10\n\n2020-01-31      200\n2020-02-01 12.5\n",
        "date A B\n2020-01-30 1.5 10\n2020-01-31  200\n2020-02-01 12.5 \n",
        "yyyy mm dd    A    B\n2020  1 30  1.5   10\n2020  1 31       200\n2020  2  1 12.5\n",
    ],
)
def test_an_empty_cell_between_blanks_does_not_move_the_next(tmp_path, text):
    found = {gauge.id: record(gauge) for gauge in read(tmp_path, text)}
    assert found == {"A": (DAYS[::2], [1.5, 12.5]), "B": (DAYS[:2], [10, 200])}


def test_a_level_does_not_stand_in_for_a_blank_discharge(tmp_path):
    text = "date        flow  level\n2020-01-30  15.5   1.25\n2020-01-31         1.30\n2020-02-01  17.5   1.35\n"
    assert record(read(tmp_path, text)[0]) == (DAYS[::2], [15.5, 17.5])


def test_tables_side_by_side_need_the_same_dates(tmp_path):
    text = "date,A,date,B\n2020-01-30,1,2020-01-30,3\n2020-01-31,2,2020-01-31,4\n2020-02-01,5,,\n"
    assert record(read(tmp_path, text)[1]) == (DAYS[:2], [3, 4])
    with pytest.raises(HdPluginError, match="line 3: the columns 1 and 3 have different dates"):
        read(tmp_path, text.replace("2020-01-31,4", "2020-02-05,4"))


def test_joined_files_must_be_of_one_station(tmp_path):
    later = GRDC.replace("1816-", "1820-")
    assert len(read(tmp_path, GRDC + later)[0].days) == 4
    with pytest.raises(HdPluginError, match="line 22: the station 6900200 follows 6900100"):
        read(tmp_path, GRDC + later.replace("6900100", "6900200"))


def test_no_station_of_a_wide_table_vanishes_by_its_name(tmp_path, caplog):
    gauges = read(tmp_path, "date,year,Ar,Mo,Mo flag,Grade Creek\n" + rows("%Y-%m-%d,%Y,@,@,1,@"))
    assert [(gauge.id, record(gauge)) for gauge in gauges] == [("Ar", (DAYS, FLOWS)), ("Mo", (DAYS, FLOWS))]
    assert "leaving out ('Grade Creek')" in caplog.text


@pytest.mark.parametrize(
    ("label", "factor"),
    [("flowCFS", FOOT3), ("Qcfs", FOOT3), ("Q_m3h", 1 / 3600), ("flow_m3_day", 1 / 86400), ("Flow (MLd)", 1 / 86.4)],
)
def test_a_unit_squeezed_into_a_label(tmp_path, label, factor):
    assert record(read(tmp_path, f"date,{label}\n" + rows("%Y-%m-%d,@"))[0]) == (DAYS, [q * factor for q in FLOWS])


@pytest.mark.parametrize("unit", ["ML", "GL", "MCM", "ac-ft"])
def test_a_volume_is_not_taken_for_cubic_metres_per_second(tmp_path, unit):
    with pytest.raises(HdPluginError, match="nothing in it is discharge"):
        read(tmp_path, f"Date,Flow ({unit})\n" + rows("%Y-%m-%d,@"))


def test_a_letter_that_the_agency_lost_is_no_matter_of_code_pages(tmp_path, caplog):
    read(tmp_path, "# Gew\ufffdsser: Panke\ndate,q (m3/s)\n" + rows("%Y-%m-%d,@"))
    assert not caplog.text
