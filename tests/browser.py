"""A real Chromium for the pages, without a network."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright
from support import program

DESKTOP = {"viewport": {"width": 1300, "height": 780}}
PHONE = {"viewport": {"width": 390, "height": 780}, "has_touch": True, "is_mobile": True}
_PATIENCE_MS = 120_000  # on a busy machine


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-background-networking", "--disable-gpu"])


@contextmanager
def opened(browser, path, device=DESKTOP):
    """The page at ``path``, which must not print a message, fail, or ask for another file."""
    troubles = []
    with browser.new_context(offline=True, permissions=["clipboard-read", "clipboard-write"], **device) as context:
        context.set_default_timeout(_PATIENCE_MS)
        page = context.new_page()
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(error.stack))
        page.goto(path.as_uri())
        page.on("request", lambda request: troubles.append(request.url))
        yield page
    assert troubles == []
