"""Damaged and oversized files: every outcome is a result or an HdPluginError."""

import random

import numpy as np
import pytest

from hdplugin import HdPluginError
from hdplugin.config.gauges import GaugeSettings
from hdplugin.config.river import RiverSettings
from hdplugin.files.output import add_variable, new_dataset
from hdplugin.gauges.reader import read_gauges
from hdplugin.rivers.discharge.mouth_series import MouthDischarge
from hdplugin.rivers.network.mouth_list import read_mouth_list
from hdplugin.stations.text import cells as table

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = [
    "# GRDC-No.: 1\n# Latitude (DD): 5.5\n# Catchment area (km²): 9\n# Unit: m³/s\n# DATA\n"
    "YYYY-MM-DD;hh:mm; Original; Calculated; Flag\n"
    "2000-01-01;--:--; 1.0; -999.000; 99\n2000-01-02;--:--; 2.0; 2.5; 1\n",
    "Flow (PARAM = 1)\nID,PARAM,Date,Value,unit,lat,lon\nA,1,2000/01/01,1.5,l/s,5,6\nB,1,2000/01/02,2,l/s,7,8\n"
    "A,2,2000/01/01,3,m,5,6\n",
    'id;A;B\nlat;5,5;6\narea;1.200,5;3\nDatum;Q;Q\n;m3/s;l/s\n13.01.2000 06:00;"1,5";2\n13.01.2000 18:00;3;\n',
    "date\ttime\tA\tB\n13 Jan 2000\t1:00 PM\t1\t2\n14 Jan 2000\t1:00 PM\t3\t4\n",
    "A 2000 1 13 00 1.5 x\nA 2000 1 14 00 2.5 y\n",
    'id,name,lon,lat,area (mi2),start\nA,"a, b",1°30\' W,50.5,12,2000-01-01\nB,c,2,51,-99,2001-01-01\n',
    "# X = bad\nid,from,to,year,month,day,area,q (mm/d),flag\nA,2000-01-13,2000-01-14,2000,1,13,5,1.5,X\n"
    "A,2000-01-14,2000-01-15,2000,1,14,5,2.5,\nB,2000-01-14,2000-01-15,2000,1,14,6,3,\nAll values in mm/d\n",
    '" 150000010","A","W","2022","02","31",78,.500,99.9,"12"\n" 150000010","A","W","2022","03","01",78,2.0,99.9,"1"\n',
    '{"features": [{"geometry": {"coordinates": [1, 2]}, "properties": {"monitoring_location_id": "USGS-A", '
    '"parameter_code": "00060", "unit_of_measure": "ft^3/s", "time": "2000-01-13", "value": "12"}}]}',
]
PIECES = [*'\n\n,;\t |"#:.-/()=0199eAé²٣\0', "inf", "1e999", "-999", "date", "9" * 30, "2000-13", "00/00/00", "\n\n"]


def mutate(text, chance):
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(text) + 1)
        stop = start + chance.choice([0, 0, 1, 1, 2, 5, 30, 1000])
        other = chance.choice(SEEDS)[chance.randrange(60) :][:30]
        text = text[:start] + chance.choice(["", other, text[start:stop] * 2, *chance.sample(PIECES, 4)]) + text[stop:]
    return text


def outcomes(path, network):
    """How many of the three readers accept the file."""

    def gauges():
        for gauge in read_gauges([path], GaugeSettings()):
            assert (np.diff(gauge.days) > 0).all()
            assert gauge.days.shape == gauge.discharge.shape
            assert ((gauge.discharge >= 0) & np.isfinite(gauge.discharge)).all()

    accepted = 0
    for reader in (
        gauges,
        lambda: read_mouth_list(path),
        lambda: MouthDischarge([path], network, None, RiverSettings(network=network.path)),
    ):
        try:
            reader()
            accepted += 1
        except HdPluginError as error:
            assert path.name in str(error)
    return accepted


@pytest.fixture
def network(tmp_path):
    (tmp_path / "mouths.csv").write_text("name,lon,lat\nA,1,2\nB,3,4\n")
    return read_mouth_list(tmp_path / "mouths.csv")


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_mutated_tables(tmp_path, network, seed):
    chance, path = random.Random(seed), tmp_path / "mutant.csv"
    path.write_text(SEEDS[seed])
    assert outcomes(path, network)
    results = []
    for _ in range(250):
        path.write_text(mutate(SEEDS[seed], chance))
        results.append(outcomes(path, network))
    assert 10 < results.count(0) < 240


def test_mutated_netcdf(tmp_path, network):
    path, chance = tmp_path / "mutant.nc", random.Random(0)
    with new_dataset(path, format="NETCDF3_CLASSIC") as dataset:
        add_variable(dataset, "name", ("station", "n"), np.array([[b"A"], [b"B"]]), cf_role="timeseries_id")
        add_variable(dataset, "lon", ("station",), np.array([1.0, 3.0]))
        add_variable(dataset, "lat", ("station",), np.array([2.0, 4.0]))
        add_variable(dataset, "size", ("station",), np.array([2, 1], "i4"), sample_dimension="obs")
        add_variable(dataset, "time", ("obs",), np.array([0.0, 1.0, 0.0]), units="days since 2000-01-01")
        add_variable(dataset, "q", ("obs",), np.ones(3, "f4"), units="m3/s")
    whole = path.read_bytes()
    assert outcomes(path, network) == 3
    results = []
    for _ in range(300):
        damaged = bytearray(whole)
        damaged[chance.randrange(4, len(whole))] = chance.choice([0, 1, 2, 3, 65, 127, 255])
        path.write_bytes(damaged)
        results.append(outcomes(path, network))
    assert 10 < results.count(0) < 290


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2000-01-01" + ",1" * 100_001, "100,000 columns"),
        ("2000-01-01,1\n" * 3000 + "2000-01-01" + ",1" * 20_000, "50,000,000 cells"),
        ("id,lon,lat\n" + "a,1,2\n" * 103_000, "100,000 stations"),
        ("# note\n" * 2200 + "2000-01-01,1\n", "first 2,000 lines"),
        ("1," * 1_000_001, "2,000,000 characters"),
    ],
    ids=["columns", "cells", "stations", "notes", "line"],
)
def test_limits(tmp_path, text, cause):
    (tmp_path / "big.csv").write_text(text)
    with pytest.raises(HdPluginError, match=cause):
        read_gauges([tmp_path / "big.csv"], GaugeSettings())


def test_the_limit_of_size(tmp_path):
    with open(tmp_path / "big.csv", "wb") as file:
        file.write(b"2000-01-01,1\n" * 1000)
        file.truncate(table.MAX_BYTES + 1)
    with pytest.raises(HdPluginError, match="limit of 300,000,000 bytes"):
        read_gauges([tmp_path / "big.csv"], GaugeSettings())
