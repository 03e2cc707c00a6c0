"""The gateway as a process: start-up, signals, the service manager and the status line."""

import gc
import itertools
import logging
import shutil
import signal
import sys
from pathlib import Path
from typing import Any

from twisted.internet.task import LoopingCall

from gateway.config.settings import Settings
from gateway.node.config_watch import ConfigWatch
from gateway.node.logs import CLEAR_LINE, flush_repeats
from gateway.node.outlet import Outlet
from gateway.node.service import Node
from gateway.node.systemd import Notifier
from gateway.status import NodeStatus

log = logging.getLogger(__name__)

SUPERVISOR_STATUS_S = 10


def serve(reactor: Any, node: Node, config: Path, *, show_status: bool) -> None:
    """Run a started node until SIGTERM or SIGINT."""
    notifier = Notifier()
    watch = ConfigWatch(
        reactor, config, node.reconfigure, node.reject_config, running=node.settings
    )
    outlet = Outlet(sys.stdout.fileno()) if show_status else None
    seconds = itertools.count(1)

    def each_second() -> None:
        flush_repeats()
        if node.is_alive():
            notifier.alive()
        if outlet:
            _print_status(status_line(node.status(with_universes=False)), outlet)
        if next(seconds) % SUPERVISOR_STATUS_S == 0:
            notifier.status(status_line(node.status(with_universes=False)))

    def reload() -> None:
        notifier.reloading()
        watch.reload_now()
        notifier.ready()

    def ready() -> None:
        signal.signal(signal.SIGHUP, lambda *_: reactor.callFromThread(reload))
        watch.start()
        # A full collection stops every thread, for longer than a frame if it visits all modules.
        gc.collect()
        gc.freeze()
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
    well = [board for board in status.boards if board.state == "ok"]
    dropped = status.input.lost_packets + sum(status.input.dropped_packets.values())
    return (
        f"{status.input.packets_per_s:.0f} packets/s | "
        f"fps {status.input.fps:.1f} in, {min((b.fps for b in well), default=0):.1f} out | "
        f"drops: {dropped} packets, {sum(b.frames_broken for b in status.boards)} frames | "
        f"boards {len(well)}/{len(status.boards)}"
    )


def _print_status(line: str, outlet: Outlet) -> None:
    if outlet.isatty():
        outlet.write(CLEAR_LINE + line[: shutil.get_terminal_size().columns - 1])
    else:
        outlet.write(f"{line}\n")


def _summary(settings: Settings) -> str:
    leds = sum(string.pixels for string in settings.strings)
    boards = f"{len(settings.boards)} board{'s' if len(settings.boards) > 1 else ''}"
    inputs = {"Art-Net": settings.artnet, "sACN": settings.sacn, "DDP": settings.ddp}
    listening = ", ".join(f"{name} on {on.bind}:{on.port}" for name, on in inputs.items() if on)
    return f"{leds:,} LEDs on {boards}; {listening}"
