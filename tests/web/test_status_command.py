"""`parallel8 status` against a running gateway."""

import json
import socket

import pytest
from click.testing import CliRunner
from rich.console import Console

from gateway.cli.api_client import no_answer
from gateway.cli.status import status, status_url
from gateway.cli.status_view import show_status
from tests.support.gateway import Gateway
from tests.support.tools import free_port, wait_for
from tests.web.client import MARKUP, ask, rig_of, small_rig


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
    for words in ("BLACKOUT", "at 40%", "TEST ruler on board wall"):
        assert words in result.output
    rows = [line.split()[:2] for line in result.output.splitlines()]
    assert ["wall", "ok"] in rows
    assert ["main", "ok"] in rows
    assert json.loads(run(gateway.url, "--json").output)["brightness"] == 0.4


def test_a_master_just_below_full_does_not_read_100(gateway):
    ask(gateway, "PATCH", "/api/master", {"brightness": 0.996})
    assert "Master brightness is at 99%." in run(gateway.url).output


def test_a_rejected_config_has_a_line_for_each_fault_and_the_exit_status_is_0(tmp_path):
    with Gateway(tmp_path, small_rig()) as gateway:
        gateway.write_config(rig_of({"lane": 9, "pixels": 3}, {"lane": 1, "pixels": -1}))
        wait_for(lambda: "has faults" in gateway.log, "the refusal")
        result = run(gateway.url)
    assert result.exit_code == 0
    assert "\\n" not in result.output
    lines = result.output.splitlines()
    assert "! The saved config has faults, so the show goes on with the last good one." in lines
    assert sum(gateway.config_path.name in line for line in lines) == 2


def test_data_for_other_universes_is_heard_but_not_used(tmp_path):
    def is_reported():
        gateway.send_dmx(40, bytes(512))
        return "Data is heard, but not used." in run(gateway.url).output

    with Gateway(tmp_path, small_rig()) as gateway:
        assert "No sender is heard.\nListening for Art-Net on" in run(gateway.url).output
        wait_for(is_reported, "the report")


def test_neighbouring_universes_in_one_state_share_a_row(gateway):
    document = gateway.status()
    del document["health"]  # so that these universes are judged afresh
    counts = {"lost_packets": 1, "senders": 1}
    document["input"]["universes"] = [
        {"universe": number, "age_s": age_s, "packets_per_s": rate} | counts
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


def test_a_config_given_in_place_of_an_address_is_explained():
    assert "not its config" in no_answer(status_url("show.yaml"), "Name not known").message


@pytest.mark.parametrize(
    ("address", "url"),
    [
        ("stage", "http://stage:8080/api/status"),
        ("stage:81", "http://stage:81/api/status"),
        ("https://stage/", "https://stage/api/status"),
        ("http://stage/lights/", "http://stage/lights/api/status"),
        ("stage/lights", "http://stage:8080/lights/api/status"),
        ("http://stage/api/status", "http://stage/api/status"),
    ],
)
def test_addresses(address, url):
    assert status_url(address) == url


@pytest.mark.parametrize("address", ["", "stage:port", "ftp://stage"])
def test_a_bad_address_is_a_usage_error(address):
    assert run(address).exit_code == 2
