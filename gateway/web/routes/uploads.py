"""The route that uploads a show. The body goes to disk as it arrives, and never into memory."""
# mypy: allow-untyped-calls

from collections.abc import Callable
from typing import Any, Protocol

from twisted.internet.defer import Deferred, DeferredLock
from twisted.python.failure import Failure

from gateway.node.errors import CommandError
from gateway.node.spare_time import at_every_call, in_spare_time
from gateway.web.api import Api
from gateway.web.connections import Connection
from gateway.web.refusal import refusal_of

PATH = "/api/shows/<path:name>"
MAX_FINISH_S = 300.0  # for a slow box to read a large show back and check it


class PartialFile(Protocol):
    """A file that appears under its name only when it is finished. Every method may block."""

    def write(self, chunk: bytes, /) -> object: ...
    def finish(self) -> object: ...
    def abort(self) -> object: ...


def add_routes(api: Api) -> None:
    def begin(request: Any, length: int, name: str) -> None:
        file = api.node.require_shows().begin_upload(name, length)
        request.content = UploadBody(api.reactor, request.channel.transport, file)

    api.before_body("PUT", PATH, begin)

    @api.route("PUT", PATH)
    async def upload(request: Any, name: str) -> str:
        await request.content.finish()
        await api.node.require_shows().rescan()
        return await api.status_json()


class UploadBody:
    """Takes the place of a request's in-memory body, and writes each chunk in spare time.

    The socket is not read while a chunk is being written, so a slow disk or a busy gateway slows
    the sender down.
    """

    def __init__(self, reactor: Any, connection: Connection, file: PartialFile) -> None:
        self._reactor = reactor
        self._connection = connection
        self._file = file
        self._one_at_a_time = DeferredLock()
        self._failure: Failure | None = None
        self._is_over = False

    def write(self, chunk: bytes) -> None:
        if not self._is_over:
            self._connection.transport.pauseProducing()
            writing = self._in_thread(self._file.write, chunk).addErrback(self._on_write_error)
            writing.addBoth(self._resume_reading)

    async def finish(self) -> None:
        """Wait for the last chunks, then give the file its name. Raises CommandError."""
        self._connection.extend_deadline(MAX_FINISH_S)
        await self._one_at_a_time.run(lambda: None)
        if self._failure:
            self._failure.raiseException()
        await self._in_thread(at_every_call()(self._file.finish))
        self._is_over = True

    def close(self) -> None:
        """Twisted calls this when the request ends in any way. An unfinished file is removed."""
        if not self._is_over:
            self._is_over = True
            self._in_thread(self._file.abort)

    def tell(self) -> int:
        """Twisted calls this and `seek` before it serves a request. Neither matters here."""
        return 0

    def seek(self, *_: int) -> None:
        """See `tell`."""

    def _in_thread(self, work: Callable[..., object], *arguments: object) -> Deferred[Any]:
        return self._one_at_a_time.run(in_spare_time, self._reactor, work, *arguments)

    def _resume_reading(self, result: object) -> object:
        if not self._one_at_a_time.locked or self._is_over:
            self._connection.transport.resumeProducing()
        return result

    def _on_write_error(self, failure: Failure) -> Failure | None:
        """Answer at once, so that the client need not send the rest of a file that is lost."""
        if self._failure:
            return None
        self._failure = failure
        self.close()
        if not isinstance(failure.value, CommandError):
            self._connection.transport.abortConnection()
            return failure  # a bug, which Twisted will log
        self._connection.refuse(refusal_of(failure.value))
        return None
