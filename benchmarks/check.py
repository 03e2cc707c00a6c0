"""How `parallel8 check` grows with the config, without the start-up that would hide it."""

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import yaml
from click.testing import CliRunner

from benchmarks.figures import Figure
from benchmarks.load import BOARD_LEDS, wall
from benchmarks.plan import Plan
from gateway.cli.main import main


def check(plan: Plan) -> Iterator[Figure]:
    times_ms: dict[int, list[float]] = {10: [], 100: []}
    for _ in range(max(round(plan.seconds), 1)):
        for boards, times in times_ms.items():
            times.append(_check_ms(plan.folder, boards))
    name = "`check`, 1,000,000 LEDs against 100,000"
    yield Figure(name, median(times_ms[100]), "ms", median(times_ms[10]), at_most=10)


def _check_ms(folder: Path, boards: int) -> float:
    path = folder / "check.yaml"
    path.write_text(yaml.safe_dump(wall(boards)))
    start_s = time.process_time()
    result = CliRunner().invoke(main, ["check", str(path)], catch_exceptions=False)
    taken_ms = (time.process_time() - start_s) * 1e3
    assert result.exit_code == 0 and f"{boards * BOARD_LEDS:,}" in result.output, result.output
    return taken_ms
