"""`run --demo`: a console inside the gateway, which sends real Art-Net on loopback."""

import socket
from contextlib import suppress

from twisted.internet.interfaces import IDelayedCall, IReactorTime
from twisted.internet.task import LoopingCall

from gateway.config.settings import Settings
from gateway.render.console import Console
from gateway.render.demo_picture import DemoPicture

FPS = 25
# The receiver shares this thread. It must get its turn before its socket buffer overflows.
PACKETS_PER_TURN = 64


class Demo:
    def __init__(self, reactor: IReactorTime, settings: Settings) -> None:
        self._reactor = reactor
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.bind(("127.0.0.1", 0))
        self.source: tuple[str, int] = self._socket.getsockname()
        self._frames = LoopingCall(self._send_frame)
        self._frames.clock = reactor
        self._rest_of_frame: IDelayedCall | None = None
        self._started_s = reactor.seconds()
        self._frame_number = 0
        self.reconfigure(settings)

    def start(self, destination: tuple[str, int]) -> None:
        self._destination = destination
        self._frames.start(1 / FPS, now=False)

    def reconfigure(self, settings: Settings) -> None:
        console = Console(settings)
        self._picture = DemoPicture(console.positions, console.layout.width, console.layout.height)
        self._console = console

    def stop(self) -> None:
        if self._frames.running:
            self._frames.stop()
        if self._rest_of_frame:
            self._rest_of_frame.cancel()
            self._rest_of_frame = None
        self._socket.close()

    def _send_frame(self) -> None:
        if self._rest_of_frame is None:
            colours = self._picture.paint(self._reactor.seconds() - self._started_s)
            self._send(self._console.packets(colours, self._frame_number))
            self._frame_number += 1

    def _send(self, packets: list[bytes]) -> None:
        with suppress(OSError):  # a full buffer loses packets, as a real network would
            for packet in packets[:PACKETS_PER_TURN]:
                self._socket.sendto(packet, self._destination)
        rest = packets[PACKETS_PER_TURN:]
        self._rest_of_frame = self._reactor.callLater(0, self._send, rest) if rest else None
