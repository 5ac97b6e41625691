"""`hdplugin evaluate` and its report."""

import csv
import html
import json
import os
import re
import shutil

import numpy as np
import pytest
from support import assert_refused, hdplugin, program, reference, run, tiny_network, write_config

from hdplugin import HdPluginError
from hdplugin.config import load_config
from hdplugin.correction.methods.interface import Method
from hdplugin.demo.files import write_discharge
from hdplugin.evaluate.command import evaluate_to_folder
from hdplugin.evaluate.report import chart_data
from hdplugin.evaluate.trends import annual_trends

DATES = np.arange("2001-01-01", "2005-01-01", dtype="M8[D]")
FLOW = np.exp(0.6 * np.random.default_rng(0).standard_normal(len(DATES)))
HOSTILE = "=cmd|</script><img src=x onerror=\"document.title='run'\">&amp;"


def table(folder, name):
    with open(folder / name, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def evaluated(folder, **sections):
    return evaluate_to_folder(load_config(write_config(folder, **sections))).report.parent


@pytest.mark.parametrize("name", ["anadyr_glofas", "erie_vic_uncalibrated", "erie_mhm_uncalibrated", "norway_nve"])
def test_scores_of_real_series_match_an_independent_implementation(tmp_path, name, monkeypatch):
    monkeypatch.setattr(Method, "volume_slack", np.inf)  # the other does not mend the volume of rivers that dry up
    path = reference(f"paired/{name}.nc")
    output = evaluated(tmp_path, evaluate={"simulated": path, "observed": path})
    found = {(row["station"], row["test"], row["flow"]): row for row in table(output, "scores.csv")}
    expected = table(path.parent, f"{name}_expected.csv")
    compared = 0
    for row in expected:
        for (station, test, flow), ours in found.items():
            if station != row["station_id"] or (flow == "corrected" and row["bands_overlap"] == "1"):
                continue
            column = f"{test}_{flow.replace('corrected', 'q3')}" + "_p1" * (test == "loo" and flow != "raw")
            if test == "loo" and row["loo_donors"] == "0":
                assert ours["kge"] == ""
                continue
            assert float(ours["kge"]) == pytest.approx(float(row[f"kge_{column}"]), abs=1e-6)
            assert float(ours["bias"]) == pytest.approx(float(row[f"bias_{column}"]), abs=1e-4)
            compared += 1
    assert compared >= 10 * len(expected)


@pytest.fixture(scope="module")
def rivers(tmp_path_factory):
    """Four rivers of four cells flow west, and the model has twice the true flow. Three have a gauge in their second
    cell, which halves that of "turned" in its first two years only. The fourth is beyond the reach of the others."""
    folder = tmp_path_factory.mktemp("rivers")
    fdir = np.full((30, 6), -1)
    fdir[[0, 1, 2, 29], 1:] = [0, 4, 4, 4, 4]
    network = tiny_network(folder, fdir, np.arange(6) * 0.1, 1.45 - np.arange(30) * 0.1)
    size = np.where(fdir >= 0, [0, 4, 4, 3, 2, 1], 0)
    write_discharge(folder / "run.nc", network, (2 * size * flow for flow in FLOW), "2001-01-01", datatype="f8")
    (folder / "gauges").mkdir()
    late = np.arange(len(DATES)) >= len(DATES) // 2
    series = {"a": 3 * FLOW, "b": 3 * FLOW, "turned": 3 * FLOW * np.where(late, 2, 1), "short": FLOW[:20]}
    for name, flow in series.items():
        lines = "".join(f"{date},{value}\n" for date, value in zip(DATES, flow, strict=False))
        (folder / "gauges" / f"{name}.csv").write_text(f"date,q (m3/s)\n{lines}")
    with open(folder / "gauges" / "stations.csv", "w") as file:
        places = [[name, HOSTILE, 0.3, 1.45 - row / 10, 370] for row, name in enumerate(series)]
        csv.writer(file).writerows([["id", "name", "lon", "lat", "area"], *places])
    config = write_config(
        folder,
        river={"network": "network.nc"},
        fit={"simulated": "run.nc", "observed": "gauges/*", "output": "factors.nc"},
        basins={
            "<North>": {"box": [-1, 1, 1.3, 2], "reference": 4 * FLOW.mean().item(), "coverage": 0.5},
            "South": {"box": [-1, 1, -2, 0]},
        },
    )
    done = hdplugin("evaluate", config)
    assert done.returncode == 0, done.stderr
    return folder / "evaluation", done.stdout


def test_a_known_bias_is_scored(rivers):
    output, printed = rivers
    scores = {(row["station"], row["test"], row["flow"]): row for row in table(output, "scores.csv")}
    raw = {name: float(value) for name, value in list(scores["a", "in", "raw"].items())[4:-1]}
    observed = 3 * FLOW
    assert raw == pytest.approx(
        {
            "days": len(DATES),
            "bias": 100,
            "correlation": 1,
            "variability": 1,
            "kge": 0,
            "nse": 1 - np.mean(observed**2) / observed.var(),
            "nrmse": np.sqrt(np.mean(observed**2)) / observed.mean(),
            "crmse": observed.std(),
            "duration_error": 100,
            "year_error": 100,
            "climate": 1 - np.sqrt(3),
        },
        abs=1e-6,
    )
    for test in ("in", "split", "splitrev"):
        assert float(scores["a", test, "corrected"]["kge"]) == pytest.approx(1)
    assert float(scores["turned", "split", "corrected"]["bias"]) == pytest.approx(-50)
    assert float(scores["turned", "loo", "mean"]["bias"]) == pytest.approx(-100 / 3, abs=2)
    assert [row["worse_in"] for row in table(output, "gauges.csv")] == ["", "", "split"]
    assert "too short a record" in table(output, "rejected.csv")[0]["reason"]
    assert re.search(r"split sample +3 +0\.000 +1\.000 +1\.000 +2 +1\n", printed)
    assert "rejected: short" in printed


def test_basins_are_scaled_up_by_coverage(rivers):
    north, south = table(rivers[0], "basins.csv")
    mean = FLOW.mean()
    names = "mouths", "raw", "mean", "corrected", "reference", "gauged", "gauged_coverage", "bias_raw"
    expected = [2, 16 * mean, 8 * mean, 8 * mean, 8 * mean, 8 * mean, 0.75, 100]
    assert [float(north[name]) for name in names] == pytest.approx(expected, rel=1e-6)
    assert float(south["corrected"]) == pytest.approx(float(south["raw"]))
    assert (south["reference"], south["gauges"], south["gauged"]) == ("", "0", "")


def test_trends_use_whole_years_only():
    dates = np.arange("2000-12-01", "2006-01-01", dtype="M8[D]")
    days = np.char.replace(dates.astype(str), "-", "").astype(int)
    flow = np.array([(days // 10000 - 1993.0)] * 3).T  # 8 to 12 in the whole years
    flow[days % 10000 == 701, 0] = 50
    flow[days < 20040000, 1] = np.nan
    flow[:, 2] = 0
    trends = annual_trends(flow, days)
    assert trends.years.tolist() == [5, 2, 5]
    assert trends.slopes[:, 0] == pytest.approx([10, 9.86, 0], abs=0.01)
    assert np.isnan(trends.slopes[:, 1:]).all()


def test_names_stay_text_in_the_files(rivers):
    assert table(rivers[0], "scores.csv")[0]["name"] == f"'{HOSTILE}"
    page = (rivers[0] / "report.html").read_text()
    assert html.escape(HOSTILE) in page
    assert "<img" not in page
    assert "<North>" not in page
    assert not re.findall(r'(?:src|href)="(?!data:|#)|url\(|@import', page)


@pytest.fixture
def stations(tmp_path):
    """Series without a grid or positions; the model has twice the flow."""
    for name, factor in (("sim.csv", 2), ("obs.csv", 1)):
        lines = "".join(f"{date},{factor * flow},{factor * flow * 3}\n" for date, flow in zip(DATES, FLOW, strict=True))
        (tmp_path / name).write_text(f"# m3/s\ndate,A,{'B' if factor == 2 else 'C'}\n{lines}")
    return {"simulated": "sim.csv", "observed": "obs.csv"}


@pytest.mark.parametrize("method", ["mean", "seasonal", "quantile_mapping", "auto"])
def test_station_series_with_any_method_and_overrides(tmp_path, stations, method):
    overrides = {"start": "2003-01-01", "output": "out"}
    output = evaluated(
        tmp_path, correction={"method": method}, fit=stations | {"start": "2002-01-01"}, evaluate=overrides
    )
    assert output == tmp_path / "out"
    scores = {(row["test"], row["flow"]): row for row in table(output, "scores.csv")}
    assert scores["in", "corrected"]["days"] == "731"
    assert float(scores["split", "corrected"]["kge"]) > 0.85
    assert scores["loo", "corrected"]["kge"] == ""
    assert table(output, "rejected.csv")[0]["reason"] == "no simulated series has this id"


def test_extreme_factors_are_named_in_the_report(tmp_path, stations):
    lines = "".join(f"{date},{flow / 1000},{10 * flow}\n" for date, flow in zip(DATES, FLOW, strict=True))
    (tmp_path / "Brook.csv").write_text(f"date,sim (m3/s),obs (m3/s)\n{lines}")
    output = evaluated(tmp_path, evaluate={"simulated": "Brook.csv", "observed": "Brook.csv"})
    assert re.search(r'id="flagged".*<b>Brook</b>.{0,99}extreme', (output / "report.html").read_text())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"simulated": "obs.csv"}, "are the same"),
        ({"start": "2004-12-01"}, "too short a record"),
        ({"start": "2010-01-01"}, "no value in the period"),
        ({"start": "2003-01-01", "end": "2002-01-01"}, "ends before it starts"),
        ({"observed": None}, "nothing to evaluate"),
        ({"observed": "gauges.csv", "output": "."}, "would overwrite the input"),
    ],
)
def test_refusals(tmp_path, stations, change, cause):
    shutil.copy(tmp_path / "obs.csv", tmp_path / "gauges.csv")
    with pytest.raises(HdPluginError, match=cause):
        evaluated(tmp_path, evaluate=stations | change)
    assert not list(tmp_path.rglob("scores.csv"))


