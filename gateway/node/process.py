"""The gateway as a process: start-up, signals, the service manager and the status line."""

import itertools
import logging
import shutil
import signal
import sys
from pathlib import Path
from typing import Any

from twisted.internet.task import LoopingCall

from gateway.config.settings import Settings
from gateway.node.config_watch import ConfigWatch, OnLoaded
from gateway.node.logs import CLEAR_LINE, flush_repeats
from gateway.node.memory import schedule_garbage_collection
from gateway.node.node import Node
from gateway.node.nonblocking_writer import NonBlockingWriter
from gateway.node.spare_time import keep_clear_of
from gateway.node.systemd import Notifier
from gateway.status import NodeStatus
from gateway.text import counted

log = logging.getLogger(__name__)

SUPERVISOR_STATUS_S = 10
STALE_CONFIG_KINDS = ("config_rejected", "on_last_good_config")


def serve(
    reactor: Any, node: Node, config: Path, *, show_status: bool, on_loaded: OnLoaded | None = None
) -> None:
    """Run a started node until SIGTERM or SIGINT."""
    notifier = Notifier()
    watch = ConfigWatch(
        reactor,
        config,
        node.reconfigure,
        node.reject_config,
        running=node.settings,
        on_loaded=on_loaded,
    )
    node.reload_config = watch.reload_now
    stdout = NonBlockingWriter(sys.stdout.fileno()) if show_status else None
    seconds = itertools.count(1)

    def each_second() -> None:
        flush_repeats()
        if node.frames.is_alive():
            notifier.alive()
        if stdout:
            _print_status(status_line(node.raw_status(with_universes=False)), stdout)
        if next(seconds) % SUPERVISOR_STATUS_S == 0:
            notifier.status(_supervisor_status(node.raw_status(with_universes=False)))

    def reload() -> None:
        notifier.reloading()
        watch.reload_now()
        notifier.ready()

    def ready() -> None:
        signal.signal(signal.SIGHUP, lambda *_: reactor.callFromThread(reload))
        watch.start()
        schedule_garbage_collection(node)
        keep_clear_of(node.frames)
        log.info("Ready: %s", _summary(node.settings))
        notifier.ready()
        LoopingCall(each_second).start(1.0, now=False)

    def stop() -> None:
        notifier.stopping()
        watch.stop()
        node.stop()
        log.info("Stopped")

    reactor.callWhenRunning(ready)
    reactor.addSystemEventTrigger("before", "shutdown", stop)
    reactor.run()


def status_line(status: NodeStatus) -> str:
    """One line of rates and drops, for a terminal and for `systemctl status`."""
    connected = [board for board in status.boards if board.state == "ok"]
    dropped = status.input.lost_packets + sum(status.input.dropped_packets.values())
    return (
        f"{status.input.packets_per_s:.0f} packets/s | "
        f"fps {status.input.fps:.1f} in, {min((b.fps for b in connected), default=0):.1f} out | "
        f"drops: {dropped} packets, {sum(b.frames_broken for b in status.boards)} frames | "
        f"boards {len(connected)}/{len(status.boards)}"
    )


def _supervisor_status(status: NodeStatus) -> str:
    """The line for `systemctl status`: the rates, and a note if the saved config is not in use."""
    is_stale = any(each.kind in STALE_CONFIG_KINDS for each in status.diagnoses)
    return f"{'ON THE LAST GOOD CONFIG | ' if is_stale else ''}{status_line(status)}"


def _print_status(line: str, stdout: NonBlockingWriter) -> None:
    if stdout.isatty():
        stdout.write(CLEAR_LINE + line[: shutil.get_terminal_size().columns - 1])
    else:
        stdout.write(f"{line}\n")


def _summary(settings: Settings) -> str:
    leds = sum(string.pixels for string in settings.strings)
    boards = counted(len(settings.boards), "board")
    inputs = {"Art-Net": settings.artnet, "sACN": settings.sacn, "DDP": settings.ddp}
    listening = ", ".join(f"{name} on {on.bind}:{on.port}" for name, on in inputs.items() if on)
    lines = (
        f" and {counted(len(settings.dmx_outputs), 'DMX output')}" if settings.dmx_outputs else ""
    )
    return f"{leds:,} LEDs{lines} on {boards}; {listening}"
