"""The transpose between lanes of bytes and bitplanes, where a byte is one LED bit on eight lanes.

Eight bytes, one from each lane, make a 64-bit word: a square of 8 x 8 bits. Mirroring the square
in its anti-diagonal turns them into their eight bitplanes, most significant bit first. For lane n
to land on bit n, the word must hold lane 7 in its lowest byte.

With sixteen lanes an LED bit takes two bytes: lanes 0 to 7, then lanes 8 to 15.
"""

import numpy as np
from numpy.typing import NDArray

from gateway.render.frame import Bytes

LANES_PER_BYTE = 8
BITS_PER_BYTE = 8

_WORD = np.dtype("<u8")
# Swap opposite corners of each 2 x 2, 4 x 4 and 8 x 8 square. These are arrays because numpy
# converts a plain number anew on every call.
_SWAPS = tuple(
    (np.array(distance, _WORD), np.array(corner, _WORD), np.array(1 + (1 << distance), _WORD))
    for distance, corner in ((9, 0x0055005500550055), (18, 0x0000333300003333), (36, 0x0F0F0F0F))
)


def to_bitplanes(lanes: Bytes) -> Bytes:
    """Encode a row of bytes for each lane. The number of rows is a multiple of eight."""
    # The renderer stores its frames column by column, so `ravel` copies nothing.
    words = lanes.T.ravel().view(_WORD).byteswap()
    _mirror_in_place(words)
    planes = words.view(np.uint8)
    if len(lanes) == LANES_PER_BYTE:
        return planes
    by_port = planes.reshape(-1, len(lanes) // LANES_PER_BYTE, BITS_PER_BYTE)
    return np.stack(list(by_port.swapaxes(0, 1)), axis=2).ravel()


def from_bitplanes(bitplanes: bytes | memoryview | Bytes, lane_count: int = 8) -> Bytes:
    """Decode to a row of bytes for each lane."""
    by_bit = np.frombuffer(bitplanes, np.uint8).reshape(
        -1, BITS_PER_BYTE, lane_count // LANES_PER_BYTE
    )
    words = by_bit.swapaxes(1, 2).flatten().view(_WORD)
    _mirror_in_place(words)
    return words.byteswap().view(np.uint8).reshape(-1, lane_count).T


def _mirror_in_place(words: NDArray[np.uint64]) -> None:
    for distance, corner, to_both_corners in _SWAPS:
        differing = words >> distance
        differing ^= words
        differing &= corner
        differing *= to_both_corners  # adds a copy shifted by `distance`, in one pass
        words ^= differing
