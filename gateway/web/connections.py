"""Bounds what web clients can take from the show: sockets, memory and turns of the reactor.

A connection carries one request, so that its limits never need resetting.
"""
# mypy: allow-untyped-calls

import socket
from collections import deque
from collections.abc import Callable
from http import HTTPStatus
from io import BytesIO
from typing import Any

from twisted.protocols.policies import ProtocolWrapper, WrappingFactory
from twisted.python.failure import Failure
from twisted.web.resource import IResource
from twisted.web.server import Request, Site
from wsproto.utilities import ProtocolError

from gateway.node.spare_time import hold_off_s
from gateway.web.refusal import Refusal

MAX_CONNECTIONS = 96
MAX_CONNECTIONS_PER_ADDRESS = 40
MAX_REQUEST_BYTES = 32 * 1024
REQUEST_DEADLINE_S = 20.0
MIN_PAUSE_AFTER_REQUEST_S = 0.005
MAX_PAUSE_AFTER_REQUEST_S = 0.25
# The pause after a request is this multiple of its cost, so requests get at most a fifth of the
# time.
PAUSE_PER_REQUEST_COST = 4
# Left alone, the kernel would queue megabytes for a slow viewer: seconds of stale frames.
MAX_UNSENT_BYTES = 32 * 1024

TOO_LARGE_REFUSAL = Refusal(
    HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"A request may have {MAX_REQUEST_BYTES} bytes at most."
)

# Given a request's headers and its body's length: whether the body may exceed MAX_REQUEST_BYTES.
BodyCheck = Callable[[Request, int | None], bool]


class Connection(ProtocolWrapper):
    """One client's socket. It is cut off when its request is too large or takes too long."""

    factory: "ConnectionFactory"
    transport: Any

    def connectionMade(self) -> None:
        self._received_bytes = 0
        self._max_bytes = MAX_REQUEST_BYTES
        self._is_stream = self._is_refused = False
        self._deadline = self.factory.reactor.callLater(
            REQUEST_DEADLINE_S, self.transport.abortConnection
        )

    def become_stream(self) -> None:
        """Turn into a WebSocket, which has no deadline."""
        self._is_stream = True
        self._deadline.cancel()
        # Detach the HTTP channel from the socket, since it will write no more.
        self.transport.unregisterProducer()
        self.transport.getHandle().setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, MAX_UNSENT_BYTES
        )

    def allow_body(self, length: int) -> None:
        """Take this many more bytes. The deadline then counts from the last that arrived."""
        self._max_bytes += length

    def extend_deadline(self, seconds: float) -> None:
        """Allow a slow route this long to answer."""
        if self._deadline.active():
            self._deadline.reset(seconds)

    def refuse(self, refusal: Refusal) -> None:
        """Answer before the body has arrived, and discard it until the deadline.

        Closing at once would reset the connection, and many clients would lose the answer.
        """
        self._is_refused = True
        self.transport.write(_raw_reply(refusal))
        self.transport.loseWriteConnection()

    def dataReceived(self, data: bytes) -> None:
        if self._is_refused:
            return
        if self._max_bytes > MAX_REQUEST_BYTES and self._deadline.active():
            self._deadline.reset(REQUEST_DEADLINE_S)
        # Count the data in slices, because headers in the first slice may raise the size limit.
        room = self._max_bytes - self._received_bytes
        self._received_bytes += min(len(data), room)
        try:
            super().dataReceived(data[:room])
        except ProtocolError:
            self.transport.abortConnection()
            return
        if len(data) <= room:
            return
        if self._received_bytes < self._max_bytes:
            self.dataReceived(data[room:])
        elif self._is_stream:
            self.transport.abortConnection()
        elif not self._is_refused:
            self.refuse(TOO_LARGE_REFUSAL)

    def connectionLost(self, reason: Failure) -> None:  # type: ignore[override]
        if self._deadline.active():
            self._deadline.cancel()
        super().connectionLost(reason)


