"""Listens for ArtDmx, and closes a frame at the highest universe."""

from collections.abc import Callable
from typing import Any

import numpy as np
from twisted.internet.error import CannotListenError
from twisted.internet.protocol import DatagramProtocol

from gateway.config.patch import mapped_universes
from gateway.config.settings import Settings
from gateway.protocols import artnet
from gateway.protocols.errors import BadPacket
from gateway.status import InputStatus
from gateway.universes.picture import Picture


class ListenError(Exception):
    """A port cannot be opened. The message names the cause and the fix."""


class Inputs(DatagramProtocol):
    def __init__(
        self,
        reactor: Any,
        settings: Settings,
        on_picture: Callable[[], None],
        on_locate: Callable[[bool], None],
        on_demo_over: Callable[[], None],
    ) -> None:
        self._reactor = reactor
        self._on_picture = on_picture
        self._packets = self._frames = 0
        self._dropped: dict[str, int] = {}
        self.reconfigure(settings)

    def start(self) -> None:
        where = self._settings.artnet
        try:
            self._port = self._reactor.listenUDP(where.port, self, where.bind)
        except CannotListenError as error:
            raise ListenError(f"Cannot listen on UDP port {where.port}: {error}") from error

    def stop(self) -> None:
        self._port.stopListening()

    def reconfigure(self, settings: Settings) -> list[str]:
        self._settings = settings
        self._rows = {universe: row for row, universe in enumerate(mapped_universes(settings))}
        self._levels = np.zeros((len(self._rows), 512), np.uint8)
        self._picture = Picture(self._levels.copy())
        return []

    def picture(self) -> Picture:
        return self._picture

    def status(self) -> InputStatus:
        return InputStatus(self._packets, 0, self._frames, 0, False, 0, self._dropped, (), (), ())

    def admit_demo(self, source: tuple[str, int]) -> tuple[str, int]:
        return "127.0.0.1", self._settings.artnet.port

    def report_health(self, text: str | None) -> None:
        self._fault = text

    def datagramReceived(self, datagram: bytes, addr: Any) -> None:
        self._packets += 1
        try:
            packet = artnet.parse(datagram)
        except BadPacket as bad:
            self._dropped[bad.reason] = self._dropped.get(bad.reason, 0) + 1
            return
        if isinstance(packet, artnet.Dmx) and packet.universe in self._rows:
            row = self._rows[packet.universe]
            self._levels[row, : len(packet.levels)] = np.frombuffer(packet.levels, np.uint8)
            if row == len(self._rows) - 1:
                self._frames += 1
                self._picture = Picture(self._levels.copy())
                self._on_picture()
