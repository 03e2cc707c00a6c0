"""What one client can take from a running gateway: sockets, memory and frames."""

import contextlib
import socket

import pytest
from wsproto import events

from tests.support.gateway import Gateway
from tests.support.tools import wait_for
from tests.support.viewer import Refused, Viewer
from tests.web.client import ask, connect, exchange, small_rig, wait_for_no_viewers

HEALTH = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
WALL = {
    "boards": [
        {
            "name": "wall",
            "model": "mega-fifo",
            "port": "virtual",
            "strings": [{"lane": lane, "pixels": 1250} for lane in range(8)],
        }
    ]
}


def is_served(gateway, source):
    with contextlib.suppress(ConnectionError):
        return ask(gateway, "GET", "/healthz", source=source).status == 200
    return False


def test_a_large_request_is_refused_before_it_has_all_come(gateway):
    head = b"PUT /api/test HTTP/1.1\r\nHost: localhost\r\nContent-Length: 999999999\r\n\r\n"
    assert exchange(gateway, head.ljust(32 * 1024 + 1)).startswith(b"HTTP/1.1 413")


def test_a_connection_carries_one_request(gateway):
    assert exchange(gateway, HEALTH * 50).count(b"200 OK") == 1


def test_one_address_cannot_take_every_connection_and_all_cannot_take_more(gateway):
    def occupy(source, count):
        for _ in range(count):
            held.enter_context(connect(gateway, source))

    wait_for_no_viewers(gateway)
    with contextlib.ExitStack() as held:
        occupy("127.0.0.2", 40)
        assert not is_served(gateway, "127.0.0.2")
        assert is_served(gateway, "127.0.0.3")
        occupy("127.0.0.3", 28)
        occupy("127.0.0.4", 30)
        assert not is_served(gateway, "127.0.0.5")
    wait_for(lambda: is_served(gateway, "127.0.0.2"), "the connections to be freed")


def test_viewers_are_limited_and_leave_room_for_the_api(gateway):
    wait_for_no_viewers(gateway)
    with contextlib.ExitStack() as held:
        for _ in range(24):
            held.enter_context(Viewer(gateway.url))
        with pytest.raises(Refused, match="503"):
            Viewer(gateway.url)
        assert "parallel8_web_viewers 24.0" in ask(gateway, "GET", "/metrics").text
    wait_for_no_viewers(gateway)


def test_a_viewer_that_keeps_talking_is_dropped(gateway):
    with Viewer(gateway.url) as viewer, pytest.raises(ConnectionError):
        viewer.send(events.BytesMessage(bytes(40_000), message_finished=False))
        viewer.read_until(lambda: False, timeout_s=10)


def test_a_stalled_viewer_loses_frames_and_nobody_else_does(tmp_path):
    with (
        Gateway(tmp_path, WALL) as gateway,
        Viewer(gateway.url) as stalled,
        Viewer(gateway.url) as watching,
    ):
        stalled.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
        for level in range(1, 41):
            ask(gateway, "PUT", "/api/test", {"pattern": f"#0000{level:02x}"})
            watching.read_until(lambda seen=level: watching.frames == seen + 1)
        stalled.read_until(lambda: stalled.frame == watching.frame)
        assert len(stalled.frame) == 30_000
        assert stalled.frames < 20


def test_a_taken_port_is_explained(tmp_path, gateway):
    second = Gateway(tmp_path, small_rig(web={"port": gateway.web["port"]}))
    try:
        assert second.process.wait(60) == 1
    finally:
        second.stop()
    assert "choose another web.port" in second.log
    assert "Traceback" not in second.log
