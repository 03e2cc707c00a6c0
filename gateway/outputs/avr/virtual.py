"""A board in software. It takes the firmware's bytes, and answers when the firmware would.

Nothing here waits: bytes are worked through as they are handed over, and each reply is held
until the time at which a real board, behind a real link, would have sent it.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from gateway.hardware.chips import LATCH_S, SAFE_LOW_US, TIMING_CYCLES_PER_US
from gateway.hardware.dmx import DMX_MAX_PAYLOAD_BYTES, line_time_s
from gateway.hardware.models import BAUD_RATES, LANES, Bridge, Model
from gateway.hardware.packing import LAYOUT_BYTES
from gateway.outputs.avr import wire
from gateway.outputs.avr.virtual_layout import ReceivedLayout
from gateway.outputs.avr.wire import Command, Outcome, ReplyKind
from gateway.outputs.encoders.bitplanes import to_bitplanes
from gateway.outputs.encoders.dmx_blocks import from_blocks

MAX_PAYLOAD_BYTES: dict[int, int] = {
    Command.NAME: wire.NAME_BYTES,
    Command.MEASURE: 0xFFFF,
    Command.DMX: DMX_MAX_PAYLOAD_BYTES,
}

# Takes the bitplanes that were shown, and the time at which they ended.
LatchCallback = Callable[[bytes | memoryview, float], None]


@dataclass
class _Payload:
    """The data that follows a header, as far as it has arrived."""

    command: int
    sequence: int
    length: int
    crc: int
    bit_s: float = 0.0  # the time that the lanes take for one byte of the payload
    prefill: int = 0
    parts: list[memoryview] = field(default_factory=list)
    received: int = 0
    first_byte_s: float = 0.0
    longest_gap_s: float = 0.0
    first_bit_s: float | None = None
    arguments: bytes = b""  # of a packed frame's header, kept until its layout has come
    layout: ReceivedLayout | None = None

    def data(self) -> bytes | memoryview:
        return self.parts[0] if len(self.parts) == 1 else b"".join(self.parts)


class VirtualBoard:
    """The firmware's behaviour and timing, with the time passed in by the caller."""

    def __init__(
        self,
        model: Model,
        bridge: Bridge,
        name: str,
        now_s: float,
        on_latch: LatchCallback | None = None,
    ) -> None:
        self.model = model
        self.name = name
        self.link_free_s = now_s  # when the last byte handed over will have been taken
        self._bridge = bridge
        self.baud = wire.BASE_BAUD
        self._on_latch = on_latch
        self._reset_s = self._host_heard_s = self._greet_s = self._lanes_free_s = now_s
        self._key = wire.NO_KEY
        self._claim_timeout_s = 0.0
        self._max_low_s = SAFE_LOW_US / 1e6
        self._failsafe_s = math.inf
        self._latch_s = LATCH_S
        self._timings = model.timings + model.clocked_timings
        self._lit_bytes = 0
        self._trim = 0
        # Stray bytes skipped so far. None if they are expected, or have been reported.
        self._stray_byte_count: int | None = None
        self._partial_header = self._bytes_to_search_again = b""
        self._payload: _Payload | None = None
        self._replies: deque[tuple[float, bytes]] = deque(maxlen=64)

    @property
    def in_mid_payload(self) -> bool:
        return self._payload is not None

    @property
    def next_reply_s(self) -> float:
        return self._replies[0][0] if self._replies else math.inf

    def transmit(self, now_s: float) -> bytes:
        self._wait_until(now_s)
        sent = b""
        while self._replies and self._replies[0][0] <= now_s:
            sent += self._replies.popleft()[1]
        return sent

    def receive(self, data: bytes, now_s: float) -> None:
        self._wait_until(now_s)
        quiet_s = now_s - self.link_free_s
        self.link_free_s = max(self.link_free_s, now_s)
        if quiet_s >= wire.HELLO_QUIET_BEFORE_MS / 1000 and self._take_hello(data):
            return
        if self._payload:
            self._payload.longest_gap_s = max(self._payload.longest_gap_s, quiet_s)
        data, self._partial_header, at = self._partial_header + data, b"", 0
        while at < len(data):
            if self._payload:
                at += self._take_payload(self._payload, memoryview(data)[at:])
                if self._bytes_to_search_again:
                    data, self._bytes_to_search_again, at = (
                        self._bytes_to_search_again + data[at:],
                        b"",
                        0,
                    )
            else:
                at = self._find_header(data, at)

    @property
    def baud(self) -> int:
        return self._baud

    @baud.setter
    def baud(self, baud: int) -> None:
        self._baud = baud
        self._byte_s = self._bridge.byte_us(baud) / 1e6 if self.model.has_uart else 0.0

    def _wait_until(self, now_s: float) -> None:
        """Do what the firmware does while no byte comes."""
        if now_s <= self.link_free_s:
            return
        if self._payload and now_s > (ran_out_s := self._data_runs_out_s(self._payload)):
            self._finish_payload(self._payload, ran_out_s)
        if self._lit_bytes and now_s >= self._host_heard_s + self._failsafe_s:
            self._latch(bytes(self._lit_bytes), self._host_heard_s + self._failsafe_s)
            self._lit_bytes = 0
        if self._key != wire.NO_KEY and now_s >= self._host_heard_s + self._claim_timeout_s:
            self._key, self.baud = wire.NO_KEY, wire.BASE_BAUD
        if self._key == wire.NO_KEY and now_s >= self._greet_s:
            self._greet_s = now_s + wire.GREETING_INTERVAL_MS / 1000
            self._greet(now_s)

    def _data_runs_out_s(self, payload: _Payload) -> float:
        if payload.first_bit_s is None:
            return self.link_free_s + wire.MESSAGE_TIMEOUT_MS / 1000
        return payload.first_bit_s + payload.received * payload.bit_s + self._max_low_s

    def _take_hello(self, data: bytes) -> bool:
        key = (
            data[wire.KEY_BYTES + 2 :][: wire.KEY_BYTES] if len(data) == wire.HEADER_BYTES else b""
        )
        if self._payload or data != wire.hello(key):
            return False
        self.link_free_s += len(data) * self._byte_s
        self._key, self._host_heard_s, self._stray_byte_count = key, self.link_free_s, 0
        self._claim_timeout_s = wire.CLAIM_LAPSE_MS / 1000
        self._greet(self.link_free_s + wire.HELLO_QUIET_AFTER_MS / 1000)
        return True

    def _find_header(self, data: bytes, at: int) -> int:
        """Skip to the next header and act on it. Returns where to carry on."""
        start = data.find(self._key, at) if self._key != wire.NO_KEY else -1
        if start < 0 or start + wire.HEADER_BYTES > len(data):
            start = start if start >= 0 else max(at, len(data) - wire.KEY_BYTES + 1)
            self._skip_stray_bytes(start - at)
            self._partial_header = data[start:]
            return len(data)
        if start > at:
            self._skip_stray_bytes(start - at)
        end = start + wire.HEADER_BYTES
        body = data[start + wire.KEY_BYTES : end - 2]
        if wire.crc16(body) != int.from_bytes(data[end - 2 : end], "little"):
            self._skip_stray_bytes(1)
            return start + 1
        self.link_free_s += wire.HEADER_BYTES * self._byte_s
        self._host_heard_s, self._stray_byte_count = self.link_free_s, 0
        self._run_command(body[0], body[1], body[2:])
        return end

    def _skip_stray_bytes(self, count: int) -> None:
        self.link_free_s += count * self._byte_s
        if self._stray_byte_count is not None and self._key != wire.NO_KEY:
            self._stray_byte_count += count
            if self._stray_byte_count >= wire.STRAY_BYTES:
                self._stray_byte_count = None
                self._reply(self.link_free_s, ReplyKind.STRAY, 0)

    def _run_command(self, command: int, sequence: int, arguments: bytes) -> None:
        now_s, is_uart = self.link_free_s, self.model.link == "uart"
        outcome = Outcome.DONE
        if command in (Command.FRAME, Command.CLOCKED_FRAME):
            self._payload = self._plan_frame(command, sequence, arguments)
            if self._payload:
                return
            outcome = Outcome.REFUSED
        elif command == Command.PACKED_FRAME and is_uart:
            self._payload = _Payload(command, sequence, LAYOUT_BYTES, 0, arguments=arguments)
            return
        elif command == Command.FEATURES:
            body = wire.FEATURES_BODY.pack(wire.features_of(self.model))
            self._reply(now_s, ReplyKind.FEATURES, sequence, body)
            return
        elif command == Command.NAME or (command in MAX_PAYLOAD_BYTES and is_uart):
            length, crc = wire.PAYLOAD_ARGUMENTS.unpack_from(arguments)
            if length <= MAX_PAYLOAD_BYTES[command]:
                self._payload = _Payload(command, sequence, length, crc)
                return
            outcome = Outcome.REFUSED
        elif command == Command.PING:
            ticks = int((now_s - self._reset_s) * self.model.clock_hz / wire.TICK_CYCLES)
            body = wire.PONG_BODY.pack(ticks % 2**32, self._trim)
            self._reply(now_s, ReplyKind.PONG, sequence, body)
            return
        elif command == Command.SETUP:
            max_low_us, tenths, latch_us = wire.SETUP_ARGUMENTS.unpack_from(arguments)
            self._latch_s = max(latch_us / 1e6, LATCH_S)
            self._max_low_s, self._failsafe_s = max_low_us / 1e6, tenths / 10 or math.inf
            self._claim_timeout_s = wire.CLAIM_LAPSE_MS / 1000
        elif command == Command.BAUD and is_uart:
            divisor = arguments[0] + 1
            self.baud = min(BAUD_RATES, key=lambda baud: abs(baud - BAUD_RATES[0] / divisor))
            self._claim_timeout_s = wire.BAUD_TRIAL_MS / 1000
        elif command == Command.TRIM and self.model.experimental:
            (self._trim,) = wire.TRIM_ARGUMENTS.unpack_from(arguments)
        else:
            outcome = Outcome.REFUSED
        self._report(now_s, sequence, outcome)

    def _plan_frame(self, command: int, sequence: int, arguments: bytes) -> _Payload | None:
        length, crc, code, period_cycles, prefill = wire.FRAME_ARGUMENTS.unpack_from(arguments)
        if not length or length % self.model.lanes or code >= len(self._timings):
            return None
        if self._timings[code].is_clocked != (command == Command.CLOCKED_FRAME):
            return None
        if self.model.link == "fifo":
            period_cycles, prefill = self._timings[code].period_cycles, 1
        elif not 0 < prefill <= min(length, self.model.ring_bytes) or not period_cycles:
            return None
        bit_s = period_cycles / TIMING_CYCLES_PER_US / 1e6 / self.model.bytes_per_bit
        return _Payload(Command.FRAME, sequence, length, crc, bit_s, prefill)

    def _take_layout(self, received: _Payload, now_s: float) -> None:
        """Go on to a packed frame's segments. They are timed as if all went at one pace."""
        length, crc, code, period_cycles, prefill = wire.FRAME_ARGUMENTS.unpack_from(
            received.arguments
        )
        if not (layout := ReceivedLayout.parse(bytes(received.data()))):
            self._report(now_s, received.sequence, Outcome.CORRUPT)
        elif code >= len(self._timings) or not 0 < prefill <= length:
            self._report(now_s, received.sequence, Outcome.REFUSED)
        else:
            cycles = layout.lanes_cycles(self._timings[code], period_cycles)
            bit_s = cycles / TIMING_CYCLES_PER_US / 1e6 / length
            self._payload = _Payload(
                Command.PACKED_FRAME, received.sequence, length, crc, bit_s, prefill, layout=layout
            )

    def _take_payload(self, payload: _Payload, data: memoryview) -> int:
        """Add bytes to the payload that is arriving. Returns how many were used."""
        start_s, byte_s = self.link_free_s, self._byte_s
        offered = count = min(len(data), payload.length - payload.received)
        if not payload.received:
            payload.first_byte_s = start_s + byte_s
        if payload.first_bit_s is None and 0 < payload.prefill <= payload.received + count:
            filled_s = start_s + (payload.prefill - payload.received) * byte_s
            payload.first_bit_s = max(filled_s, self._lanes_free_s)
        if payload.first_bit_s is not None and byte_s > payload.bit_s:
            # The lanes gain on the link, and may catch up with it before this data ends.
            lead_s = self._data_runs_out_s(payload) - start_s
            count = min(count, max(int(lead_s / (byte_s - payload.bit_s)), 0))
        payload.parts.append(data[:count])
        payload.received += count
        self.link_free_s += count * byte_s
        if self.model.link == "fifo" and payload.first_bit_s is not None:
            self.link_free_s = payload.first_bit_s + payload.received * payload.bit_s
        if count < offered or payload.received == payload.length:
            self._finish_payload(payload, self.link_free_s)
        return count

    def _finish_payload(self, payload: _Payload, now_s: float) -> None:
        self._payload = None
        if payload.arguments and payload.received == payload.length:
            self._take_layout(payload, now_s)
            return
        if payload.command == Command.DMX:
            self._send_dmx(payload, now_s)
            return
        data = payload.data()
        segments = payload.layout.without_filler(data) if payload.layout else None
        checked = b"".join(part.data for part in segments) if segments else data
        outcome = Outcome.DONE
        is_checked = self.model.link == "uart" or payload.command == Command.NAME
        if payload.received < payload.length:
            outcome = Outcome.GAP
        elif is_checked and wire.crc16(checked) != payload.crc:
            outcome = Outcome.CORRUPT
            # A payload that lost bytes has swallowed the start of the next message in their place.
            self._bytes_to_search_again = (
                bytes(data[-wire.SEARCHED_AGAIN_BYTES :]) if payload.prefill else b""
            )
            self.link_free_s -= len(self._bytes_to_search_again) * self._byte_s

        if payload.command == Command.MEASURE:
            elapsed_us = max(round((now_s - payload.first_byte_s) * 1e6), 0)
            gap_us = round((payload.longest_gap_s + self._byte_s) * 1e6)
            body = wire.MEASUREMENT_BODY.pack(outcome, elapsed_us, gap_us)
            self._reply(now_s, ReplyKind.MEASUREMENT, payload.sequence, body)
            return
        if payload.command == Command.NAME and outcome == Outcome.DONE:
            self.name = bytes(data).decode(errors="replace")
        if payload.first_bit_s is not None:
            now_s = payload.first_bit_s + payload.received * payload.bit_s
            if payload.layout and segments:
                self._lit_bytes = max(self._lit_bytes, payload.layout.lane_bytes * LANES)
                if self._on_latch:
                    data = to_bitplanes(payload.layout.to_lanes(segments)).data
            else:
                self._lit_bytes = max(self._lit_bytes, payload.length)
            self._latch(data, now_s)
            self._host_heard_s = now_s
        self._report(now_s, payload.sequence, outcome)

    def _send_dmx(self, payload: _Payload, now_s: float) -> None:
        """Send the blocks that pass their checks, and report when the lines are idle again."""
        levels, good_bytes = from_blocks(bytes(payload.data()))
        start_s = max(payload.first_byte_s, self._lanes_free_s)
        channels = max(map(len, levels.values()), default=0)
        self._host_heard_s = self._lanes_free_s = max(start_s + line_time_s(channels), now_s)
        failure = Outcome.GAP if payload.received < payload.length else Outcome.CORRUPT
        outcome = Outcome.DONE if good_bytes == payload.length else failure
        self._report(self._host_heard_s, payload.sequence, outcome)

    def _latch(self, bitplanes: bytes | memoryview, end_s: float) -> None:
        self._lanes_free_s = end_s + self._latch_s
        if self._on_latch:
            self._on_latch(bitplanes, end_s)

    def _greet(self, at_s: float) -> None:
        body = wire.GREETING_BODY.pack(
            wire.PROTOCOL_VERSION, self.model.code, self.model.ring_bytes, self._key
        )
        self._reply(at_s, ReplyKind.GREETING, 0, body + self.name.encode())

    def _report(self, at_s: float, sequence: int, outcome: Outcome) -> None:
        if outcome != Outcome.DONE:
            self._stray_byte_count = None
        self._reply(at_s, ReplyKind.REPORT, sequence, wire.REPORT_BODY.pack(outcome))

    def _reply(self, at_s: float, kind: ReplyKind, sequence: int, body: bytes = b"") -> None:
        self._replies.append((at_s, wire.reply(kind, sequence, body)))
