"""The private network keeps its promises: nothing gets out, and nothing is left behind."""

import json
import socket
from pathlib import Path

from tests.support.namespaces import Network


def test_a_broadcast_reaches_the_hosts_of_its_switch():
    with Network() as network:
        sender = network.host("10.77.0.1/24").socket()
        listeners = [network.host(f"10.77.0.{n}/24").socket() for n in (2, 3)]
        for listener in listeners:
            listener.bind(("0.0.0.0", 6454))
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        sender.sendto(b"hello", ("10.77.0.255", 6454))
        assert [listener.recv(16) for listener in listeners] == [b"hello", b"hello"]


def test_a_host_has_no_route_but_to_its_own_switches():
    with Network() as network:
        host = network.host("10.77.0.1/24")
        network.plug(host, "10.88.0.1/24", switch="other")
        routes = json.loads(host.run("ip", "-json", "route"))
        assert {(route["dst"], route["dev"]) for route in routes} == {
            ("10.77.0.0/24", "eth0"),
            ("10.88.0.0/24", "eth1"),
        }


def test_nothing_is_left_behind():
    home = Path("/proc/thread-self/ns/net").readlink()
    with Network() as network:
        host = network.host()
        sleeper = host.start("sleep", 60)
        assert Path("/run/netns", host.name).exists()
    assert sleeper.poll() is not None
    assert not Path("/run/netns", host.name).exists()
    assert Path("/proc/thread-self/ns/net").readlink() == home
