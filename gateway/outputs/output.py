"""The interface through which the manager drives every kind of board."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from gateway.config.settings import BoardSettings
from gateway.hardware.pace import Pace
from gateway.render.frame import BoardFrame
from gateway.status import BoardStatus

# Gives a universe's merged console levels, and for how many more seconds they count as live.
ReadUniverse = Callable[[int], tuple[bytes, float]]


@dataclass(slots=True, eq=False)
class ScheduledFrame:
    """One board's frame, with the settings that it was rendered for and the time to send it.

    It is never changed (freezing it would cost time).
    """

    frame: BoardFrame
    board: BoardSettings
    failsafe_s: float | None = None  # the board goes black after this much silence; None: it holds
    start_s: float = 0.0  # when to send it, so that all boards latch together
    retry_s: float = 0.0  # when to send it if the start was missed and no newer frame has come


class Output(Protocol):
    """One board of the config. Only `join` may block: all other waiting is done in a thread."""

    board: BoardSettings  # the manager replaces it on a reload that keeps the connection

    @property
    def pace(self) -> Pace | None:
        """Its timing on the shared clock. None while it is disconnected, or has no use for it."""

    @property
    def in_step(self) -> bool:
        """Whether its last frame went out whole and on time."""

    def encode(self, frame: BoardFrame) -> None:
        """Get a frame ready for the `show` that follows."""

    def show(self, scheduled: ScheduledFrame) -> None:
        """Send a frame at its time. The first call starts the search for the board."""

    def take_universes(self, read: ReadUniverse) -> None:
        """Read whole universes, if it sends any. Called for each console frame, with no delay."""

    def frames_on_strips(self) -> tuple[BoardFrame, ...]:
        """Every frame that its LEDs may be showing, for the power limit."""

    def assume_on_strips(self, frames: tuple[BoardFrame, ...]) -> None:
        """Count frames that an earlier output left on this board's LEDs."""

    def hands_over_to(self, board: BoardSettings) -> bool:
        """Whether an output for `board` would take over this very device, and all of its LEDs."""

    def each_second(self, now_s: float) -> None:
        """Update rates, and watch for a hung device."""

    def status(self) -> BoardStatus: ...

    def stop(self, *, go_black: bool) -> None:
        """Begin to stop: finish the frame in flight, go black if asked, and close the device."""

    def abort(self) -> None:
        """Stop waiting for a device that does not answer, and close it."""

    def join(self, timeout_s: float) -> bool:
        """Wait for it to stop. Returns whether it has."""
