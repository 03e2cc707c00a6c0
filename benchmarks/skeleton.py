"""The least that a gateway of this design can do: read, render, transpose and write, in Twisted.

It trusts each console to send one board's universes in order, checks nothing, and reads no reports.
Consoles must take turns. It merges them (HTP) once each has sent a frame, since a board could not
show every console's frames.
Its arguments are the port to write to and, optionally, the number of consoles.
"""

import os
import socket
import sys
import time

import numpy as np
import yaml
from twisted.internet import reactor

from benchmarks.load import universes_of, wall
from gateway.config.load import parse_settings
from gateway.outputs.encoders.bitplanes import to_bitplanes
from gateway.protocols.artnet import CHANNELS, LEVELS_AT
from gateway.render.controls import Controls
from gateway.render.renderer import Renderer
from gateway.sources.network.datagrams import DatagramBatch
from gateway.sources.network.udp.readers import BatchReader
from gateway.sources.picture import Picture

PACKET_S = 4e-6  # about how long the benchmark's console takes to send one


class Skeleton:
    """A reader for the reactor, and the handler of its own batches."""

    def __init__(self, udp: socket.socket, port: int, consoles: int = 1) -> None:
        config = wall(1)
        self.fileno = udp.fileno
        self._reader, self._port = BatchReader(udp), port
        self._renderer = Renderer(parse_settings(yaml.safe_dump(config).encode(), "wall"))
        self._controls = Controls()
        self._universes = universes_of(config)
        # A row for each universe of each console. The merge goes into the first console's rows.
        self._levels = np.zeros((consoles * self._universes, CHANNELS), np.uint8)
        first, *self._other_levels = np.split(self._levels, consoles)
        self._picture = Picture(first)
        self._row = 0

    def doRead(self) -> None:
        self._reader.read_into(self)  # type: ignore[arg-type]
        if packets_to_come := -self._row % self._universes:
            time.sleep(packets_to_come * PACKET_S)
            self._reader.read_into(self)  # type: ignore[arg-type]

    def receive_batch(self, batch: DatagramBatch) -> None:
        levels, end = self._levels, self._row + len(batch.sizes)
        if end <= len(levels):  # more packets than fit come only after a stall, and are skipped
            levels[self._row : end] = batch.datagrams[: end - self._row, LEVELS_AT:][:, :CHANNELS]
        self._row = end % len(levels)
        if end >= len(levels):
            for other in self._other_levels:
                np.maximum(self._picture.levels, other, out=self._picture.levels)
            (board,) = self._renderer.render(self._picture, self._controls, 0.0).boards
            os.write(self._port, to_bitplanes(board.lanes).data)

    def logPrefix(self) -> str:
        return "skeleton"

    def connectionLost(self, reason: object) -> None:
        """There is nothing to close before the process ends."""


if __name__ == "__main__":
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    udp.setblocking(False)
    udp.bind(("127.0.0.1", 0))
    port = os.open(sys.argv[1], os.O_WRONLY | os.O_NOCTTY)
    reactor.addReader(Skeleton(udp, port, *map(int, sys.argv[2:])))
    print(udp.getsockname()[1], flush=True)
    reactor.run()
