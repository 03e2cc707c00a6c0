"""`python -m benchmarks`: runs the measurements and prints their table in Markdown."""

import os
import platform
import signal
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import click
import pytest

from benchmarks import capacity, check, cpu, firmware, floor, hold_up, ola, render, shows, timing
from benchmarks.figures import COLUMNS, median_run, table_row
from benchmarks.plan import Plan
from benchmarks.small_box import small_box
from gateway.config.limits import MAX_BOARDS

ROWS = {
    "capacity": capacity.capacity,
    "cpu": cpu.small,
    "cpu-large": cpu.large,
    "merge": cpu.merge,
    "latency": timing.latency,
    "floor": floor.floor,
    "hold-up": hold_up.hold_up,
    "start": capacity.start,
    "latches": timing.latches,
    "small-box": small_box,
    "sacn": ola.sacn,
    "render": render.render,
    "memory": cpu.memory,
    "firmware": firmware.firmware,
    "features": cpu.features,
    "viewers": cpu.viewers,
    "jitter": timing.jitter,
    "shows": shows.shows,
    "check": check.check,
}
COMPARISON = {"against": cpu.against}


@click.command()
@click.argument("rows", nargs=-1, type=click.Choice(list(ROWS)))
@click.option(
    "--seconds",
    type=click.FloatRange(0.2, 20),
    default=Plan.seconds,
    show_default=True,
    help="The length of one measurement.",
)
@click.option(
    "--runs",
    type=click.IntRange(1, 15),
    default=1,
    help="Repeat each row, and print the middle run and the range.",
)
@click.option(
    "--only",
    metavar="WORD",
    default="",
    help="In `hold-up` and `latches`, measure only the case with this word, such as reload.",
)
@click.option(
    "--boards",
    type=click.IntRange(1, MAX_BOARDS),
    help="Use this many boards of 10,000 LEDs in the rows with large rigs, on a slow machine.",
)
@click.option(
    "--against",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    help="Compare CPU with the gateway of this other checkout. Only named rows run beside it.",
)
def main(
    rows: tuple[str, ...],
    seconds: float,
    runs: int,
    only: str,
    boards: int | None,
    against: Path | None,
) -> None:
    """Print each figure beside its baseline. Name some rows to measure only those.

    A missed reach does not change the exit status.
    """
    if against and not (against / "gateway" / "__main__.py").is_file():
        raise click.BadParameter("it has no gateway/ folder.", param_hint="--against")
    headings = [*COLUMNS, "Range"] if runs > 1 else list(COLUMNS)
    click.echo(f"{_machine()}\n\n{table_row(headings)}\n{table_row(['---'] * len(headings))}")
    notes: list[str] = []
    with tempfile.TemporaryDirectory(prefix="parallel8-bench-") as folder:
        plan = Plan(Path(folder), seconds, min(Plan.warm_up_s, seconds), only, boards, against)
        for row in (*rows, *COMPARISON) if against else rows or ROWS:
            try:
                for cells in _measure(row, plan, runs, notes):
                    click.echo(table_row(cells[: len(headings)]))
            except pytest.skip.Exception as reason:  # how the tests' helpers ask for a tool
                notes.append(f"Skipped `{row}`: {reason}.")
    click.echo("".join(f"\n- {note}" for note in notes))


def _measure(row: str, plan: Plan, runs: int, notes: list[str]) -> Iterator[list[str]]:
    """Yields the cells of each of the row's figures, and adds their remarks to `notes`."""
    measure = (ROWS | COMPARISON)[row]
    for figures in zip(*[list(measure(plan)) for _ in range(runs)], strict=True):
        figure, spread = median_run(figures)
        if figure.note or figure.faults:
            notes.append(f"{figure.name}: {' '.join([figure.note, *figure.faults]).strip()}")
        yield [f"`{row}`", *figure.cells(), spread]


def _machine() -> str:
    cpu_info = Path("/proc/cpuinfo").read_text()
    model = cpu_info.partition("model name")[2].partition("\n")[0].strip("\t :")
    return (
        f"{model or platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"Linux {platform.release()}, Python {platform.python_version()}, "
        f"numpy {version('numpy')}, Twisted {version('twisted')}"
    )


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that its gateways are stopped
    main()
