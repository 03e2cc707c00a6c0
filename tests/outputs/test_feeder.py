"""Which thread feeds a board whose port never blocks."""

import threading
import time
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from gateway.config.settings import Settings
from gateway.outputs import problems
from gateway.outputs.avr import wire
from gateway.outputs.avr.session import Session
from gateway.outputs.avr.virtual_port import VirtualPort
from gateway.outputs.manager import OutputManager
from gateway.render.frame import BoardFrame, Frame
from tests.support.link import board_settings
from tests.support.tools import wait_for

FRAME_LOOP, TIMER = threading.current_thread().name, "board timer"
LONG, SHORT = (
    replace(board_settings("mega-fifo", leds), name=name, port="virtual")
    for name, leds in (("long", 1000), ("short", 10))
)


class Rig:
    """Two virtual boards. `senders` has, for each, the threads that wrote its frames."""

    def __init__(self, monkeypatch):
        self.senders = {"long": [], "short": []}
        self.tamper = None  # changes the long board's next frame on its way
        write = VirtualPort.write

        def recording_write(port, data):
            name = port._board.name
            if data[wire.KEY_BYTES] == wire.Command.FRAME:
                self.senders[name].append(threading.current_thread().name)
                if name == "long" and (tamper := self.tamper):
                    self.tamper = None
                    data = tamper(data)
            write(port, data)

        monkeypatch.setattr(VirtualPort, "write", recording_write)
        self.manager = OutputManager(Settings((LONG, SHORT)), Mock())

    def show(self, in_s=0.0):
        parts = (BoardFrame(np.ones((8, each.lane_bytes), np.uint8)) for each in (LONG, SHORT))
        self.manager.show(Frame(tuple(parts), needs_next_frame=False), time.monotonic() + in_s)

    def wait_until_shown(self, *counts):
        def shown():
            return tuple(board.frames_shown for board in self.manager.status())

        wait_for(lambda: shown() == counts, "the boards' reports")


@pytest.fixture
def rig(monkeypatch):
    rig = Rig(monkeypatch)
    rig.show()
    rig.wait_until_shown(1, 1)
    rig.manager.replan()
    yield rig
    rig.manager.stop()


def test_the_frame_loop_sends_a_frame_that_is_due_and_the_timer_one_that_is_not(rig):
    rig.show()
    assert rig.senders["long"][1:] == [FRAME_LOOP]
    rig.wait_until_shown(2, 2)
    rig.show(in_s=0.5)
    rig.wait_until_shown(3, 3)
    assert rig.senders["long"][2:] == rig.senders["short"][2:] == [TIMER]


def test_the_timer_repaints_a_broken_frame_that_no_other_follows(rig):
    rig.tamper = lambda data: data[:100]
    rig.show()
    rig.wait_until_shown(2, 2)
    assert rig.senders["long"][1:] == [FRAME_LOOP, TIMER]
    assert rig.manager.status()[0].frames_broken == 1


@pytest.mark.parametrize("error", [problems.unplugged("virtual"), RuntimeError("a bug")])
def test_an_error_in_the_frame_loops_write_only_makes_that_board_reconnect(rig, error, caplog):
    rig.tamper = Mock(side_effect=error)
    rig.show()
    rig.wait_until_shown(2, 2)
    assert [board.connections for board in rig.manager.status()] == [2, 1]
    assert str(error) in caplog.text


def test_a_board_that_is_slow_to_take_new_settings_holds_up_no_other(rig, monkeypatch):
    may_answer, set_up = threading.Event(), Session.set_up

    def slow_set_up(*arguments):
        assert threading.current_thread().name == "board long"
        may_answer.wait(60)
        set_up(*arguments)

    monkeypatch.setattr(Session, "set_up", slow_set_up)
    rig.manager.reconfigure(Settings((replace(LONG, max_low_us=50.0), SHORT)))
    rig.show()
    rig.wait_until_shown(1, 2)
    may_answer.set()
    rig.wait_until_shown(2, 2)

    def is_fed_by_the_frame_loop_again():
        rig.show()
        return rig.senders["long"][-1] == FRAME_LOOP

    wait_for(is_fed_by_the_frame_loop_again, "the link to be shared")
