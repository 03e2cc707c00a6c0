"""The transpose between lanes of bytes and bitplanes, where a byte is one LED bit on every lane.

Eight bytes, one from each lane, make a 64-bit word: a square of 8 x 8 bits. Mirroring the square
in its anti-diagonal turns them into their eight bitplanes, most significant bit first. For lane n
to land on bit n, the bytes must be *interleaved* with lane 7 first.
"""

import numpy as np
from numpy.typing import NDArray

from gateway.hardware.models import LANES

Bytes = NDArray[np.uint8]

_WORD = np.dtype("<u8")
# Swap opposite corners of each 2 x 2, 4 x 4 and 8 x 8 square. These are arrays because numpy
# converts a plain number anew on every call.
_SWAPS = tuple(
    (np.array(distance, _WORD), np.array(corner, _WORD))
    for distance, corner in ((9, 0x0055005500550055), (18, 0x0000333300003333), (36, 0x0F0F0F0F))
)


def column_of_lane(lane: int) -> int:
    """Where the lane's byte stands in each interleaved word."""
    return LANES - 1 - lane


def transpose_in_place(data: Bytes) -> None:
    """Turn interleaved lanes into bitplanes, or back."""
    words = data.view(_WORD)
    differing = np.empty_like(words)
    for distance, corner in _SWAPS:
        np.right_shift(words, distance, differing)
        differing ^= words
        differing &= corner
        words ^= differing
        differing <<= distance
        words ^= differing


def to_lanes(bitplanes: Bytes) -> Bytes:
    """The bytes that each lane's LEDs take, a row for each lane."""
    interleaved = bitplanes.flatten()
    transpose_in_place(interleaved)
    return np.ascontiguousarray(interleaved.reshape(-1, LANES).T[::-1])
