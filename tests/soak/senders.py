"""The soak's consoles, which take turns, and the numbered frames that they send."""

import contextlib
import itertools
import multiprocessing
import os
import random
import socket
import time

import numpy as np

from tests.support import packets
from tests.support.walls import grb_lanes, random_pixels

BOARDS = 4
LANE_LEDS = [313] * 4 + [312] * 4
BOARD_LEDS = sum(LANE_LEDS)
INTERVAL_S = 0.04
BACKDROPS = [random_pixels(seed, BOARDS * BOARD_LEDS) for seed in range(61)]
# A silent sender stays in the merge this long, and a merged frame is rightly nobody's.
LINGERS_S = {"burst": 10.5, "sacn": 3.0, "spread": 10.5, "ddp": 10.5, "synced": 10.5}
PORTS = {"artnet": 6454, "sacn": 5568, "ddp": 4048}


def frame(number):
    """Each board's first LED carries the frame's number."""
    pixels = BACKDROPS[number % len(BACKDROPS)].copy()
    pixels[::BOARD_LEDS] = list(number.to_bytes(3, "big"))
    return pixels


def number_of(lanes, board_index):
    """The number of the frame that a board shows: 0 for black, None if no frame looks like it."""
    green, red, blue = lanes[0, :3].tolist()
    number = int.from_bytes(bytes([red, green, blue]), "big")
    part = np.split(frame(number), BOARDS)[board_index] * bool(number)
    return number if np.array_equal(lanes, grb_lanes(part, LANE_LEDS)) else None


class Senders:
    """In a process of their own, so that judging the frames does not make the sending stutter."""

    def __init__(self, seconds):
        processes = multiprocessing.get_context("spawn")
        self._seconds = seconds
        self._chance = random.Random(1)
        self.is_over = processes.Event()
        self.sent_s = processes.RawArray("d", int(seconds / INTERVAL_S) + 1000)  # by number
        self.took_s = processes.RawArray("d", len(self.sent_s))  # from first packet to last
        self.frames, self.turns = processes.RawValue("i"), processes.RawValue("i")

    def run(self):
        process = multiprocessing.get_context("spawn").Process(target=self._take_turns)
        process.start()
        process.join()
        assert process.exitcode == 0

    def _take_turns(self):
        # A sender that is preempted for a frame's time has, to the node, lost packets.
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(20))
        end_s = time.monotonic() + self._seconds
        for style in itertools.cycle(LINGERS_S):
            self.turns.value += 1
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
                sender.bind((f"127.0.1.{self.turns.value % 250 + 1}", 0))
                self._take_turn(sender, style)
            if self.is_over.wait(LINGERS_S[style]) or time.monotonic() > end_s:
                return

    def _take_turn(self, sender, style):
        start_s = time.monotonic()
        for tick in range(int(self._chance.uniform(20, 60) / INTERVAL_S)):
            if self.is_over.wait(max(start_s + tick * INTERVAL_S - time.monotonic(), 0)):
                return
            number = self.frames.value = self.frames.value + 1
            self.sent_s[number] = begun_s = time.monotonic()
            port = PORTS.get(style, PORTS["artnet"])
            for datagram in self._datagrams(style, frame(number).tobytes(), tick % 255 + 1):
                sender.sendto(datagram, ("127.0.0.1", port))
                if style == "spread":
                    time.sleep(0.0003)
            self.sent_s[number] = time.monotonic()
            self.took_s[number] = self.sent_s[number] - begun_s

    def _datagrams(self, style, channels, sequence):
        if style == "ddp":
            starts = range(0, len(channels), 1440)
            return [packets.ddp(at, channels[at : at + 1440], at == starts[-1]) for at in starts]
        parts = enumerate(channels[at : at + 510] for at in range(0, len(channels), 510))
        if style == "sacn":
            cid = self.turns.value % 250 + 1
            return [packets.sacn(number + 1, part, sequence, cid=cid) for number, part in parts]
        dmx = [packets.artdmx(number, part, sequence) for number, part in parts]
        return dmx + [packets.ARTSYNC] * (style == "synced")


def send_junk(chance):
    """Noise, cut-off packets, polls, and data for universes that nothing maps."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as stranger:
        stranger.bind((f"127.0.2.{chance.randrange(1, 255)}", 0))
        elsewhere = chance.randrange(100, 30_000)
        for port, datagram in [
            *((port, chance.randbytes(chance.randrange(1, 2000))) for port in PORTS.values()),
            (PORTS["artnet"], packets.artdmx(0, b"cut off")[: chance.randrange(18)]),
            (PORTS["artnet"], packets.artdmx(elsewhere, chance.randbytes(512))),
            (PORTS["artnet"], packets.artpoll()),
            (PORTS["sacn"], packets.sacn(elsewhere, b"level", cid=chance.randrange(251, 256))),
        ]:
            is_ddp_data = port == PORTS["ddp"] and datagram[0] >> 6 == 1
            if not is_ddp_data:  # DDP has no signature, so noise can be a valid packet
                stranger.sendto(datagram, ("127.0.0.1", port))
