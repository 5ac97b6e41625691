"""The map that zooms, for 100,000 mouths on a global ocean of 1.5 million cells, against the map of the demo's size.

It needs Chromium, which draws without a graphics card here.
"""

import dataclasses
import shutil
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from hdplugin.demo.files import write_fields, write_ocean
from hdplugin.demo.world import GLOBAL, SMALL, Size, make_network, make_ocean

from .measure import Figure, run_hdplugin

MOUTHS = 100_000
ROUNDS = 3
_NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
_STEPS = {
    "search": "byId('search').value = '10, 50'; searchAgain()",
    "zoom to a river": "byId('list').firstChild.click()",
    "zoom out again": "byId('all').click()",
}


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        print("skipped: Chromium is not installed")
        return
    size = SMALL if quick else dataclasses.replace(GLOBAL, mouths=MOUTHS)
    configs = _setup(folder, size), _setup(folder, SMALL)
    large, small = (config.with_name("map.html") for config in configs)
    plain, _ = run_hdplugin("check", configs[0])
    seconds, memory = run_hdplugin("check", configs[0], "--plot", large)
    run_hdplugin("check", configs[1], "--plot", small)
    name = f"{size.mouths:,} mouths"
    yield Figure(f"{name}: check with the map / without", seconds / plain, f"{seconds:.1f} s, {memory:.0f} MB")
    yield Figure(f"{name}: MB of the map", large.stat().st_size / 1e6, f"{small.stat().st_size / 1e6:.1f} MB if small")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        rounds = [[_visit(browser, page) for page in (large, small)] for _ in range(1 if quick else ROUNDS)]
    for step in rounds[0][0]:
        slow, fast = (statistics.median(visits[which][step] for visits in rounds) for which in range(2))
        yield Figure(f"{name}: time to {step} / with {SMALL.mouths}", slow / fast, f"{slow:.2f} s, {fast:.2f} s")


def _setup(folder: Path, size: Size) -> Path:
    config = folder / f"map_{size.mouths}" / "hdplugin.yaml"
    if not config.exists():
        network = make_network(size)
        write_fields(config.with_name("network.nc"), network, {"FDIR": network.fdir})
        write_ocean(config.with_name("ocean.nc"), make_ocean(network, size))
        config.write_text("river: {network: network.nc}\ncorrection: {method: none}\nocean: {grid: ocean.nc}\n")
    return config


def _visit(browser: Browser, path: Path) -> dict[str, float]:
    """Seconds until the map is drawn, and until it is drawn again after each of `_STEPS`."""
    with browser.new_context(offline=True, viewport={"width": 1300, "height": 780}) as context:
        page = context.new_page()
        page.set_default_timeout(0)
        start = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        page.evaluate(_NEXT_FRAME)
        seconds = {"open": time.perf_counter() - start}
        for name, script in _STEPS.items():
            start = time.perf_counter()
            page.evaluate(f"{script}; {_NEXT_FRAME}.then(() => {_NEXT_FRAME})")
            seconds[name] = time.perf_counter() - start
            page.wait_for_timeout(500)  # lets the map settle
    return seconds
