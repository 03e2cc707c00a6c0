"""This machine's network interfaces, as they are right now."""

import fcntl
import socket
from contextlib import suppress
from ipaddress import IPv4Address
from typing import NamedTuple

import ifaddr

ANY = "0.0.0.0"

_SIOCGIFHWADDR = 0x8927


class Interface(NamedTuple):
    name: str
    number: int  # the system's index, which changes when an adapter is plugged in again
    addresses: tuple[str, ...]


def list_interfaces() -> list[Interface]:
    """Those that have an IPv4 address."""
    try:
        adapters = ifaddr.get_adapters()
    except OSError:
        return []
    found = []
    for adapter in adapters:
        addresses = tuple(each.ip for each in adapter.ips if isinstance(each.ip, str))
        if addresses and adapter.index:
            # An alias such as eth0:1 is an address of eth0.
            found.append(Interface(adapter.name.partition(":")[0], adapter.index, addresses))
    return found


def is_loopback(address: str) -> bool:
    return IPv4Address(address).is_loopback


def address_towards(host: str) -> str:
    """Our address on the route to the host. Connecting a UDP socket sends nothing."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((host, 9))
        address: str = probe.getsockname()[0]
        return address


def mac_address(interface_number: int) -> bytes:
    """Zeros where the system does not say."""
    with suppress(OSError, ValueError):
        name = socket.if_indextoname(interface_number)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            return fcntl.ioctl(probe, _SIOCGIFHWADDR, name.encode().ljust(40, b"\0"))[18:24]
    return bytes(6)
