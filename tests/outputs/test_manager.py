"""The output manager, with outputs that only record what they are told."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from gateway.config.settings import NoSignalSettings, Settings
from gateway.hardware.pace import Pace
from gateway.outputs.manager import OutputManager
from gateway.render.frame import BoardFrame, Frame
from tests.support.link import board_settings

LEFT, RIGHT = (replace(board_settings("mega-fifo", 1), name=name, port=name) for name in "lr")


def manager_of(*boards, stopwatch=lambda: 0.0, **settings):
    """Returns the manager, and the list to which each output that it makes is added."""
    outputs = []

    def make_output(board, on_change):
        outputs.append(Mock(board=board, pace=None, in_step=True))
        outputs[-1].hands_over_to.return_value = False
        outputs[-1].frames_on_strips.return_value = (f"frame on {board.port}",)
        return outputs[-1]

    return OutputManager(Settings(boards, **settings), Mock(), make_output, stopwatch), outputs


def pace_of(seconds):
    return Mock(Pace, interval_s=seconds, duration_s=seconds)


def starts_of(manager, outputs, tick_s=100.0):
    """When each output is told to start the frame of this tick."""
    manager.show(Frame((Mock(), Mock()), needs_next_frame=False), tick_s)
    return [output.show.call_args.args[0].start_s for output in outputs]


def test_a_short_board_starts_late_so_that_it_ends_with_a_long_one():
    manager, (short, long) = manager_of(LEFT, RIGHT, no_signal=NoSignalSettings("black", 7.0))
    short.pace, long.pace = pace_of(0.01), pace_of(0.03)
    manager.replan()
    parts = tuple(BoardFrame(np.zeros((8, 3), np.uint8)) for _ in range(2))
    manager.show(Frame(parts, needs_next_frame=False), 100.0)
    scheduled = [output.show.call_args.args[0] for output in (short, long)]
    assert [each.start_s for each in scheduled] == pytest.approx([100.02, 100.0])
    assert [(each.frame, each.failsafe_s) for each in scheduled] == [(part, 7.0) for part in parts]
    assert 0.03 <= manager.interval_s < 0.031


def test_the_boards_start_together_once_every_frame_is_encoded():
    def stopwatch():
        return 0.001 * sum(output.encode.call_count for output in outputs)

    manager, outputs = manager_of(LEFT, RIGHT, stopwatch=stopwatch)
    assert starts_of(manager, outputs) == pytest.approx([100.002, 100.002])


@pytest.mark.parametrize(("after_s", "wait_s"), [(0.04, 0), (0.025, 0.005), (0.01, 0)])
def test_a_tick_waits_a_little_for_the_slowest_board_to_finish_its_last_frame(after_s, wait_s):
    manager, (short, long) = manager_of(LEFT, RIGHT)
    short.pace, long.pace = pace_of(0.01), pace_of(0.03)
    manager.replan()
    starts_of(manager, (short, long), tick_s=100 - after_s)
    assert starts_of(manager, (short, long)) == pytest.approx([100.02 + wait_s, 100 + wait_s])


def test_only_a_board_that_is_absent_or_out_of_step_holds_frames():
    manager, (left, _) = manager_of(LEFT, RIGHT)
    left.pace = pace_of(0.01)
    manager.replan()
    assert manager.held_frames() == [(), ("frame on r",)]
    left.in_step = False
    assert manager.held_frames() == [("frame on l",), ("frame on r",)]


def test_a_reload_keeps_an_output_on_its_port_and_replaces_one_that_moved():
    manager, outputs = manager_of(LEFT, RIGHT)
    renamed = replace(LEFT, name="new name")
    manager.reconfigure(Settings((renamed, replace(RIGHT, port="elsewhere"))))
    kept, dropped, successor = outputs
    assert (kept.board, kept.stop.called) == (renamed, False)
    dropped.stop.assert_called_once_with(go_black=True)
    successor.assume_on_strips.assert_called_once_with(("frame on r",))


def test_a_board_that_a_reload_leaves_as_it_was_gets_no_new_settings():
    manager, (output,) = manager_of(LEFT)
    manager.reconfigure(Settings((replace(LEFT),)))
    assert output.board is LEFT


def test_a_dropped_output_is_watched_until_it_has_closed():
    manager, (_, dropped) = manager_of(LEFT, RIGHT)
    manager.reconfigure(Settings((LEFT,)))
    for now_s, has_closed in enumerate((False, True, True)):
        dropped.join.return_value = has_closed
        manager.each_second(now_s)
    dropped.each_second.assert_called_once_with(0)


def test_stopping_allows_a_hung_output_under_two_seconds_and_then_aborts_it():
    manager, (hung,) = manager_of(LEFT)
    hung.pace, hung.join.return_value = pace_of(0.04), False
    manager.stop()
    assert [call[0] for call in hung.method_calls] == ["stop", "join", "abort", "join"]
    assert sum(call.args[0] for call in hung.join.call_args_list) < 2
