"""The example fleet: two gateways on their own hosts, half a wall each, and one console."""

import itertools
import signal
import socket
from contextlib import ExitStack

import numpy as np
import pytest
import yaml

from gateway.protocols.artnet import dmx_packet, sync_packet
from tests.support.gateway import Gateway
from tests.support.namespaces import Network
from tests.support.pty_board import VirtualPtyBoard
from tests.support.tools import PROJECT, wait_for

BROADCAST = ("10.77.0.255", 6454)
LANES_PER_HALF = 6  # a universe each
NEVER_SYNCED = 240


class Half:
    def __init__(self, name, first_universe, host, folder, cleanup):
        self._first_universe = first_universe
        self._host = host
        self._folder = folder / name
        self._folder.mkdir()
        self._cleanup = cleanup
        self._board = cleanup.enter_context(VirtualPtyBoard("nano", self._folder / "tty"))
        example = PROJECT / f"deploy/ansible/configs/wall-{name}.yaml"
        self._config = yaml.safe_load(example.read_text())
        self._config["artnet"] = {"bind": "0.0.0.0", "port": BROADCAST[1]}
        self._config["boards"][0]["port"] = str(self._folder / "tty")
        self.start()

    def start(self):
        with self._host.entered():
            self.gateway = Gateway(self._folder, self._config)
        self._cleanup.callback(self.gateway.stop)

    def status(self):
        with self._host.entered():
            return self.gateway.status()

    def is_up(self):
        return "Ready" in self.gateway.log and self.status()["boards"][0]["state"] == "ok"

    def shown(self):
        """The number of each picture that the board latched, or None for a mixed one."""
        return [number for number, _ in itertools.groupby(map(self._number, self._board.frames))]

    def _number(self, lanes):
        universes = self._first_universe + np.arange(LANES_PER_HALF)[:, None]
        numbers = np.unique(lanes[:LANES_PER_HALF] - universes)
        return int(numbers[0]) if len(numbers) == 1 else None


class Console:
    """Picture n sets every channel of universe u to n + u."""

    def __init__(self, host):
        self._socket = host.socket()
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self.number = 0

    def send(self, number):
        for universe in range(2 * LANES_PER_HALF):
            self._socket.sendto(dmx_packet(universe, bytes([number + universe]) * 510), BROADCAST)

    def sync(self):
        self._socket.sendto(sync_packet(), BROADCAST)

    def lock(self, *halves):
        """Repeat the current picture until these have joined. It keeps the others in sync."""

        def joined():
            self.send(self.number)
            self.sync()
            return all(
                half.is_up()
                and half.status()["input"]["synchronised"]
                and half.shown()[-1:] == [self.number]
                for half in halves
            )

        wait_for(joined, "the gateways to follow the console", 90)

    def play(self, count, *halves):
        for _ in range(count):
            self._step(halves)

    def _step(self, halves):
        # A gateway that did not wait for ArtSync would show this whole picture.
        packets = {half: half.status()["input"]["packets"] for half in halves}
        self.send(NEVER_SYNCED)
        wait_for(
            lambda: all(
                half.status()["input"]["packets"] >= before + LANES_PER_HALF
                for half, before in packets.items()
            ),
            "the packets",
        )
        self.number += 1
        self.send(self.number)
        self.sync()
        wait_for(lambda: all(self.number in half.shown() for half in halves), "the picture")


@pytest.fixture
def wall(tmp_path):
    with Network() as network, ExitStack() as cleanup:
        yield (
            Console(network.host("10.77.0.1/24")),
            Half("left", 0, network.host("10.77.0.2/24"), tmp_path, cleanup),
            Half("right", LANES_PER_HALF, network.host("10.77.0.3/24"), tmp_path, cleanup),
        )


def since_picture_0(half):
    shown = half.shown()
    return shown[shown.index(0) :]


def other_log_lines(half):
    """The log without its warning of skipped frames.

    The console leaves every other frame unsynced. Whether and when that is reported depends on how
    many of them fall within one second, and so on the speed of the machine.
    """
    return [line for line in half.gateway.log.splitlines() if "are skipped" not in line]


def test_two_gateways_follow_one_artsync_and_a_killed_one_rejoins(wall):
    console, left, right = wall
    console.lock(left, right)
    console.play(30, left, right)
    assert since_picture_0(left) == since_picture_0(right) == list(range(31))

    log_before = other_log_lines(left)
    right.gateway.stop(signal.SIGKILL)
    console.play(15, left)
    assert right.shown()[-1] == 30

    right.start()
    console.lock(right)
    console.play(30, left, right)
    assert right.shown()[-31:] == list(range(45, 76))

    assert since_picture_0(left) == list(range(76))
    assert other_log_lines(left) == log_before
    board = left.status()["boards"][0]
    assert (board["connections"], board["frames_broken"]) == (1, 0)
    assert "Traceback" not in left.gateway.log + right.gateway.log
