"""Boards that come and go under a running gateway."""

import pytest

from tests.support.gateway import Gateway
from tests.support.pty_board import VirtualPtyBoard
from tests.support.tools import wait_for
from tests.support.walls import board, grb_lanes, random_pixels, wait_until_shown


def problem_of(node, index):
    problem = node.status()["boards"][index]["problem"]
    return problem and problem["kind"]


def test_a_board_that_comes_late_is_replugged_or_is_reset_gets_the_current_frame(tmp_path):
    pixels = random_pixels(1, 10)
    lanes = grb_lanes(pixels, [10])
    with Gateway(tmp_path, {"boards": [board("b", "nano", tmp_path / "tty", [10])]}) as node:
        node.send_frame(pixels)
        wait_for(lambda: problem_of(node, 0) == "board_missing", "the diagnosis")
        with VirtualPtyBoard("nano", tmp_path / "tty") as nano:
            wait_until_shown(nano, lanes)
            nano.unplug()
            wait_for(lambda: problem_of(node, 0) == "board_missing", "the diagnosis")
            for comeback in (nano.plug, nano.reset):
                connections = node.status()["boards"][0]["connections"]
                comeback()
                wait_for(lambda n=connections: node.status()["boards"][0]["connections"] > n, "it")
                nano.frames.clear()
                wait_until_shown(nano, lanes)
        assert node.log.count("nothing is plugged in") <= 3


def test_a_hung_port_is_reopened_and_holds_up_no_other_board(tmp_path):
    long_lane = [6000]  # more than a pseudo-terminal buffers, so that the write blocks
    config = {
        "boards": [
            board("stuck", "mega-fifo", tmp_path / "a", long_lane),
            board("well", "mega-fifo", tmp_path / "b", [10]),
        ]
    }
    pixels = random_pixels(1, 6010)
    with (
        VirtualPtyBoard("mega-fifo", tmp_path / "a") as stuck,
        VirtualPtyBoard("mega-fifo", tmp_path / "b") as well,
        Gateway(tmp_path, config) as node,
    ):
        node.wait_for_boards()
        stuck.hang_at_next_frame()
        shown = len(well.frames)
        with node.streaming(pixels):
            wait_until_shown(well, grb_lanes(pixels[6000:], [10]))
            wait_for(lambda: "stopped taking data" in node.log, "the diagnosis")
            assert len(well.frames) > shown + 10
            stuck.is_hung = False
            wait_until_shown(stuck, grb_lanes(pixels, long_lane))
        assert node.status()["boards"][1]["connections"] == 1


def test_a_frame_held_by_an_absent_board_counts_against_its_supply(tmp_path):
    config = {
        "supplies": [{"name": "psu", "amps": 6}],
        "defaults": {"supply": "psu"},
        "boards": [board(name, "mega-fifo", tmp_path / name, [100]) for name in "ab"],
    }
    white, black = bytes([255]) * 300, bytes(300)
    with (
        VirtualPtyBoard("mega-fifo", tmp_path / "a") as first,
        VirtualPtyBoard("mega-fifo", tmp_path / "b") as second,
        Gateway(tmp_path, config) as node,
    ):
        node.wait_for_boards()
        node.send_frame(white + black)
        wait_for(lambda: first.frames and first.frames[-1][0].min() == 255, "full white")
        first.unplug()
        wait_for(lambda: problem_of(node, 0), "the diagnosis")
        node.send_frame(black + white)
        wait_for(lambda: second.frames[-1].any(), "the second board to light")
        shown = len(second.frames)
        wait_for(lambda: len(second.frames) > shown + 2, "the limit to settle")
        config["boards"][0]["port"] = str(tmp_path / "elsewhere")
        node.write_config(config)
        wait_for(lambda: "elsewhere" in node.log, "the reload")
        shown = len(second.frames)
        wait_for(lambda: len(second.frames) > shown + 2, "the limit to settle again")
        idle_amps, held_amps = 200 * 0.0007, 300 * 0.017
        brightest_amps = max(int(frame.sum()) for frame in second.frames) / 255 * 0.017
        assert idle_amps + held_amps + brightest_amps <= 6


def test_a_second_board_with_the_same_name_is_reported_until_it_is_unplugged(tmp_path):
    def warnings():
        status = node.status()
        return [each for each in status["diagnoses"] if each["kind"] == "board_duplicate_name"]

    config = {"boards": [board("left", "nano", tmp_path / "tty*", [10])]}
    with VirtualPtyBoard("nano", tmp_path / "tty0", "left"), Gateway(tmp_path, config) as node:
        node.wait_for_boards()
        with VirtualPtyBoard("nano", tmp_path / "tty1", "Left") as spare:
            (warning,) = wait_for(warnings, "the diagnosis")
            assert f"nothing is sent to {spare.path}" in warning["message"]
            assert node.status()["boards"][0]["state"] == "ok"
        wait_for(lambda: not warnings(), "the diagnosis to end")
        assert node.status()["boards"][0]["connections"] == 1


@pytest.mark.parametrize(("model", "port"), [("mega", "tty"), ("nano", "tt?")])
def test_a_board_that_a_reload_loses_by_a_wrong_model_or_name_goes_dark(tmp_path, model, port):
    """No later reload could put it out, because nothing is connected to it any more."""
    pixels = random_pixels(1, 10)
    config = {"boards": [board("b", "nano", tmp_path / "tty", [10])]}
    with VirtualPtyBoard("nano", tmp_path / "tty") as nano, Gateway(tmp_path, config) as node:
        node.send_frame(pixels)
        wait_for(lambda: nano.frames and nano.frames[-1].any(), "the picture")
        node.write_config({"boards": [board("b", model, tmp_path / port, [10])]})
        wait_for(lambda: not nano.frames[-1].any(), "the board to go dark")


@pytest.mark.parametrize(
    "lanes", [{"strings": [{"lane": 0, "pixels": 4}]}, {"dmx": [{"lane": 1, "universe": 9}]}]
)
def test_leds_that_a_boards_next_output_will_not_reach_go_dark(tmp_path, lanes):
    config = {"boards": [board("b", "nano", tmp_path / "tty", [10])]}
    with VirtualPtyBoard("nano", tmp_path / "tty", "b") as nano, Gateway(tmp_path, config) as node:
        node.send_frame(random_pixels(1, 10))
        wait_for(lambda: nano.frames and nano.frames[-1].any(), "the picture")
        nano.frames.clear()
        moved = {"name": "b", "model": "nano", "port": str(tmp_path / "tt?")}
        node.write_config({"boards": [moved | lanes]})
        black = [[0] * 30] * 8
        wait_for(lambda: black in [each.tolist() for each in nano.frames], "all ten to go dark")
