"""How `parallel8 check` grows with the config."""

import resource
import subprocess
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import yaml

from benchmarks.figures import Figure
from benchmarks.load import BOARD_LEDS, wall
from benchmarks.plan import Plan
from tests.support.gateway import PARALLEL8


def check(plan: Plan) -> Iterator[Figure]:
    times_ms: dict[int, list[float]] = {10: [], 100: []}
    for _ in range(max(round(plan.seconds / 2), 1)):
        for boards, times in times_ms.items():
            times.append(_check_ms(plan.folder, boards))
    name = "`check`, 1,000,000 LEDs against 100,000"
    yield Figure(name, median(times_ms[100]), "ms", median(times_ms[10]), at_most=10)


def _check_ms(folder: Path, boards: int) -> float:
    path = folder / "check.yaml"
    path.write_text(yaml.safe_dump(wall(boards)))
    start_s = _children_cpu_s()
    report = subprocess.check_output([*PARALLEL8, "check", path], text=True, timeout=120)
    assert f"{boards * BOARD_LEDS:,}" in report
    return (_children_cpu_s() - start_s) * 1e3


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