def _raw_reply(refusal: Refusal) -> bytes:
    headers = refusal.headers | {"Content-Length": str(len(refusal.body)), "Connection": "close"}
    lines = [f"HTTP/1.1 {refusal.status.value} {refusal.status.phrase}"]
    lines += [f"{name}: {value}" for name, value in headers.items()]
    return "\r\n".join([*lines, "", ""]).encode() + refusal.body


class ConnectionFactory(WrappingFactory):
    """Accepts connections, up to a limit for each address and one for all."""

    protocol = Connection
    noisy = False

    def __init__(self, reactor: Any, root: IResource, admit_large_body: BodyCheck) -> None:
        super().__init__(PacedSite(reactor, root, admit_large_body))
        self.reactor = reactor

    def buildProtocol(self, addr: Any) -> Any:
        addresses = [each.getPeer().host for each in self.protocols]
        if len(addresses) >= MAX_CONNECTIONS:
            return None
        if addresses.count(addr.host) >= MAX_CONNECTIONS_PER_ADDRESS:
            return None
        return super().buildProtocol(addr)


class SingleRequest(Request):
    """The one request of a connection. It waits in the site's queue to be served."""

    channel: Any
    _is_refused = False

    def gotLength(self, length: int | None) -> None:
        """Called when the headers are complete, before any of the body is read."""
        self.content = BytesIO()  # Twisted would open a temporary file for a large length
        # Twisted itself tells a request its method and URI only after the body.
        self.method, self.uri = self.channel._command, self.channel._path
        if length == 0 and self.method == b"GET":
            return
        connection = self.channel.transport
        try:
            if self.channel.site.admit_large_body(self, length):
                connection.allow_body(length)
        except Refusal as refusal:
            self._is_refused = True
            # Drop the Expect header, or Twisted would invite the refused body with "100 Continue".
            self.requestHeaders.removeHeader(b"Expect")
            connection.refuse(refusal)

    def process(self) -> None:
        if self._is_refused:
            return
        self.channel.persistent = False
        self.setHeader("Connection", "close")
        self.channel.site.queue(self)

    def serve(self) -> None:
        super().process()


class PacedSite(Site):
    """Serves one request at a time with a pause after each, so frames get through a flood."""

    noisy = False

    def __init__(self, reactor: Any, root: IResource, admit_large_body: BodyCheck) -> None:
        super().__init__(root, SingleRequest, reactor=reactor, parsePOSTFormSubmission=False)
        self.admit_large_body = admit_large_body
        self._waiting_requests: deque[SingleRequest] = deque()
        self._is_pausing = False

    def queue(self, request: SingleRequest) -> None:
        self._waiting_requests.append(request)
        request.notifyFinish().addErrback(self._forget, request)
        if not self._is_pausing:
            self._serve_between_frames()

    def _forget(self, _reason: Failure, request: SingleRequest) -> None:
        if request in self._waiting_requests:
            self._waiting_requests.remove(request)

    def _serve_between_frames(self) -> None:
        if self._waiting_requests and (wait_s := hold_off_s()):
            self._is_pausing = True
            self.reactor.callLater(wait_s, self._serve_next)
        else:
            self._serve_next()

    def _serve_next(self) -> None:
        self._is_pausing = bool(self._waiting_requests)
        if self._waiting_requests:
            started_s = self.reactor.seconds()
            try:
                self._waiting_requests.popleft().serve()
            finally:
                pause_s = (self.reactor.seconds() - started_s) * PAUSE_PER_REQUEST_COST
                pause_s = min(max(pause_s, MIN_PAUSE_AFTER_REQUEST_S), MAX_PAUSE_AFTER_REQUEST_S)
                self.reactor.callLater(pause_s, self._serve_between_frames)

    def startFactory(self) -> None:
        """Do not start the access log, whose timer would wake the gateway every second."""

    def log(self, request: Any) -> None:
        """Keep no access log."""
