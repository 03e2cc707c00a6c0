"""Plain HTTP to a test's own gateway, and a small rig with one of everything."""

import base64
import http.client
import json
import socket
from dataclasses import dataclass

from tests.support.tools import wait_for

MARKUP = '<img src=x onerror=f()>[bold]"\\'


def small_rig(port="virtual", **sections):
    return {
        "node": {"name": MARKUP},
        "supplies": [{"name": "main", "amps": 50}],
        "defaults": {"supply": "main"},
        "boards": [
            {
                "name": "wall",
                "model": "mega-fifo",
                "port": port,
                "strings": [
                    {"name": "matrix", "lane": 0, "pixels": 12, "zigzag": 4, "position": [2, 0]},
                    {"name": "tail", "lane": 0, "pixels": 3, "skip": 2, "position": [7, 0]},
                    {
                        "name": "warm",
                        "lane": 5,
                        "pixels": 2,
                        "chip": "sk6812-rgbw",
                        "reverse": True,
                        "universe": 1,
                        "position": [0, 3],
                    },
                ],
            },
            {
                "name": MARKUP,
                "model": "mega-fifo",
                "port": "virtual",
                "strings": [
                    {"name": MARKUP, "lane": 7, "pixels": 2, "order": "BRG", "universe": 2}
                ],
            },
        ],
    } | sections


def rig_of(*strings):
    board = {"name": "wall", "model": "mega-fifo", "port": "virtual", "strings": list(strings)}
    return {"boards": [board]}


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)


def ask(gateway, method, path, body=None, headers=None, password=None, source="127.0.0.1"):
    headers = dict(headers or {})
    if password is not None:
        headers["Authorization"] = basic(password)
    connection = http.client.HTTPConnection("127.0.0.1", gateway.web["port"], 30, (source, 0))
    try:
        connection.request(method, path, body if body is None else json.dumps(body), headers)
        reply = connection.getresponse()
        return Reply(reply.status, reply.headers, reply.read().decode())
    finally:
        connection.close()


def basic(password):
    return "Basic " + base64.b64encode(f"anyone:{password}".encode()).decode()


def connect(gateway, source="127.0.0.1"):
    return socket.create_connection(("127.0.0.1", gateway.web["port"]), 10, (source, 0))


def exchange(gateway, request):
    """Send bytes, and return all that comes back until the gateway hangs up."""
    with connect(gateway) as connection:
        connection.sendall(request)
        return connection.makefile("rb").read()


def leds(gateway):
    return ask(gateway, "GET", "/api/leds").json["strings"]


def clear_controls(gateway):
    ask(gateway, "DELETE", "/api/test")
    ask(gateway, "PATCH", "/api/master", {"brightness": 1, "blackout": False})


def save(gateway, config):
    """Each save is told from the last by the node's name."""
    name = gateway.status()["name"] + "."
    gateway.write_config(config | {"node": {"name": name}})
    wait_for(lambda: gateway.status()["name"] == name, "the reload")


def wait_for_no_viewers(gateway):
    wait_for(lambda: "web_viewers 0.0" in ask(gateway, "GET", "/metrics").text, "viewers to go")
