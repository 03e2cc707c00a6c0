"""One console or program: its packets are checked, gathered into frames and held for its sync."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from gateway.sources.network.counters import InputCounters
from gateway.sources.network.datagrams import DatagramBatch, Origin, ProtocolName
from gateway.sources.network.frames.assembler import FrameAssembler
from gateway.sources.network.frames.timing import MAX_PERIOD_S
from gateway.sources.network.merging.layer import SenderId
from gateway.sources.network.merging.mixer import Mixer
from gateway.sources.network.packet import LevelsPacket
from gateway.sources.network.senders.buffer import FrameBuffer
from gateway.sources.network.senders.bulk import BulkReader, HeaderLayout
from gateway.sources.network.senders.sequence import SequenceTracker
from gateway.sources.network.senders.stream import UniverseStream
from gateway.sources.rows import Rows, as_index

_FORGET_UNIVERSE_S = 60.0  # a universe that is left out for this long no longer holds up frames
_TERMINATION_WAIT_S = 0.1  # for a source that ends one universe to end its others too
_BULK_RETRY_S = 1.0  # the delay before trying bulk reading again, after it failed or did not last


class SenderRules(NamedTuple):
    """What differs between an Art-Net sender and an sACN source."""

    protocol: ProtocolName
    layout: HeaderLayout
    timeout_s: float  # silence after which a sender leaves a universe's merge
    sync_timeout_s: float  # time without a sync packet after which frames stop waiting for one
    sequence_memory_s: float  # silence after which any sequence number is accepted


class Sender:
    """Owns one sender's state: it checks the packets, and hands whole frames to the mixer.

    While the sender is steady, a BulkReader takes its packets and the state of each universe is not
    updated. The methods that need it bring it up to date, so callers see no difference.
    """

    def __init__(
        self, first: LevelsPacket, rules: SenderRules, mixer: Mixer, counters: InputCounters
    ) -> None:
        self.id = SenderId(rules.protocol, first.at_s)
        self.latest_packet = first  # its latest packet that was not read in bulk
        self.heard_s = first.at_s
        self.packets = 0
        self.universe_count = 0  # how many universes it is sending now
        self._rules = rules
        self._mixer = mixer
        self._counters = counters
        self._arrivals = counters.universes.arrivals
        self._streams: dict[int, UniverseStream] = {}
        self._sequences = SequenceTracker(rules.protocol == "artnet", counters.count_lost)
        self._assembler = FrameAssembler()
        self._buffer = FrameBuffer(self._assembler, self._show)
        self._terminated_universes: set[int] = set()
        self._termination_due_s = math.inf
        self._bulk: BulkReader | None = None
        self._bulk_rows: Rows | None = None  # each bulk packet's row in the mixer, once looked up
        # Frames read in bulk that `_streams` and `_sequences` do not know of yet.
        self._bulk_frames = 0
        self._bulk_retry_s = -math.inf

    # Facts about this sender, for the status and the diagnoses

    @property
    def host(self) -> str:
        return self.latest_packet.origin.host

    @property
    def universes(self) -> list[int]:
        """The universes that it is sending now."""
        return [universe for universe, stream in self._streams.items() if stream.is_live]

    @property
    def synchronised_until_s(self) -> float:
        return self._buffer.synchronised_until_s

    @property
    def overwritten_packets(self) -> int:
        """How many packets were replaced by a later frame's while they waited for sync."""
        return self._buffer.overwritten_packets

    @property
    def is_gone(self) -> bool:
        return not self._streams

    @property
    def due_s(self) -> float:
        """When `advance` must be called, if no more packets come."""
        due_s = self._buffer.due_s((self._bulk or self._assembler).deadline_s)
        return min(due_s, self._termination_due_s) if self._terminated_universes else due_s

    def origin_of(self, universe: int, physical: int) -> Origin | None:
        """Where its packets for this universe and input port come from. None if it sends none."""
        stream = self._streams.get(universe)
        if stream and stream.is_live and stream.last.physical == physical:
            return stream.last.origin
        return None

    def is_sending(self, universe: int) -> bool:
        return universe in self._streams and self._streams[universe].is_live

    def is_changing_ports(self, universe: int) -> bool:
        return self._streams[universe].is_port_new

    def last_heard_s(self, universe: int) -> float:
        return self.heard_s if self._bulk else self._streams[universe].last.at_s

    def last_packet(self, universe: int) -> LevelsPacket:
        self.stop_bulk()
        return self._streams[universe].last

    # Adding and removing this sender's universes

    def join(self, packet: LevelsPacket, replacing: "Sender | None" = None) -> None:
        """Start to send this packet's universe, perhaps with the levels of another sender."""
        self.stop_bulk()
        universe = packet.universe
        if universe not in self._streams:
            self._assembler.relearn()
        self.universe_count += not self.is_sending(universe)
        self._streams[universe] = UniverseStream(packet)
        self._sequences.restart(universe)
        self._assembler.count_universes(len(self._streams), len(self._mixer.rows))
        if replacing:
            replacing.leave(universe, successor=self.id)
        else:
            self._mixer.connect(self.id, universe, packet.priority, packet.at_s)

    def leave(self, universe: int, successor: SenderId | None = None) -> None:
        """Stop sending a universe, and forget it. A successor keeps its levels in the merge."""
        self.stop_bulk()
        if successor:
            self._mixer.hand_over(universe, self.id, successor)
        self._disconnect(universe)
        del self._streams[universe]
        self._sequences.forget(universe)
        self._assembler.forget(universe)
        self._assembler.count_universes(len(self._streams), len(self._mixer.rows))

    def terminate(self, universe: int, at_s: float) -> None:
        """Leave a universe together with the others that are ended at the same time."""
        if not self._terminated_universes:
            self._termination_due_s = at_s + _TERMINATION_WAIT_S
        self._terminated_universes.add(universe)
        if len(self._terminated_universes) >= len(self._streams):
            self._leave_terminated()

    def keep_only(self, universes: set[int]) -> None:
        """Leave every other universe. Call it just before the mixer is remapped to these."""
        for universe in self._streams.keys() - universes:
            self.leave(universe)
        self._assembler.count_universes(len(self._streams), len(universes))
        self._bulk_rows = None

    def forget_numbers_and_timing(self) -> None:
        """Forget numbers and timing, because its universes stand for other ones now."""
        self.stop_bulk()
        for universe in self._streams:
            self._sequences.restart(universe)
        self._assembler.relearn()

    def expire(self, now_s: float) -> float:
        """Leave the universes that have timed out. Returns when the next will, unless heard."""
        timeout_s = self._rules.timeout_s
        if self._bulk and now_s - self.heard_s <= MAX_PERIOD_S:
            if self._sequences.awaits_audit:
                self._report_bulk_numbers(self._bulk)
                self._sequences.count_gaps_as_loss(now_s)
            return self.heard_s + timeout_s
        self.stop_bulk()
        self._sequences.count_gaps_as_loss(now_s)
        heard_s = {universe: stream.last.at_s for universe, stream in self._streams.items()}
        live_s = [at_s for at_s in heard_s.values() if at_s + timeout_s > now_s]
        for universe, at_s in heard_s.items():
            if not live_s or at_s + _FORGET_UNIVERSE_S <= now_s:
                self.leave(universe)
            elif at_s + timeout_s <= now_s:
                self._disconnect(universe)
        return min(live_s, default=math.inf) + timeout_s

    # Receiving packet by packet

    def receive(self, packet: LevelsPacket) -> bool:
        """Take levels for a universe that it has joined. Returns whether they complete a frame."""
        if not self.accept_sequence_number(packet):
            return False
        universe = packet.universe
        self._streams[universe].last = self.latest_packet = packet
        if self._terminated_universes:
            self._terminated_universes.discard(universe)
        self.heard_s = packet.at_s
        self.packets += 1
        self._arrivals.add_packet(self._mixer.rows[universe], packet.at_s)
        return self._buffer.add(packet)

    def accept_sequence_number(self, packet: LevelsPacket) -> bool:
        """Take a packet's sequence number. False, and counted, if it is late or a duplicate."""
        if self._bulk:
            self.stop_bulk()
        universe = packet.universe
        stream = self._streams[universe]
        last = stream.last
        if packet.origin.port == last.origin.port:
            stream.is_port_new = False
        elif stream.change_port(packet.origin.port):
            self._sequences.restart(universe)
        if packet.at_s - last.at_s > self._rules.sequence_memory_s:
            self._sequences.restart(universe)
        is_unchanged = packet.levels == last.levels
        reason = self._sequences.judge_packet(universe, packet.number, is_unchanged, packet.at_s)
        if reason is None:
            return True
        if is_unchanged:
            self._counters.count_drop(reason)
        else:
            protocol, host = self._rules.protocol, packet.origin.host
            self._counters.record_drop(reason, protocol, host, packet.at_s, universe)
        return False

    def expect_any_number(self, universe: int) -> None:
        """Note that packets which were not for output have used this universe's counter."""
        self.stop_bulk()
        self._sequences.restart(universe)

    def is_from_second_program(self, packet: LevelsPacket) -> bool:
        """Weigh a packet from another port of its host. True once that is another program's."""
        self.stop_bulk()
        is_second = self._streams[packet.universe].is_from_second_program(packet)
        if is_second:
            # The universe's numbering was learned from two programs' packets mixed.
            self._sequences.forget(packet.universe)
        return is_second

    # Showing a frame at a sync packet or a deadline

    def sync(self, at_s: float) -> None:
        """Show what has arrived, and hold later frames for the next sync packet."""
        self._buffer.wait_for_sync(at_s + self._rules.sync_timeout_s)
        if self._bulk and self._bulk.is_whole:
            self._show_bulk(self._bulk)
        elif self._bulk and self._bulk.packets_received:
            self.stop_bulk()
        self._buffer.flush(at_s)

    def stop_waiting_for_sync(self) -> None:
        if self.synchronised_until_s > -math.inf:
            self.stop_bulk()
            self._buffer.wait_for_sync(-math.inf)

    def advance(self, now_s: float) -> None:
        """Show a frame whose deadline has passed, and leave the universes that were terminated."""
        if self._terminated_universes and now_s >= self._termination_due_s:
            self._leave_terminated()
        if now_s >= self.due_s:
            self.stop_bulk()
            # Check again: the packets that bulk reading held may have moved the deadline.
            if now_s >= self.due_s:
                self._buffer.flush(now_s)

    # Receiving whole batches of packets at once

    @property
    def reads_in_bulk(self) -> bool:
        return self._bulk is not None

    @property
    def coalesce_delay_s(self) -> float:
        """Seconds to sleep so that packets accumulate. Infinite unless a bulk frame is arriving."""
        return (
            self._bulk.coalesce_delay_s if self._bulk and self._bulk.packets_received else math.inf
        )

    def start_bulk(self) -> bool:
        """Read the next frames in bulk if they can be predicted. Returns whether it will."""
        assembler, layout = self._assembler, self._rules.layout
        if assembler.frame or self._bulk or self.heard_s < self._bulk_retry_s:
            return False
        if not assembler.is_steady or self._terminated_universes:
            return False
        order = assembler.timing.positions
        successors = self._sequences.successors(order)
        if not successors:
            return False
        streams = (self._streams[each] for each in order if self.is_sending(each))
        template = tuple(stream.last for stream in streams if not stream.is_port_new)
        self._bulk_retry_s = self.heard_s + _BULK_RETRY_S
        is_plain = all(len(p.datagram) - layout.levels_at == len(p.levels) > 0 for p in template)
        if len(template) < len(order) or not is_plain:
            return False
        self._bulk = BulkReader(template, layout, successors, assembler.timing)
        self._bulk_rows = None
        return True

    def expects(self, datagram: bytes, origin: Origin) -> bool:
        """Whether `receive_batch` is likely to take this datagram."""
        return self._bulk is not None and self._bulk.expects(datagram, origin)

    def receive_batch(self, batch: DatagramBatch, start: int) -> int:
        """Take the datagrams from `start` on that continue its frame. Returns how many did."""
        bulk = self._bulk
        count = bulk.read(batch, start) if bulk else 0
        if bulk and bulk.is_late:
            self.stop_bulk()
        elif bulk and count and bulk.is_whole and bulk.last_arrival_s >= self.synchronised_until_s:
            self._show_bulk(bulk)
        return count

    def _show_bulk(self, bulk: BulkReader) -> None:
        frame = bulk.take_frame()
        self._buffer.discard_all()
        self.heard_s = frame.times_s.item(-1)
        self.packets += len(frame.template)
        self._bulk_frames += 1
        if self._bulk_rows is None:
            self._bulk_rows = as_index([self._mixer.rows[each.universe] for each in frame.template])
        self._arrivals.add_frame(self._bulk_rows, frame.times_s)
        self._counters.count_frame()
        self._mixer.show_bulk(self.id, frame)
        self._assembler.count_frame(self.heard_s)
        if not self._assembler.is_steady:
            self.stop_bulk()

    def stop_bulk(self) -> None:
        """Reach the state that the same packets would have led to, one at a time."""
        bulk, self._bulk = self._bulk, None
        if bulk is None:
            return
        self._report_bulk_numbers(bulk)
        if bulk.frames > 1:
            self._bulk_retry_s = -math.inf
        if bulk.frames:
            times_s = bulk.last_times_s.tolist()
            for old, number, at_s in zip(bulk.template, bulk.numbers, times_s, strict=True):
                levels = self._mixer.levels_from(self.id, old.universe)[: len(old.levels)]
                self._streams[old.universe].last = old.copy_for_later_frame(number, levels, at_s)
        for packet in bulk.unfinished_packets():
            self.receive(packet)

    def _report_bulk_numbers(self, bulk: BulkReader) -> None:
        frames, self._bulk_frames = self._bulk_frames, 0
        if frames:
            universes = [packet.universe for packet in bulk.template]
            self._sequences.skip_frames(universes, bulk.numbers, frames)

    # Helpers for both ways of receiving

    def _disconnect(self, universe: int) -> None:
        self.universe_count -= self._streams[universe].is_live
        self._streams[universe].is_live = False
        self._buffer.discard(universe)
        self._terminated_universes.discard(universe)
        self._mixer.disconnect(self.id, universe)

    def _leave_terminated(self) -> None:
        self.stop_bulk()
        for universe in list(self._terminated_universes):
            self.leave(universe)

    def _show(self, frame: Iterable[LevelsPacket]) -> None:
        self._counters.count_frame()
        self._mixer.show(self.id, frame)
