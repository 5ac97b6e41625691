"""Which columns hold stations and discharge."""

import pytest
from gauge_files import DAYS, EACH_DAY, FLOWS, FOOT3, read, read_rows, record, rows

from hdplugin import HdPluginError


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


NAMES = [
    "Nome",
    "Long",
    "Lat",
    "Rio",
    "Lange",
    "Dia",
    "Tag",
    "Mo",
    "Ar",
    "Ano",
    "Tid",
    "Area",
    "Surface",
    "Code",
    "Site",
    "Unite",
    "X",
    "Min",
    "Val",
    "Sim",
    "Peak",
]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("values", [(3.25, 4.25, 5.25, 6.25), (40, 41, 42, 43), (7, 9, 7, 8)])
def test_each_column_of_a_wide_table_is_a_station(tmp_path, caplog, name, values):
    found = read_rows(tmp_path, f"# units: m3/s\ndate,Yukon,{name},Noatak", [f"6400,{q},50" for q in values])
    assert found == {"Yukon": [6400] * 4, name: list(values), "Noatak": [50] * 4}
    assert not caplog.text


@pytest.mark.parametrize("pair", [("Area", "Nome"), ("Long", "Lat")])
def test_rivers_that_spell_the_header_of_a_station_table(tmp_path, pair):
    found = read_rows(tmp_path, f"date,{','.join(pair)}", ["1.5,7.5", "2.5,8.5", "3.5,9.5"])
    assert found == {pair[0]: [1.5, 2.5, 3.5], pair[1]: [7.5, 8.5, 9.5]}


def test_parts_of_the_date_are_no_stations(tmp_path, caplog):
    text = "date,water_year,mo,day,A (m3/s),B (m3/s)\n" + rows("%Y-%m-%d,2021,%m,%j,@,7")
    assert [gauge.id for gauge in read(tmp_path, text)] == ["A", "B"]
    assert not caplog.text


@pytest.mark.parametrize("label", ["Rain", "Index", "C (cm)"])
def test_a_column_beside_stations_is_left_out_with_a_word(tmp_path, caplog, label):
    assert read_rows(tmp_path, f"date,A,{label},B", ["1,2,3"] * 2) == {"A": [1, 1], "B": [3, 3]}
    assert f"leaving out ({label!r})" in caplog.text


def test_a_column_with_more_faults_than_numbers_is_reported(tmp_path, caplog):
    assert read_rows(tmp_path, "date,A,B", ["1,2", "1,ca. 3", "1,ca. 4"]) == {"A": [1] * 3, "B": []}
    assert "'ca. 3' is not a number" in caplog.text


@pytest.mark.parametrize(("header", "column"), [("date,a,Long", "long"), ("date,a,id", "3"), ("date,q,Hour", "Hour")])
def test_the_named_column_goes_before_any_role(tmp_path, header, column):
    assert read_rows(tmp_path, header, ["7,5", "8,5"], column=column) == {"g": [5, 5]}


def test_a_month_without_rain_is_no_station(tmp_path):
    text = "".join(f"{0 if n < 40 else n % 3 / 2},{n}.5,{day}\n" for n, day in enumerate(EACH_DAY[:60]))
    with pytest.raises(HdPluginError, match=r"several could be the discharge \(column 1, column 2\)"):
        read(tmp_path, text)
    assert read(tmp_path, text, column="2")[0].discharge.tolist() == [n + 0.5 for n in range(60)]
