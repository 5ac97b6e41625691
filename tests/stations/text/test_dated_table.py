"""Dated tables as agencies and spreadsheets write them. The samples are synthetic."""

import re

import numpy as np
import pytest
from gauge_files import COMMAS, DAYS, FEET, FLOWS, LITRES, read, read_rows, record, rows

from hdplugin import HdPluginError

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
    "a wrapped label": 'date,"Flow\n(l/s)"\n' + rows("%Y-%m-%d,@", LITRES),
    "wrapped remarks": "date;q;remark\n" + rows('%Y-%m-%d;@;"ice, ""thin""\nand\nsnow"'),
    "a wrapped name": "station,name,date,q\n" + rows('L1,"Old\nBridge",%Y-%m-%d,@'),
    "a note of two lines": '"Station: A\nUnit: l/s",\ndate,q\n' + rows("%Y-%m-%d,@", LITRES),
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


def test_words_in_place_of_values_are_counted(tmp_path, caplog):
    gaps = "2020-01-25,dry\n2020-01-26,Ice\n2020-01-27,dry\n2020-01-28,n/a\n2020-01-29,--\n"
    (gauge,) = read(tmp_path, "date,q (m3/s)\n" + gaps + rows("%Y-%m-%d,@"))
    assert record(gauge) == (DAYS, FLOWS)
    assert "left out 3 values with a word in place of the number" in caplog.text


@pytest.mark.parametrize("gap", ["", "NA", "n.a.", "-"])
def test_a_station_without_any_value_does_not_vanish(tmp_path, gap):
    gauges = read(tmp_path, "date,Elbe,Weser,Ems\n" + rows(f"%Y-%m-%d,@,{gap},@"))
    assert {gauge.id: len(gauge.days) for gauge in gauges} == {"Elbe": 3, "Weser": 0, "Ems": 3}


def test_numbers_without_a_label_are_not_dropped_silently(tmp_path, caplog):
    (gauge,) = read(tmp_path, "date;Q (m3/s)\n" + rows("%Y-%m-%d;@;7.5"))
    assert record(gauge) == (DAYS, FLOWS) and "leaving out (column 3)" in caplog.text


MONTHS = np.arange("2020-01-01", "2020-08-01", dtype="M8[D]")


REFUSALS = {
    "7 days or more apart": ["date,q\n" + "".join(f"{day},1\n" for day in MONTHS[::7])],
    "duplicate dates, the first being 2020-01-30": ["date,q\n2020-01-30,7\n" + rows("%Y-%m-%d,@")],
    "line 2: the date '01/02/2020' is ambiguous": ["date,q\n01/02/2020,1\n02/02/2020,2\n"],
    "line 5: '1O.5' is not a number": ['date,q,note\n2020-01-30,1,"a\nb\nc"\n2020-01-31,1O.5,\n'],
    "a header, but no rows": ["date,q\n", "station,month,q\n"],
    "year of two digits": ["date,q\n" + rows("%d.%m.%y,@")],
    "line 3: the date '2021-02-29' does not exist": ["date,q\n2021-02-28,1\n2021-02-29,2\n"],
    "line 3: '2020-0l-31' is not a date": ["date,q\n2020-01-30,1\n2020-0l-31,2\n2020-02-01,3\n"],
    "'2020-0l-30' is not a date": ["date,q\n2020-0l-30,1\n2020-01-31,2\n2020-02-01,3\n"],
    "decimals or thousands": [f"date;q\n2020-01-30;987\n2020-01-31;1{mark}012\n" for mark in ".,"],
    "line 3: '1O.5' is not a number": ["date,q\n" + rows("%Y-%m-%d,@", ("1", "1O.5", "2"))],
    "more numbers than its header has labels": ["date,q\n" + rows("%Y-%m-%d,@", COMMAS)],
    "line 2: a quote is not closed": [
        'date,q,note\n2020-01-30,1,"a\n2020-01-31,2,b"\n',
        'date,q,note\n2020-01-30,1,"a\n2020-01-31",2,b\n',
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


def test_a_long_table_may_give_the_area_in_any_row(tmp_path):
    assert read_rows(tmp_path, "date,id,area,q (mm/d)", ["A,#DIV/0!,1", "A,,2", "A,864,3"]) == {"A": [10, 20, 30]}


def test_a_row_may_place_the_only_station(tmp_path):
    (gauge,) = read(tmp_path, "date,lon,lat,q\n" + rows("%Y-%m-%d,8.5,53,@"))
    assert (record(gauge), gauge.lon, gauge.lat) == ((DAYS, FLOWS), 8.5, 53)
