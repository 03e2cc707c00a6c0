"""Guided set-up in a real browser at phone width, answered from a simulated board's pins alone."""

import re
import sys
from collections import Counter

import numpy as np
import pytest
from playwright.sync_api import expect

from gateway.config.load import load_settings
from gateway.hardware.models import BRIDGES
from tests.simulator.pty import FirmwarePtyBoard
from tests.support import walls
from tests.support.gateway import Gateway
from tests.support.tools import wait_for
from tests.support.viewer import Viewer

pytestmark = pytest.mark.slow

# The gateway, on a machine whose only USB serial port is the simulated board's pseudo-terminal.
WITH_ONE_USB_PORT = """
import sys
from pathlib import Path
from serial.tools import list_ports, list_ports_common
from gateway.cli.main import main
from gateway.outputs.transports import listing

link = Path(sys.argv.pop(1))
listing.STABLE_NAMES = link.parents[1]
port = list_ports_common.ListPortInfo(str(link.resolve()), skip_link_detection=True)
port.vid, port.pid = 0x0403, 0x6001
list_ports.comports = lambda: [port]
main()
"""
NAMES = {"R": "Red", "G": "Green", "B": "Blue", "W": "White", "BGR": "White", "": "Dark"}
TWO_WHITES = {"W": "Warm white", "C": "Cool white"}
COLOUR, LAST_COLOUR, LAST_LIT = QUESTIONS = (
    "Which colour do you see?",
    "What colour is the last LED?",
    "Is the last LED lit?",
)


class PhysicalStrip:
    """LEDs on one pin. Each takes its bytes as they come, and keeps them until it gets more."""

    def __init__(self, board, lane, leds, order):
        self._board, self._lane, self._order = board, lane, order
        self._levels = np.zeros(leds * len(order), np.uint8)
        self._names = NAMES | (TWO_WHITES if "C" in order else {})

    def _sent(self):
        if not self._board.frames:
            return b""
        frame = self._board.frames[-1]
        return frame.lanes[self._lane, : frame.lane_lengths[self._lane]].tobytes()

    def colours(self):
        """The name of each LED's colour now."""
        taken = list(self._sent()[: len(self._levels)])
        self._levels[: len(taken)] = taken
        leds = self._levels.reshape(-1, len(self._order))
        lit = (
            sorted(c for c, level in zip(self._order, led, strict=True) if level) for led in leds
        )
        return [self._names.get("".join(letters), "Mixed") for letters in lit]

    def settled_colours(self, page, gateway):
        """The same, once the page takes an answer and the simulated pin has caught up with it."""
        expect(page.locator("#setup-choices button").first).to_be_enabled(timeout=60_000)

        def has_caught_up():
            with Viewer(gateway.url) as viewer:
                newest = viewer.frame[self._lane :: viewer.rig["boards"][0]["lanes"]].rstrip(b"\0")
            return any(newest) and self._sent().rstrip(b"\0") == newest

        wait_for(has_caught_up, "the question's picture", 60)
        return self.colours()


def tap(page, label):
    page.locator("#setup-choices b").get_by_text(re.compile(f"^{label}")).first.click()


def set_up(page, gateway, lane, strip, chip=None):
    """Answer until the strip is saved. Returns the taps that its order and its length took."""
    tap(page, f"Lane {lane}")
    if chip:
        strip.settled_colours(page, gateway)
        tap(page, "Choose another chip")
        tap(page, f"{chip}$")
    taps = Counter()
    while (question := page.inner_text("#setup-question")) in QUESTIONS and taps.total() < 20:
        colours = strip.settled_colours(page, gateway)
        answers = {
            COLOUR: "Different" if len(set(colours[:12])) > 1 else colours[0],
            LAST_COLOUR: colours[-1],
            LAST_LIT: "Dark" if colours[-1] == "Dark" else "Lit",
        }
        tap(page, answers[question])
        taps[question] += 1
    assert page.evaluate("document.querySelector('#setup').scrollWidth") <= 390
    tap(page, "Save")
    expect(page.locator("#setup-question")).to_have_text("Saved")
    return taps[COLOUR], taps[LAST_COLOUR] + taps[LAST_LIT]


def test_from_no_boards_to_a_saved_config_that_lights_every_strip(tmp_path, visit):
    port = tmp_path / "by-path" / "usb-1"
    port.parent.mkdir()
    command = sys.executable, "-c", WITH_ONE_USB_PORT, port
    with (
        FirmwarePtyBoard("nano", port) as nano,
        Gateway(tmp_path, {"web": {"edit": True}, "boards": []}, command=command) as gateway,
    ):
        rgb, rgbw = PhysicalStrip(nano, 2, 283, "BRG"), PhysicalStrip(nano, 5, 37, "GWRB")
        white, tunable = PhysicalStrip(nano, 0, 30, "W"), PhysicalStrip(nano, 7, 96, "GCRWB")
        page = visit(gateway, width_px=390)
        page.get_by_role("button", name="Set up a strip").click()
        tap(page, "New nano")
        colour_taps, length_taps = set_up(page, gateway, 2, rgb)
        assert colour_taps == 2
        assert length_taps <= 10
        for later in (5, rgbw), (0, white, "ws2811-white"), (7, tunable, "ws2805"):
            tap(page, "Set up another strip")
            tap(page, "board-1")
            set_up(page, gateway, *later)

        (board,) = load_settings(gateway.config_path).boards
        assert (board.model.name, board.port) == ("nano", str(port))
        assert [(s.lane, s.pixels, s.chip.name, s.order, s.universe) for s in board.strings] == [
            (2, 283, "ws2812b", "BRG", 0),
            (5, 37, "sk6812-rgbw", "GWRB", 2),
            (0, 30, "ws2811-white", "W", 3),
            (7, 96, "ws2805", "GCRWB", 4),
        ]
        universes = [255, 0, 0] * 170, [255, 0, 0] * 113, [0, 0, 0, 255] * 37, [255] * 30
        universes += ([0, 0, 0, 0, 255] * 96,)
        expected = [["Red"] * 283, ["White"] * 37, ["White"] * 30, ["Cool white"] * 96]
        with gateway.streaming(b"".join(bytes(each).ljust(510, b"\0") for each in universes)):
            strips = rgb, rgbw, white, tunable
            wait_for(lambda: [s.colours() for s in strips] == expected, "the console's picture", 60)


def test_a_trial_that_is_too_long_for_a_slow_bridge_is_shortened(tmp_path, visit):
    port = tmp_path / "by-path" / "usb-1"
    port.parent.mkdir()
    command = sys.executable, "-c", WITH_ONE_USB_PORT, port
    uno = walls.board("uno", "nano", str(port), [150] * 4) | {"bridge": "16u2"}
    with (
        FirmwarePtyBoard("nano", port, bridge=BRIDGES["16u2"]) as nano,
        Gateway(tmp_path, {"web": {"edit": True}, "boards": [uno]}, command=command) as gateway,
    ):
        gateway.wait_for_boards()
        page = visit(gateway, width_px=390)
        page.get_by_role("button", name="Set up a strip").click()
        tap(page, "uno")
        tap(page, "Lane 4")
        wait_for(lambda: "too long" in gateway.log, "the board's fault", 60)
        wait_for(lambda: gateway.status()["boards"][0]["state"] == "ok", "a shorter trial", 60)
        strip = PhysicalStrip(nano, 4, 20, "RGB")
        wait_for(lambda: strip.colours() == ["Red"] * 20, "the trial's colour", 60)
        tap(page, "Red")
        expect(page.locator("#setup-step")).to_have_text("Colour 2 of 2")
