"""Where each string's bytes lie among the interleaved lanes of a few boards."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from gateway.config.settings import BoardSettings, StringSettings
from gateway.hardware.models import LANES
from gateway.render.bitplanes import column_of_lane

# Small boards are rendered together, to save calls. Past this size the work leaves the cache.
BATCH_BYTES = 128 * 1024


@dataclass(frozen=True)
class WiredString:
    index: int  # among all of the config's strings
    board_index: int
    settings: StringSettings
    words: slice  # those that hold its lit LEDs

    @property
    def column(self) -> int:
        return column_of_lane(self.settings.lane)

    def part_of(self, interleaved: NDArray[Any]) -> NDArray[Any]:
        """A view of its share of an array laid out like the batch's bytes: a row for each LED."""
        lane = interleaved.reshape(-1, LANES)[self.words, self.column]
        return lane.reshape(self.settings.pixels, -1)


@dataclass(frozen=True)
class Wiring:
    """A batch of boards, end to end."""

    strings: tuple[WiredString, ...]
    board_spans: dict[int, slice]  # the bytes of each, by its index in the config
    byte_count: int


def wire_in_batches(boards: Sequence[BoardSettings]) -> Iterator[Wiring]:
    strings: list[WiredString] = []
    spans: dict[int, slice] = {}
    byte_count = string_index = 0
    for board_index, board in enumerate(boards):
        if spans and byte_count + board.frame_bytes > BATCH_BYTES:
            yield Wiring(tuple(strings), spans, byte_count)
            strings, spans, byte_count = [], {}, 0
        for string, first_lane_byte in zip(board.strings, board.first_lane_bytes, strict=True):
            first = byte_count // LANES + first_lane_byte
            words = slice(first, first + string.pixels * string.bytes_per_led)
            strings.append(WiredString(string_index, board_index, string, words))
            string_index += 1
        spans[board_index] = slice(byte_count, byte_count + board.frame_bytes)
        byte_count += board.frame_bytes
    yield Wiring(tuple(strings), spans, byte_count)
