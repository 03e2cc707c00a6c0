"""Wireshark's dissector reads a running node's ArtPollReply as it was meant."""

import json
import socket
from itertools import islice

from tests.peers.stage import STANDARD_ARTNET
from tests.support.gateway import Gateway
from tests.support.peers import Wiretap, tshark_fields

POLL = b"Art-Net\0\x00\x20\x00\x0e\x02\x00"  # as QLC+ and OLA send it
REPLY = "artnet.poll_reply."


def poll(console, node, folder, strings, count):
    """The Ethernet frames of the first `count` answers to a broadcast poll."""
    boards = [
        {"name": f"board {n}", "model": "mega-fifo", "port": "virtual", "strings": [string]}
        for n, string in enumerate(strings)
    ]
    config = {"node": {"name": "Wall behind the drummer"}, "artnet": STANDARD_ARTNET}
    with node.entered(), Gateway(folder, config | {"boards": boards}) as gateway:
        gateway.wait_for_boards()
        poller = console.socket()
        poller.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        poller.bind(("0.0.0.0", 6454))
        with Wiretap(console) as tap:
            poller.sendto(POLL, ("10.77.0.255", 6454))
            list(islice(tap.datagrams(), count))
    return tap.frames


def test_one_reply_for_each_universe(console, node, tmp_path):
    strings = [{"lane": 0, "pixels": 171}, {"lane": 0, "pixels": 1, "universe": "1:2:3"}]
    frames = poll(console, node, tmp_path, strings, 3)
    (link,) = json.loads(node.ip("-json", "link", "show", "eth0"))
    in_common = {
        "ip.dst": console.address,
        "udp.dstport": "6454",
        "_ws.expert.message": "",
        REPLY + "ip_address": node.address,
        REPLY + "port_nr": "6454",
        REPLY + "mac": link["address"],
        REPLY + "short_name": "Wall behind the d",
        REPLY + "long_name": "Wall behind the drummer",
        REPLY + "oem": "0x00ff",
        REPLY + "style": "0x00",
        REPLY + "num_ports": "1",
        REPLY + "port_types_1": "0x80",
        REPLY + "good_output_1": "0x00",
    }
    wanted = [
        in_common | {REPLY + "bind_index": f"0x{index:02x}", REPLY + "swout_1_universe": universe}
        for index, universe in ((1, "0"), (2, "1"), (3, "291"))
    ]
    assert tshark_fields(frames, *wanted[0]) == wanted


def test_four_ports_a_reply_past_255_universes(console, node, tmp_path):
    strings = [{"lane": 0, "pixels": 150, "channels_per_universe": 3}] * 2
    frames = poll(console, node, tmp_path, strings, 75)
    fields = [f"{REPLY}swout_{port}_universe" for port in range(1, 5)]
    replies = tshark_fields(frames, REPLY + "num_ports", *fields)
    assert {reply[REPLY + "num_ports"] for reply in replies} == {"4"}
    assert [int(reply[field]) for reply in replies for field in fields] == list(range(300))
