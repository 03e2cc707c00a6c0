"""Asks one thing of a gateway over and over, and prints a line each time that it is done.

It is a process of its own, so that its work never delays the console's time stamps. Its arguments
are the errand, the gateway's URL, the gateway's config, and a show to upload.
"""

import os
import random
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from tests.support.tools import wait_for
from tests.support.viewer import Viewer

MAX_PAUSE_AFTER_REQUEST_S = 0.08  # two frames, so that errands start at every moment of a frame
VIEWING_S = 1.2  # long enough for the stream to send a second status


class Visitor:
    """Each public method is an errand."""

    def __init__(self, url: str, config: str, show: str) -> None:
        self._url, self._config, self._show = url, Path(config), Path(show)
        self._config_text = self._config.read_text()

    def status(self) -> None:
        self._request("GET", "/api/status")

    def metrics(self) -> None:
        self._request("GET", "/metrics")

    def viewer(self) -> None:
        with Viewer(self._url) as viewer:
            leave_s = time.monotonic() + VIEWING_S
            viewer.read_until(lambda: time.monotonic() > leave_s)

    def reload(self) -> None:
        def count() -> int:
            return self._config.with_suffix(".log").read_text().count("Reloaded the config")

        before, draft = count(), self._config.with_suffix(".draft")
        draft.write_text(f"{self._config_text}node: {{name: Save {before}}}\n")
        draft.replace(self._config)
        wait_for(lambda: count() > before, "the reload")

    def upload(self) -> None:
        # The show is sent in blocks. Reading it whole is one system call of 30 ms or more, and a
        # kernel without preemption would keep the gateway's threads off that core meanwhile.
        with self._show.open("rb") as show:
            self._request("PUT", "/api/shows/upload.fseq", show)
        self._request("DELETE", "/api/shows/upload.fseq")

    def _request(self, method: str, route: str, body: BinaryIO | None = None) -> None:
        request = urllib.request.Request(f"{self._url}{route}", body, method=method)
        if body:
            request.add_header("Content-Length", str(os.fstat(body.fileno()).st_size))
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(request, timeout=60) as response:
            response.read()


if __name__ == "__main__":
    errand = getattr(Visitor(*sys.argv[2:]), sys.argv[1])
    print("ready", flush=True)
    os.nice(10)  # a real visitor is on another machine, and takes no core from the gateway
    pauses = random.Random(0)
    with suppress(BrokenPipeError):
        while True:
            time.sleep(pauses.uniform(0, MAX_PAUSE_AFTER_REQUEST_S))
            errand()
            print("done", flush=True)
