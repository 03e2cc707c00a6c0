"""Stored shows in a real gateway process, through its API, its command line and its sockets."""

import json
import socket
from datetime import UTC, datetime, timedelta

import pytest
from click.testing import CliRunner

from gateway.cli.main import main
from gateway.protocols import multisync
from gateway.protocols.multisync import Action, SequenceSync
from tests.support.fseq import decode_zstd_fseq, fseq, numbered_frames
from tests.support.gateway import Gateway
from tests.support.tools import free_port, wait_for

STRINGS = [
    {"lane": 0, "pixels": 2, "universe": 0, "order": "RGB"},
    {"lane": 1, "pixels": 2, "universe": 1, "order": "RGB", "start_channel": 31},
]
SYNC_PORT = free_port()
CONFIG = {
    "shows": {"playlists": [{"name": "Both", "shows": ["short.fseq", "long.fseq"]}]},
    "multisync": {"bind": "127.0.0.1", "port": SYNC_PORT},
    "allow_from": ["127.0.0.1"],
    "no_signal": {"after": 0.3},
    "boards": [{"model": "nano", "strings": STRINGS}],
}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gateway")
    (folder / "shows").mkdir()
    (folder / "shows/long.fseq").write_bytes(fseq(numbered_frames(6000, 36), block_frames=500))
    (folder / "shows/short.fseq").write_bytes(fseq(numbered_frames(4, 36, 2)))
    (folder / "shows/cut.fseq").write_bytes(fseq(numbered_frames(4, 36))[:-1])
    with Gateway(folder, CONFIG) as gateway:
        yield gateway


@pytest.fixture
def gateway(running):
    yield running
    shows(running, "stop")


def shows(gateway, *arguments, status=0):
    result = CliRunner().invoke(main, ["shows", *map(str, arguments), "--address", gateway.url])
    assert result.exit_code == status, result.output
    return result.output


def sources(gateway):
    return {each["source"]: each["strings"] for each in gateway.status()["showing"]}


def wait_for_player(gateway, **wanted):
    def matching():
        player = gateway.status()["player"]
        return player if player and wanted.items() <= player.items() else None

    return wait_for(matching, f"a player with {wanted}")


def test_play_pause_seek_and_stop(gateway):
    assert "long.fseq       5:00" in (listing := shows(gateway, "list"))
    assert "short.fseq      0:01" in listing
    assert "Paused: long.fseq, 1:30 of 5:00" in shows(
        gateway, "play", "long.fseq", "--at", "1:30.17", "--paused"
    )
    assert gateway.status()["player"]["at_s"] == 90.15
    shows(gateway, "seek", "200")
    wait_for_player(gateway, at_s=200, paused=True)
    shows(gateway, "resume")
    wait_for(lambda: gateway.status()["player"]["at_s"] > 200.1, "the show to move")
    assert "no show is playing, so `no_signal` applies: hold" in shows(gateway, "stop")


def test_a_playlist_moves_on_and_a_show_ends(gateway):
    shows(gateway, "play", "Both", "--loop")
    wait_for_player(gateway, show="long.fseq", playlist="Both", next_show="short.fseq")
    shows(gateway, "play", "short.fseq")
    wait_for(lambda: gateway.status()["player"] is None, "the end")
    assert sources(gateway) == {"no_signal": [0, 1]}


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("play", "cut.fseq"), "cut short"),
        (("play", "gone.fseq"), 'no show "gone.fseq"'),
        (("play", "../shows/short.fseq"), "hold a slash"),
        (("play", "both"), 'did you mean "Both"'),
        (("play", "short.fseq", "--at", "9"), "ends at 0.2 s"),
        (("seek", "301"), "ends at 300 s"),
        (("delete", "long.fseq"), "is playing"),
        (("delete", "../x.fseq"), "cannot begin with a dot"),
        (("record", "long"), "already"),
    ],
)
def test_a_refusal_leaves_the_show_alone(gateway, arguments, reason):
    shows(gateway, "play", "long.fseq", "--paused", "--at", "7")
    assert reason in shows(gateway, *arguments, status=1)
    assert gateway.status()["player"]["at_s"] == 7


def test_a_console_takes_only_its_strings_and_the_show_comes_back(gateway):
    shows(gateway, "play", "long.fseq")
    with gateway.streaming(b"abcdef"):
        wait_for(lambda: sources(gateway) == {"console": [0], "show": [1]}, "the console")
    wait_for(lambda: sources(gateway) == {"show": [0, 1]}, "the show")


