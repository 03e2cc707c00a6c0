"""A viewer of the live stream, without a browser."""

import json
import socket
import time
from urllib.parse import urlsplit

from wsproto import ConnectionType, WSConnection, events


class Refused(Exception):
    def __init__(self, status):
        super().__init__(f"the gateway answered {status}")
        self.status = status


class Viewer:
    """Reads only when asked, so one that is left alone is a stalled viewer.

    `rig`, `status` and `frame` are the newest of each; `frames` counts. It works with select().
    """

    def __init__(self, url, headers=None, host=None):
        address = urlsplit(url)
        self.rig = self.status = self.frame = None
        self.frames = 0
        self._parts = []
        self.socket = socket.create_connection((address.hostname, address.port), timeout=30)
        self._websocket = WSConnection(ConnectionType.CLIENT)
        extra_headers = list((headers or {}).items())
        try:
            self.send(events.Request(host or address.netloc, "/api/stream", [], extra_headers))
            self.read_until(lambda: self.frame is not None)
        except BaseException:
            self.close()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def fileno(self):
        return self.socket.fileno()

    def close(self):
        self.socket.close()

    def send(self, event):
        self.socket.sendall(self._websocket.send(event))

    def read_until(self, condition, timeout_s=30.0):
        deadline_s = time.monotonic() + timeout_s
        while not condition():
            assert time.monotonic() < deadline_s, "gave up waiting for the stream"
            self.read()

    def read(self):
        """Wait for some bytes and take them in. Raises ConnectionError once the stream ends."""
        data = self.socket.recv(1 << 18)
        if not data:
            raise ConnectionResetError("the gateway closed the stream")
        self._websocket.receive_data(data)
        for event in self._websocket.events():
            if isinstance(event, events.RejectConnection):
                raise Refused(event.status_code)
            if isinstance(event, events.Message):
                self._parts.append(event.data)
                if event.message_finished:
                    self._take(self._parts)
                    self._parts = []

    def _take(self, parts):
        if isinstance(parts[0], str):
            message = json.loads("".join(parts))
            self.rig = message.get("rig", self.rig)
            self.status = message.get("status", self.status)
        else:
            self.frame = b"".join(parts)
            self.frames += 1
