"""Encodings, and cells between blanks."""

import pytest
from gauge_files import DAYS, read, record, rows

from hdplugin.config.gauges import GaugeSettings
from hdplugin.gauges.reader import read_gauges


def test_another_code_page_is_noticed_and_can_be_named(tmp_path, caplog):
    text = "id,date,q (m3/s)\n\u041d\u0435\u0432\u0430,2020-01-30,1\n"
    assert read(tmp_path, text, encoding="cp1251")[0].id != "\u041d\u0435\u0432\u0430"
    assert "another code page" in caplog.text
    assert read_gauges([tmp_path / "gauge.csv"], GaugeSettings(encoding="cp1251"))[0].id == "\u041d\u0435\u0432\u0430"


def test_a_letter_that_the_agency_lost_is_no_matter_of_code_pages(tmp_path, caplog):
    read(tmp_path, "# Gew\ufffdsser: Panke\ndate,q (m3/s)\n" + rows("%Y-%m-%d,@"))
    assert not caplog.text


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
