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
READ_CANVAS = """() => {
    const canvas = document.getElementById("leds");
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const cells = [];
    for (let at = 0; at < data.length / 4; at++) {
        const [x, y] = [at % canvas.width, Math.floor(at / canvas.width)];
        if (data[at * 4 + 3]) cells.push([x, y, ...data.slice(at * 4, at * 4 + 3)]);
    }
    return cells;
}"""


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


def canvas(page):
    return {(x, y): tuple(colour) for x, y, *colour in page.evaluate(READ_CANVAS)}


def readout(page):
    return page.locator("#readout-fields dd").all_inner_texts()


def set_hidden(page, is_hidden):
    """Headless Chromium never hides a tab by itself."""
    page.evaluate(
        """(value) => {
            Object.defineProperty(document, "hidden", { value, configurable: true });
            document.dispatchEvent(new Event("visibilitychange"));
        }""",
        is_hidden,
    )