def test_a_recording_holds_the_console_and_not_the_show(gateway):
    shows(gateway, "play", "long.fseq")
    assert "waiting for a console" in shows(gateway, "record", "take")
    with gateway.streaming(b"abcdef"):
        wait_for(lambda: gateway.status()["recorder"]["length_s"] > 0.2, "frames")
        assert "take.fseq" in shows(gateway, "stop-recording")
    path = gateway.config_path.parent / "shows/take.fseq"
    _, ranges, frames = decode_zstd_fseq(path.read_bytes())
    assert (ranges, set(frames)) == ([(0, 6), (30, 6)], {b"abcdef" + bytes(6)})
    assert "take.fseq" not in shows(gateway, "delete", "take.fseq")


def test_following_a_leader(gateway):
    def send(datagram, source="127.0.0.1"):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as leader:
            leader.bind((source, 0))
            leader.sendto(datagram, ("127.0.0.1", SYNC_PORT))

    def kinds():
        return [each["kind"] for each in gateway.status()["diagnoses"]]

    sync = multisync.sync_packet(SequenceSync(Action.SYNC, "long.fseq", 2000, 100.0))
    send(sync, "127.0.0.2")
    wait_for(lambda: "leader_not_allowed" in kinds(), "the refusal")
    assert gateway.status()["player"] is None
    send(multisync.sync_packet(SequenceSync(Action.START, "other.fseq")))
    wait_for(lambda: "leader_show_missing" in kinds(), "the missing show")
    send(b"FPPD\x01")
    send(sync)
    assert 100 <= wait_for_player(gateway, started_by="multisync")["at_s"] < 140
    send(multisync.blank_packet())
    wait_for(lambda: sources(gateway) == {"no_signal": [0, 1]}, "the blank to pass")
    assert gateway.status()["multisync"]["dropped_packets"] == 2


def test_a_discovery_ping_is_answered(gateway):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as asker:
        asker.settimeout(30)
        asker.sendto(b"FPPD\x04\xc8\0\x02\x01\xc0".ljust(207, b"\0"), ("127.0.0.1", SYNC_PORT))
        reply = asker.recv(1500)
    assert (reply[14:19], reply[166:].rstrip(b"\0")) == (b"\x08\x7f\0\0\x01", b"0-5,30-35")


def test_check_warns_of_a_missing_show_that_only_the_desk_can_choose(tmp_path):
    control = {"universe": 9, "shows": ["gone.fseq"]}
    path, boards = tmp_path / "config.yaml", [CONFIG["boards"][0] | {"port": "virtual"}]
    path.write_text(json.dumps({"boards": boards, "shows": {}, "control": control}))
    assert 'no show "gone.fseq"' in CliRunner().invoke(main, ["check", str(path)]).stderr


def test_the_sample_on_a_schedule_that_a_reload_turns_on_and_off(tmp_path):
    start = datetime.now(UTC) - timedelta(minutes=5)
    times = {"start": f"{start:%H:%M}", "end": f"{start + timedelta(hours=1):%H:%M}"}
    section = {"time_zone": "UTC", "schedule": [{"play": "sample.fseq", **times}]}
    plain = {"boards": CONFIG["boards"]}
    with Gateway(tmp_path, plain) as gateway:
        assert "Stored shows are off" in shows(gateway, "list", status=1)
        gateway.write_config(plain | {"shows": section})
        wait_for(lambda: "sample.fseq" in str(gateway.status()["diagnoses"]), "the warning")
        checked = CliRunner().invoke(main, ["check", str(gateway.config_path), "--json"])
        assert 'no show "sample.fseq"' in checked.stderr
        assert len(json.loads(checked.stdout)["schedule"]) == 8

        CliRunner().invoke(main, ["shows", "sample", str(gateway.config_path)])
        wait_for_player(gateway, started_by="schedule", length_s=10.24)
        assert "stopped by hand" in shows(gateway, "stop")
        assert "Playing: sample.fseq" in shows(gateway, "schedule", "--resume")
        assert wait_for(lambda: gateway.status()["schedule"]["next"], "a look ahead")["loop"]

        gateway.write_config(plain)
        wait_for(lambda: gateway.status()["shows"] is None, "the reload")
        assert sources(gateway) == {"no_signal": [0, 1]}
