"""Keeps every frame within each supply's budget, across lanes and boards."""

from collections.abc import Iterable, Sequence

from gateway.config.settings import Settings
from gateway.render.bitplanes import Bytes
from gateway.render.frame import BoardFrame
from gateway.render.meter import Meter
from gateway.render.supply import HeldAmps, Load, Supply
from gateway.render.wiring import Wiring

STUCK_AFTER_S = 1.0  # a board that holds one frame this long is absent, not slow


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
        self._held_since_s: dict[tuple[int, BoardFrame], float] = {}

    @property
    def settled(self) -> bool:
        return all(supply.settled for supply in self.supplies)

    def limit(
        self, batches: Sequence[Bytes], now_s: float, held: Sequence[Sequence[BoardFrame]]
    ) -> None:
        """Dim each batch's interleaved lanes in place, as far as needed."""
        for meter, interleaved in zip(self._meters, batches, strict=True):
            meter.measure(interleaved)
        since_s = self._held_since_s = {
            (board_index, frame): self._held_since_s.get((board_index, frame), now_s)
            for board_index, frames in enumerate(held)
            for frame in frames
        }
        held_amps = _most_amps(since_s)
        stuck_amps = _most_amps(key for key in since_s if now_s - since_s[key] >= STUCK_AFTER_S)
        scales = {s.name: s.limit(now_s, held_amps, stuck_amps) for s in self.supplies}
        for meter, interleaved in zip(self._meters, batches, strict=True):
            meter.dim(interleaved, scales)

    def amps_of(self, board_index: int) -> dict[str, float]:
        """What the board's part of the last frame draws, by supply."""
        loads = self._loads_of_board[board_index]
        return {load.supply: load.idle_amps + load.light_amps for load in loads}


def _most_amps(frames: Iterable[tuple[int, BoardFrame]]) -> HeldAmps:
    most: dict[tuple[int, str], float] = {}
    for board_index, frame in frames:
        for supply, amps in frame.amps.items():
            most[board_index, supply] = max(amps, most.get((board_index, supply), 0.0))
    return most
