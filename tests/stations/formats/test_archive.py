"""Zip and gzip files."""

import gzip
import random

import numpy as np
import pytest
from gauge_files import RECORD, SHEET, TABLE, book, read_named, records, zipped

from hdplugin import HdPluginError
from hdplugin.config.gauges import GaugeSettings
from hdplugin.files.output import add_variable, new_dataset
from hdplugin.stations.formats import archive, workbook
from hdplugin.stations.reader import read_file


def test_an_archive_of_every_kind_of_file(tmp_path, caplog):
    with new_dataset(tmp_path / "n.nc") as dataset:
        add_variable(dataset, "time", ("time",), np.array([0.0, 1.0]), units="days since 2020-01-30")
        add_variable(dataset, "q", ("time",), np.array([1.5, 2]), units="m3/s")
    members = {
        "data/a.csv": TABLE,
        "data/b.csv.gz": gzip.compress(TABLE.encode()),
        "inner.zip": zipped({"../c.txt": TABLE}),
        "d.xlsx": book({"Tabelle1": SHEET}),
        "e.nc": (tmp_path / "n.nc").read_bytes(),
        "stations.csv": "id,lon,lat\na,1,2\n",
        "areas.csv": "id,area\na,30\n",
        "README.txt": "Thank you for your order.",
        "__MACOSX/data/._a.csv": b"\0\5",
    }
    gauges = read_named(tmp_path, "order.zip", zipped(members))
    assert records(gauges) == dict.fromkeys("abcde", RECORD)
    assert [(gauge.lon, gauge.area_km2) for gauge in gauges if gauge.id == "a"] == [(1, 30)]
    assert len(caplog.records) == 1
    assert "order.zip/README.txt" in caplog.text


def test_a_bad_member_is_left_out_for_gauges_but_never_for_mouths(tmp_path, caplog):
    content = zipped({"a.csv": TABLE, "b.csv": TABLE.replace("01-31", "02-31")})
    assert records(read_named(tmp_path, "x.zip", content)) == {"a": RECORD}
    assert "x.zip/b.csv, line 3" in caplog.text
    with pytest.raises(HdPluginError, match=r"x\.zip/b\.csv, line 3"):
        read_file(tmp_path / "x.zip", GaugeSettings(), mouths=True)


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (archive, "MAX_BYTES", zipped({"a.csv": TABLE * 9})),
        (archive, "MAX_BYTES", gzip.compress(TABLE.encode() * 9)),
        (archive, "MAX_UNPACKED", zipped(dict.fromkeys("abcdefg", TABLE))),
        (archive, "MAX_MEMBERS", zipped(dict.fromkeys(map(str, range(101)), ""))),
        (workbook, "MAX_CELLS", book({"x": [[1, 2]] * 51})),
    ],
    ids=range(5),
)
def test_limits(tmp_path, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 100)
    with pytest.raises(HdPluginError, match="limit of 100 "):
        read_named(tmp_path, "big", content)


@pytest.mark.parametrize("whole", [zipped({"a.csv": TABLE}), book({"a": SHEET})], ids=["zip", "workbook"])
def test_damage_gives_an_error_or_the_true_values(tmp_path, whole):
    chance, refused = random.Random(0), 0
    for _ in range(60):
        damaged = bytearray(whole)
        damaged[chance.randrange(len(whole))] ^= 1 << chance.randrange(8)
        try:
            assert list(records(read_named(tmp_path, "a.zip", bytes(damaged))).values()) == [RECORD]
        except HdPluginError:
            refused += 1
    assert refused > 10
