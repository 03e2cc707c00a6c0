"""How the web server says no."""

import json
from http import HTTPStatus


class Refusal(Exception):
    """A request that is not served. The message names the cause and the fix."""

    def __init__(
        self, status: HTTPStatus, message: str, headers: dict[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.status = status
        self.headers = {"Content-Type": "application/json"} | (headers or {})
        self.body = json.dumps({"error": message}).encode()
