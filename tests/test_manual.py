"""The tutorial runs as it is printed, and the manual's site, reference and lists of pages are whole."""

import os
import re
import runpy
import shutil
import sys
from pathlib import Path

import pytest
from support import ROOT, read, run

DOCS = ROOT / "docs"


def shows(output, excerpt):
    """Whether ``output`` has the lines of ``excerpt`` in a row. ``...`` stands for any lines, or for a part of one."""
    pattern = ""
    for line in excerpt.splitlines():
        if line == "...":
            pattern += r"(?:.*\n)*?"
        else:
            pattern += ".*".join(map(re.escape, line.split("..."))) + r"\n"
    return re.search(f"^{pattern}", output, re.MULTILINE) is not None


def run_in_shell(script, folder):
    """What the script prints, and the folder in which it ends."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = run(["bash", "-ec", f"{script}pwd"], cwd=folder, env={"PATH": path}, timeout=280)
    assert done.returncode == 0, done.stderr
    output, _, last_folder = done.stdout.rstrip("\n").rpartition("\n")
    return output + "\n", Path(last_folder)


def add_to_section(config, settings):
    section = settings.splitlines(keepends=True)[0]
    assert section in config.read_text()
    config.write_text(config.read_text().replace(section, settings))


def test_an_excerpt_must_match():
    output = "one 1\ntwo 2\nthree 3\n"
    assert shows(output, "one ...\n...\nthree 3\n")
    assert not any(shows(output, excerpt) for excerpt in ("one 2\n", "one 1\nthree 3\n", "wo 2\n", "two\n"))


@pytest.mark.timeout(900)
def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path):
    folder, output = tmp_path, ""
    for language, block in re.findall(r"```(\w*)\n(.*?)```", (DOCS / "tutorial.md").read_text(), re.DOTALL):
        if language == "sh":
            output, folder = run_in_shell(block, folder)
        elif language == "yaml":
            add_to_section(folder / "hdplugin.yaml", block)
        else:
            assert shows(output, block), f"docs/tutorial.md shows\n{block}\nbut the command prints\n{output}"
    assert read(folder / "runoff_y2003.nc", "sorunoff").max() > 0
    assert all((folder / name).exists() for name in ("map.html", "links.csv", "evaluation/report.html"))


def test_the_reference_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "reference_page.py"))
    assert script["page"]() == script["PAGE"].read_text(), "run scripts/reference_page.py"


def test_the_site_refuses_broken_links_and_pages_that_the_index_lacks(tmp_path):
    shutil.copy(DOCS / "conf.py", tmp_path)
    (tmp_path / "index.md").write_text("# Manual\n\n## Start\n\n- [One](one.md)\n")
    (tmp_path / "one.md").write_text("# One\n\n[a](index.md#start) [b](index.md#no-anchor) [c](no-page.md)\n")
    (tmp_path / "forgotten.md").write_text("# Forgotten\n\n![a](no-picture.png)\n")
    done = run([sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", tmp_path, tmp_path / "site"])
    assert done.returncode == 1
    faults = [line for line in done.stderr.splitlines() if "WARNING" in line]
    assert len(faults) == 4, done.stderr
    assert all(name in done.stderr for name in ("no-anchor", "no-page", "no-picture", "isn't included in any toctree"))
    fetched = re.findall(r'<(?:script|link|img)[^>]*(?:src|href)="([^"]*)"', (tmp_path / "site/one.html").read_text())
    assert fetched and not [address for address in fetched if "//" in address]
