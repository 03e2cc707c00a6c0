"""Keeps every frame within each supply's budget, across lanes and boards."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gateway.config.settings import Settings
from gateway.render.bitplanes import Bytes
from gateway.render.frame import BoardFrame
from gateway.render.meter import Meter, amps_of_old_frame
from gateway.render.supply import HeldAmps, Load, Supply
from gateway.render.wiring import Wiring

STUCK_AFTER_S = 1.0  # a board that holds one frame this long is absent, not slow


class _Held(NamedTuple):
    board_index: int
    amps: dict[str, float]
    since_s: float


class PowerLimiter:
    def __init__(self, settings: Settings, wirings: Sequence[Wiring]) -> None:
        loads: dict[str, list[Load]] = {supply.name: [] for supply in settings.supplies}
        self._meters = [Meter(wiring, frozenset(loads)) for wiring in wirings]
        self._loads_of_board: list[list[Load]] = [[] for _ in settings.boards]
        for meter in self._meters:
            for load in meter.loads:
                loads[load.supply].append(load)
                self._loads_of_board[load.board_index].append(load)
        self.supplies = [Supply(s.name, s.amps, loads[s.name]) for s in settings.supplies]
        self._boards = settings.boards
        self._stamp = object()
        self._held: dict[tuple[int, BoardFrame], _Held] = {}

    @property
    def settled(self) -> bool:
        return all(supply.settled for supply in self.supplies)

    def limit(
        self, batches: Sequence[Bytes], now_s: float, held: Sequence[Sequence[BoardFrame]]
    ) -> None:
        """Dim each batch's interleaved lanes in place, as far as needed."""
        for meter, interleaved in zip(self._meters, batches, strict=True):
            meter.measure(interleaved)
        self._held = {
            (index, frame): self._held.get((index, frame)) or self._hold(index, frame, now_s)
            for index, frames in enumerate(held)
            for frame in frames
        }
        holds = self._held.values()
        held_amps = _most_amps(holds)
        stuck_amps = _most_amps(each for each in holds if now_s - each.since_s >= STUCK_AFTER_S)
        scales = {s.name: s.limit(now_s, held_amps, stuck_amps) for s in self.supplies}
        for meter, interleaved in zip(self._meters, batches, strict=True):
            meter.dim(interleaved, scales)

    def metered(self, board_index: int, bitplanes: Bytes) -> BoardFrame:
        """The board's part of the last frame, with what it draws."""
        loads = self._loads_of_board[board_index]
        amps = {load.supply: load.idle_amps + load.light_amps for load in loads}
        return BoardFrame(bitplanes, amps, self._stamp)

    def _hold(self, board_index: int, frame: BoardFrame, now_s: float) -> _Held:
        if frame.metered_as is self._stamp:
            return _Held(board_index, frame.amps, now_s)
        amps = amps_of_old_frame(self._boards[board_index], frame.bitplanes)
        return _Held(board_index, amps, now_s)


def _most_amps(holds: Iterable[_Held]) -> HeldAmps:
    most: dict[tuple[int, str], float] = {}
    for board_index, amps_by_supply, _ in holds:
        for supply, amps in amps_by_supply.items():
            most[board_index, supply] = max(amps, most.get((board_index, supply), 0.0))
    return most
