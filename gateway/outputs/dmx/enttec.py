"""The output for an Enttec DMX USB Pro, or an interface that speaks its protocol."""

import time

from gateway.config.settings import VIRTUAL_PORT, BoardSettings
from gateway.hardware.dmx import FULL_REFRESH, Refresh
from gateway.outputs.avr.session import LinkQuality
from gateway.outputs.dmx import enttec_wire, problems
from gateway.outputs.dmx.lines import Line
from gateway.outputs.dmx.link import PacketCounters
from gateway.outputs.dmx.output import DmxOutput
from gateway.outputs.problems import missing
from gateway.outputs.thread import OutputThread
from gateway.outputs.transports.devices import find_devices
from gateway.outputs.transports.port import Port
from gateway.status import Diagnosis, Transport

ASK_PARAMETERS_INTERVAL_S = 1.0
ANSWER_TIMEOUT_S = 3.0
MAX_BLOCKED_WRITE_S = 3.0


class EnttecLink:
    """Hands the interface a packet at DMX512's own rate. The interface times the line."""

    quality: LinkQuality | None = None
    problem: Diagnosis | None = None

    def __init__(self, port: Port, counters: PacketCounters) -> None:
        self.port = port
        self._counters = counters
        self._opened_s = self._next_ask_s = self._next_send_s = port.now_s()
        self._received_bytes = b""
        self._has_answered = False
        self._is_stopped = False

    @property
    def is_mute(self) -> bool:
        """Whether the interface has failed to answer. Some clones never do, yet work."""
        return not self._has_answered and self.port.now_s() - self._opened_s > ANSWER_TIMEOUT_S

    def refresh_timing(self, board: BoardSettings) -> Refresh:
        return FULL_REFRESH

    def step(self, board: BoardSettings, lines: list[Line]) -> float:
        # Reading also finds an unplugged device, and discards what the port hears as an input.
        self._received_bytes = self._received_bytes[-1:] + self.port.read(0)
        self._has_answered |= enttec_wire.PARAMETERS_ANSWER_START in self._received_bytes
        now_s = self.port.now_s()
        if now_s >= self._next_send_s:
            self._next_send_s = max(self._next_send_s + FULL_REFRESH.interval_s, now_s)
            self.finish(lines)
        if not self._has_answered and not self.is_mute and now_s >= self._next_ask_s:
            self._next_ask_s = now_s + ASK_PARAMETERS_INTERVAL_S
            self.port.write(enttec_wire.ASK_PARAMETERS)
        return self._next_send_s

    def finish(self, lines: list[Line]) -> None:
        (line,) = lines
        if line.levels:
            self.port.write(enttec_wire.dmx_packet(line.levels))
            self._counters.sent += 1
        elif line.state == "stopped" and not self._is_stopped:
            self.port.write(enttec_wire.STOP_SENDING)
        self._is_stopped = line.state == "stopped"


class VirtualEnttecPort:
    """`port: virtual`. It takes every packet, and answers the request for its parameters."""

    path = VIRTUAL_PORT
    transport: Transport = "virtual"
    write_blocked_s = 0.0

    def __init__(self) -> None:
        self._answer = b""

    now_s = staticmethod(time.monotonic)

    def read(self, timeout_s: float) -> bytes:
        answer, self._answer = self._answer, b""
        return answer

    def write(self, data: bytes) -> None:
        if data == enttec_wire.ASK_PARAMETERS:
            self._answer = enttec_wire.message(enttec_wire.Label.GET_PARAMETERS, bytes(5))

    def set_baud(self, baud: int) -> None:
        """An Enttec has no baud rate."""

    def abort(self) -> None:
        """Nothing ever blocks."""

    def close(self) -> None:
        """There is nothing to give back."""


class EnttecOutput(DmxOutput):
    """Opens the interface by its path, and again whenever it is replugged."""

    def __init__(self, board: BoardSettings) -> None:
        # Set the board first, since the output's thread takes its name.
        self.board = board
        super().__init__(board, OutputThread(lambda: self.board.name, self._serve))

    def hands_over_to(self, board: BoardSettings) -> bool:
        return False

    def each_second(self, now_s: float) -> None:
        super().each_second(now_s)
        if (link := self._link) and link.port.write_blocked_s > MAX_BLOCKED_WRITE_S:
            link.port.abort()

    def stop(self, *, go_black: bool) -> None:
        """Begin to stop. `go_black` is ignored, since the line follows its own `no_signal`."""
        self._thread.stop()

    def abort(self) -> None:
        if link := self._link:
            link.port.abort()

    def _warnings(self) -> tuple[Diagnosis, ...]:
        link = self._link
        is_mute = isinstance(link, EnttecLink) and link.is_mute
        return (problems.no_answer(self.board.port),) if is_mute else ()

    def _serve(self) -> None:
        port = self._open()
        try:
            self._stream(EnttecLink(port, self._counters))
        finally:
            port.close()

    def _open(self) -> Port:
        if self.board.port == VIRTUAL_PORT:
            return VirtualEnttecPort()
        for device in find_devices(self.board.port):
            return device.open()
        raise missing(self.board.port)
