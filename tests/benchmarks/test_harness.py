"""The benchmark runs, and notices a wrong picture. No timing is judged here."""

import re
from contextlib import ExitStack

import numpy as np
import pytest
from click.testing import CliRunner

from benchmarks.__main__ import main
from benchmarks.load import Console, expected_lanes, wall
from benchmarks.processes import baseline
from benchmarks.subject import Subject
from gateway.outputs.encoders.bitplanes import to_bitplanes
from tests.support.tools import wait_for


def test_rows_print_a_figure_beside_its_baseline():
    result = CliRunner().invoke(
        main, ["--seconds", "0.2", "cpu", "latency"], catch_exceptions=False
    )
    for name in "CPU, 10,000 LEDs", "Last packet to first byte, median":
        cells = r"( +\| [\d.,]+ (%|us)){2} +\| [\d.,]+x +\| <= [\d.]+x +\| (met|MISSED|VOID)"
        assert re.search(name + cells, result.output), result.output


def test_only_the_picture_that_was_sent_passes(tmp_path):
    config = wall(2)
    with (
        Subject(tmp_path, config) as gateway,
        Console(config, gateway.address) as console,
        Console(config, gateway.address, number=2) as silent,
    ):
        console.send_frame()
        wait_for(lambda: not gateway.picture_faults([console]), "the picture")
        assert gateway.picture_faults([silent]) == ["The last picture was wrong."]
        assert gateway.counts([console]).packets_missed == 0


@pytest.mark.parametrize("senders", [1, 2])
def test_the_floor_does_the_work_of_a_frame(tmp_path, senders):
    config, port = wall(1), tmp_path / "port"
    port.touch()
    with ExitStack() as stack:
        _, address = stack.enter_context(baseline("skeleton", str(port), str(senders)))
        consoles = [
            stack.enter_context(Console(config, address, number=n + 1)) for n in range(senders)
        ]
        for console in consoles:
            console.send_frame()
        (lanes,) = expected_lanes(config, np.maximum.reduce([each.levels for each in consoles]))
        wait_for(lambda: port.read_bytes() == to_bitplanes(lanes).tobytes(), "the merged picture")
