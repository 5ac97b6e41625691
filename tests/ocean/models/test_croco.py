"""CROCO's sources on faces."""

import re

import netCDF4
import numpy as np
import pytest
from ocean.runs import DAY, Run, assert_holds_the_budget, runs
from support import read, tiny_ocean

from hdplugin import HdPluginError, commands


def block(text):
    """The file, and I, J, direction and sign of each source."""
    lines = str(text).split("psource_ncfile:")[1].splitlines()[1:]
    sources = [line.split() for line in lines[2 : 2 + int(lines[1])]]
    assert all(words[4:] == ["F", "T", "/"] for words in sources)
    return lines[0], [tuple(map(int, words[:4])) for words in sources]


def receivers(sources, sea):
    """The cell that each source fills. Face i lies between the cells i - 1 and i, and likewise in j."""
    assert len({source[:3] for source in sources}) == len(sources)
    cells = []
    for i, j, direction, sign in sources:
        behind, ahead = [(j - direction, i - 1 + direction), (j, i)][::sign]
        assert sea[ahead] and not sea[behind]
        cells.append(ahead)
    return cells


def as_croco(text, run):
    """After get_psource.F and set_cycle.F: days on the model's clock, time last, and one file a job."""
    calendar, start = re.search(r"in the calendar (\w+), .* scrum_time = (\d+) s", str(text)).groups()
    clock, (path, sources) = run.clock(calendar), block(text)
    origin = run.settings.get("time_origin") or re.search(r"count from (\S+)", str(text))[1]
    assert clock.since_start(*map(int, origin.split("-"))) == -int(start)
    flow = np.empty(len(clock.seconds))
    for year in np.unique(clock.year):
        now = clock.year == year
        with netCDF4.Dataset(re.sub(r"_\d{4}\.nc$", f"_{year}.nc", path)) as dataset:
            time, totals = dataset["qbar_time"], dataset["Qbar"][: len(sources)].astype(float).sum(axis=0)
            assert dataset["Qbar"].dimensions == ("n_qbar", "qbar_time") and (np.diff(time) > 0).all()
            stamps = np.round(time[:] * DAY) - int(start)
            assert (stamps == clock.stamps(time)).all()  # with USE_CALENDAR
            if "cycle_length" in time.ncattrs():
                flow[now] = np.interp(clock.seconds[now], stamps, totals, period=time.cycle_length * DAY)
            else:
                assert stamps[-1] > clock.seconds[now][-1] + clock.step
                flow[now] = clock.between(stamps, totals, now)
    return clock, flow


@pytest.mark.parametrize("run", runs())
def test_croco_gets_the_budgets_volume(tmp_path, run):
    result = run.replay(tmp_path, "croco")
    assert_holds_the_budget(run, result, *as_croco(result, run))


def replay(folder, sea, mouths, **ocean):
    """A day on which river n carries n + 1 m3/s."""
    tiny_ocean(folder, sea, np.arange(sea.shape[1]) * 0.1, np.arange(len(sea)) * 0.1)
    rows = "".join(f"r{n},{column / 10},{row / 10}\n" for n, (row, column) in enumerate(mouths))
    (folder / "mouths.csv").write_text(f"name,lon,lat\n{rows}")
    names, flows = (",".join(words) for words in zip(*((f"r{n}", str(n + 1)) for n in range(len(mouths))), strict=True))
    (folder / "flow.csv").write_text(f"# units: m3/s\ndate,{names}\n2001-01-01,{flows}\n")
    return commands.replay(
        {
            "enabled": False,
            "river": {"network": folder / "mouths.csv"},
            "ocean": {"grid": folder / "ocean.nc"} | ocean,
            "replay": {"input": folder / "flow.csv", "output": folder / "runoff.nc", "format": "croco"},
        }
    )


LAKE = np.pad(np.ones((5, 5), bool), 2)


def test_each_coast_has_its_face(tmp_path):
    path, sources = block(replay(tmp_path, LAKE, [(4, 1), (4, 7), (1, 4), (7, 4), (4, 0)]))
    assert sorted(sources) == [(2, 4, 0, 1), (4, 2, 1, 1), (4, 7, 1, -1), (7, 4, 0, -1)]
    flows = dict(zip(receivers(sources, LAKE), read(path, "Qbar")[:, 0], strict=True))
    assert flows == {(4, 2): 1 + 5, (4, 6): 2, (2, 4): 3, (6, 4): 4}


def test_spread_water_enters_along_the_coast(tmp_path, caplog):
    path, sources = block(replay(tmp_path, LAKE, [(4, 1)], spread_radius_km=25))
    assert len(set(receivers(sources, LAKE))) >= 5
    assert read(path, "Qbar")[:, 0].sum() == pytest.approx(1)
    assert "touch no land" in caplog.text
    with pytest.raises(HdPluginError, match=r"Remove ocean\.max_flux"):
        replay(tmp_path, LAKE, [(4, 1)], max_flux=1.0)


def test_more_sources_than_croco_allows_are_pointed_out(tmp_path, caplog):
    sea = np.pad(np.ones((31, 2), bool), 1)
    assert "Msrc at least 30." in str(replay(tmp_path, sea, [(row, 0) for row in range(1, 31)])) and not caplog.text
    replay(tmp_path, sea, [(row, 0) for row in range(1, 32)])
    assert "Set Msrc in param.h to at least 31" in caplog.text


def test_croco_takes_no_other_name(tmp_path):
    with pytest.raises(HdPluginError, match=r"Remove replay\.output_variable"):
        Run((2001, 1, 1), 24, [1]).replay(tmp_path, "croco", output_variable="flow")
