"""Which rows and dates count, and what is said about the others."""

import numpy as np
import pytest
from gauge_files import DAYS, FLOWS, GRDC, read, read_named, record, rows

from hdplugin import HdPluginError


@pytest.mark.parametrize(("header", "gap"), [(",A,B", ",,"), ("date,A,B", ""), ("id,A,B\nlat,1,2\nlon,3,4", ",,")])
def test_a_long_gap_does_not_hide_the_layout(tmp_path, header, gap):
    dates = np.arange("2000-01-01", "2010-01-01", dtype="M8[D]")
    lines = [f"{date}{',1,2' if n in (3, 4, 3000) else gap}" for n, date in enumerate(dates)]
    found = {gauge.id: gauge.discharge.tolist() for gauge in read(tmp_path, "\n".join([header, *lines]))}
    assert found == {"A": [1] * 3, "B": [2] * 3}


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


def test_a_new_year_shows_calendar_years_whatever_the_notes_say(tmp_path):
    (gauge,) = read_named(tmp_path, "g.csv", "# Water year 2020\nyear,month,day,q\n2019,12,31,1\n2020,1,1,2\n")
    assert gauge.days.tolist() == [20191231, 20200101]


@pytest.mark.parametrize("first", [",7", "n/a,7", "2020-01,29,7", "elevation,420", '"Old\nBridge",7', "x,1\ny,2"])
def test_a_faulty_first_row_is_not_taken_for_the_header(tmp_path, first):
    with pytest.raises(HdPluginError, match=r"gauge\.csv"):
        read(tmp_path, f"date,q\n{first}\n" + rows("%Y-%m-%d,@"))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("date,q\n" + rows("%Y-%m-%d,@") + ",7\nMean,8\n", "line 5: left out 2 rows with numbers but no date"),
        ("id,date,q\n" + rows("#12,%Y-%m-%d,7\nA,%Y-%m-%d,@"), "line 2: left out 3 dated rows for starting like a"),
        (
            "id,date,q\n" + rows("A,%Y-%m-%d,@") + "#12,2020-01-30,7\n",
            "line 5: left out 1 dated row for starting like a",
        ),
        ("date,parameter,value\n2020-01-29,,7\n" + rows("%Y-%m-%d,Q,@"), "line 2: left out 1 row without a parameter"),
        ("id,date,parameter,value\n" + rows("A,%Y-%m-%d,Q,@\nB,%Y-%m-%d,level,7"), "left out B, for which it has only"),
    ],
)
def test_no_row_is_dropped_without_a_word(tmp_path, caplog, text, warning):
    assert record(*read(tmp_path, text)) == (DAYS, FLOWS)
    assert warning in caplog.text


def test_dates_that_rule_out_the_stated_order_are_named(tmp_path, caplog):
    assert record(*read(tmp_path, rows("%d/%m/%Y,@"), date_order="mdy")) == (DAYS, FLOWS)
    assert "line 1: the date '30/01/2020' cannot be mdy" in caplog.text
