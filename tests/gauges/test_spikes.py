"""Days far above all others."""

import numpy as np
from gauge_files import read_rows


def test_spikes_are_named_where_they_count(tmp_path, caplog):
    flow = np.exp(np.random.default_rng(0).normal(0, 0.7, 1000))
    read_rows(tmp_path, "date,q (m3/s)", flow)
    assert not caplog.text
    flow[[40, 41, 42]] = 100, 900, 500
    assert read_rows(tmp_path, "date,q (m3/s)", flow) == {"g": flow.tolist()}
    assert f"{1500 / flow.sum():.0%}".replace("%", " % of its volume is in 3 spikes") in caplog.text
    assert "900 m3/s on 2020-02-11" in caplog.text
    caplog.clear()
    read_rows(tmp_path, "date,q (m3/s)", flow, period=np.arange(20210101, 20230101))
    assert not caplog.text
