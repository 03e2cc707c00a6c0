"""Each shipped image's frame rate in simulated time, beside the limit of its strips or link."""

from collections.abc import Iterator

import numpy as np

from benchmarks.figures import Figure
from benchmarks.plan import Plan
from tests.simulator.host import FIFO_MODELS, MODEL_NAMES, Host, random_lanes

FRAMES = 5
STRIP_BIT_S = 1 / 800_000
STRIP_LATCH_S = 280e-6  # the least that a WS2812B allows
UART_BYTE_S = 10 / 2_000_000


def firmware(_: Plan) -> Iterator[Figure]:
    for model in MODEL_NAMES:
        is_fifo = model in FIFO_MODELS
        lane_leds = 1250 if is_fifo else 313
        bits = 24 * lane_leds
        limit_s = bits * STRIP_BIT_S + STRIP_LATCH_S if is_fifo else bits * UART_BYTE_S

        host = Host(model).connect()
        sent = [random_lanes(3 * lane_leds, seed) for seed in range(FRAMES)]
        _, latched = host.show(*(host.frame(lanes, n + 1) for n, lanes in enumerate(sent)))
        is_right = len(latched) == FRAMES and all(
            np.array_equal(frame.lanes, lanes) for frame, lanes in zip(latched, sent, strict=True)
        )
        yield Figure(
            f"Firmware, {model}, {8 * lane_leds:,} LEDs (simulated)",
            (len(latched) - 1) / (latched[-1].end_s - latched[0].end_s),
            "fps",
            1 / limit_s,
            at_least=0.96,
            faults=[] if is_right else ["The pins showed a wrong frame."],
        )
