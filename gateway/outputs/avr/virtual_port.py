"""Connects the gateway to a virtual board, in real time."""

import time

from gateway.hardware.models import Bridge, Model
from gateway.outputs.avr import wire
from gateway.outputs.avr.virtual import VirtualBoard
from gateway.status import Transport


class VirtualPort:
    """The port of `port: virtual`, with a virtual board behind it."""

    path = "virtual"
    transport: Transport = "virtual"
    write_blocked_s = 0.0

    def __init__(self, model: Model, bridge: Bridge, name: str) -> None:
        self._board = VirtualBoard(model, bridge, name, time.monotonic() - 1)
        self._top_baud = bridge.top_baud

    now_s = staticmethod(time.monotonic)

    def read(self, timeout_s: float) -> bytes:
        data = self._board.transmit(time.monotonic())
        if data or timeout_s <= 0:
            return data
        reply_in_s = self._board.next_reply_s - time.monotonic()
        time.sleep(max(min(timeout_s, reply_in_s, wire.GREETING_INTERVAL_MS / 1000), 0))
        return self._board.transmit(time.monotonic())

    def write(self, data: bytes) -> None:
        if self._board.baud <= self._top_baud:
            self._board.receive(data, time.monotonic())

    def set_baud(self, baud: int) -> None:
        """There is no line whose rate could differ from the board's."""

    def abort(self) -> None:
        """Writes never block, so there is nothing to interrupt."""

    def close(self) -> None:
        """No device is open."""
