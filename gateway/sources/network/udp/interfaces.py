"""Looks up this machine's network interfaces and addresses."""

import fcntl
import socket
import sys
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import ifaddr

ANY = "0.0.0.0"
LOCALHOST = "127.0.0.1"

# Linux's values, which the socket module lacks
_SIOCGIFFLAGS = 0x8913
_SIOCGIFHWADDR = 0x8927
_IFF_RUNNING = 0x40


class Interface(NamedTuple):
    """A network interface, such as eth0, with its IPv4 addresses."""

    name: str
    number: int  # the system's index, which changes when an adapter is plugged in again
    addresses: tuple[str, ...]


def list_interfaces() -> list[Interface]:
    """The interfaces that have an IPv4 address now, or have a link and still wait for one."""
    try:
        adapters = ifaddr.get_adapters(include_unconfigured=True)
    except OSError:
        return []
    # An alias such as eth0:1 is listed apart, but is only another address of eth0.
    addresses: dict[tuple[str, int], list[str]] = defaultdict(list)
    for adapter in adapters:
        if adapter.index:
            own = addresses[adapter.name.partition(":")[0], adapter.index]
            own += [each.ip for each in adapter.ips if isinstance(each.ip, str)]
    return [
        Interface(name, number, tuple(own))
        for (name, number), own in addresses.items()
        if own or has_link(name)
    ]


def has_link(interface_name: str) -> bool:
    """Whether the interface is up, with a cable or a wireless network behind it."""
    with suppress(OSError):
        flags = int.from_bytes(_interface_ioctl(_SIOCGIFFLAGS, interface_name)[:2], sys.byteorder)
        return bool(flags & _IFF_RUNNING)
    return False


def is_loopback(address: str) -> bool:
    return address.startswith("127.")


def address_towards(host: str) -> str:
    """Our address on the route to the host. Connecting a UDP socket sends nothing."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)  # `host` may be a broadcast
        probe.connect((host, 9))
        address: str = probe.getsockname()[0]
        return address


def mac_address(interface_number: int) -> bytes:
    """The interface's MAC address, or zeros if the system does not report one."""
    with suppress(OSError, ValueError):
        return _interface_ioctl(_SIOCGIFHWADDR, socket.if_indextoname(interface_number))[2:8]
    return bytes(6)


def _interface_ioctl(request: int, interface_name: str) -> bytes:
    """The kernel's answer to an ioctl about an interface: what follows the name in struct ifreq."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        return fcntl.ioctl(probe, request, interface_name.encode().ljust(40, b"\0"))[16:]
