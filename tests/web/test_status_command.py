"""`parallel8 status` against a running gateway."""

import json
import socket

import pytest
from click.testing import CliRunner
from rich.console import Console

from gateway.cli.status import status, status_url
from gateway.web.terminal import show_status
from tests.support.tools import free_port
from tests.web.client import MARKUP, ask


def run(*arguments):
    return CliRunner().invoke(status, arguments, env={"COLUMNS": "160"})


def printed(document):
    console = Console(width=160, color_system=None)
    with console.capture() as capture:
        console.print(show_status(document))
    return [" ".join(line.split()) for line in capture.get().splitlines()]


def test_it_prints_the_health_and_what_overrides_the_show(gateway):
    ask(gateway, "PATCH", "/api/master", {"brightness": 0.4, "blackout": True})
    ask(gateway, "PUT", "/api/test", {"pattern": "ruler", "board": "wall"})
    result = run(gateway.url)
    assert result.exit_code == 0
    assert result.output.count(MARKUP) == 2  # the node and a board
    for words in ("BLACKOUT", "at 40%", "TEST ruler on board wall", "wall", "main"):
        assert words in result.output
    assert json.loads(run(gateway.url, "--json").output)["brightness"] == 0.4


def test_neighbouring_universes_in_one_state_share_a_row(gateway):
    document = gateway.status()
    document["input"]["universes"] = [
        {"universe": number, "age_s": age_s, "packets_per_s": rate, "lost_packets": 1}
        for number, age_s, rate in [(0, None, 0), (1, 0, 25), (2, 0, 25), (7, 0, 25), (8, 90, 0)]
    ]
    rows = ["0 never heard 0.0 1", "1 to 2 live 25.0 2", "7 live 25.0 1", "8 silent for 90 s 0.0 1"]
    assert [line for line in printed(document) if line in rows] == rows


def test_a_name_cannot_steer_the_terminal(gateway):
    document = gateway.status()
    document["boards"][0]["name"] = "a\x1b[2J\nb[/red]"
    assert any(r"a\x1b[2J\nb[/red]" in line for line in printed(document))


def test_with_no_gateway_it_says_what_to_check():
    result = run(f"127.0.0.1:{free_port(socket.SOCK_STREAM)}")
    assert result.exit_code == 1
    assert "Is the gateway running" in result.output


@pytest.mark.parametrize(
    ("address", "url"),
    [
        ("stage", "http://stage:8080/api/status"),
        ("stage:81", "http://stage:81/api/status"),
        ("https://stage/", "https://stage/api/status"),
    ],
)
def test_addresses(address, url):
    assert status_url(address) == url


@pytest.mark.parametrize("address", ["", "stage:port", "ftp://stage"])
def test_a_bad_address_is_a_usage_error(address):
    assert run(address).exit_code == 2
