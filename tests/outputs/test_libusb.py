"""The libusb transport, in a real gateway with a fake FT232H."""

import signal
from contextlib import closing

import pytest
from click.testing import CliRunner

from gateway.cli.main import main
from gateway.outputs.avr import connection, probing, wire
from gateway.outputs.avr.session import open_session
from gateway.outputs.problems import BoardError
from gateway.outputs.transports import usb
from gateway.outputs.transports.tty import SerialPort
from tests.support.fake_usb import FakeFt232h, gateway_command
from tests.support.gateway import Gateway
from tests.support.tools import wait_for
from tests.support.walls import board, grb_lanes, random_pixels, wait_until_shown

LANE_LEDS = [1250] * 8
PIXELS = random_pixels(1, 10_000)
LANES = grb_lanes(PIXELS, LANE_LEDS)
FRAME_MESSAGE_BYTES = wire.HEADER_BYTES + 30_000 + wire.PADDING_BYTES


@pytest.fixture
def chip(usb_root):
    with FakeFt232h(usb_root, name="wall") as chip:
        yield chip


def config_for(port):
    return {"boards": [board("wall", "mega-fifo", port, LANE_LEDS)]}


def run_gateway(chip, port):
    return Gateway(chip.root, config_for(port), command=gateway_command(chip.root))


def board_status(node):
    return node.status()["boards"][0]


def light(node, chip):
    """Wait until a new frame has reached the lanes exactly."""
    chip.board.frames.clear()
    with node.streaming(PIXELS):
        wait_until_shown(chip.board, LANES)


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.mark.slow
def test_each_frame_is_one_transfer_and_the_kernel_gets_the_chip_back(chip):
    with run_gateway(chip, chip.by_id) as node:
        light(node, chip)
        assert (board_status(node)["transport"], board_status(node)["warnings"]) == ("libusb", [])
        assert (chip.driver, chip.tty.exists()) == ("usbfs", False)
        assert set(chip.write_sizes) == {wire.HEADER_BYTES, FRAME_MESSAGE_BYTES}
        wait_for(lambda: board_status(node)["frames_shown"], "the board's reports to be read")
        assert "in use through libusb" in run("ports").output
        assert "has no serial port while" in run("probe", chip.tty).output

        # The tty is gone, and yet a reload must see that this glob names the same board.
        lit_from = len(chip.board.frames)
        node.write_config(config_for(chip.by_id.parent / "*"))
        wait_for(lambda: node.log.count("is connected") == 2, "the new connection")
        assert all((frame == LANES).all() for frame in chip.board.frames[lit_from:])
        assert "WARNING Board" not in node.log
        assert node.stop() == 0
    assert (chip.driver, chip.tty.exists()) == ("ftdi_sio", True)


@pytest.mark.slow
def test_the_gateway_recovers_from_an_unplug_and_from_a_chip_that_takes_no_data(chip):
    with run_gateway(chip, chip.tty) as node:
        light(node, chip)
        chip.unplug()
        wait_for(lambda: "was unplugged" in node.log, "the diagnosis")
        chip.plug()
        light(node, chip)
        assert board_status(node)["transport"] == "libusb"

        chip.board.hang_at_next_frame()
        with node.streaming(PIXELS):
            wait_for(lambda: "stopped taking data" in node.log, "the diagnosis")
        assert board_status(node)["state"] == "fault"
        chip.board.is_hung = False
        light(node, chip)
        assert board_status(node)["transport"] == "libusb"


@pytest.mark.slow
def test_a_gateway_finds_the_chip_that_a_killed_one_left_without_a_tty(chip):
    with run_gateway(chip, chip.by_id) as node:
        light(node, chip)
        node.stop(signal.SIGKILL)
    chip.holder_died()
    assert not chip.by_id.exists()
    assert "as after a crash" in run("ports").output
    with run_gateway(chip, chip.by_id) as node:
        light(node, chip)
        assert board_status(node)["transport"] == "libusb"
        assert "WARNING Board" not in node.log


@pytest.mark.slow
def test_without_access_the_tty_carries_the_show_and_the_status_says_how_to_mend_that(chip):
    chip.set_fault("no-access")
    with run_gateway(chip, chip.tty) as node:
        light(node, chip)
        status = node.status()
    assert (status["boards"][0]["transport"], status["boards"][0]["state"]) == ("tty", "ok")
    (diagnosis,) = [each for each in status["diagnoses"] if each["kind"] == "board_no_usb_access"]
    assert f"may not open {chip.usb_file}. Install the udev rules" in diagnosis["message"]
    assert chip.write_sizes == []


@pytest.mark.parametrize(
    ("fault", "remedy"),
    [("sandbox", "DeviceAllow=char-usb_device"), ("../../no-libusb", "apt install libusb")],
)
def test_each_reason_for_staying_on_the_tty_has_its_remedy(chip, fault, remedy):
    chip.set_fault(fault)
    with closing(SerialPort(str(chip.tty))) as tty:
        port, warning = usb.UsbTransport().take_over(tty)
    assert port is tty
    assert remedy in warning.message
    assert chip.driver == "ftdi_sio"


def test_a_port_with_no_ft232h_behind_it_stays_on_the_tty_in_silence(chip):
    (chip.folder / "idProduct").write_text("6001")
    with closing(SerialPort(str(chip.tty))) as tty:
        assert usb.UsbTransport().take_over(tty) == (tty, None)


def test_a_chip_whose_transfers_keep_failing_is_left_on_the_tty(chip):
    chip.set_fault("transfers-fail")
    transport = usb.UsbTransport()
    for _ in range(usb.MAX_EARLY_FAILURES):
        port, _ = transport.take_over(SerialPort(str(chip.tty)))
        with closing(port), pytest.raises(BoardError, match="Check the USB cable"):
            port.read(30)
    port, warning = transport.take_over(SerialPort(str(chip.tty)))
    port.close()
    assert port.transport == "tty"
    assert "keep failing" in warning.message


def test_a_lost_tty_that_cannot_be_brought_back_is_explained(chip):
    chip.holder_died()
    chip.set_fault("no-access")
    with pytest.raises(BoardError, match=r"1-1 has no serial port.*udev rules"):
        open_session(str(chip.tty)).__enter__()


@pytest.mark.parametrize(
    ("flags", "lines"),
    [
        ([], ["Transport:   libusb", "no added load"]),
        (["--tty", "--load"], ["   tty", "busy core"]),
    ],
)
def test_probe_names_its_transport_and_its_load_and_brings_back_a_lost_tty(chip, flags, lines):
    chip.holder_died()
    result = run("probe", chip.tty, "--seconds", 0.2, "--leds", 50, *flags)
    assert result.exit_code == 0, result.output
    assert all(line in result.output for line in lines)
    assert bool(chip.write_sizes) == (not flags)
    assert chip.driver == "ftdi_sio"


def test_probe_names_a_chip_that_stops_taking_data_from_its_tty(chip, monkeypatch):
    class HangingLink(probing.PixelLink):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            chip.board.is_hung = True

    monkeypatch.setattr(probing, "PixelLink", HangingLink)
    monkeypatch.setattr(connection, "MAX_BLOCKED_WRITE_S", 0.1)
    result = run("probe", chip.tty, "--tty", "--leds", 6000)  # more than a pseudo-terminal buffers
    assert result.exit_code == 1
    assert "stopped taking data" in result.output
