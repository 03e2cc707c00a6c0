"""What Art-Net and sACN share: a table of senders, and reading the steady ones in bulk."""

import math
from abc import ABC
from typing import Generic

from gateway.sources.network.counters import InputCounters
from gateway.sources.network.datagrams import DatagramBatch, Origin
from gateway.sources.network.handler import ProtocolHandler
from gateway.sources.network.merging.mixer import Mixer
from gateway.sources.network.packet import LevelsPacket
from gateway.sources.network.senders.sender import Sender, SenderRules
from gateway.sources.network.senders.table import Key, SenderTable


class UniverseHandler(ProtocolHandler, Generic[Key], ABC):
    """A handler for a protocol that sends universes."""

    def __init__(self, rules: SenderRules, mixer: Mixer, counters: InputCounters) -> None:
        super().__init__(rules.protocol, counters)
        self.senders: SenderTable[Key] = SenderTable(rules, mixer, counters)
        self._mixer = mixer
        self._obeys_sync = True
        self._may_read_in_bulk = True
        # The senders that are read in bulk, or were until lately.
        self._bulk_senders: list[Sender] = []
        # The sender whose frame the latest datagram completed.
        self._between_frames: Sender | None = None

    def obey_sync(self, is_on: bool) -> None:
        """Say whether frames wait for sync packets."""
        if is_on == self._obeys_sync:
            return
        self._obeys_sync = is_on
        for sender in self.senders:
            sender.stop_bulk()  # its next packets must be looked at one by one, under the new rule
            sender.stop_waiting_for_sync()

    @property
    def coalesce_delay_s(self) -> float:
        # Never sleep while changed levels wait to be shown.
        if self._mixer.has_changed or not self._bulk_senders:
            return 0.0
        shortest_s = math.inf
        for sender in self._bulk_senders:
            shortest_s = min(shortest_s, sender.coalesce_delay_s)
        return shortest_s if shortest_s < math.inf else 0.0

    def receive_batch(self, batch: DatagramBatch) -> None:
        """The same as `receive` for each datagram in turn, only faster."""
        index, count = 0, len(batch.sizes)
        self._counters.count_packets(count)
        if len(self._bulk_senders) == 1 and self._may_read_in_bulk:
            index = self._bulk_senders[0].receive_batch(batch, 0)
        while index < count:
            datagram, origin, at_s = batch.unpack(index)
            sender = self._sender_expecting(datagram, origin) if self._bulk_senders else None
            if sender and (taken := sender.receive_batch(batch, index)):
                index += taken
                continue
            self._between_frames = None
            self._receive_counted(datagram, origin, at_s)
            if (sender := self._between_frames) and sender.start_bulk():
                self._bulk_senders = [each for each in self.senders if each.reads_in_bulk]
            index += 1

    def _is_mapped(self, packet: LevelsPacket) -> bool:
        """Whether the config reads the packet's universe. If not, the packet is counted."""
        if packet.universe in self._mixer.rows:
            return True
        self._counters.record_unmapped(self.protocol, packet.universe, packet.origin, packet.at_s)
        return False

    def _sender_unless_duplicate(self, sender: Sender, packet: LevelsPacket) -> Sender | None:
        """The sender, or None if the packet is a copy that came by a second interface."""
        if self.senders.is_copy_from_second_interface(sender, packet):
            self._counters.count_drop("duplicate")
            return None
        return sender

    def _sender_expecting(self, datagram: bytes, origin: Origin) -> Sender | None:
        for sender in self._bulk_senders:
            if sender.expects(datagram, origin) and self._may_read_in_bulk:
                return sender
        return None
