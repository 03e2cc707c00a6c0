"""How commands talk to a running gateway, and what they say when it does not answer."""

import base64
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from pathlib import Path
from typing import IO, Any
from urllib.parse import urlsplit

import click

from gateway.config.settings import WebSettings
from gateway.text import printable

DEFAULT_ADDRESS = f"{WebSettings.bind}:{WebSettings.port}"
TIMEOUT_S = 15
MAX_REPLY_BYTES = 16_000_000


class ApiClient:
    """Calls the web API, and raises a ClickException with the gateway's own words if it refuses."""

    def __init__(self, address: str, password: str | None = None) -> None:
        self._page_url = page_url(address)
        self._password = password or os.environ.get("PARALLEL8_PASSWORD")

    def call(self, method: str, route: str, document: object = None) -> Any:
        body = b"" if document is None else json.dumps(document).encode()
        return self._send(method, route, body, len(body), TIMEOUT_S)

    def upload(self, route: str, path: Path, timeout_s: float) -> Any:
        with path.open("rb") as file:
            return self._send("PUT", route, file, path.stat().st_size, timeout_s)

    @contextmanager
    def expecting_a_gateway(self) -> Iterator[None]:
        """Turn any error that a reply of the wrong shape causes into "this is not a gateway"."""
        try:
            yield
        except (ValueError, LookupError, TypeError, HTTPException) as error:
            raise click.ClickException(
                f"{self._page_url} did not answer as a Parallel8 gateway does. Check the address "
                "and the port."
            ) from error

    def _send(
        self, method: str, route: str, body: bytes | IO[bytes], length: int, timeout_s: float
    ) -> Any:
        url = urlsplit(self._page_url)
        kind = HTTPSConnection if url.scheme == "https" else HTTPConnection
        connection = kind(url.netloc, timeout=timeout_s, blocksize=2**16)
        headers = {"Content-Length": str(length)}
        if self._password and method != "GET":
            credentials = base64.b64encode(f":{self._password}".encode()).decode()
            headers["Authorization"] = f"Basic {credentials}"
        try:
            connection.connect()
            # A gateway refuses an upload before its end, and the reply says why.
            with suppress(BrokenPipeError, ConnectionResetError):
                connection.request(method, url.path + route, body, headers)
            reply = connection.getresponse()
            document = json.loads(reply.read(MAX_REPLY_BYTES))
        except OSError as error:
            raise no_answer(self._page_url, error.strerror or error) from error
        finally:
            connection.close()
        if reply.status >= 300:
            hint = " Use --password-file or PARALLEL8_PASSWORD." if reply.status == 401 else ""
            raise click.ClickException(printable(f"{document['error']}{hint}"))
        return document


def no_answer(url: str, cause: object) -> click.ClickException:
    is_config = (urlsplit(url).hostname or "").endswith((".yaml", ".yml"))
    advice = (
        "Give the address of the gateway's page, not its config, or nothing for this machine."
        if is_config
        else "Is the gateway running, and does its config have a `web` section?"
    )
    return click.ClickException(f"No answer from {url}: {cause}. {advice}")


def page_url(address: str) -> str:
    """The URL of a gateway's page, with no slash at its end, from a host, HOST:PORT or a URL."""
    is_url = "://" in address
    with suppress(ValueError):
        parts = urlsplit(address if is_url else f"http://{address}")
        default_port = "" if is_url or parts.port else f":{WebSettings.port}"
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            page_path = parts.path.rstrip("/").removesuffix("/api/status")
            return f"{parts.scheme}://{parts.netloc}{default_port}{page_path}"
    raise click.BadParameter("give a host, HOST:PORT or an http:// URL.", param_hint="ADDRESS")
