"""Drives all of a gateway's outputs on one clock, and carries them through reloads."""

import math
import time
from collections.abc import Callable, Iterable
from functools import partial

from gateway.config.settings import Settings
from gateway.outputs import kinds
from gateway.outputs.avr.finder import BoardFinder
from gateway.outputs.clock import plan_schedule
from gateway.outputs.output import Output, ScheduledFrame
from gateway.outputs.timer import SharedTimer
from gateway.render.frame import BoardFrame, Frame
from gateway.status import BoardStatus

# At shutdown, outputs get this long to stop, on top of the time that their last frames take.
STOP_MARGIN_S = 1.0
MAX_STOP_S = 4.0
READ_REPORTS_EARLY_S = 0.005  # the frame loop reads boards' reports that are due this soon
PORT_CLOSE_TIMEOUT_S = 0.5  # how long ports get to close once they have been aborted


class OutputManager:
    """Has an output for each board of the config, and tells each when to send its frames.

    The caller passes in the time. `on_change` is called, from an output's thread, when a board
    connects or disconnects.
    """

    def __init__(
        self,
        settings: Settings,
        on_change: Callable[[], None],
        make_output: kinds.OutputFactory | None = None,
        stopwatch: Callable[[], float] = time.perf_counter,
    ) -> None:
        self._stopwatch = stopwatch
        self._on_change = on_change
        self._finder = BoardFinder()
        self._timer = SharedTimer()
        self._make_output = make_output or partial(kinds.make_output, self._finder, self._timer)
        self._outputs: list[Output] = []
        # Outputs that a reload has dropped, and that have not closed yet.
        self._stopping_outputs: list[Output] = []
        self._tick_s = -math.inf  # when the shared clock ticked for the last frame
        self.reconfigure(settings)

    @property
    def interval_s(self) -> float:
        """The shortest time from one frame to the next."""
        return self._schedule.interval_s

    def reconfigure(self, settings: Settings) -> None:
        """Take up a reload. Boards that keep their port stay connected; removed ones go dark."""
        no_signal = settings.no_signal
        self._signal_timeout_s = no_signal.after_s
        self._failsafe_s = None if no_signal.show == "hold" else no_signal.after_s
        self._finder.foreign_ports = kinds.foreign_ports(settings.boards)
        unused = {kinds.connection_key(output.board): output for output in self._outputs}
        self._outputs = []
        for board in settings.boards:
            output = unused.pop(kinds.connection_key(board), None)
            output = output or self._make_output(board, self._on_change)
            # Leave an unchanged board alone, since taking up settings delays its next frame.
            if output.board != board:
                output.board = board
            self._outputs.append(output)
        by_name = {output.board.name: output for output in self._outputs}
        for output in unused.values():
            # A disconnected board cannot be sent black, so its LEDs still draw current.
            if output.pace is None and (successor := by_name.get(output.board.name)):
                successor.assume_on_strips(output.frames_on_strips())
            output.stop(go_black=not any(map(output.hands_over_to, settings.boards)))
            self._stopping_outputs.append(output)
        self.replan()

    def replan(self) -> None:
        """Fit the shared clock to the boards that are connected now."""
        self._schedule = plan_schedule([output.pace for output in self._outputs])

    def held_frames(self) -> list[tuple[BoardFrame, ...]]:
        """For each board, the frames that it may go on showing instead of the next one."""
        return [
            () if delay_s is not None and output.in_step else output.frames_on_strips()
            for output, delay_s in zip(self._outputs, self._schedule.delays_s, strict=True)
        ]

    def show(self, frame: Frame, tick_s: float) -> None:
        """Hand each output its part of the frame, timed so that all latch together."""
        # The clock starts when every part is encoded, so that no board waits for another's turn.
        encoding_s = self._stopwatch()
        for output, part in zip(self._outputs, frame.boards, strict=True):
            output.encode(part)
        tick_s += self._stopwatch() - encoding_s
        schedule = self._schedule
        self._tick_s = tick_s = schedule.next_tick_s(self._tick_s, tick_s)
        for output, part, delay_s in zip(
            self._outputs, frame.boards, schedule.delays_s, strict=True
        ):
            start_s = tick_s + (delay_s or 0.0)
            retry_s = start_s if delay_s is None else start_s + schedule.retry_after_s
            output.show(ScheduledFrame(part, output.board, self._failsafe_s, start_s, retry_s))
        # Read the boards' reports on the last frame here, so the timer's thread can stay asleep.
        self._timer.run_due(within_s=READ_REPORTS_EARLY_S)

    def take_universes(self, universe: Callable[[int], tuple[bytes, float]], now_s: float) -> None:
        """Offer the consoles' levels. `universe` gives one's levels, and when they came."""

        def read(number: int) -> tuple[bytes, float]:
            levels, heard_s = universe(number)
            return levels, heard_s + self._signal_timeout_s - now_s

        for output in self._outputs:
            output.take_universes(read)

    def each_second(self, now_s: float) -> None:
        self._stopping_outputs = [output for output in self._stopping_outputs if not output.join(0)]
        for output in (*self._outputs, *self._stopping_outputs):
            output.each_second(now_s)
        self.replan()

    def status(self) -> tuple[BoardStatus, ...]:
        return tuple(output.status() for output in self._outputs)

    def stop(self) -> None:
        """Finish the frames in flight, then hold or go black as `no_signal` says."""
        outputs = (*self._outputs, *self._stopping_outputs)
        frame_s = max((pace.interval_s for output in outputs if (pace := output.pace)), default=0)
        for output in self._outputs:
            output.stop(go_black=self._failsafe_s is not None)
        # Two frames may be in flight, and a black one may follow.
        _join(outputs, min(STOP_MARGIN_S + 3 * frame_s, MAX_STOP_S))
        for output in outputs:
            output.abort()
        give_up_s = time.monotonic() + PORT_CLOSE_TIMEOUT_S
        self._finder.close(PORT_CLOSE_TIMEOUT_S)
        _join(outputs, give_up_s - time.monotonic())


def _join(outputs: Iterable[Output], timeout_s: float) -> None:
    give_up_s = time.monotonic() + timeout_s
    for output in outputs:
        output.join(max(give_up_s - time.monotonic(), 0))
