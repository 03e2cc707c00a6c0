"""What the renderer hands to the boards."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True, eq=False)
class BoardFrame:
    """Never changes once made: a writer thread may still hold it many frames later."""

    bitplanes: NDArray[np.uint8]  # flat; bit n of each byte is lane n
    amps: dict[str, float]  # what it draws, by supply
    metered_as: object = None  # stands for the config that `amps` is true of


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    boards: tuple[BoardFrame, ...]  # in config order
    moving: bool  # a pattern or the power limit will change it, even with no new picture
