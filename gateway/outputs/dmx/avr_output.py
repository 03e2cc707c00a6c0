"""The output for a nano or mega whose lanes are DMX512 lines."""

from gateway.config.settings import BoardSettings
from gateway.outputs.avr import wire
from gateway.outputs.avr.connection import AvrConnection
from gateway.outputs.avr.finder import BoardFinder
from gateway.outputs.avr.session import Session
from gateway.outputs.dmx import problems
from gateway.outputs.dmx.avr_link import AvrDmxLink
from gateway.outputs.dmx.output import DmxOutput
from gateway.status import Diagnosis

KEEP_CLAIM_S = 0.5


class AvrDmxOutput(DmxOutput):
    """Finds its board as a pixel output does, and sends it DMX messages in place of frames."""

    def __init__(self, board: BoardSettings, finder: BoardFinder) -> None:
        # Set the board first, since the connection's thread takes its name.
        self.board = board
        self._connection = AvrConnection(lambda: self.board, finder, self._serve)
        super().__init__(board, self._connection.thread)

    def hands_over_to(self, board: BoardSettings) -> bool:
        return self._connection.hands_over_to(board)

    def each_second(self, now_s: float) -> None:
        super().each_second(now_s)
        self._connection.each_second(now_s, frame_s=0.0)

    def stop(self, *, go_black: bool) -> None:
        """Begin to stop. `go_black` is ignored, since each line follows its own `no_signal`."""
        self._connection.stop()

    def abort(self) -> None:
        self._connection.abort()

    def _warnings(self) -> tuple[Diagnosis, ...]:
        return self._connection.warnings

    def _serve(self, session: Session) -> None:
        if wire.Feature.DMX in session.features():
            self._stream(AvrDmxLink(session, self.board, self._counters))
            return
        self._thread.report(problems.no_dmx(session.port.path, self.board.model))
        # The port stays open, because opening it again and again would keep resetting the board.
        while not self._thread.is_stopping:
            session.ping()
            self._thread.sleep(KEEP_CLAIM_S)
