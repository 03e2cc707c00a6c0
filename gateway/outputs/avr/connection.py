"""Keeps a greeted session with one board: finds it, and finds it again when it is lost."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gateway.config.settings import VIRTUAL_PORT, BoardSettings
from gateway.hardware.models import MEGA
from gateway.outputs.avr.finder import BoardFinder
from gateway.outputs.avr.session import Session
from gateway.outputs.avr.virtual_port import VirtualPort
from gateway.outputs.problems import BoardError
from gateway.outputs.thread import OutputThread, real_time_priority
from gateway.outputs.transports.port import Port
from gateway.status import Diagnosis

# A write that is blocked this much longer than its frame lasts means that the device is hung.
MAX_BLOCKED_WRITE_S = 3.0
FINDER_POLL_S = 0.02


class AvrConnection:
    """Runs `stream(session)` in the output's thread whenever the board is there.

    `stream` feeds the board until `thread.is_stopping`, or raises BoardError. `on_new_device`
    is called before the first `stream` on each newly opened device.
    """

    def __init__(
        self,
        board: Callable[[], BoardSettings],
        finder: BoardFinder,
        stream: Callable[[Session], None],
        on_new_device: Callable[[], None] = lambda: None,
    ) -> None:
        self.thread = OutputThread(lambda: board().name, self._find_and_serve)
        self.session: Session | None = None
        self._board = board
        self._finder = finder
        self._stream = stream
        self._on_new_device = on_new_device
        self._duplicate_name_warning: Diagnosis | None = None
        self._libusb_warning: Diagnosis | None = None

    @property
    def warnings(self) -> tuple[Diagnosis, ...]:
        """What the owner should mend, although the board works."""
        return (
            tuple(filter(None, (self._libusb_warning, self._duplicate_name_warning)))
            if self.session
            else ()
        )

    def hands_over_to(self, board: BoardSettings) -> bool:
        session = self.session
        return session is not None and self._finder.would_match_board(session, board)

    def each_second(self, now_s: float, frame_s: float) -> None:
        """Abort a write that is stuck, and look for another board with this one's name."""
        session, board = self.session, self._board()
        if session:
            _abort_if_hung(session.port, frame_s)
        self._duplicate_name_warning = None
        if session and board.port_is_glob and not self.thread.is_stopping:
            self._duplicate_name_warning = self._finder.check_for_namesakes(session, board, now_s)

    def stop(self) -> None:
        self.thread.stop()
        if session := self.session:
            self._finder.mark_as_being_released(session)

    def abort(self) -> None:
        if session := self.session:
            session.port.abort()

    def _find_and_serve(self) -> None:
        board = self._board()
        if board.port == VIRTUAL_PORT:
            virtual = Session(VirtualPort(board.model, board.bridge, board.name))
            virtual.greet()
            self._serve(virtual)
        elif session := self._finder.take(board):
            try:
                if board.model.has_fifo:
                    self._libusb_warning = self._finder.move_to_libusb(session)
                with real_time_priority():
                    self._serve(session)
            except BoardError as error:
                # Report the fault before the port is closed, which may take a while.
                self.thread.report(error.diagnosis)
                raise
            finally:
                self._finder.give_back(session)
        else:
            self.thread.sleep(FINDER_POLL_S)

    def _serve(self, session: Session) -> None:
        self.session = session
        self._on_new_device()
        try:
            while not self.thread.is_stopping:
                try:
                    self._stream(session)
                except BoardError as error:
                    if self.thread.is_stopping or not _can_greet_again(self._board(), error):
                        raise
                    self.thread.report(error.diagnosis)
                    try:
                        session.greet()
                    except BoardError as second:
                        # Report the handshake's error only if it shows that the device is lost.
                        is_lost = second.diagnosis.kind in ("board_hung", "board_unplugged")
                        raise (second if is_lost else error) from None
        finally:
            self.session = None


@contextmanager
def aborted_if_hung(port: Port, frame_s: float) -> Iterator[None]:
    """Abort any write to this port that gets stuck. For command-line tools, which have no timer."""
    is_done = threading.Event()

    def watch() -> None:
        while not is_done.wait(0.5):
            _abort_if_hung(port, frame_s)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        is_done.set()


def _abort_if_hung(port: Port, frame_s: float) -> None:
    if port.write_blocked_s > MAX_BLOCKED_WRITE_S + frame_s:
        port.abort()


def _can_greet_again(board: BoardSettings, error: BoardError) -> bool:
    """Whether a new handshake may cure the error. Reopening the port would reset an Arduino."""
    if error.diagnosis.kind == "board_silent":
        # Our frames hold a Mega that was reset in its bootloader, and only a new reset frees it.
        return board.model is not MEGA
    return error.diagnosis.kind == "board_garbled"
