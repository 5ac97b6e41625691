"""What the tables of GSIM, Caravan and ANA leave unsaid. The samples are synthetic."""

import pytest
from gauge_files import DAYS, FLOWS, read, record, rows

from hdplugin import HdPluginError
from hdplugin.config.schema import Files


def test_gsim(tmp_path, caplog):
    notes = "# gsim.no : XX_0000001\n# river : AVON\n# latitude : 51.5\n# longitude : -1.25\n# area : 1.200\n#\n"
    header = '"date",\t"MEAN",\t"SD",\t"MIN",\t"MAX7",\t"n.missing",\t"n.available"\n'
    body = "2000-01-31,5.5,1,2,9,0,31\n2000-02-29,6,1,2,9,26,3\n2000-03-31,7,1,2,9,0,31\n".replace(",", ",\t")
    (gauge,) = read(tmp_path, notes + header + body, "XX_0000001.mon")
    assert (gauge.id, gauge.lon, gauge.area_km2, gauge.monthly) == ("XX_0000001", -1.25, 1.2, True)
    assert record(gauge) == ([20000101, 20000301], [5.5, 7])
    assert ["under half of the month" in each.message for each in caplog.records] == [True]


def test_caravan_is_in_millimetres_unless_the_user_says_otherwise(tmp_path, caplog):
    text = "date,snow_depth_water_equivalent_mean,total_precipitation_sum,streamflow\n" + rows("%Y-%m-%d,0.5,3.5,@")
    with pytest.raises(HdPluginError, match="is in mm/d, but its catchment area is unknown"):
        read(tmp_path, text)
    (tmp_path / "attributes.csv").write_text("gauge_id,area\ngauge,864\n")
    (gauge,) = read(tmp_path, text, stations=Files(tmp_path, ("attributes.csv",)))
    assert record(gauge) == (DAYS, [10 * flow for flow in FLOWS])
    assert record(*read(tmp_path, text, units="m3/s")) == (DAYS, FLOWS)
    assert not caplog.text


def test_the_checked_months_of_ana_go_before_the_raw_ones(tmp_path, caplog):
    def month(level, date, value, days, first_status=1):
        flows = [value] * days + [""] * (31 - days)
        return ";".join(["1234", str(level), date, "", "9,5", *flows, str(first_status), *["1"] * 30])

    labels = [f"Vazao{day:02d}{end}" for end in ("", "Status") for day in range(1, 32)]
    lines = ["//Sistema de Informações", "", ";".join(["EstacaoCodigo;NivelConsistencia;Data;Hora;Media", *labels])]
    lines += [
        month(1, "01/04/2007", "1,5", 30),
        month(2, "01/04/2007", "2,5", 30, 3),
        month(1, "01/05/2007", "4,5", 31),
    ]
    (gauge,) = read(tmp_path, "\n".join(lines), encoding="latin-1")
    assert (gauge.id, gauge.days[0], gauge.discharge.tolist()) == ("1234", 20070402, [2.5] * 29 + [4.5] * 31)
    assert ["1 value flagged as duvidoso" in each.message for each in caplog.records] == [True]
