"""The frame loop: renders the newest picture and hands it to the boards, as fast as they allow."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from twisted.internet.defer import Deferred
from twisted.internet.interfaces import IDelayedCall, IReactorTime

from gateway.hardware.pace import TARGET_FPS
from gateway.outputs.manager import OutputManager
from gateway.rate import Rate
from gateway.render.frame import Frame

PICTURE_STILL_AFTER_S = 0.1  # with no frame for this long, the picture counts as still
LOOP_STALLED_AFTER_S = 5.0
TIMER_TOLERANCE_S = 0.001
# Other work does not start this near to an expected frame, before it or after it.
RESERVED_SHARE_OF_PERIOD = 0.25

FrameWatcher = Callable[[Frame], None]


class FrameLoop:
    """Decides when to make a frame. `render` makes the one for a given time."""

    latest_frame: Frame

    def __init__(
        self, clock: IReactorTime, render: Callable[[float], Frame], outputs: OutputManager
    ) -> None:
        self.count = 0
        self.rate = Rate()
        self._clock = clock
        self._render = render
        self._outputs = outputs
        self._watchers: list[FrameWatcher] = []
        self._last_frame_s = self._boards_ready_s = float("-inf")
        self._timer: IDelayedCall | None = None
        self._ignores_requests = False

    def request(self) -> None:
        """Show the newest picture: now if the boards are ready, or else as soon as they are."""
        if self._ignores_requests:
            return
        wait_s = self._boards_ready_s - self._clock.seconds()
        if wait_s <= 0:
            self.show_now()
        elif self._timer is None:
            self._timer = self._clock.callLater(wait_s, self.show_now)
        elif self._timer.getTime() > self._boards_ready_s + TIMER_TOLERANCE_S:
            self._timer.reset(wait_s)

    def show_now(self) -> None:
        """Render a frame and send it, whether or not the boards have finished the last one."""
        if self._timer:
            self.cancel()
        now_s = self._clock.seconds()
        # Ignore requests while rendering. `ignoring_requests` would do that too, but would add 2%
        # to the cost of a small rig's frame.
        ignored_before, self._ignores_requests = self._ignores_requests, True
        try:
            frame = self._render(now_s)
        finally:
            self._ignores_requests = ignored_before
        self._outputs.show(frame, self._clock.seconds())
        self.latest_frame, self._last_frame_s = frame, now_s
        self.count += 1
        # Count from when this frame was due, or each timer's lateness would lower the frame rate.
        interval_s = self._outputs.interval_s
        waited_for_boards = 0 <= now_s - self._boards_ready_s < interval_s / 8
        self._boards_ready_s = (self._boards_ready_s if waited_for_boards else now_s) + interval_s
        if frame.needs_next_frame:
            self._timer = self._clock.callLater(max(interval_s, 1 / TARGET_FPS), self.show_now)
        if self._watchers:
            self._tell_watchers()

    def follow_new_config(self) -> None:
        """Bring `latest_frame` up to date at once, and the boards with the next frame that comes.

        A frame sent between two of a console's would keep the boards busy when the second came.
        """
        if self._is_still():
            self.show_now()
            return
        with self.ignoring_requests():
            self.latest_frame = self._render(self._clock.seconds())
        self._timer = self._timer or self._clock.callLater(PICTURE_STILL_AFTER_S, self.show_now)
        self._tell_watchers()

    def reserved_for_s(self) -> float:
        """How much longer the time is reserved for a frame that is about to come, or else 0.

        Frames are expected at their measured rate. Any thread may call this.
        """
        if self.rate.per_s * PICTURE_STILL_AFTER_S < 1:
            return 0.0
        period_s = 1 / self.rate.per_s
        due_in_s = self._last_frame_s + period_s - self._clock.seconds()
        margin_s = RESERVED_SHARE_OF_PERIOD * period_s
        return due_in_s + margin_s if abs(due_in_s) < margin_s else 0.0

    async def wait_for_next(self) -> None:
        """Return when a frame has just been sent, or when the picture is still."""
        if self._is_still():
            return
        sent: Deferred[Frame | None] = Deferred()
        self.watch(sent.callback)
        give_up = self._clock.callLater(PICTURE_STILL_AFTER_S, sent.callback, None)
        if await sent:
            give_up.cancel()
        self.unwatch(sent.callback)

    @contextmanager
    def ignoring_requests(self) -> Iterator[None]:
        """Ignore requests for a frame, during work that ends by making one anyway."""
        before, self._ignores_requests = self._ignores_requests, True
        try:
            yield
        finally:
            self._ignores_requests = before

    def cancel(self) -> None:
        """Drop the frame that is waiting for its time, if there is one."""
        if self._timer and self._timer.active():
            self._timer.cancel()
        self._timer = None

    def each_second(self, now_s: float) -> None:
        """Measure the rate, and repeat a still picture to repair noise or a replugged strip."""
        self.rate.sample(self.count, now_s)
        if self._is_still():
            self.request()

    def _is_still(self) -> bool:
        return self._clock.seconds() - self._last_frame_s > PICTURE_STILL_AFTER_S

    def is_alive(self) -> bool:
        """Whether a frame was made lately. Even a still picture makes one each second."""
        return self._clock.seconds() - self._last_frame_s < LOOP_STALLED_AFTER_S

    def watch(self, watcher: FrameWatcher) -> None:
        """Call `watcher` with each frame, after the boards have been given it."""
        self._watchers.append(watcher)

    def unwatch(self, watcher: FrameWatcher) -> None:
        if watcher in self._watchers:
            self._watchers.remove(watcher)

    def _tell_watchers(self) -> None:
        for watcher in tuple(self._watchers):
            watcher(self.latest_frame)
