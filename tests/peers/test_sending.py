"""`parallel8 send` as the console, across a network."""

import subprocess

import pytest

from tests.peers.stage import running_node
from tests.support.gateway import PARALLEL8, Gateway
from tests.support.tools import wait_for
from tests.web.client import leds, small_rig


def test_a_broadcast_with_artsync_reaches_the_pins(console, node, tmp_path):
    with running_node(node, tmp_path, [{"lane": 3, "pixels": 200}]) as stage:
        flags = ("--to", "10.77.0.255", "--pattern", "102030", "--sync")
        console.start(*PARALLEL8, "send", stage.gateway.config_path, *flags)
        stage.wait_for_pins(dict.fromkeys((0, 1), b"\x10\x20\x30" * 170))


@pytest.mark.parametrize(
    ("host", "cause"), [("10.88.0.2", "Network is unreachable"), ("stage..left", "")]
)
def test_a_destination_out_of_reach_gets_one_line(console, host, cause):
    process = console.start(*PARALLEL8, "send", "--to", host, stderr=subprocess.PIPE, text=True)
    (line,) = process.communicate()[1].splitlines()
    assert process.returncode == 1
    assert line.startswith(f"Error: Cannot send to {host}:6454: {cause}")


def send_from(host, config_path):
    """What it says on stdout and on stderr."""
    command = (*PARALLEL8, "send", config_path, "--pattern", "red", "--duration", "0.1")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return host.start(*command, text=True, **pipes).communicate()


def test_send_follows_artnet_bind_but_never_off_the_machine(console, node, tmp_path):
    config = small_rig(artnet={"bind": "10.77.0.2"}, allow_from=["10.77.0.0/24"])
    with node.entered(), Gateway(tmp_path, config) as gateway:
        dark = leds(gateway)
        said, warned = send_from(console, gateway.config_path)
        assert "to 127.0.0.1:" in said and "--to 10.77.0.2" in warned
        assert "from 127.0.0.1, which `allow_from` leaves out" in warned
        assert gateway.status()["input"]["packets"] == 0

        assert send_from(node, gateway.config_path)[1] == ""
        wait_for(lambda: leds(gateway) != dark, "the pattern")
