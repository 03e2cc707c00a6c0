"""What each URL does, behind the checks that every request passes."""
# mypy: allow-untyped-calls

import logging
import time
from dataclasses import replace
from http import HTTPStatus
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from klein import Klein
from twisted.python.failure import Failure
from twisted.web.resource import Resource
from twisted.web.server import Request
from werkzeug.exceptions import HTTPException, MethodNotAllowed, NotFound

from gateway.config.settings import Settings
from gateway.render.controls import Controls
from gateway.web import metrics
from gateway.web.access import Access
from gateway.web.changes import with_master, with_test
from gateway.web.documents import describe_leds, describe_rig, describe_status, to_json
from gateway.web.hosts import check_host, check_origin
from gateway.web.refusal import Refusal
from gateway.web.stream import Stream

if TYPE_CHECKING:
    from gateway.node.service import Node

log = logging.getLogger(__name__)

READING_METHODS = (b"GET", b"HEAD")
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Content-Type": "application/json",
    "Server": "Parallel8",
}
FILE_TYPES = {
    "html": "text/html; charset=utf-8",
    "css": "text/css; charset=utf-8",
    "js": "text/javascript; charset=utf-8",
    "svg": "image/svg+xml",
}


class Gate(Resource):
    """The checks are here and not in the routes, so that a new route cannot forget one."""

    isLeaf = True

    def __init__(self, reactor: Any, node: "Node", access: Access) -> None:
        super().__init__()
        self._node = node
        self._access = access
        self._routes = Routes(reactor, node, access).app.resource()

    def render(self, request: Request) -> Any:
        for name, value in HEADERS.items():
            request.setHeader(name, value)
        try:
            self._check(request)
        except Refusal as refusal:
            return _refuse(request, refusal)
        return self._routes.render(request)

    def _check(self, request: Request) -> None:
        host = _header(request, b"Host") or ""
        check_host(host, self._access.hosts)
        check_origin(_header(request, b"Origin"), host)
        if not all(segment.isascii() for segment in request.postpath or ()):
            raise _not_found()  # Klein would log a traceback for a path that is not UTF-8
        if request.method not in READING_METHODS:
            authorization = request.getHeader(b"Authorization")
            self._access.check(authorization, _address(request), time.monotonic())


class Routes:
    app = Klein()

    def __init__(self, reactor: Any, node: "Node", access: Access) -> None:
        self._node = node
        self._access = access
        self._stream = Stream(reactor, node, self._rig_json)
        self._described: tuple[Settings, str] | None = None
        # Read now: later, a slow SD card would hold up the frames.
        self._files = {
            file.name: file.read_bytes()
            for file in files(__package__).joinpath("static").iterdir()
            if file.name.rpartition(".")[2] in FILE_TYPES
        }

    @app.route("/", methods=["GET"])
    def page(self, request: Request) -> bytes:
        return self._file(request, "index.html")

    @app.route("/static/<name>", methods=["GET"])
    def static(self, request: Request, name: str) -> bytes:
        return self._file(request, name)

    @app.route("/healthz", methods=["GET"])
    def health(self, request: Request) -> str:
        if not self._node.is_alive():
            raise Refusal(HTTPStatus.SERVICE_UNAVAILABLE, "The frame loop has stopped.")
        request.setHeader("Content-Type", "text/plain")
        return "ok\n"

    @app.route("/metrics", methods=["GET"])
    def scrape(self, request: Request) -> bytes:
        request.setHeader("Content-Type", metrics.CONTENT_TYPE)
        return metrics.render_metrics(self._node.status(), len(self._stream.viewers))

    @app.route("/api/status", methods=["GET"])
    def status(self, request: Request) -> str:
        return to_json(describe_status(self._node.status()))

    @app.route("/api/rig", methods=["GET"])
    def rig(self, request: Request) -> str:
        return self._rig_json()

    @app.route("/api/leds", methods=["GET"])
    def leds(self, request: Request) -> str:
        return to_json(describe_leds(self._node.settings, self._node.latest_frame))

    @app.route("/api/stream", methods=["GET"])
    def stream(self, request: Request) -> Resource:
        return self._stream.resource(request)

    @app.route("/api/password", methods=["POST"])
    def try_password(self, request: Request) -> str:
        return "{}"  # the gate has checked it

    @app.route("/api/test", methods=["PUT"])
    def start_test(self, request: Request) -> str:
        node = self._node
        controls = with_test(node.controls, _body(request), node.settings, time.monotonic())
        return self._apply(request, controls)

    @app.route("/api/test", methods=["DELETE"])
    def end_test(self, request: Request) -> str:
        return self._apply(request, replace(self._node.controls, test=None))

    @app.route("/api/master", methods=["PATCH"])
    def set_master(self, request: Request) -> str:
        return self._apply(request, with_master(self._node.controls, _body(request)))

    @app.handle_errors(Refusal, HTTPException)
    def refuse(self, request: Any, failure: Failure) -> bytes:
        error = failure.value
        if isinstance(error, MethodNotAllowed):
            allowed = ", ".join(sorted(error.valid_methods or ()))
            error = Refusal(HTTPStatus.METHOD_NOT_ALLOWED, f"Use {allowed}.", {"Allow": allowed})
        return _refuse(request, error if isinstance(error, Refusal) else _not_found())

    def _file(self, request: Request, name: str) -> bytes:
        if name not in self._files:
            raise NotFound
        request.setHeader("Content-Type", FILE_TYPES[name.rpartition(".")[2]])
        return self._files[name]

    def _rig_json(self) -> str:
        """The same object until the config is reloaded, which is how the stream tells."""
        settings = self._node.settings
        if self._described is None or self._described[0] is not settings:
            self._described = settings, to_json(describe_rig(settings, self._access.mode))
        return self._described[1]

    def _apply(self, request: Request, controls: Controls) -> str:
        if controls.blackout != self._node.controls.blackout:
            log.info(
                "Blackout %s by %s", "set" if controls.blackout else "ended", _address(request)
            )
        self._node.set_controls(controls)
        self._stream.refresh()
        return to_json(describe_status(self._node.status()))


def _header(request: Request, name: bytes) -> str | None:
    """A repeated header is joined with commas, and so matches no host and no origin."""
    values = request.requestHeaders.getRawHeaders(name)
    return None if values is None else b",".join(values).decode("latin-1")


def _address(request: Request) -> str:
    return str(request.getClientAddress().host)


def _body(request: Request) -> bytes:
    return request.content.read() if request.content else b""


def _not_found() -> Refusal:
    return Refusal(HTTPStatus.NOT_FOUND, "There is nothing here. The page is at /.")


def _refuse(request: Request, refusal: Refusal) -> bytes:
    request.setResponseCode(refusal.status)
    for name, value in refusal.headers.items():
        request.setHeader(name, value)
    return refusal.body
