"""Reads a steady sender's frames in bulk, at a cost that hardly depends on their size.

Such a sender's next frame is its last one over again, but for the levels and the sequence
numbers. So its headers are known in advance, and a whole run of datagrams is checked with one
comparison. Nothing here knows of senders or the mixer: batches go in, and frames come out.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gateway.sources.network.datagrams import DatagramBatch, Origin
from gateway.sources.network.frames.timing import FrameTiming
from gateway.sources.network.packet import BulkFrame, LevelsPacket

# Sleeping while a burst arrives lets one read take many packets.
_MAX_COALESCE_DELAY_S = 0.002
_SINGLE_SLEEP_S = 0.0005  # if no more than this time is left of a frame, sleep until it ends
_MIN_COALESCED_PACKETS = 16  # fewer packets than this are not worth a sleep


class HeaderLayout(NamedTuple):
    """Where a protocol's data packet has its levels and its sequence number."""

    levels_at: int
    sequence_at: int


class ExpectedFrame(NamedTuple):
    """The next frame's packets without their levels, as bytes to compare with a batch's arrays."""

    headers: bytearray
    header_bytes: int
    sizes: bytes
    origins: bytes


def count_expected(expected: ExpectedFrame, place: int, batch: DatagramBatch, start: int) -> int:
    """How many datagrams from `start` on are the frame's packets from `place` on.

    To save time it halves the run until it matches, so the answer may be too low.
    """
    count = min(len(batch.sizes) - start, len(expected.sizes) // 4 - place)
    while count:
        run = slice(start, start + count)
        headers = batch.datagrams[run, : expected.header_bytes].tobytes()
        origins = batch.origins[run]
        if (
            expected.headers.startswith(headers, place * expected.header_bytes)
            and expected.sizes.startswith(batch.sizes[run].tobytes(), place * 4)
            and expected.origins.startswith(origins.tobytes(), place * origins.itemsize)
        ):
            break
        count //= 2
    return count


class BulkReader:
    """Collects frames that repeat `template` from batches of datagrams."""

    def __init__(
        self,
        template: tuple[LevelsPacket, ...],
        layout: HeaderLayout,
        successors: bytes,
        timing: FrameTiming,
    ) -> None:
        """`successors` maps each sequence number to the one that comes a frame later."""
        self.template = template
        # The sequence numbers of the last whole frame.
        self.numbers = bytes(packet.number for packet in template)
        # When the last whole frame's packets came.
        self.last_times_s = np.array([packet.at_s for packet in template])
        self.frames = 0
        self.packets_received = 0  # packets of the current frame
        self.deadline_s = math.inf  # of the current frame
        self.is_late = False  # a packet of the current frame came after the deadline
        self._layout = layout
        self._successors = successors
        self._wait_s = timing.wait_s
        self._until_end_s = np.array([timing.until_end_s.get(p.universe, 0.0) for p in template])
        self._expected = _expected_frame(template, layout.levels_at)
        self._expect_next_numbers()
        self._levels = np.zeros((len(template), max(len(p.levels) for p in template)), np.uint8)
        self._times_s = np.zeros(len(template))

    @property
    def is_whole(self) -> bool:
        return self.packets_received == len(self.template)

    @property
    def last_arrival_s(self) -> float:
        """When the latest packet of the current frame came."""
        return self._times_s.item(self.packets_received - 1)

    @property
    def coalesce_delay_s(self) -> float:
        """Seconds to sleep in mid-frame so that packets accumulate, without delaying the frame."""
        left_s: float = self._until_end_s.item(self.packets_received - 1)
        if left_s < _SINGLE_SLEEP_S:
            return left_s
        delay_s = min(left_s / 2, _MAX_COALESCE_DELAY_S)
        will_come = (len(self.template) - self.packets_received) * delay_s / left_s
        return delay_s if will_come >= _MIN_COALESCED_PACKETS else 0.0

    def expects(self, datagram: bytes, origin: Origin) -> bool:
        """Whether this looks like the next packet. It is much cheaper than a `read` that fails."""
        header_bytes = self._layout.levels_at
        return (
            self._expected.headers.startswith(
                datagram[:header_bytes], self.packets_received * header_bytes
            )
            and not self.is_whole
            and origin == self.template[self.packets_received].origin
        )

    def read(self, batch: DatagramBatch, start: int) -> int:
        """Add the expected datagrams from `start` on to the frame. Returns how many there were."""
        count = count_expected(self._expected, self.packets_received, batch, start)
        if not count:
            return 0
        first, self.packets_received = self.packets_received, self.packets_received + count
        places, run = slice(first, self.packets_received), slice(start, start + count)
        levels_at = self._layout.levels_at
        self._levels[places] = batch.datagrams[run, levels_at : levels_at + self._levels.shape[1]]
        self._times_s[places] = batch.times_s[run]
        if first == 0:
            self.deadline_s = self._times_s.item(0) + self._until_end_s.item(0) + self._wait_s
        # Rule out lateness with one cheap upper bound before checking every packet.
        if (
            self._times_s.item(self.packets_received - 1) + self._until_end_s.item(first)
            > self.deadline_s
        ):
            ends_s = self._times_s[places] + self._until_end_s[places]
            self.is_late = bool(ends_s.max() > self.deadline_s)
        return count

    def take_frame(self) -> BulkFrame:
        """The whole frame, whose arrays are valid until the next `read`."""
        self.frames += 1
        self.packets_received, self.deadline_s = 0, math.inf
        self._times_s, self.last_times_s = self.last_times_s, self._times_s
        self.numbers = self.numbers.translate(self._successors)
        self._expect_next_numbers()
        return BulkFrame(self.template, self._levels, self.last_times_s)

    def unfinished_packets(self) -> Iterator[LevelsPacket]:
        """What has come of the current frame, as single packets."""
        for place, old in enumerate(self.template[: self.packets_received]):
            levels = self._levels[place, : len(old.levels)].tobytes()
            number = self._successors[self.numbers[place]]
            yield old.copy_for_later_frame(number, levels, self._times_s.item(place))

    def _expect_next_numbers(self) -> None:
        levels_at, sequence_at = self._layout
        self._expected.headers[sequence_at::levels_at] = self.numbers.translate(self._successors)


def _expected_frame(template: tuple[LevelsPacket, ...], header_bytes: int) -> ExpectedFrame:
    return ExpectedFrame(
        headers=bytearray().join(packet.datagram[:header_bytes] for packet in template),
        header_bytes=header_bytes,
        sizes=np.array([len(packet.datagram) for packet in template], np.uint32).tobytes(),
        origins=b"".join(packet.origin.packed for packet in template),
    )