def test_a_grid_needs_its_network(tmp_path, rivers):
    files = {"simulated": rivers[0].parent / "run.nc", "observed": rivers[0].parent / "gauges" / "*"}
    assert_refused(hdplugin("evaluate", write_config(tmp_path, fit=files)), "Add river.network")


def browse(folder, page):
    """The page as Chromium has it after its scripts ran, which must be without a message."""
    (folder / "page.html").write_text(page)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync enable-logging=stderr dump-dom" + " no-sandbox" * (os.geteuid() == 0)
    browser = program("chromium", "chromium-browser", "google-chrome")
    options = [f"--{flag}" for flag in flags.split()]
    done = run([browser, *options, f"--user-data-dir={folder / 'profile'}", (folder / "page.html").as_uri()])
    assert done.returncode == 0, done.stderr
    assert "CONSOLE" not in done.stderr, done.stderr
    return done.stdout


def test_the_page_draws_its_charts(tmp_path, rivers):
    shown = browse(tmp_path, (rivers[0] / "report.html").read_text())
    assert len(re.findall(r'class="line \w+" d="M[\d. ]+h0L', shown)) == 9
    assert f"<h3>a {html.escape(HOSTILE, quote=False)}</h3>" in shown
    assert "<img" not in shown


USE_THE_PAGE = """
const one = (selector) => document.querySelector(selector);
const visible = (selector) => all(selector).filter((node) => node.checkVisibility());
const listed = () => visible("#list tbody b").map((node) => node.textContent);
const seen = { worse: visible(".worse b").map((node) => node.textContent), dots: visible("circle").length };
visible(".worse tbody td")[0].click();
seen.chosen = one("h3").textContent.split(" ")[0];
seen.values = unpack(data.gauges[2], "raw").slice(0, 5);
visible("#list th").at(-1).click();
seen.sorted = listed();
const line = () => one("#hydrograph .raw").getAttribute("d").split("L").length;
one("#all").click();
seen.points = line();
const box = one("#hydrograph").getBoundingClientRect();
const at = (share) => ({ clientX: box.left + share * box.width, bubbles: true });
one("#hydrograph").dispatchEvent(new PointerEvent("pointerdown", at(0.5)));
one("#hydrograph").dispatchEvent(new PointerEvent("pointerup", at(0.6)));
seen.zoomed = line();
one("#log").click();
one("nav [value=in]").click();
seen.worseInSample = visible(".worse b").length;
one("#search").value = "TURN";
one("#search").dispatchEvent(new Event("input"));
seen.found = listed();
document.body.replaceChildren(JSON.stringify(seen));
"""


