"""Lighting packets, built from the standards' tables and not with the gateway's own code."""

import struct

ARTSYNC = b"Art-Net\0\x00\x52\x00\x0e\0\0"
PREVIEW, TERMINATED = 0x80, 0x40


def artdmx(universe, levels, sequence=0, physical=0, length=None):
    length = len(levels) if length is None else length
    fields = struct.pack("<BBH", sequence, physical, universe) + struct.pack(">H", length)
    return b"Art-Net\0\x00\x50\x00\x0e" + fields + bytes(levels)


def artpoll(bottom=None, top=None):
    header = b"Art-Net\0\x00\x20\x00\x0e"
    return header + (b"\x02\0" if top is None else struct.pack(">BxHH4x", 0x20, top, bottom))


def artaddress(command, bind_index=1, name=b""):
    start = b"Art-Net\0\x00\x60\x00\x0e\x7f" + bytes([bind_index]) + name.ljust(82, b"\0")
    return start + b"\x7f" * 9 + bytes([255, command])


def sacn(
    universe, values, sequence=0, *, cid=1, priority=100, sync=0, options=0, code=0, name=b"Desk"
):
    """With `code` None, there are no slots at all."""
    slots = b"" if code is None else bytes([code, *values])
    dmp = _layer(struct.pack(">BBHHH", 2, 0xA1, 0, 1, len(slots)) + slots)
    framing = struct.pack(">I64sBHBBH", 2, name, priority, sync, sequence, options, universe)
    return _root(4, cid, _layer(framing + dmp))


def sacn_sync(universe, sequence=0, cid=1):
    return _root(8, cid, _layer(struct.pack(">IBHH", 1, sequence, universe, 0)))


def sacn_discovery(universes, cid=1):
    listing = _layer(struct.pack(f">IBB{len(universes)}H", 1, 0, 0, *universes))
    return _root(8, cid, _layer(struct.pack(">I64s4x", 2, b"Desk") + listing))


def ddp(offset, channels, push=True, flags=0x40, target=1):
    timecode = b"time" if flags & 0x10 else b""
    header = struct.pack(">BBBBIH", flags | push, 1, 0x0B, target, offset, len(channels))
    return header + timecode + bytes(channels)


def listed_universes(reply):
    """The Port-Addresses in an ArtPollReply, as the standard reads them."""
    count = int.from_bytes(reply[172:174], "big")
    return [reply[18] << 8 | reply[19] << 4 | low & 0x0F for low in reply[190 : 190 + count]]


def _layer(body):
    return struct.pack(">H", 0x7000 + 2 + len(body)) + body


def _root(vector, cid, framing):
    preamble = b"\x00\x10\x00\x00ASC-E1.17\0\0\0"
    return preamble + _layer(struct.pack(">I", vector) + cid.to_bytes(16, "big") + framing)
