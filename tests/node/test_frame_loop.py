"""When frames are made, on a simulated clock."""

import numpy as np
import pytest
from twisted.internet.defer import ensureDeferred
from twisted.internet.task import Clock

from gateway.node.frame_loop import FrameLoop
from gateway.render.frame import Frame


class Bench:
    """A frame loop whose boards take 40 ms a frame. `times_s` says when each was rendered."""

    interval_s = 0.04

    def __init__(self):
        self.clock = Clock()
        self.times_s, self.sent_s = [], []
        self.is_moving = False
        self.while_rendering = lambda: None
        self.loop = FrameLoop(self.clock, self.render, self)

    def render(self, now_s):
        self.while_rendering()
        self.times_s.append(now_s)
        return Frame((), self.is_moving)

    def show(self, frame, now_s):
        self.sent_s.append(now_s)


@pytest.fixture
def bench():
    return Bench()


def test_a_frame_goes_at_once_and_a_burst_after_it_makes_only_one_more(bench):
    for _ in range(5):
        bench.loop.request()
    assert bench.times_s == [0]
    bench.clock.pump([0.04] * 5)
    assert bench.times_s == [0, 0.04]


def test_late_timers_do_not_lower_the_frame_rate(bench):
    for _ in range(10_000 // 3):
        bench.loop.request()
        bench.clock.advance(0.003)
    assert len(bench.times_s) == 250


@pytest.mark.parametrize(
    ("since_frame_s", "reserved_s"),
    [(0, 0), (0.029, 0), (0.031, 0.019), (0.045, 0.005), (0.051, 0), (0.08, 0)],
)
def test_the_time_around_an_expected_frame_is_reserved(bench, since_frame_s, reserved_s):
    for frame in range(26):
        bench.clock.advance(0.04)
        bench.loop.show_now()
        if frame % 25 == 0:
            bench.loop.each_second(bench.clock.seconds())
    bench.clock.advance(since_frame_s)
    assert bench.loop.reserved_for_s() == pytest.approx(reserved_s)


def test_a_still_picture_reserves_no_time(bench):
    for _ in range(5):
        bench.loop.each_second(bench.clock.seconds())
        bench.clock.advance(1)
    assert (len(bench.times_s), bench.loop.reserved_for_s()) == (5, 0)


def test_a_moving_pattern_makes_its_own_frames_until_it_stops(bench):
    bench.is_moving = True
    bench.loop.request()
    bench.clock.pump([0.04] * 3)
    bench.is_moving = False
    bench.clock.pump([0.04] * 3)
    assert np.diff(bench.times_s) == pytest.approx([0.04] * 4)


def test_a_command_that_a_frame_itself_causes_makes_no_second_frame(bench):
    bench.while_rendering = bench.loop.request
    bench.loop.request()
    bench.clock.advance(1)
    assert bench.times_s == [0]


def test_the_loop_goes_on_after_a_frame_that_failed(bench):
    bench.while_rendering = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError):
        bench.loop.request()
    bench.while_rendering = lambda: None
    bench.loop.request()
    assert bench.times_s == [0]


def test_it_is_alive_until_five_seconds_pass_without_a_frame(bench):
    assert not bench.loop.is_alive()
    bench.loop.each_second(0)
    bench.clock.advance(4.9)
    assert bench.loop.is_alive()
    bench.clock.advance(0.1)
    assert not bench.loop.is_alive()


@pytest.mark.parametrize(("console_goes_on", "sent_s"), [(True, 0.04), (False, 0.12)])
def test_a_new_config_waits_for_the_consoles_next_frame(bench, console_goes_on, sent_s):
    bench.loop.request()
    before = bench.loop.latest_frame
    bench.clock.advance(0.01)
    bench.loop.follow_new_config()
    assert (bench.loop.latest_frame is before, bench.sent_s) == (False, [0])
    bench.clock.advance(0.03)
    if console_goes_on:
        bench.loop.request()
    bench.clock.pump([0.08, 1])
    assert bench.sent_s == pytest.approx([0, sent_s])


def test_a_new_config_is_sent_at_once_in_place_of_a_still_picture(bench):
    bench.loop.request()
    bench.clock.advance(0.5)
    bench.loop.follow_new_config()
    assert bench.sent_s == [0, 0.5]


@pytest.mark.parametrize(("is_moving", "waited_s"), [(True, 0.04), (False, 0.12)])
def test_waiting_for_the_next_frame_ends_even_if_none_comes(bench, is_moving, waited_s):
    bench.is_moving, ended_s = is_moving, []
    bench.loop.request()
    ensureDeferred(bench.loop.wait_for_next()).addCallback(
        lambda _: ended_s.append(bench.clock.seconds())
    )
    bench.clock.pump([0.04] * 9)
    assert ended_s == pytest.approx([waited_s])
