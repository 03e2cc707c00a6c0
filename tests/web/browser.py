"""Debian's Chromium, headless and kept off every network but loopback."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.tools import need

OFFLINE = [
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    need("chromium")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)


@contextmanager
def page_of(browser, gateway, width_px=1100, pixel_ratio=1):
    """The gateway's page, live. A script error or a breach of its policy fails the test."""
    errors = []
    viewport = {"width": width_px, "height": 800}
    with browser.new_page(viewport=viewport, device_scale_factor=pixel_ratio) as page:
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: "Policy" in line.text and errors.append(line.text))
        page.goto(gateway.url)
        expect(page.locator("body")).to_have_attribute("data-link", "live")
        yield page
    assert errors == []
