"""Configuration files as people type them."""

import pytest

from hdplugin import HdPluginError
from hdplugin.config import load_config
from hdplugin.config.schema import plain

CLEAN = """\
# Mündungen
enabled: false
river:
  network: hdpara.nc
  sinks: to_mouths
correction:
  smoothing: 0.05
ocean:
  grid: mask.nc
  max_flux: 0.001
  units: kg m-2 s-1
"""


def load(tmp_path, text):
    path = tmp_path / "config.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_config(path)


def test_values_and_paths(tmp_path, monkeypatch):
    monkeypatch.setenv("SCRATCH", "/scratch")
    config = load(tmp_path, CLEAN.replace("mask.nc", "$SCRATCH/mask.nc"))
    assert (config.enabled, config.river.network, config.river.sinks) == (False, tmp_path / "hdpara.nc", "to_mouths")
    assert (str(config.ocean.grid), config.ocean.max_flux, config.ocean.radius_km()) == (
        "/scratch/mask.nc",
        1e-3,
        200,
    )


@pytest.mark.parametrize(
    "variant",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", " \t\n\n"),
        CLEAN.replace("  ", "\t"),
        CLEAN.replace(": ", ":\u00a0"),
        CLEAN.replace("river", "River").replace("to_mouths", "To-Mouths").replace("false", "NO"),
        CLEAN.replace("0.05", "0,05").replace("0.001", "1e-3").replace("kg m-2 s-1", "kg/m2/s"),
        CLEAN.replace("mask.nc", "\u201cmask.nc\u201d").replace("0.05", "'0.05'"),
        CLEAN.replace("  grid: mask.nc", "  <<: {grid: mask.nc, max_flux: 7}"),
        "---\n" + CLEAN + "replay:\n",
    ],
)
def test_variants_read_alike(tmp_path, variant):
    assert plain(load(tmp_path, variant)) == plain(load(tmp_path, CLEAN))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CLEAN.replace("smoothing", "smothing"),
            "line 7: unknown key 'correction.smothing'. Did you mean 'correction.smoothing'",
        ),
        (CLEAN.replace("  sinks: to_mouths", "sinks: drop"), "Did you mean 'river.sinks'"),
        (CLEAN + "enabled: true\n", "line 12: key 'enabled' is given twice"),
        (CLEAN.replace("to_mouths", "all"), "Choose one of: drop, to_mouths, to_sea"),
        (CLEAN.replace("0.001", "1,000"), "without units or thousands separators"),
        (CLEAN.replace("0.001", ".nan"), "Write a number"),
        (CLEAN.replace("0.05", "5"), "Give at most 0.5"),
        (CLEAN.replace("false", "maybe"), "Write true or false"),
        (CLEAN.replace("  network: hdpara.nc\n", ""), "river.network is missing"),
        (CLEAN.replace("mask.nc", "*.nc"), "line 9: not valid YAML"),
        (CLEAN + "version: 2\n", "Upgrade hdplugin"),
        ("correction: {periods: [{factors: a, end: 01/02/2000}]}", "Write the date as YYYY-MM-DD"),
        ("correction: {periods: [{factors: a, end: 2000-01-01}, {factors: b, start: 2000-01-01}]}", "overlap"),
        ("replay: {input: a, output: b, output_variable: lon}", "cannot be 'lon'"),
        ("# nothing\n", "holds no settings"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08", "binary data"),
        ("river: " + "[" * 100_000, "nested beyond the limit"),
        ("#" * 1_000_001, "larger than the limit"),
        (
            "basins:\n a: &a {polygon: [&p [1, 2]"
            + ", *p" * 999
            + "]}\n"
            + "".join(f" b{n}: *a\n" for n in range(999)),
            "values",
        ),
        ("river: &r {<<: *r}", "must hold lines"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(HdPluginError, match=r"config\.yaml") as caught:
        load(tmp_path, text)
    assert message in str(caught.value)


@pytest.mark.parametrize("text", ["2002-12-31", "20021231", "31.12.2002", "31/12/2002", "12/31/2002", "31 Dec 2002"])
def test_dates_that_can_mean_only_one_day(tmp_path, text):
    config = load(tmp_path, f"correction: {{periods: [{{factors: a, end: {text}}}]}}")
    assert config.correction.periods[0].end == 20021231
