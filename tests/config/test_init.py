"""`parallel8 init` writes configs that load, and say what the flags asked for."""

import re

import pytest

from gateway.config.load import load_settings
from gateway.report.summary import report_of
from tests.config.writing import EXAMPLES, load, parallel8


def init(*flags):
    result = parallel8("init", *flags)
    assert result.exit_code == 0
    assert "Warning" not in result.stderr
    return load(result.stdout)


def test_with_no_flags_it_runs_without_hardware():
    settings = init()
    assert [board.port for board in settings.boards] == ["virtual"]
    assert report_of(settings).warnings == ()


@pytest.mark.parametrize(
    ("flags", "boards"),
    [
        (["--model", "mega-fifo"], 1),
        (["--model", "mega-fifo", "--chip", "sk6812-rgbw"], 2),
        (["--model", "mega-fifo", "--lanes", 3], 3),
        (["--model", "Nano"], 4),
        (["--bridge", "ch340"], 5),
        (["--boards", 7], 7),
    ],
)
def test_it_takes_as_many_boards_as_25_fps_needs(flags, boards):
    report = report_of(init("--leds", 10_000, *flags))
    assert (report.leds, len(report.boards)) == (10_000, boards)
    assert min(board.reachable_fps for board in report.boards) >= 25


def test_a_matrix_is_shared_out_in_whole_rows():
    settings = init("--leds", 295, "--width", 30, "--lanes", 4, "--universe", 16, "--amps", 7.5)
    assert [(s.pixels, s.zigzag) for s in settings.strings] == [(90, 30)] * 2 + [(60, 30), (55, 30)]
    assert settings.strings[0].universe == 16
    assert {(string.supply, settings.supplies[0].amps) for string in settings.strings} == {
        ("board-1", 7.5)
    }


def test_each_port_gets_a_board_and_a_glob_is_shared():
    ports = ["/dev/parallel8-a", "/dev/parallel8-b"]
    assert [b.port for b in init("--port", ports[0], "--port", ports[1]).boards] == ports
    glob = "/dev/ttyUSB[0-3]"
    assert [b.port for b in init("--port", glob, "--boards", 2).boards] == [glob] * 2


@pytest.mark.parametrize("name", ["Bar #2", "no", "a: b", "Bühne", "'{x}'", "a\tb\nc", "*"])
def test_any_name_survives(name):
    assert init("--name", name).name == name


def test_it_warns_of_a_slow_board():
    result = parallel8("init", "--leds", 5000, "--boards", 1)
    assert (result.exit_code, "reaches only 13.3 fps" in result.stderr) == (0, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--leds", 2, "--boards", 3], "too many"),
        (["--leds", 10**12], "the limit of 256"),
        (["--boards", 2, "--port", "/dev/parallel8-a"], "a port for each of the 2 boards"),
        (["--model", "bare-8mhz-fifo", "--chip", "apa106"], "drives only"),
        (["--amps", 0.1], "draw when dark"),
        (["--universe", 32767], "Art-Net ends at 32767"),
    ],
)
def test_contradictory_flags_write_nothing(tmp_path, flags, words):
    result = parallel8("init", tmp_path / "show.yaml", *flags)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert words in result.stderr


def test_it_replaces_a_file_only_when_forced(tmp_path):
    path = tmp_path / "show.yaml"
    assert parallel8("init", path, "--name", "First").exit_code == 0
    assert parallel8("init", path, "--name", "Second").exit_code == 2
    assert load_settings(path).name == "First"
    assert parallel8("init", path, "--name", "Second", "--force").exit_code == 0
    assert load_settings(path).name == "Second"


@pytest.mark.parametrize(
    ("flags", "is_noted"),
    [
        ("--model uno --leds 2000", True),
        ("--model uno --leds 2000 --bridge ft232r", False),
        ("--model uno --leds 480", False),
        ("--model mega-fifo --leds 2000", False),
    ],
)
def test_a_plan_that_rests_on_an_assumed_bridge_says_so(flags, is_noted):
    assert ("--bridge 16u2" in parallel8("init", *flags.split()).stderr) == is_noted


@pytest.mark.parametrize("source", ["init", "example"])
def test_removing_one_hash_turns_a_suggested_key_on(source):
    text = parallel8("init").stdout if source == "init" else EXAMPLES[0].read_text()
    settings = load(re.sub(r"(?m)^( *)#(?=\w+:|  - )", r"\1", text))
    assert settings.sacn and settings.ddp and settings.supplies
    assert settings.strings[0].gamma == 2.2


def test_a_new_config_shows_how_to_turn_stored_shows_on():
    text = parallel8("init").stdout
    assert not load(text).shows
    assert load(text.replace("#shows:", "shows:")).shows
