"""`parallel8 send` as the console, across a network."""

import subprocess

import pytest

from tests.peers.stage import running_node
from tests.support.gateway import PARALLEL8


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
