"""What the three protocols' inputs share: admission, counting, and reading batches."""

import math
from collections.abc import Callable
from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network

from gateway.protocols.errors import MAX_DATAGRAM_BYTES, BadPacket
from gateway.universes.arrival import DEMO_HOST, Batch, Origin
from gateway.universes.sender import Sender
from gateway.universes.shortcut import Shortcut, open_shortcut
from gateway.universes.tally import Tally

_RETRY_S = 1.0


class Intake:
    def __init__(self, tally: Tally, levels_at: int = 0, sequence_at: int = 0) -> None:
        """The offsets are those of a data packet, for a protocol that has universes."""
        self._offsets_in_packet = levels_at, sequence_at
        self.on_data: Callable[[str], None] | None = None  # told the host of each data packet
        self._tally = tally
        self._is_allowed: Callable[[str], bool] | None = None
        self._shortcut: Shortcut | None = None
        self._candidate: Sender | None = None  # for a shortcut: it has just ended a frame
        self._retry_s = -math.inf

    def allow_from(self, networks: tuple[IPv4Network, ...] | None) -> None:
        @lru_cache(maxsize=256)
        def is_allowed(host: str) -> bool:
            return host == DEMO_HOST or any(IPv4Address(host) in each for each in networks or ())

        self._is_allowed = None if networks is None else is_allowed

    def allows(self, host: str) -> bool:
        return self._is_allowed is None or self._is_allowed(host)

    @property
    def nap_s(self) -> float:
        """How long to let datagrams gather, since that would not delay any frame."""
        shortcut = self._shortcut
        return shortcut.nap_s if shortcut and shortcut.sender.shortcut else 0.0

    def receive(self, datagram: bytes, origin: Origin, at_s: float) -> None:
        self._tally.packets += 1
        if self._is_allowed and not self._is_allowed(origin.host):
            self._tally.refuse("not_allowed", origin.host, at_s)
        elif len(datagram) > MAX_DATAGRAM_BYTES:
            self._tally.dropped["oversized"] += 1
        else:
            try:
                self._handle(datagram, origin, at_s)
            except BadPacket as bad:
                self._tally.dropped[bad.reason] += 1

    def receive_batch(self, batch: Batch) -> None:
        """The same as `receive` for each datagram in turn, only faster."""
        index, count = self._take_in_bulk(batch, 0), len(batch.sizes)
        while index < count:
            datagram, origin, at_s = batch.unpack(index)
            is_expected = self._shortcut and self._shortcut.expects(datagram)
            if is_expected and (taken := self._take_in_bulk(batch, index)):
                index += taken
                continue
            self._candidate = None
            self.receive(datagram, origin, at_s)
            if self._candidate:
                self._offer_shortcut(self._candidate, at_s)
            index += 1

    def _take_in_bulk(self, batch: Batch, start: int) -> int:
        shortcut = self._shortcut
        if shortcut is None:
            return 0
        if shortcut.sender.shortcut is not shortcut:
            if not shortcut.frames:
                self._retry_s = shortcut.ended_s + _RETRY_S
            self._shortcut = None
            return 0
        taken = shortcut.take(batch, start)
        self._tally.packets += taken
        return taken

    def _offer_shortcut(self, sender: Sender, at_s: float) -> None:
        is_steady = sender.framer.is_steady and sender.sequences.is_settled
        if is_steady and self._shortcut is None and at_s >= self._retry_s:
            self._shortcut = open_shortcut(sender, *self._offsets_in_packet)
            if self._shortcut is None:
                self._retry_s = at_s + _RETRY_S

    def _handle(self, datagram: bytes, origin: Origin, at_s: float) -> None:
        raise NotImplementedError
