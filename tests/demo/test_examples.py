"""The demo, the example configurations, the benchmarks and the docs stay in step with the code."""

import re
import runpy
import shutil
import sys

import pytest
from support import ROOT, assert_refused, hdplugin, program, read, run

from hdplugin import Plugin
from hdplugin.config import load_config
from hdplugin.demo.example import write_example


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """A checkout's folders `demo` and `configs` after `make demo`."""
    folder = tmp_path_factory.mktemp("checkout")
    shutil.copytree(ROOT / "configs", folder / "configs")
    done = hdplugin("demo", cwd=folder, timeout=280)
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr
    assert "Water budget over 1095 steps" in done.stdout
    return folder


def test_the_demo_removes_the_bias_in_the_year_left_out(demo, tmp_path):
    plugin = Plugin.from_config(demo / "demo" / "hdplugin.yaml")
    setup = plugin._stepper.setup
    linked = setup.mapping.entry >= 0
    truth = write_example(tmp_path)[-365:, linked].sum()
    raw = read(demo / "demo" / "meanflow_2003.nc", "friv").reshape(365, -1)[:, setup.network.mouths[linked]].sum()
    assert raw / truth > 1.2
    assert read(demo / "demo" / "inflow.nc", "discharge_on_ocean")[-365:].sum() / truth == pytest.approx(1, abs=0.03)
    assert (demo / "demo" / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_the_example_of_the_step_runs_without_a_warning(demo):
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "step.md").read_text(), re.S)[1]
    done = run([sys.executable, "-c", code], cwd=demo)
    assert "Water budget over 31 steps" in done.stdout, done.stderr
    assert "warning" not in done.stderr.lower() and "note" not in done.stderr


def test_the_readmes_notebook_example_runs(demo):
    [code] = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    done = run([sys.executable, "-c", code], cwd=demo / "demo", env={"MPLBACKEND": "agg"})
    assert done.returncode == 0, done.stderr
    assert "Water budget over 1095 steps" in done.stdout


def test_the_demo_keeps_out_of_other_folders(tmp_path):
    (tmp_path / "network.nc").write_text("mine")
    assert_refused(hdplugin("demo", tmp_path), "holds other files")
    assert (tmp_path / "network.nc").read_text() == "mine"


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "configs").glob("*.yaml")))
def test_example_configurations_run(demo, name):
    config = load_config(demo / "configs" / name)
    commands = [command for command in ("fit", "evaluate", "replay", "adjust") if getattr(config, command)] or ["check"]
    for command in commands:
        done = hdplugin(command, f"configs/{name}", cwd=demo)
        assert done.returncode == 0, done.stderr


def test_the_benchmarks_run():
    program("cdo")
    done = run([sys.executable, "-m", "benchmarks", "step", "mapping", "replay", "--quick"], cwd=ROOT, timeout=280)
    assert done.returncode == 0, done.stderr
    assert "replay / plain read" in done.stdout


def test_the_settings_page_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "settings_page.py"))
    assert script["page"]() == script["PAGE"].read_text(), "run scripts/settings_page.py"


def test_links_in_the_docs_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    for page in pages:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    unlisted = [page.name for page in pages[1:] if f"(docs/{page.name})" not in pages[0].read_text()]
    assert unlisted == [], "add them to the README's table"
