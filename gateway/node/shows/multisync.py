"""Connects MultiSync's socket to the player, as a follower or as the leader."""

import math
import socket
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import IPv4Address
from typing import Any

from gateway import __version__
from gateway.config.settings import Settings
from gateway.config.show_settings import MultiSyncSettings
from gateway.node.shows.library import Library
from gateway.node.shows.playback import ShowPlayback
from gateway.protocols import multisync
from gateway.protocols.errors import BadPacket
from gateway.sources.shows.follower import Follower
from gateway.sources.shows.leader import Leader
from gateway.sources.shows.sync_socket import Peer, SyncSocket
from gateway.status import Diagnosis, MultiSyncStatus

# How often this box announces itself. FPP asks after a system that is silent for 80 minutes.
ANNOUNCE_INTERVAL_S = 1800
MAX_ANSWERS_PER_S = 20
REFUSAL_SHOWN_S = 10.0


class MultiSync:
    """Runs MultiSync as the config's `multisync` section says. It is replaced when that changes."""

    def __init__(
        self, reactor: Any, settings: Settings, playback: ShowPlayback, library: Library
    ) -> None:
        assert settings.multisync
        self.section: MultiSyncSettings = settings.multisync
        self.settings = settings
        self.follower = Follower(playback.player, lambda: library.listing, socket.gethostname())
        self._leader = Leader(playback.player) if self.section.role == "lead" else None
        self._reactor, self._playback = reactor, playback
        self._socket = SyncSocket(reactor, self.section, self._receive)
        self._announced_s = -math.inf
        self._answers_left = MAX_ANSWERS_PER_S
        # The last sender that was refused, and when.
        self._last_refusal: tuple[str, float] = ("", -math.inf)
        self._packets = self._dropped_packets = 0
        if self._leader:
            playback.after_update = self._send_leader_packets
        self.each_second(reactor.seconds())

    def each_second(self, now_s: float) -> None:
        self._answers_left = MAX_ANSWERS_PER_S
        if self._socket.follow_network_changes() or now_s - self._announced_s > ANNOUNCE_INTERVAL_S:
            self._announced_s = now_s
            self._socket.announce(self._ping)

    def close(self) -> None:
        self._playback.after_update = lambda now_s: math.inf
        self._send(self._leader.stop() if self._leader else [])
        self.follower.stop()
        self._socket.close()

    def status(self) -> MultiSyncStatus:
        follower = self.follower
        return MultiSyncStatus(
            role=self.section.role,
            leader=follower.leader if follower.has_active_leader else None,
            error_s=round(follower.error_s, 4) if follower.has_active_leader else None,
            packets=self._packets,
            dropped_packets=self._dropped_packets,
        )

    def diagnoses(self) -> Iterator[Diagnosis]:
        if self._socket.problem:
            yield Diagnosis("multisync_unavailable", self._socket.problem)
        if self._leader and self._socket.send_problem:
            advice = "Check the cable, and `multisync.send_to`."
            yield Diagnosis("multisync_unavailable", f"{self._socket.send_problem} {advice}")
        if self.follower.missing_show is not None:
            yield Diagnosis(
                "leader_show_missing",
                f'The leader at {self.follower.leader} plays "{self.follower.missing_show}", '
                "which this box cannot. Upload it under exactly that name.",
                "fault",
            )
        address, refused_s = self._last_refusal
        if (
            self._reactor.seconds() - refused_s < REFUSAL_SHOWN_S
            and not self.follower.has_active_leader
        ):
            message = f"MultiSync from {address} is ignored. To follow it, add it to `allow_from`."
            yield Diagnosis("leader_not_allowed", message)

    def _send_leader_packets(self, now_s: float) -> float:
        assert self._leader
        self._send(self._leader.packets(now_s))
        return self._leader.next_packet_s

    def _send(self, packets: list[bytes]) -> None:
        for packet in packets:
            self._socket.send_to_all(packet)

    def _receive(self, datagram: bytes, peer: Peer) -> None:
        now_s, address, allowed = self._reactor.seconds(), peer[0], self.settings.allow_from
        self._packets += 1
        try:
            packet = multisync.parse(datagram)
        except BadPacket:
            self._dropped_packets += 1
            return
        if allowed and not any(IPv4Address(address) in network for network in allowed):
            self._dropped_packets += 1
            if isinstance(packet, multisync.SequenceSync) and not self._leader:
                self._last_refusal = address, now_s
        elif isinstance(packet, multisync.Discover):
            self._answer_ping(peer)
        elif (
            packet is not None and not self._leader and self.follower.accepts_leader(address, now_s)
        ):
            self._follow(packet, address, now_s)

    def _follow(
        self, packet: multisync.SequenceSync | multisync.Blank, address: str, now_s: float
    ) -> None:
        cue = self._playback.player.cue
        if isinstance(packet, multisync.SequenceSync):
            self.follower.receive_sync(packet, address, now_s)
            self._playback.refresh()
        elif cue is None or cue.started_by == "multisync":
            self.follower.stop()
            # The leader's blank packet acts like a console that sends black and then leaves.
            self._playback.blank(self.settings.no_signal.after_s)

    def _answer_ping(self, asker: Peer) -> None:
        """Answer a discovery ping, both on the asker's port (xLights) and on MultiSync's (FPP)."""
        if not self._answers_left:
            return
        self._answers_left -= 1
        with suppress(OSError):
            ping = self._ping(self._socket.own_address_for(asker[0]))
            for port in {asker[1], self.section.port}:
                self._socket.send(ping, (asker[0], port))
        self._socket.announce(self._ping)

    def _ping(self, address: str) -> bytes:
        return multisync.ping_packet(
            address=address,
            host=socket.gethostname(),
            version=__version__,
            is_leader=self._leader is not None,
            channels=self._playback.channels,
        )
