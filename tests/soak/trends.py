"""Figures that must not grow during a soak, kept as a histogram for each quarter of it."""

import re
import time
from collections import Counter
from pathlib import Path


class Trend:
    """The first quarter is warm-up, so the last quarter's median is compared with the second's."""

    def __init__(self, name, allowed_growth, seconds, clock=time.monotonic):
        self.name, self.allowed_growth = name, allowed_growth
        self._quarters = [Counter() for _ in range(4)]
        self._clock, self._started_s, self._seconds = clock, clock(), seconds

    def add(self, value):
        quarter = int(4 * (self._clock() - self._started_s) / self._seconds)
        self._quarters[min(quarter, 3)][round(float(value), 1)] += 1

    @property
    def medians(self):
        return [_median(each) for each in self._quarters]

    @property
    def is_flat(self):
        _, second, _, last = self.medians
        return None not in (second, last) and last - second <= self.allowed_growth


class ProcessTrends:
    """A process's memory, threads and descriptors."""

    def __init__(self, name, pid, seconds):
        self._folder = Path("/proc", str(pid))
        # A worker thread is made when it is first needed, and then kept. A viewer, a recording or
        # an upload holds a descriptor while it lasts. A leak would add one for every such event.
        self.trends = [
            Trend(f"{name}: allocated memory, MiB", 2, seconds),
            Trend(f"{name}: threads", 1, seconds),
            Trend(f"{name}: file descriptors", 1, seconds),
        ]

    def sample(self):
        status = dict(re.findall(r"(\w+):\s+(\d+)", (self._folder / "status").read_text()))
        descriptors = len(list((self._folder / "fd").iterdir()))
        # VmRSS would include pages of libraries, which the kernel drops when they go unused. That
        # would hide a leak of the same size.
        allocated_kib = int(status["RssAnon"]) + int(status["VmSwap"])
        values = allocated_kib / 1024, int(status["Threads"]), descriptors
        for trend, value in zip(self.trends, values, strict=True):
            trend.add(value)


def _median(histogram):
    left = histogram.total() / 2
    for value, count in sorted(histogram.items()):
        left -= count
        if left <= 0:
            return value
    return None
