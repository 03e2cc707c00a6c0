"""The output for a board that drives LED strings with the Parallel8 firmware."""

import logging
import operator
from collections.abc import Callable

from gateway.config.capacity import pace_of
from gateway.config.settings import BoardSettings
from gateway.hardware.pace import Pace
from gateway.outputs.avr.connection import AvrConnection
from gateway.outputs.avr.feeder import Feeder
from gateway.outputs.avr.finder import BoardFinder
from gateway.outputs.avr.frame_format import EncodedFrame, PackedFormat
from gateway.outputs.avr.link import LinkCounters, NewFrame, PixelLink
from gateway.outputs.avr.session import Session
from gateway.outputs.output import ReadUniverse, ScheduledFrame
from gateway.outputs.timer import SharedTimer
from gateway.rate import Rate
from gateway.render.frame import BoardFrame
from gateway.status import BoardStatus, Diagnosis

log = logging.getLogger(__name__)


class AvrOutput:
    """Keeps the newest frame for a board, and feeds it to the board whenever that is connected."""

    def __init__(
        self,
        board: BoardSettings,
        finder: BoardFinder,
        timer: SharedTimer,
        on_change: Callable[[], None],
    ) -> None:
        self.board = board
        self._timer = timer
        self._on_change = on_change
        self._connection = AvrConnection(lambda: self.board, finder, self._stream, self._reset_baud)
        self._thread = self._connection.thread
        self._feeder: Feeder | None = None  # while the board is connected
        self._encoded_frame: EncodedFrame | None = (
            None  # the frame that `encode` has prepared for `show`
        )
        self._newest: NewFrame | None = None
        self._counters = LinkCounters()
        self._rate = Rate()
        self._logged_diagnoses: tuple[Diagnosis | None, ...] = ()
        self._go_black = False

    @property
    def _link(self) -> PixelLink | None:
        feeder = self._feeder
        return feeder.link if feeder else None

    @property
    def pace(self) -> Pace | None:
        link = self._link
        return link.tuning.pace if link else None

    @property
    def in_step(self) -> bool:
        link = self._link
        return link is not None and link.in_step

    def encode(self, frame: BoardFrame) -> None:
        # Frames are encoded in the frame loop, because numpy releases the GIL at every step. The
        # board's thread would have to wait for the GIL each time, and would start the frame late.
        link = self._link
        self._encoded_frame = link.encode(frame) if link else None

    def show(self, scheduled: ScheduledFrame) -> None:
        is_first = self._newest is None
        self._newest, self._encoded_frame = (scheduled, self._encoded_frame), None
        if is_first:
            self._thread.start()
        elif feeder := self._feeder:
            feeder.step()

    def take_universes(self, read: ReadUniverse) -> None:
        """Do nothing: a pixel board gets its levels in rendered frames."""

    def frames_on_strips(self) -> tuple[BoardFrame, ...]:
        waiting = (self._newest[0].frame,) if self._newest and self._link else ()
        return (*self._counters.frames_on_strips.copy(), *waiting)

    def assume_on_strips(self, frames: tuple[BoardFrame, ...]) -> None:
        self._counters.frames_on_strips.extend(frames)

    def hands_over_to(self, board: BoardSettings) -> bool:
        covers_all_leds = (
            bool(board.strings)
            and board.timing == self.board.timing
            and all(map(operator.ge, board.lane_lengths, self.board.lane_lengths))
        )
        return covers_all_leds and self._connection.hands_over_to(board)

    def each_second(self, now_s: float) -> None:
        link = self._link
        self._rate.sample(self._counters.shown, now_s)
        self._connection.each_second(now_s, link.tuning.pace.interval_s if link else 0.0)
        diagnoses = (
            link.tuning.problem if link else None,
            *self._connection.warnings,
            *self._advice(),
        )
        for diagnosis in diagnoses:
            if diagnosis and diagnosis not in self._logged_diagnoses:
                log.warning('Board "%s": %s', self.board.name, diagnosis.message)
        self._logged_diagnoses = diagnoses

    def status(self) -> BoardStatus:
        link, session, counters = self._link, self._connection.session, self._counters
        problem = link.tuning.problem if link else self._thread.fault
        quality = link.tuning.quality if link else None
        return BoardStatus(
            name=self.board.name,
            model=self.board.model.name,
            port=self.board.port,
            device=session.port.path if session else None,
            state="fault" if problem else "ok" if link else "connecting",
            problem=problem,
            fps=self._rate.per_s,
            reachable_fps=(link.tuning.pace if link else pace_of(self.board)).fps,
            frames_shown=counters.shown,
            frames_broken=counters.broken,
            frames_skipped=counters.skipped,
            connections=counters.connections,
            baud=quality.baud if quality else None,
            byte_us=quality.byte_us if quality else None,
            longest_gap_us=quality.longest_gap_us if quality else None,
            transport=session.port.transport if session else None,
            warnings=self._connection.warnings,
            advice=self._advice(),
            packed=bool(link and isinstance(link.tuning.format, PackedFormat)),
        )

    def stop(self, *, go_black: bool) -> None:
        self._go_black = go_black
        self._connection.stop()

    def abort(self) -> None:
        self._connection.abort()

    def join(self, timeout_s: float) -> bool:
        return self._thread.join(timeout_s)

    def _advice(self) -> tuple[Diagnosis, ...]:
        link = self._link
        return (link.tuning.advice,) if link and link.tuning.advice else ()

    def _reset_baud(self) -> None:
        """Try every baud rate again, since the cable may be a new one."""
        self._counters.max_baud = LinkCounters.max_baud

    def _newest_frame(self) -> NewFrame:
        assert self._newest, "the board's thread starts with the first frame"
        return self._newest

    def _stream(self, session: Session) -> None:
        """In the board's thread: send frames until the board is lost or the output stops."""
        first = self._newest_frame()
        link = PixelLink(session, first[0], self._counters)
        feeder = Feeder(link, self._newest_frame, first, self._thread, self._timer)
        self._feeder, self._thread.fault = feeder, None
        log.info('Board "%s" is connected: %s', self.board.name, _describe(session, link))
        self._on_change()
        try:
            feeder.run()
            link.finish(go_black=self._go_black)
        finally:
            self._feeder = None
            self._on_change()


def _describe(session: Session, link: PixelLink) -> str:
    text = f"{link.tuning.board.model.name} at {session.port.path}"
    if quality := link.tuning.quality:
        text += f", {quality.baud:,} baud, {quality.byte_us:.2f} us a byte"
    if isinstance(link.tuning.format, PackedFormat):
        text += ", packed lanes"
    return f"{text}, up to {link.tuning.pace.fps:.1f} fps"
