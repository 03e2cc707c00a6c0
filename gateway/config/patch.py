"""Which console channel drives which LED. An address is universe * 512 + channel - 1."""

import numpy as np
from numpy.typing import NDArray

from gateway.config.settings import Settings, StringSettings

UNIVERSE_CHANNELS = 512

Indices = NDArray[np.intp]


def channel_addresses(string: StringSettings, offsets: Indices | None = None) -> Indices:
    """The address of each of the string's channels (R, G, B, R, ...), or of those at `offsets`."""
    if offsets is None:
        offsets = np.arange(string.channel_count)
    start = string.channel - 1
    if string.channels_per_universe is None:
        size = string.channels_per_pixel
        in_first = (UNIVERSE_CHANNELS - start) // size * size
        in_others = UNIVERSE_CHANNELS // size * size
    else:
        in_first = string.channels_per_universe - start
        in_others = string.channels_per_universe
    universes_on, channel = np.divmod(offsets - in_first, in_others)
    spilled = (universes_on + 1) * UNIVERSE_CHANNELS + channel
    return string.universe * UNIVERSE_CHANNELS + np.where(
        offsets < in_first, start + offsets, spilled
    )


def universes_of(string: StringSettings) -> range:
    first, last = channel_addresses(string, np.array([0, string.channel_count - 1]))
    return range(first // UNIVERSE_CHANNELS, last // UNIVERSE_CHANNELS + 1)


def mapped_universes(settings: Settings) -> tuple[int, ...]:
    """Every universe that a string reads, ascending. Its place here is its row of levels."""
    return tuple(sorted({each for string in settings.strings for each in universes_of(string)}))


def positions_of_leds(string: StringSettings) -> Indices:
    """For each LED along the wire, its place in reading order: after `reverse` and `zigzag`."""
    position = np.arange(string.pixels)
    if string.reverse:
        position = string.pixels - 1 - position
    if string.zigzag:
        run, along = np.divmod(position, string.zigzag)
        run_start = run * string.zigzag
        run_length = np.minimum(string.zigzag, string.pixels - run_start)
        position = np.where(run % 2, run_start + run_length - 1 - along, position)
    return position


def console_pixels_of_leds(string: StringSettings) -> Indices:
    """For each LED along the wire, the console pixel that it shows."""
    return positions_of_leds(string) // string.group
