"""Rewrite the PNG files of docs/pictures, from the synthetic files of the demo. It needs Chromium."""

import contextlib
import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from hdplugin import commands
from hdplugin.cli import main

PICTURES = Path(__file__).resolve().parent.parent / "docs" / "pictures"
_INPUTS = ("network.nc", "meanflow_*.nc", "ocean_mask.nc", "gauges.csv", "stations.csv")
_COLOURS = 255  # a palette makes the files a third as large
_WINDOW = (1100, 660)  # pixels
_REPORT_WIDTH = 1300  # wide enough for two charts side by side
_BORDER = 12
_SETTLE_MS = 1000


def save(png: bytes, name: str) -> None:
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    with_palette = picture.quantize(_COLOURS, method=Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
    with_palette.save(PICTURES / name, optimize=True)


def follow_the_tutorial() -> None:
    """In the working folder, up to the map and the report."""
    if main(["demo"]) != 0:
        raise SystemExit("the demo failed")
    commands.init([f"demo/{name}" for name in _INPUTS], format="nemo")
    commands.fit()
    commands.check(plot="map.html")
    commands.evaluate()


def photograph_the_map(page: Page) -> None:
    page.goto(Path("map.html").resolve().as_uri())
    page.wait_for_selector("body[data-ready]")
    page.wait_for_timeout(_SETTLE_MS)
    save(page.screenshot(), "map.png")
    page.get_by_label("Find a river").fill("sink")
    page.locator("#list button").first.click()
    page.wait_for_timeout(_SETTLE_MS)
    save(page.screenshot(), "map_river.png")


def photograph_the_report(page: Page) -> None:
    """The charts of the first gauge, without the tables below them."""
    page.set_viewport_size({"width": _REPORT_WIDTH, "height": _WINDOW[1]})
    page.goto(Path("evaluation/report.html").resolve().as_uri())
    area = page.locator("#detail").bounding_box()
    last_chart = page.locator("#detail figure > svg").last.bounding_box()
    assert area and last_chart
    area["height"] = last_chart["y"] + last_chart["height"] - area["y"]
    area["x"] -= _BORDER
    area["y"] -= _BORDER
    area["width"] += 2 * _BORDER
    area["height"] += _BORDER
    save(page.screenshot(full_page=True, clip=area), "report.png")


def draw_all() -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        raise SystemExit("Chromium is not installed")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        follow_the_tutorial()
        save(Path("demo/demo.png").read_bytes(), "demo.png")
        with sync_playwright() as driver:
            browser = driver.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
            page = browser.new_page(offline=True, viewport={"width": _WINDOW[0], "height": _WINDOW[1]})
            photograph_the_map(page)
            photograph_the_report(page)


if __name__ == "__main__":
    draw_all()
