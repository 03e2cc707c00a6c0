"""The UDP socket of MultiSync. It comes and goes with the address that it is bound to."""

import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from twisted.internet.interfaces import IListeningPort
from twisted.internet.protocol import DatagramProtocol

from gateway.config.show_settings import MultiSyncSettings
from gateway.protocols.multisync import MULTICAST_GROUP
from gateway.sources.network.udp.interfaces import (
    ANY,
    Interface,
    address_towards,
    is_loopback,
    list_interfaces,
)
from gateway.sources.network.udp.multicast import Memberships

Peer = tuple[str, int]


class _Route(NamedTuple):
    host: str
    interface_address: str | None = None  # None leaves the choice of interface to the system


class _Receiver(DatagramProtocol):
    def __init__(self, on_datagram: Callable[[bytes, Peer], None]) -> None:
        self._on_datagram = on_datagram

    def datagramReceived(self, datagram: bytes, addr: Peer) -> None:
        self._on_datagram(datagram, addr)


class SyncSocket:
    """Hears unicast, broadcast and FPP's multicast group. Bound to loopback, it stays there."""

    def __init__(
        self, reactor: Any, settings: MultiSyncSettings, on_datagram: Callable[[bytes, Peer], None]
    ) -> None:
        self.problem: str | None = None  # why it cannot listen
        self.send_problem: str | None = None  # why the latest `send_to_all` or `announce` failed
        self._reactor, self._settings, self._on_datagram = reactor, settings, on_datagram
        self._socket: socket.socket | None = None
        self._port: IListeningPort | None = None
        self._interfaces: list[Interface] = []
        self._memberships = Memberships()

    def follow_network_changes(self) -> bool:
        """Follow changes of the network. Returns whether there were any. Call once a second."""
        bind, port = self._settings.bind, self._settings.port
        interfaces = self._find_interfaces()
        has_changed = interfaces != self._interfaces or self._socket is None
        self._interfaces, self.problem = interfaces, None
        if not interfaces and bind != ANY and not is_loopback(bind):
            self.problem = f"`multisync.bind` is {bind}, which this machine does not have now."
            return False
        try:
            if has_changed:
                self._open()
        except OSError as error:
            self.problem = (
                f"Cannot listen for MultiSync on UDP port {port} of {bind}: {error.strerror}. Stop "
                "the other program that uses it, or change `multisync.port`."
            )
            return False
        self._memberships.update([MULTICAST_GROUP], interfaces)
        if self._memberships.failure:
            self.problem = (
                f"Cannot join MultiSync's multicast group ({self._memberships.failure}). Have "
                "the leader send by unicast or broadcast."
            )
        return has_changed

    def send(self, datagram: bytes, peer: Peer) -> None:
        """Send a packet to one peer, ignoring failure.

        The peer may be out of reach, or forged. One that matters will ask again.
        """
        if self._socket:
            with suppress(OSError):
                self._socket.sendto(datagram, peer)

    def own_address_for(self, host: str) -> str:
        """The address at which this host can reach us. Raises OSError if there is no route."""
        return address_towards(host) if self._settings.bind == ANY else self._settings.bind

    def send_to_all(self, datagram: bytes) -> None:
        """Send to `send_to`, or else to the group on every interface."""
        self._send_by_every_route(lambda _: datagram)

    def announce(self, ping_from: Callable[[str], bytes]) -> None:
        """Like `send_to_all`, for a ping. `ping_from` is given our address on each route."""
        self._send_by_every_route(lambda route: ping_from(self._own_address_on(route)))

    def close(self) -> None:
        self._memberships.close()
        if self._socket and self._port:
            self._port.stopListening()
            self._socket.close()
        self._socket = self._port = None

    def _send_by_every_route(self, datagram_for: Callable[[_Route], bytes]) -> None:
        if self._socket is None:
            return
        self.send_problem = None
        routes = [_Route(host) for host in self._settings.send_to] or [
            _Route(MULTICAST_GROUP, each.addresses[0]) for each in self._interfaces
        ]
        for route in routes:
            try:
                if route.host == MULTICAST_GROUP:
                    interface = socket.inet_aton(self._own_address_on(route))
                    self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, interface)
                self._socket.sendto(datagram_for(route), (route.host, self._settings.port))
            except OSError as error:
                self.send_problem = f"Cannot send MultiSync to {route.host}: {error.strerror}."

    def _own_address_on(self, route: _Route) -> str:
        return route.interface_address or self.own_address_for(route.host)

    def _find_interfaces(self) -> list[Interface]:
        bind = self._settings.bind
        if is_loopback(bind):
            return []
        if bind == ANY:
            return [each for each in list_interfaces() if not is_loopback(each.addresses[0])]
        owners = (each for each in list_interfaces() if bind in each.addresses)
        return [each._replace(addresses=(bind,)) for each in owners]

    def _open(self) -> None:
        bind = self._settings.bind
        # A socket bound to one address would miss broadcasts, so it takes the whole interface.
        takes_interface = bind != ANY and bool(self._interfaces) and sys.platform == "linux"
        udp = self._socket or socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            if takes_interface:
                device = self._interfaces[0].name.encode()
                udp.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, device)
            if udp is not self._socket:
                udp.setblocking(False)
                udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                udp.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                udp.bind((ANY if takes_interface else bind, self._settings.port))
                receiver = _Receiver(self._on_datagram)
                self._port = self._reactor.adoptDatagramPort(udp.fileno(), udp.family, receiver)
                self._socket = udp
        except OSError:
            self.close()
            udp.close()
            raise
