"""What depends on time, on a simulated clock and sockets in memory."""

import socket
import tempfile
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from twisted.internet.address import IPv4Address
from twisted.internet.defer import succeed
from twisted.internet.error import ConnectionDone
from twisted.internet.testing import StringTransport
from twisted.python.failure import Failure
from wsproto import ConnectionType, WSConnection, events

from gateway.config.load import parse_settings
from gateway.node import spare_time
from gateway.render.frame import BoardFrame, Frame
from gateway.web.server import WebServer
from tests.support.reactor import SimulatedReactor
from tests.web.client import small_rig

HEALTH = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"


class ScriptedNode:
    """Shows the frames that a test gives it."""

    def __init__(self):
        self.settings = parse_settings(yaml.safe_dump(small_rig(web={})).encode(), "rig.yaml")
        self.watchers = []
        self.watch, self.unwatch = self.watchers.append, self.watchers.remove
        self.alive = True
        self.frames = self
        self.show(0)

    def show(self, byte):
        self.latest_frame = Frame(
            (BoardFrame(np.full((8, 1), byte, np.uint8)),), needs_next_frame=False
        )
        for watcher in self.watchers:
            watcher(self.latest_frame)

    def add(self, feature):
        pass

    def is_alive(self):
        return self.alive

    def report(self, present):
        return succeed(present(SimpleNamespace(input=SimpleNamespace())))


class Client(StringTransport):
    def __init__(self, reactor, data):
        super().__init__(peerAddress=IPv4Address("TCP", "127.0.0.1", 50000))
        self.connection = reactor.tcpServers[0][1].buildProtocol(self.getPeer())
        self.connection.makeConnection(self)
        self.connection.dataReceived(data)

    def hang_up(self):
        self.connection.connectionLost(Failure(ConnectionDone()))

    def getHandle(self):
        return self

    def setsockopt(self, level, *_):
        assert level == socket.IPPROTO_TCP


class StreamClient(Client):
    def __init__(self, reactor):
        self.websocket = WSConnection(ConnectionType.CLIENT)
        self.is_in_message = False
        super().__init__(reactor, self.websocket.send(events.Request("localhost", "/api/stream")))
        reactor.advance(0.01)

    def messages(self):
        """Since the last call: a frame as its first byte, and text as its kind."""
        self.websocket.receive_data(self.value())
        self.clear()
        found = []
        for event in self.websocket.events():
            if isinstance(event, events.Message):
                data = event.data
                if not self.is_in_message:
                    found.append(data.split('"')[1] if isinstance(data, str) else data[0])
                self.is_in_message = not event.message_finished
        return found


@pytest.fixture
def node():
    return ScriptedNode()


@pytest.fixture
def reactor(node):
    reactor = SimulatedReactor()
    WebServer(reactor, node)
    return reactor


def test_health_is_that_of_the_frame_loop(reactor, node):
    assert Client(reactor, HEALTH).value().startswith(b"HTTP/1.1 200")
    reactor.advance(1)
    node.alive = False
    assert Client(reactor, HEALTH).value().startswith(b"HTTP/1.1 503")


def test_a_request_that_trickles_in_is_cut_off_but_a_stream_is_not(reactor):
    viewer, slow = StreamClient(reactor), Client(reactor, b"GET / HTTP/1.1\r\nX: ")
    for _ in range(20):
        assert not slow.disconnected
        slow.connection.dataReceived(b"x")
        reactor.advance(1.001)
    assert slow.disconnected
    assert not viewer.disconnecting


def test_a_request_waits_once_for_a_frame_that_is_about_to_come(reactor, monkeypatch):
    monkeypatch.setattr(spare_time, "_frame_loop", SimpleNamespace(reserved_for_s=lambda: 0.015))
    client = Client(reactor, HEALTH)
    reactor.advance(0.014)
    assert not client.value()
    reactor.advance(0.002)
    assert client.value().startswith(b"HTTP/1.1 200")


def test_a_flood_of_requests_leaves_the_reactor_free_between_them(reactor):
    clients = [Client(reactor, HEALTH) for _ in range(4)]
    clients.pop(1).hang_up()
    for served in (1, 2, 3):
        assert sum(bool(client.value()) for client in clients) == served
        reactor.advance(0.005)


def test_a_costly_request_is_followed_by_a_longer_pause(reactor, node):
    def work_for_10_ms():
        reactor.rightNow += 0.01
        return True

    node.is_alive = work_for_10_ms
    _, second = Client(reactor, HEALTH), Client(reactor, HEALTH)
    reactor.advance(0.039)
    assert not second.value()
    reactor.advance(0.002)
    assert second.value()


def test_a_request_never_touches_the_disk(reactor, monkeypatch):
    monkeypatch.delattr(tempfile, "TemporaryFile")
    head = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n"
    assert Client(reactor, head + b"0\r\n\r\n").value().startswith(b"HTTP/1.1 200")


def test_with_no_viewer_nothing_runs(reactor, node):
    assert (node.watchers, reactor.getDelayedCalls()) == ([], [])
    viewers = [StreamClient(reactor) for _ in range(3)]
    assert len(node.watchers) == 1
    for viewer in viewers:
        viewer.hang_up()
    assert (node.watchers, reactor.getDelayedCalls()) == ([], [])


def test_a_viewer_gets_each_new_frame_once_and_a_status_each_second(reactor, node):
    viewer = StreamClient(reactor)
    assert viewer.messages() == ["rig", "status", 0]
    for byte in (1, 2, 2, 2, 3):
        node.show(byte)
        reactor.advance(0.04)
    reactor.advance(1)
    assert viewer.messages() == [1, 2, 3, "status"]


def test_after_a_reload_the_rig_comes_before_any_frame_even_to_a_slow_viewer(reactor, node):
    viewer = StreamClient(reactor)
    viewer.messages()
    viewer.producer.pauseProducing()
    node.show(1)
    node.settings = replace(node.settings)
    node.show(2)
    node.show(3)
    reactor.advance(0.04)
    viewer.producer.resumeProducing()
    assert viewer.messages() == ["rig", "status", 3]


def test_a_viewer_is_dropped_after_a_minute_of_stall(reactor):
    slow, stalled = StreamClient(reactor), StreamClient(reactor)
    stalled.producer.pauseProducing()
    for _ in range(61):
        slow.producer.pauseProducing()
        reactor.advance(1)
        slow.producer.resumeProducing()
    assert (slow.disconnected, stalled.disconnected) == (False, True)


@pytest.mark.parametrize("afterwards", [b"", b"more"])
def test_a_viewer_that_is_leaving_cannot_break_the_frame_loop(reactor, node, afterwards):
    leaving, staying = StreamClient(reactor), StreamClient(reactor)
    leaving.messages()
    leaving.connection.dataReceived(leaving.websocket.send(events.CloseConnection(1000)))
    if afterwards:
        leaving.connection.dataReceived(afterwards)
    node.show(7)
    reactor.advance(0.04)
    assert staying.messages()[-1] == 7
    assert leaving.disconnected