def used(folder, page, script):
    """What a script that acts as a user reports. The page's policy would block it, so that is taken out."""
    page = re.sub(r"<meta http-equiv[^>]*>", "", page).replace("</body>", f"<script>{script}</script></body>")
    return json.loads(re.search(r"<body[^>]*>(\{.*\})", browse(folder, page))[1])


def test_the_page_in_use(tmp_path, rivers):
    seen = used(tmp_path, (rivers[0] / "report.html").read_text(), USE_THE_PAGE)
    assert seen.pop("values") == pytest.approx(6 * FLOW[:5], rel=0.002)
    assert 100 < seen.pop("zoomed") < 200
    assert seen.pop("sorted")[0] == "turned"
    expected = {"dots": 18, "chosen": "turned", "points": len(DATES), "worseInSample": 0}
    assert seen == expected | {"worse": ["turned"], "found": ["turned"]}


def test_long_records_are_drawn_as_means_of_several_days(tmp_path, stations, monkeypatch):
    monkeypatch.setattr(chart_data, "MAX_POINTS", len(DATES))
    page = (evaluated(tmp_path, evaluate=stations) / "report.html").read_text()
    script = """const caption = document.querySelector("#detail figcaption").textContent;
    document.querySelector("nav [value=loo]").click();
    document.body.replaceChildren(JSON.stringify({ caption, first: unpack(data.gauges[0], "observed")[0] }));"""
    seen = used(tmp_path, page, script)
    assert "means of 3 days" in seen["caption"]
    assert seen["first"] == pytest.approx(FLOW[:3].mean(), rel=0.002)
