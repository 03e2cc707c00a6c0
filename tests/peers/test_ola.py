"""Real OLA drives the simulated pins. It sends Art-Net only to nodes that it has discovered."""

import numpy as np
import pytest

from tests.peers.stage import running_node
from tests.support.peers import Ola


@pytest.mark.parametrize(
    ("plugin", "ola_settings", "config", "ola_universes", "universes"),
    [
        pytest.param("artnet", [], {}, (1, 2), (1, 2), id="artnet"),
        pytest.param(
            "artnet",
            ["net = 1", "subnet = 2"],
            {"artnet": {"swout": "ola"}},
            (3, 4),
            (0x123, 0x124),
            id="artnet past universe 15",
        ),
        pytest.param("e131", [], {"sacn": {}}, (1, 300), (0, 299), id="sacn"),
    ],
)
def test_ola(console, node, tmp_path, plugin, ola_settings, config, ola_universes, universes):
    strings = [
        {"lane": 0, "pixels": 170, "universe": universes[0]},
        {"lane": 5, "pixels": 3, "universe": universes[1]},
    ]
    with (
        running_node(node, tmp_path, strings, **config) as stage,
        Ola(console, plugin, *ola_settings) as ola,
    ):
        for port, universe in enumerate(ola_universes):
            ola.patch(port, universe)
        random = np.random.default_rng(4)
        for _ in range(2):
            levels = [random.integers(0, 256, count) for count in (512, 9)]

            def send(levels=levels):
                # OLA never repeats itself, and drops what it is given before the node answers.
                for universe, each in zip(ola_universes, levels, strict=True):
                    ola.send(universe, each)

            stage.wait_for_pins(dict(zip(universes, levels, strict=True)), meanwhile=send)
