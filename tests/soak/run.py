"""`make soak`: one gateway, 10,000 LEDs, and everything going on at once for twenty minutes."""

import itertools
import random
import re
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from tests.soak.senders import BOARDS, LANE_LEDS, PORTS, Senders, number_of, send_junk
from tests.support.gateway import Gateway
from tests.support.namespaces import Network
from tests.support.pty_board import VirtualPtyBoard
from tests.support.viewer import Viewer
from tests.support.walls import board

# How much the last quarter's median may pass the second's. The first quarter is warm-up.
ALLOWED_GROWTH = {"memory, MiB": 2.0, "threads": 0, "file descriptors": 1, "lag, ms": 5.0}


class Soak:
    def __init__(self, folder, stack, seconds):
        self.seconds = seconds
        self.senders = Senders(seconds)
        self.is_over = self.senders.is_over
        self.samples = {name: [] for name in ALLOWED_GROWTH}
        self.counts = dict.fromkeys(["frames", "junk bursts", "reloads", "viewers", "replugs"], 0)
        self.never_sent = []
        self.started_s = time.monotonic()
        self.newest = [0] * BOARDS
        self.boards = [
            stack.enter_context(VirtualPtyBoard("nano", folder / f"tty{n}", f"b{n}"))
            for n in range(BOARDS)
        ]
        self.config = {
            "artnet": {"port": PORTS["artnet"]},
            "sacn": {},
            "ddp": {},
            "supplies": [{"name": "main", "amps": 600}],
            "defaults": {"supply": "main"},
            "boards": [board(f"b{n}", "nano", folder / "tty*", LANE_LEDS) for n in range(BOARDS)],
        }
        self.node = stack.enter_context(Gateway(folder, self.config))
        self.node.wait_for_boards()

    def run(self):
        chores = {self.junk: 0.2, self.reload: 7, self.view: 2, self.replug: 25, self.sample: 1}
        with ThreadPoolExecutor(len(chores) + 2) as pool:
            jobs = [pool.submit(self.senders.run), pool.submit(self.repeat, self.judge, 0.1)]
            jobs += [pool.submit(self.repeat, chore, pause_s) for chore, pause_s in chores.items()]
            try:
                self.is_over.wait(self.seconds)
            finally:
                self.is_over.set()
        for job in jobs:
            job.result()

    def repeat(self, chore, pause_s):
        chance = random.Random(chore.__name__)
        try:
            while not self.is_over.wait(pause_s):
                chore(chance)
        finally:
            self.is_over.set()

    def junk(self, chance):
        send_junk(chance)
        self.counts["junk bursts"] += 1

    def reload(self, chance):
        change = chance.choice(
            [
                {"node": {"name": f"Soak {chance.random()}"}},
                {"no_signal": {"after": chance.randrange(20, 90)}},
                {"supplies": [{"name": "main", "amps": chance.randrange(600, 900)}]},
                {"defaults": {"gama": chance.random()}},
            ]
        )
        self.node.write_config(self.config | change)
        self.counts["reloads"] += 1

    def view(self, chance):
        with Viewer(self.node.url) as viewer:
            leave_s = time.monotonic() + chance.uniform(1, 8)
            if chance.random() < 0.3:
                self.is_over.wait(leave_s - time.monotonic())  # stalled
            viewer.read_until(lambda: time.monotonic() > leave_s)
        self.node.get("/metrics")
        self.node.get("/healthz")
        self.counts["viewers"] += 1

    def replug(self, chance):
        first, second = chance.sample(self.boards, 2)
        first.unplug()
        second.unplug()
        first.path, second.path = second.path, first.path
        time.sleep(chance.uniform(0, 3))
        first.plug()
        second.plug()
        self.node.wait_for_boards()
        self.counts["replugs"] += 2

    def sample(self, _):
        process = Path("/proc", str(self.node.process.pid))
        status = dict(re.findall(r"(\w+):\s+(\d+)", (process / "status").read_text()))
        self.samples["memory, MiB"].append(int(status["VmRSS"]) / 1024)
        self.samples["threads"].append(int(status["Threads"]))
        self.samples["file descriptors"].append(len(list((process / "fd").iterdir())))

    def judge(self, _):
        for index, pty_board in enumerate(self.boards):
            while pty_board.frames:
                lanes, latched_s = pty_board.frames.pop(0), pty_board.latched_s.pop(0)
                number = number_of(lanes, index)
                self.counts["frames"] += 1
                if number is None or number < self.newest[index]:
                    # Tells a sender that stalled, which no node can hide, from a fault of ours.
                    took_s = max(self.senders.took_s[self.newest[index] :][:3])
                    self.never_sent.append(
                        f"board {index} at {latched_s - self.started_s:.2f} s, after frame "
                        f"{self.newest[index]}, showed {lanes.shape[1]} bytes a lane: {number}. "
                        f"The frames around it took up to {took_s * 1e3:.0f} ms to send."
                    )
                elif number > self.newest[index]:
                    self.newest[index] = number
                    self.samples["lag, ms"].append((latched_s - self.senders.sent_s[number]) * 1e3)

    def verdict(self):
        print(
            f"{self.senders.frames.value} frames sent in {self.senders.turns.value} senders' turns"
        )
        print(", ".join(f"{count} {name}" for name, count in self.counts.items()))
        print(f"The slowest frame took {max(self.senders.took_s) * 1e3:.0f} ms to send")
        print(f"{len(self.never_sent)} frames on a board were out of order or never sent")
        for description in self.never_sent[:40]:
            print(" ", description)
        has_passed = not self.never_sent and all(self.counts.values())
        has_passed &= len(self.samples["lag, ms"]) > 0.8 * BOARDS * self.senders.frames.value
        print(f"{'median by quarter':18}", *(f"{quarter:8}" for quarter in range(1, 5)))
        for name, samples in self.samples.items():
            edges = [len(samples) * quarter // 4 for quarter in range(5)]
            medians = [median(samples[start:end]) for start, end in itertools.pairwise(edges)]
            is_flat = medians[3] - medians[1] <= ALLOWED_GROWTH[name]
            print(f"{name:18}", *(f"{m:8.1f}" for m in medians), "flat" if is_flat else "GREW")
            has_passed &= is_flat
        return has_passed


def main(minutes="20"):
    with ExitStack() as stack:
        # In a namespace of its own, since sACN joins multicast groups.
        stack.enter_context(stack.enter_context(Network()).host().entered())
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        soak = Soak(folder, stack, float(minutes) * 60)
        soak.run()
    has_passed = soak.verdict()
    print("Soak passed" if has_passed else "Soak FAILED")
    return not has_passed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
