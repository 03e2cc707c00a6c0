"""Finding boards among devices, and saying why one cannot be used."""

import contextlib
import errno
import os
import select
import subprocess
import sys
import time
from dataclasses import replace

import pytest
import serial

from gateway.outputs.avr import wire
from gateway.outputs.avr.finder import BoardFinder
from gateway.outputs.avr.session import Session
from gateway.outputs.problems import BoardError
from gateway.outputs.transports import devices, port_locks
from gateway.outputs.transports.tty import SerialPort
from tests.support.link import board_settings
from tests.support.pty_board import VirtualPtyBoard
from tests.support.tools import wait_for


def wanted(port, name="left", model="nano"):
    return replace(board_settings(model, 1), name=name, port=str(port))


def refusal(finder, board):
    """The diagnosis with which the search for the board ends."""
    with pytest.raises(BoardError) as raised:
        wait_for(lambda: finder.take(board), "an answer")
    return raised.value.diagnosis


def eventually(finder, board):
    def take():
        with contextlib.suppress(BoardError):
            return finder.take(board)

    return wait_for(take, "the board")


class ForeignDevice:
    """Some other device on a serial port."""

    def __init__(self, path):
        self.path = path
        self.master, self.slave = os.openpty()
        path.symlink_to(os.ttyname(self.slave))

    def heard(self, timeout_s=0.0):
        is_readable = select.select([self.master], [], [], timeout_s)[0]
        return os.read(self.master, 4096) if is_readable else b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.path.unlink()
        os.close(self.master)
        os.close(self.slave)


def test_a_missing_device_is_named(tmp_path):
    assert "nothing is plugged in" in refusal(BoardFinder(), wanted(tmp_path / "tty")).message


def test_not_a_serial_port(tmp_path):
    (tmp_path / "notes").write_text("keep me")
    assert refusal(BoardFinder(), wanted(tmp_path / "notes")).kind == "board_not_serial"
    assert (tmp_path / "notes").read_text() == "keep me"


def test_a_port_that_another_program_has_open_is_not_touched(tmp_path):
    with ForeignDevice(tmp_path / "tty") as device:
        holder = subprocess.Popen(["sleep", "60"], stdin=device.slave)
        try:
            diagnosis = refusal(BoardFinder(), wanted(device.path))
        finally:
            holder.kill()
            holder.wait()
        assert diagnosis.kind == "board_busy"
        assert f"sleep (process {holder.pid})" in diagnosis.message
        assert device.heard() == b""


@pytest.mark.slow
def test_a_locked_port_is_taken_once_it_is_free(tmp_path):
    finder, board = BoardFinder(), wanted(tmp_path / "tty")
    with VirtualPtyBoard("nano", board.port):
        with serial.Serial(board.port, exclusive=True):
            assert refusal(finder, board).kind == "board_busy"
        finder.give_back(eventually(finder, board))


def test_locks_reveal_a_program_whose_files_we_cannot_see(tmp_path, monkeypatch):
    monkeypatch.setattr(port_locks, "_holder_by_open_file", lambda device: [])
    monkeypatch.setattr(port_locks, "LOCK_FILES", tmp_path)
    program = "import fcntl, time; fcntl.flock(0, fcntl.LOCK_EX); time.sleep(60)"
    with ForeignDevice(tmp_path / "tty") as device:
        lock_file = tmp_path / f"LCK..{device.path.resolve().name}"
        lock_file.write_text(f"{os.getppid():10}\n")
        assert f"(process {os.getppid()})" in port_locks.holder_of(str(device.path))
        lock_file.unlink()
        locker = subprocess.Popen([sys.executable, "-c", program], stdin=device.slave)
        try:
            found = wait_for(lambda: port_locks.holder_of(str(device.path)), "the lock")
        finally:
            locker.kill()
            locker.wait()
        assert f"(process {locker.pid})" in found
    lock_file.write_text(str(locker.pid))
    assert port_locks.holder_of(str(tmp_path / lock_file.name.removeprefix("LCK.."))) is None


