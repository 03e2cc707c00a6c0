"""What the renderer hands to the outputs: plain bytes for each lane of each board.

Nothing changes these records. They are not frozen, because that makes them slower to create.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Levels = NDArray[Any]  # of 8 bits, or of 16 where a chip has them


@dataclass(slots=True, eq=False)
class BoardFrame:
    """One board's part of a frame. It never changes, as a board's thread may hold it for long."""

    # A row for each lane: the bytes that its LEDs take, padded with black to the longest lane.
    lanes: Bytes
    amps: dict[str, float] = field(default_factory=dict)  # the current that it draws, by supply
    config_token: object = None  # identifies the config under which `amps` was estimated


@dataclass(slots=True, eq=False)
class Frame:
    """What every LED of the rig should show."""

    boards: tuple[BoardFrame, ...]  # in config order
    # A pattern or the power limit will change the next frame, even with no new picture.
    needs_next_frame: bool
