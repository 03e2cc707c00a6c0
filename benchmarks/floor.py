"""How low the `cpu`, `merge` and `latency` ratios could go, on a gateway stripped to its core."""

import os
import select
import time
from collections.abc import Iterator
from contextlib import ExitStack
from statistics import median

from benchmarks.figures import Figure
from benchmarks.load import Console, play, turns, wall
from benchmarks.plan import Plan
from benchmarks.ports import Ports, RecordingPort
from benchmarks.processes import baseline, cpu_s, socket_drops


def floor(plan: Plan) -> Iterator[Figure]:
    yield _cpu(plan, "Floor of the CPU, 10,000 LEDs", senders=1)
    yield _cpu(plan, "Floor of the CPU, two consoles merged", senders=2)
    yield _latency(plan)


def _cpu(plan: Plan, name: str, senders: int) -> Figure:
    with ExitStack() as stack:
        pair = [
            stack.enter_context(baseline("skeleton", os.devnull, str(senders))),
            stack.enter_context(baseline("twisted_loop")),
        ]
        consoles = [
            stack.enter_context(Console(wall(1), address, number=number + 1))
            for number in range(senders)
            for _, address in pair
        ]
        play(consoles, plan.warm_up_s)
        before_s = {pid: cpu_s(pid) for pid, _ in pair}
        play(consoles, plan.seconds)
        ours, theirs = (100 * (cpu_s(pid) - before_s[pid]) / plan.seconds for pid, _ in pair)
        has_dropped = any(socket_drops(pid, port) for pid, (_, port) in pair)
    faults = ["Packets were dropped."] if has_dropped else []
    return Figure(name, ours, "%", theirs, faults=faults)


def _latency(plan: Plan) -> Figure:
    with ExitStack() as stack:
        ports: dict[Console, RecordingPort] = {}
        for module in "skeleton", "relay":
            port = stack.enter_context(RecordingPort(plan.folder))
            _, address = stack.enter_context(baseline(module, port.path))
            ports[stack.enter_context(Console(wall(1), address))] = port
        serve = Ports(list(ports.values())).serve
        play(list(ports), plan.warm_up_s, serve)
        waits_us: dict[Console, list[float]] = {console: [] for console in ports}
        for console in turns(list(ports), plan.seconds, serve):
            console.send_frame()
            select.select([ports[console]], [], [], 1.0)
            waits_us[console].append((time.monotonic() - console.last_packet_s) * 1e6)
    ours, theirs = map(median, waits_us.values())
    return Figure("Floor of the last packet to first byte, median", ours, "us", theirs)
