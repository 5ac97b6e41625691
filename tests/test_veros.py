"""A real ocean model calls the step."""

import re
import sys

import pytest
from support import ROOT, run


def test_veros_gets_the_budgets_water_and_the_correction_mends_its_salinity(tmp_path):
    pytest.importorskip("veros")
    done = run([sys.executable, ROOT / "examples" / "veros_bay.py"], cwd=tmp_path, timeout=280)
    assert done.returncode == 0, done.stderr
    found = re.findall(r"salinity error (\S+) g/kg, salt deficit (\S+) m3, budget (\S+) m3", done.stdout)
    raw, corrected = ([float(number) for number in row] for row in found)
    for _, deficit, budget in (raw, corrected):
        assert deficit == pytest.approx(budget, rel=1e-9)
    assert raw[0] > 0.02
    assert corrected[0] < raw[0] / 10
