"""The virtual board behind a pseudo-terminal: a board on a real port, at little cost."""

import contextlib
import os
import select
import threading
import time
import tty
from pathlib import Path

import numpy as np

from gateway.hardware.models import DEFAULT_BRIDGE, MODELS
from gateway.outputs.avr import wire
from gateway.outputs.avr.virtual import VirtualBoard

PATIENCE_S = 2.0  # for the rest of a payload; by then the claim has lapsed too


def lanes_of(bitplanes, lane_count=8):
    """What each lane's LEDs take from the bytes on the link: (lanes, whole bytes)."""
    planes = np.frombuffer(bitplanes, np.uint8)[: len(bitplanes) // lane_count * lane_count]
    ports = planes.reshape(-1, lane_count // 8).T
    return np.array([np.packbits(port >> bit & 1) for port in ports for bit in range(8)])


class VirtualPtyBoard:
    def __init__(self, model_name, path, name="", bridge=DEFAULT_BRIDGE):
        self.model, self.path, self.name, self.bridge = MODELS[model_name], Path(path), name, bridge
        self.frames = []
        self.latched_s = []
        self.is_hung = False  # takes and sends nothing, with the port still there
        self._hangs_at_next_frame = False
        self._thread = None

    def __enter__(self):
        self.plug()
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        os.fchmod(self._slave, 0o666)
        self.path.symlink_to(os.ttyname(self._slave))
        self.reset()
        self._is_plugged = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def unplug(self):
        if self._thread:
            self._is_plugged = False
            self._thread.join()
            self._thread = None
            self.path.unlink()
            os.close(self._master)
            os.close(self._slave)

    def reset(self):
        self.board = VirtualBoard(self.model, self.bridge, self.name, time.monotonic(), self._latch)

    def hang_at_next_frame(self):
        """Hang just after a frame's header, so that the host's write of a long frame blocks.

        At any other moment, the pseudo-terminal may buffer all that the host sends before it finds
        the board silent.
        """
        self._hangs_at_next_frame = True

    def take_unread(self):
        """What the host has sent to a hung board."""
        is_readable = select.select([self._master], [], [], 0)[0]
        return os.read(self._master, 65536) if is_readable else b""

    def _latch(self, bitplanes, end_s):
        self.latched_s.append(end_s)
        self.frames.append(lanes_of(bitplanes, self.model.lanes))

    def _serve(self):
        read_s = 0.0
        while self._is_plugged:
            if self.is_hung:
                time.sleep(0.01)
                continue
            is_readable = select.select([self._master], [], [], 0.005)[0]
            board, now_s = self.board, time.monotonic()
            # The board's time stands still inside a payload: a busy machine is not a stall.
            if board.in_mid_payload and now_s - read_s < PATIENCE_S:
                now_s = board.link_free_s
            if is_readable:
                awaits_header = self._hangs_at_next_frame and not board.in_mid_payload
                size = wire.HEADER_BYTES if awaits_header else 65536
                board.receive(os.read(self._master, size), now_s)
                self.name, read_s = board.name, time.monotonic()
                if awaits_header and board.in_mid_payload:
                    self._hangs_at_next_frame, self.is_hung = False, True
            if not board.in_mid_payload or not is_readable:
                with contextlib.suppress(BlockingIOError):  # nobody is listening
                    os.write(self._master, board.transmit(now_s))
