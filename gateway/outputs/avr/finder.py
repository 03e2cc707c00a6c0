"""Finds each board among the devices, and remembers what a device is until it is replugged.

Opening a port resets an Arduino, so no device is opened twice to ask it the same question.
"""

import math
import threading
import time
from dataclasses import dataclass, field

from gateway.config.settings import BoardSettings
from gateway.outputs import problems as port_problems
from gateway.outputs.avr import problems
from gateway.outputs.avr.session import Session
from gateway.outputs.avr.wire import Greeting
from gateway.outputs.problems import BoardError
from gateway.outputs.transports.devices import Device, DeviceId, find_devices, names_any
from gateway.outputs.transports.usb import UsbTransport
from gateway.status import Diagnosis

REOPEN_AFTER_ERROR_S = 1.0
UDEV_RETRY_S = 0.1
LISTEN_FOR_GREETING_S = 0.1  # an unclaimed board greets four times in this time
# A greeted board's port stays open this long for an output to take. The board waits only 2 s.
WAIT_FOR_OUTPUT_S = 1.0


@dataclass(eq=False)
class _Candidate:
    """A device that may be a board, and what is known about it so far."""

    device: Device
    greeting: Greeting | None = None
    error: BoardError | None = None
    retry_s: float = 0.0  # when the device may be opened again
    # The device ignored one HELLO, so it is sent no other until it greets by itself.
    listen_only: bool = False
    is_open: bool = False
    session: Session | None = None  # None while the device is closed
    is_greeted: bool = False  # the session is ready for an output to take
    is_taken: threading.Event = field(default_factory=threading.Event)
    is_being_released: bool = False  # the output that took it is stopping
    # The paths that the device's tty had before libusb took the device, which removes the tty.
    former_paths: tuple[str, ...] = ()

    @property
    def path(self) -> str:
        return self.device.path

    @property
    def is_undecided(self) -> bool:
        """Whether the device is still being identified or released, so that it may yet be free."""
        if self.is_taken.is_set():
            return self.is_being_released
        return self.error is None and (self.is_open or self.greeting is None)


class BoardFinder:
    """Opens and greets devices, and gives each to the output whose board it is.

    The threads of all outputs share one finder.
    """

    def __init__(self) -> None:
        # The ports of devices that do not run our firmware, which no search may open.
        self.foreign_ports: tuple[str, ...] = ()
        self._lock = threading.Condition()
        self._candidates: dict[DeviceId, _Candidate] = {}
        # What `check_for_namesakes` found under each glob, and when.
        self._found_by_glob: dict[str, list[_Candidate]] = {}
        self._globbed_s = -math.inf
        self._usb = UsbTransport()
        self._is_closed = False

    def take(self, board: BoardSettings) -> Session | None:
        """The board's greeted session, or None while devices are being asked who they are.

        Raises BoardError when it is not there.
        """
        is_tty_returning = board.model.has_fifo and self._usb.restore_ttys()
        with self._lock:
            candidates = self._candidates_at(board.port)
            for candidate in candidates:
                if candidate.greeting and not _has_name_and_model(candidate.greeting, board):
                    continue
                if candidate.is_greeted:
                    candidate.is_greeted = False
                    candidate.is_taken.set()
                    return candidate.session
                self._start_identifying(candidate)
            if any(candidate.is_undecided for candidate in candidates):
                return None
            error = _why_not_found(board, candidates)
        if error.diagnosis.kind != "board_missing" or not board.model.has_fifo:
            raise error
        if is_tty_returning:
            return None
        raise self._usb.explain_missing(error)

    def move_to_libusb(self, session: Session) -> Diagnosis | None:
        """Carry on a taken session through libusb, if it has an FT232H. Returns why that failed."""
        with self._lock:
            candidate = self._candidate_of(session)
        assert candidate
        candidate.former_paths = candidate.device.all_paths()
        session.port, warning = self._usb.take_over(session.port)
        return warning

    def mark_as_being_released(self, session: Session) -> None:
        """Note that a session is about to be given back, so that other outputs wait for it."""
        with self._lock:
            if candidate := self._candidate_of(session):
                candidate.is_being_released = True

    def give_back(self, session: Session) -> None:
        """Close a session that `take` returned."""
        with self._lock:
            candidate = self._candidate_of(session)
        assert candidate
        self._close(candidate)

    def would_match_board(self, session: Session, board: BoardSettings) -> bool:
        """Whether `take(board)` would find the board of this session, once it is given back."""
        with self._lock:
            candidate = self._candidate_of(session)
            return candidate in self._candidates_at(board.port) and _has_name_and_model(
                session.greeting, board
            )

    def check_for_namesakes(
        self, session: Session, board: BoardSettings, now_s: float
    ) -> Diagnosis | None:
        """Ask new devices under the board's glob for their names, and report any with its own.

        Boards that ask at the same `now_s` share one search. This runs in the thread that sends
        frames, and a search for each would grow with the square of their number.
        """
        with self._lock:
            if now_s != self._globbed_s:
                self._found_by_glob, self._globbed_s = {}, now_s
            if board.port not in self._found_by_glob:
                self._found_by_glob[board.port] = self._candidates_at(board.port)
            others = [
                each
                for each in self._found_by_glob[board.port]
                if each.session is not session and not each.is_taken.is_set()
            ]
            for other in others:
                if other.is_undecided and not other.is_open:
                    self._start_identifying(other)
            paths = [
                other.path
                for other in others
                if other.greeting and _has_name(other.greeting, board)
            ]
        return problems.duplicate_name(board.name, session.port.path, paths) if paths else None

    def close(self, timeout_s: float) -> None:
        """Abort every open port, and wait for it to close.

        A hung port that is still open when the process ends would delay that end by 30 s.
        """
        with self._lock:
            self._is_closed = True
            candidates = list(self._candidates.values())
            for candidate in candidates:
                if candidate.session:
                    candidate.session.port.abort()
            self._lock.wait_for(lambda: not any(each.is_open for each in candidates), timeout_s)

    def _candidate_of(self, session: Session) -> _Candidate | None:
        return next((each for each in self._candidates.values() if each.session is session), None)

    def _candidates_at(self, port: str) -> list[_Candidate]:
        foreign = [device for each in self.foreign_ports for device in find_devices(each)]
        devices = [device for device in find_devices(port) if device not in foreign]
        if any(device.id not in self._candidates for device in devices):
            self._candidates = {
                device_id: candidate
                for device_id, candidate in self._candidates.items()
                if candidate.is_open or candidate.device.is_plugged_in()
            }
        candidates = []
        for device in devices:
            candidate = self._candidates.setdefault(device.id, _Candidate(device))
            if not candidate.is_open:
                candidate.device = device  # the symlink by which it was first seen may be gone
            candidates.append(candidate)
        return candidates + [
            each
            for each in self._candidates.values()
            if each.former_paths and each not in candidates and names_any(port, each.former_paths)
        ]

    def _start_identifying(self, candidate: _Candidate) -> None:
        if not (candidate.is_open or self._is_closed) and time.monotonic() >= candidate.retry_s:
            candidate.is_open = True
            # Each device is identified in its own thread, as a silent one takes seconds.
            threading.Thread(target=self._identify, args=(candidate,), daemon=True).start()

    def _identify(self, candidate: _Candidate) -> None:
        """Open and greet a device. Close it again unless an output takes it."""
        try:
            session = candidate.session = Session(candidate.device.open())
            if self._is_closed or (candidate.listen_only and not _hears_greeting(session)):
                raise problems.no_firmware(candidate.path)
            session.greet()
        except BoardError as error:
            _plan_retry(candidate, error)
        else:
            with self._lock:
                candidate.greeting, candidate.error = session.greeting, None
                candidate.is_greeted = True
            candidate.is_taken.wait(WAIT_FOR_OUTPUT_S)
            with self._lock:
                if candidate.session is not session or not candidate.is_greeted:
                    return
                candidate.is_greeted = False
        self._close(candidate)

    def _close(self, candidate: _Candidate) -> None:
        if candidate.session:
            candidate.session.port.close()
        with self._lock:
            candidate.session, candidate.former_paths = None, ()
            candidate.is_open = candidate.is_being_released = False
            candidate.is_taken.clear()
            self._lock.notify_all()