@pytest.mark.slow
def test_a_port_that_fails_to_open_once_is_tried_again(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise serial.SerialException(errno.EIO, "Input/output error")

    finder, board = BoardFinder(), wanted(tmp_path / "tty")
    with VirtualPtyBoard("nano", board.port):
        with monkeypatch.context() as patch:
            patch.setattr(serial, "Serial", fail)
            assert refusal(finder, board).kind == "board_not_serial"
        finder.give_back(eventually(finder, board))


def test_a_greeting_from_before_the_reset_is_discarded(tmp_path, monkeypatch):
    greeting = wire.reply(wire.ReplyKind.GREETING, 0, wire.GREETING_BODY.pack(1, 2, 0, wire.NO_KEY))
    open_port = serial.Serial

    def open_and_deliver(*arguments, **options):
        opened = open_port(*arguments, **options)
        os.write(device.master, greeting)
        return opened

    monkeypatch.setattr(serial, "Serial", open_and_deliver)
    with ForeignDevice(tmp_path / "tty") as device:
        port = SerialPort(str(device.path))
        assert port.read(0.1) == b""
        port.close()


@pytest.mark.slow
def test_a_foreign_device_that_talks_behind_an_ft232h_is_asked_only_once(
    tmp_path, short_handshake, monkeypatch
):
    monkeypatch.setattr("gateway.outputs.transports.listing.is_ft232h", lambda path: True)
    finder, board = BoardFinder(), wanted(tmp_path / "tty", model="mega-fifo")
    with ForeignDevice(tmp_path / "tty") as device:
        assert "FIFO mode" in refusal(finder, board).message
        assert device.heard()
        for _ in range(40):
            os.write(device.master, b"$GPGGA")
            refusal(finder, board)
            assert device.heard(0.04) == b""


def test_no_permission(tmp_path):
    program = (
        "import os, sys; from gateway.outputs.transports.tty import SerialPort\n"
        "if os.getuid() == 0: os.setuid(65534)\n"
        "try: SerialPort(sys.argv[1])\n"
        "except Exception as error: print(error)"
    )
    with ForeignDevice(tmp_path / "tty") as device:
        os.fchmod(device.slave, 0)
        said = subprocess.check_output([sys.executable, "-c", program, os.ttyname(device.slave)])
    assert b"usermod -aG dialout" in said


@pytest.mark.slow
def test_nothing_is_sent_while_a_bootloader_may_be_listening(tmp_path):
    with ForeignDevice(tmp_path / "tty") as device:
        opened_s = time.monotonic()
        BoardFinder().take(wanted(device.path))
        assert device.heard(30).startswith(wire.HELLO_KEY)
        assert time.monotonic() - opened_s >= 2.0


@pytest.mark.slow
def test_a_foreign_device_is_left_alone_until_it_is_replugged(
    tmp_path, short_handshake, monkeypatch
):
    finder, board = BoardFinder(), wanted(tmp_path / "tty")
    with ForeignDevice(tmp_path / "tty") as device:
        assert "parallel8 flash" in refusal(finder, board).message
        assert device.heard()
        for _ in range(15):
            assert refusal(finder, board).kind == "board_no_firmware"
            assert device.heard(0.1) == b""
    monkeypatch.undo()  # a real board gets the real time to answer
    with VirtualPtyBoard("nano", board.port):
        finder.give_back(wait_for(lambda: finder.take(board), "the board"))


@pytest.mark.slow
def test_an_avr_that_is_powered_after_its_ft232h_is_heard_without_being_asked(
    tmp_path, short_handshake, monkeypatch
):
    monkeypatch.setattr("gateway.outputs.transports.listing.is_ft232h", lambda path: True)
    finder, board = BoardFinder(), wanted(tmp_path / "tty", model="mega-fifo")
    with VirtualPtyBoard("mega-fifo", board.port) as wall:
        wall.is_hung = True
        time.sleep(0.05)
        assert refusal(finder, board).kind == "board_no_firmware"
        assert wall.take_unread()
        for _ in range(15):
            assert refusal(finder, board).kind == "board_no_firmware"
            time.sleep(0.1)
        assert wall.take_unread() == b""
        wall.is_hung = False
        finder.give_back(eventually(finder, board))


@pytest.mark.slow
def test_a_board_that_could_not_hear_is_asked_again(tmp_path, short_handshake, monkeypatch):
    finder, board = BoardFinder(), wanted(tmp_path / "tty")
    with VirtualPtyBoard("nano", board.port) as wall:
        with monkeypatch.context() as loose_wire:
            loose_wire.setattr(wall.board, "receive", lambda data, now_s: None)
            wait_for(lambda: refusal(finder, board).kind == "board_deaf", "the diagnosis")
        finder.give_back(eventually(finder, board))


@pytest.mark.parametrize("late_ms", range(20, 32))
def test_a_host_that_answers_a_greeting_late_still_gets_its_board(tmp_path, late_ms):
    """Its HELLO crosses the next greeting, which it answers with another."""

    def write_late(data):
        del port.write
        time.sleep(late_ms / 1000)
        port.write(data)

    with (
        VirtualPtyBoard("mega-fifo", tmp_path / "tty") as wall,
        contextlib.closing(SerialPort(str(wall.path))) as port,
    ):
        port.write = write_late
        session = Session(port)
        session.greet()
        assert session.ping().ticks


@pytest.mark.slow
def test_wrong_model(tmp_path):
    with VirtualPtyBoard("mega", tmp_path / "tty"):
        message = refusal(BoardFinder(), wanted(tmp_path / "tty")).message
    assert "runs the mega firmware, and the config says nano" in message


def test_wrong_protocol_version(tmp_path):
    finder, board = BoardFinder(), wanted(tmp_path / "tty")
    greeting = wire.GREETING_BODY.pack(9, 1, 0, wire.NO_KEY)
    with (
        ForeignDevice(tmp_path / "tty") as device,
        pytest.raises(BoardError, match="protocol 9, and"),
    ):
        wait_for(
            lambda: (
                os.write(device.master, wire.reply(wire.ReplyKind.GREETING, 0, greeting))
                and finder.take(board)
            ),
            "an answer",
        )


@pytest.mark.slow
def test_a_glob_finds_a_board_by_name_and_opens_nothing_else(tmp_path):
    finder, pattern = BoardFinder(), tmp_path / "ttyUSB*"
    with (
        ForeignDevice(tmp_path / "ttyUSB0"),
        VirtualPtyBoard("nano", tmp_path / "ttyUSB1", "right"),
        VirtualPtyBoard("nano", tmp_path / "ttyUSB2", "Left"),
        ForeignDevice(tmp_path / "ttyACM0") as unnamed,
    ):
        found = wait_for(lambda: finder.take(wanted(pattern)), "the board")
        assert found.port.path == str(tmp_path / "ttyUSB2")
        message = refusal(finder, wanted(pattern, "centre")).message
        assert 'no board named "centre"' in message
        assert 'ttyUSB1 is "right"' in message
        assert "ttyUSB0 does not answer" in message
        assert unnamed.heard() == b""
        finder.give_back(found)


def test_a_glob_whose_devices_all_fail_alike_gives_that_fault(tmp_path):
    for name in ("tty0", "tty1"):
        (tmp_path / name).touch()
    assert refusal(BoardFinder(), wanted(tmp_path / "tty*")).kind == "board_not_serial"


@pytest.mark.slow
def test_a_device_is_opened_by_the_path_that_the_config_names_now(tmp_path):
    finder = BoardFinder()
    with VirtualPtyBoard("nano", tmp_path / "old") as wall:
        finder.give_back(eventually(finder, wanted(wall.path)))
        wall.path = wall.path.rename(tmp_path / "new")
        found = eventually(finder, wanted(wall.path))
        assert found.port.path == str(tmp_path / "new")
        finder.give_back(found)


def test_a_port_that_a_sandbox_keeps_out_names_its_setting(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise serial.SerialException(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(serial, "Serial", refuse)
    with ForeignDevice(tmp_path / "tty") as device, pytest.raises(BoardError, match="DeviceAllow="):
        SerialPort(str(device.path))


@pytest.mark.slow
def test_a_port_that_udev_has_yet_to_open_up_is_waited_for_in_silence(tmp_path, monkeypatch):
    refusals = []

    def refuse(*_, **__):
        refusals.append(errno.EACCES)
        raise serial.SerialException(errno.EACCES, "Permission denied")

    monkeypatch.setattr(devices, "UDEV_DELAY_S", 60)
    finder, board = BoardFinder(), wanted(tmp_path / "tty")
    with VirtualPtyBoard("nano", board.port):
        with monkeypatch.context() as before_udev:
            before_udev.setattr(serial, "Serial", refuse)
            wait_for(lambda: finder.take(board) is None and len(refusals) > 1, "a second try")
        finder.give_back(wait_for(lambda: finder.take(board), "the board"))

        monkeypatch.setattr(devices, "UDEV_DELAY_S", 0)
        monkeypatch.setattr(serial, "Serial", refuse)
        assert refusal(BoardFinder(), board).kind == "board_no_permission"


def test_a_device_whose_file_udev_touches_is_still_the_same_device(
    tmp_path, short_handshake, monkeypatch
):
    monkeypatch.setattr(devices, "is_pseudo_terminal", lambda path: False)
    finder, board = BoardFinder(), wanted(tmp_path / "tty")
    with ForeignDevice(tmp_path / "tty") as device:
        assert refusal(finder, board).kind == "board_no_firmware"
        assert device.heard()
        os.fchmod(device.slave, 0o660)
        assert refusal(finder, board).kind == "board_no_firmware"
        assert device.heard() == b""


def test_closing_the_finder_closes_a_port_that_it_is_still_greeting(tmp_path):
    finder = BoardFinder()
    with ForeignDevice(tmp_path / "tty") as device:
        finder.take(wanted(device.path))
        finder.close(30)
        assert device.heard() == b""
        serial.Serial(str(device.path), exclusive=True).close()


def test_boards_under_one_glob_share_each_search_for_namesakes(tmp_path, monkeypatch):
    finder, searches = BoardFinder(), []
    boards = [wanted(tmp_path / "tty*", name) for name in ("left", "middle", "right")]

    def find_and_note(port):
        searches.append(port)
        return devices.find_devices(port)

    with contextlib.ExitStack() as stack:
        for number, board in enumerate(boards):
            stack.enter_context(VirtualPtyBoard("nano", tmp_path / f"tty{number}", board.name))
        stack.callback(finder.close, 0)
        sessions = [eventually(finder, board) for board in boards]
        monkeypatch.setattr("gateway.outputs.avr.finder.find_devices", find_and_note)
        for now_s in 1.0, 2.0:
            for session, board in zip(sessions, boards, strict=True):
                assert finder.check_for_namesakes(session, board, now_s) is None
        for session in sessions:
            finder.give_back(session)
    assert searches == [str(tmp_path / "tty*")] * 2
