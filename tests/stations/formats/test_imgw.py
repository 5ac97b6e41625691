"""IMGW's daily files. The samples are synthetic."""

import pytest
from gauge_files import read_named, records

from hdplugin import HdPluginError


@pytest.mark.parametrize(
    "form",
    [
        '" 150000010","ŁĄKA","Wda (2)","2022","{}","{}",78,{},99.9,"{}"',
        '"150000010,ŁĄKA,""Wda (2)"",2022,{},{},78,{},99.9,{}"',
        "Title\n150000010\tŁĄKA\tWda\t2022\t{}\t{}\t78\t{}\t\t{}\t",
        "150000010;ŁĄKA;Wda (2);2022;{};{};78;{};;{}",
    ],
)
@pytest.mark.parametrize("encoding", ["cp1250", "utf-8"])
def test_hydrological_years_of_imgw(tmp_path, caplog, form, encoding):
    rows = [("02", "30", "99999.999", "12"), ("02", "31", ".500", "12"), ("03", "01", "2.000", "1")]
    (gauge,) = read_named(tmp_path, "codz.csv", "\r\n".join(form.format(*row) for row in rows).encode(encoding))
    assert records([gauge]) == {"150000010": {20211231: 0.5, 20220101: 2}}
    assert gauge.name == "ŁĄKA"
    assert not caplog.text
    with pytest.raises(HdPluginError, match=r"line .: the month 1 of a hydrological year"):
        read_named(tmp_path, "codz.csv", form.format("01", "01", "1.0", "1"))