def _hears_greeting(session: Session) -> bool:
    time.sleep(LISTEN_FOR_GREETING_S)
    return any(isinstance(reply, Greeting) for reply in session.replies())


def _plan_retry(candidate: _Candidate, error: BoardError) -> None:
    """Record why a device is of no use now, and when to try it again."""
    kind, device, retry_s = error.diagnosis.kind, candidate.device, REOPEN_AFTER_ERROR_S
    if kind == "board_no_permission" and not candidate.error and device.may_await_udev():
        candidate.retry_s = time.monotonic() + UDEV_RETRY_S
        return
    if kind == "board_no_firmware" and candidate.greeting:
        error = problems.silent(device.path)
    elif kind == "board_no_firmware" and device.is_ft232h():
        # Keep retrying an FT232H: its AVR may get power later, and opening it resets nothing.
        error, candidate.listen_only = problems.silent_ft232h(device.path), True
    elif kind in ("board_no_firmware", "board_wrong_version"):
        retry_s = math.inf
    candidate.error, candidate.retry_s = error, time.monotonic() + retry_s


def _has_name(greeting: Greeting, board: BoardSettings) -> bool:
    """Whether the greeting has the board's name. If `port` is not a glob, any name is accepted."""
    return not board.port_is_glob or greeting.name.casefold() == board.name.casefold()


def _has_name_and_model(greeting: Greeting, board: BoardSettings) -> bool:
    return _has_name(greeting, board) and greeting.model_code == board.model.code


def _why_not_found(board: BoardSettings, candidates: list[_Candidate]) -> BoardError:
    if not candidates:
        return port_problems.missing(board.port)
    for candidate in candidates:
        greeting, path = candidate.greeting, candidate.path
        is_the_board = _has_name(greeting, board) if greeting else not board.port_is_glob
        if not is_the_board:
            continue
        if greeting and not _has_name_and_model(greeting, board):
            return problems.wrong_model(path, greeting, board.model)
        return candidate.error or port_problems.busy(path, "another board of this config")
    errors = [each.error for each in candidates if each.error and not each.greeting]
    if len(errors) == len(candidates) and len({error.diagnosis.kind for error in errors}) == 1:
        # Every device fails in the same way, so report that as the board's fault.
        return errors[0]
    return problems.not_among(board.port, board.name, [_describe(each) for each in candidates])


def _describe(candidate: _Candidate) -> str:
    if candidate.greeting:
        name = candidate.greeting.name
        return f'{candidate.path} is "{name}"' if name else f"{candidate.path} has no name"
    return str(candidate.error).rstrip(".")
