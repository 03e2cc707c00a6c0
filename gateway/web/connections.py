"""Bounds what web clients can take from the show: sockets, memory and turns of the reactor.

A connection carries one request, so that its limits never need resetting.
"""
# mypy: allow-untyped-calls

import socket
from collections import deque
from http import HTTPStatus
from io import BytesIO
from typing import Any

from twisted.protocols.policies import ProtocolWrapper, WrappingFactory
from twisted.python.failure import Failure
from twisted.web.resource import IResource
from twisted.web.server import Request, Site
from wsproto.utilities import ProtocolError

from gateway.web.refusal import Refusal

MAX_CONNECTIONS = 96
MAX_CONNECTIONS_PER_ADDRESS = 40
MAX_REQUEST_BYTES = 32 * 1024
REQUEST_DEADLINE_S = 20.0
SHORTEST_PAUSE_S = 0.005
LONGEST_PAUSE_S = 0.25
PAUSE_PER_WORK = 4  # requests get a fifth of the time at most
# Left alone, the kernel would queue megabytes for a slow viewer: seconds of stale frames.
MAX_UNSENT_BYTES = 32 * 1024

TOO_LARGE = Refusal(
    HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"A request may have {MAX_REQUEST_BYTES} bytes at most."
)


class Connection(ProtocolWrapper):
    factory: "Listener"
    transport: Any

    def connectionMade(self) -> None:
        self._received_bytes = 0
        self._is_stream = False
        self._deadline = self.factory.reactor.callLater(
            REQUEST_DEADLINE_S, self.transport.abortConnection
        )

    def become_stream(self) -> None:
        self._is_stream = True
        self._deadline.cancel()
        self.transport.unregisterProducer()  # the HTTP channel, which has had its say
        self.transport.getHandle().setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, MAX_UNSENT_BYTES
        )

    def dataReceived(self, data: bytes) -> None:
        self._received_bytes += len(data)
        if self._received_bytes > MAX_REQUEST_BYTES:
            self._refuse_as_too_large()
            return
        try:
            super().dataReceived(data)
        except ProtocolError:
            self.transport.abortConnection()

    def _refuse_as_too_large(self) -> None:
        if self._is_stream:
            self.transport.abortConnection()
            return
        self.transport.write(
            b"HTTP/1.1 413 Content Too Large\r\nContent-Type: application/json\r\n"
            b"Content-Length: %d\r\nConnection: close\r\n\r\n%s"
            % (len(TOO_LARGE.body), TOO_LARGE.body)
        )
        self.transport.loseConnection()

    def connectionLost(self, reason: Failure) -> None:  # type: ignore[override]
        if self._deadline.active():
            self._deadline.cancel()
        super().connectionLost(reason)


class Listener(WrappingFactory):
    protocol = Connection
    noisy = False

    def __init__(self, reactor: Any, root: IResource) -> None:
        super().__init__(TurnTakingSite(reactor, root))
        self.reactor = reactor

    def buildProtocol(self, addr: Any) -> Any:
        addresses = [each.getPeer().host for each in self.protocols]
        if len(addresses) >= MAX_CONNECTIONS:
            return None
        if addresses.count(addr.host) >= MAX_CONNECTIONS_PER_ADDRESS:
            return None
        return super().buildProtocol(addr)


class SingleRequest(Request):
    channel: Any

    def gotLength(self, length: int | None) -> None:
        self.content = BytesIO()  # Twisted would open a temporary file for a large claim

    def process(self) -> None:
        self.channel.persistent = False
        self.setHeader("Connection", "close")
        self.channel.site.queue(self)

    def take_turn(self) -> None:
        super().process()


class TurnTakingSite(Site):
    """Serves one request at a time with a pause after each, so frames get through a flood."""

    noisy = False

    def __init__(self, reactor: Any, root: IResource) -> None:
        super().__init__(root, SingleRequest, reactor=reactor, parsePOSTFormSubmission=False)
        self._waiting: deque[SingleRequest] = deque()
        self._pausing = False

    def queue(self, request: SingleRequest) -> None:
        self._waiting.append(request)
        request.notifyFinish().addErrback(self._forget, request)
        if not self._pausing:
            self._serve_next()

    def _forget(self, _reason: Failure, request: SingleRequest) -> None:
        if request in self._waiting:
            self._waiting.remove(request)

    def _serve_next(self) -> None:
        self._pausing = bool(self._waiting)
        if self._waiting:
            started_s = self.reactor.seconds()
            try:
                self._waiting.popleft().take_turn()
            finally:
                pause_s = (self.reactor.seconds() - started_s) * PAUSE_PER_WORK
                pause_s = min(max(pause_s, SHORTEST_PAUSE_S), LONGEST_PAUSE_S)
                self.reactor.callLater(pause_s, self._serve_next)

    def startFactory(self) -> None:
        """No access log, and so no timer that wakes every second to format its date."""

    def log(self, request: Any) -> None:
        """No access log."""
