"""Writes to a terminal or a pipe without ever making the show wait for it."""

import contextlib
import io
import os
import queue
import threading

MOST_WAITING_WRITES = 1000
DRAIN_S = 1.0


class Outlet(io.TextIOBase):
    """Ctrl-S, a pager or a stuck log collector blocks only this thread, and then text is lost."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._waiting: queue.Queue[bytes | None] = queue.Queue(MOST_WAITING_WRITES)
        self._thread = threading.Thread(target=self._pour, name="outlet", daemon=True)
        self._thread.start()

    def fileno(self) -> int:
        return self._descriptor

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)

    def write(self, text: str) -> int:
        with contextlib.suppress(queue.Full):
            self._waiting.put_nowait(text.encode(errors="backslashreplace"))
        return len(text)

    def drain(self) -> None:
        """Give what is waiting a last chance, before the process ends."""
        with contextlib.suppress(queue.Full):
            self._waiting.put(None, timeout=DRAIN_S)
            self._thread.join(DRAIN_S)

    def _pour(self) -> None:
        while (data := self._waiting.get()) is not None:
            with contextlib.suppress(OSError):  # a full disk, or a terminal that has gone
                while data:
                    data = data[os.write(self._descriptor, data) :]
