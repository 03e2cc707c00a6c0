"""Real QLC+ opens exported workspaces, and what it sends is what the simulated pins show."""

import numpy as np
import pytest
import yaml

from gateway.config.patch import mapped_universes
from tests.peers.stage import running_node
from tests.render import reference
from tests.support.peers import levels_on_the_wire, qlcplus, with_scene
from tests.support.tools import PROJECT, wait_for


def random_scene(settings):
    """512 levels for each universe, lit wherever a string reads them."""
    random = np.random.default_rng(4)
    scene = {universe: np.zeros(512, np.uint8) for universe in mapped_universes(settings)}
    for string in settings.strings:
        for pixel in reference.pixel_channels(string):
            for universe, channel in pixel:
                scene[universe][channel - 1] = random.integers(1, 256)
    return scene


def settled_levels(host, count, interface=None):
    """What QLC+ sends, once every universe is lit and stands still."""
    snapshots = [None]

    def settled():
        snapshots.append(levels_on_the_wire(host, count, interface))
        return snapshots[-1] == snapshots[-2] and all(map(any, snapshots[-1].values()))

    wait_for(settled, "QLC+ to light every universe", 90)
    return snapshots[-1]


def assert_is_the_scene(sent, scene):
    # On a busy machine, QLC+ 4.12 leaves about one channel of a scene in 10,000 at 0.
    sent = np.array([list(sent[universe]) for universe in scene])
    wrong = sent != np.stack([*scene.values()])
    assert not sent[wrong].any() and wrong.mean() < 0.01


def test_10000_leds_over_artnet(console, node, tmp_path):
    example = yaml.safe_load((PROJECT / "config.example.yaml").read_text())
    strings, defaults = example["boards"][0]["strings"], example["defaults"]
    with running_node(node, tmp_path, strings, defaults=defaults, node={"name": "Wall"}) as stage:
        assert sum(string.pixels for string in stage.settings.strings) == 10_000
        scene = random_scene(stage.settings)
        workspace = stage.export("--console", console.address, "--node", node.address)
        with qlcplus(console, tmp_path, with_scene(workspace, scene)) as log:
            sent = settled_levels(node, 59)
            assert_is_the_scene(sent, scene)
            stage.wait_for_pins(sent)
            wait_for(lambda: 'shortName:  "Wall"' in log.read_text(), "QLC+ to list the node")


def test_24_universes_over_sacn_multicast(console, node, tmp_path):
    strings = [{"lane": n % 8, "pixels": 10, "universe": n, "channel": 1 + n} for n in range(2, 26)]
    with running_node(node, tmp_path, strings, sacn={}) as stage:
        scene = random_scene(stage.settings)
        workspace = stage.export("--protocol", "sacn", "--console", console.address)
        with qlcplus(console, tmp_path, with_scene(workspace, scene)):
            sent = {number - 1: levels for number, levels in settled_levels(node, 24).items()}
            assert_is_the_scene(sent, scene)
            stage.wait_for_pins(sent)


def test_the_exported_rainbow_stands_upright_when_qlcplus_shares_the_machine(network, tmp_path):
    machine = network.host()
    strings = [
        {"lane": 0, "pixels": 21, "zigzag": 7, "universe": 1000, "channel": 481},
        {"lane": 1, "pixels": 21, "zigzag": 7, "reverse": True, "chip": "sk6812-rgbw"},
    ]
    with running_node(machine, tmp_path, strings) as stage:
        frozen = stage.export().replace('Duration="40"', 'Duration="3600000"')
        with qlcplus(machine, tmp_path, frozen.replace("<Engine>", '<Engine Autostart="0">')):
            sent = settled_levels(machine, 2)
            stage.wait_for_pins(sent)
    rows = [
        np.reshape(reference.pixels_from(string, sent), (3, 7, -1))[..., :3]
        for string in stage.settings.strings
    ]
    wall = np.concatenate(rows)
    assert (wall == wall[0]).all()
    assert len(np.unique(wall[0], axis=0)) == 7


@pytest.mark.parametrize("address", ["127.0.0.1", "10.77.0.2"])
def test_qlcplus_on_the_same_machine_lists_the_node_and_drives_it(node, tmp_path, address):
    strings = [{"lane": 0, "pixels": 10}]
    with running_node(node, tmp_path, strings, node={"name": "Wall"}) as stage:
        scene = random_scene(stage.settings)
        workspace = stage.export("--console", address, "--node", address)
        with qlcplus(node, tmp_path, with_scene(workspace, scene)) as log:
            sent = settled_levels(node, 1, "lo")
            assert_is_the_scene(sent, scene)
            stage.wait_for_pins(sent)
            wait_for(lambda: 'shortName:  "Wall"' in log.read_text(), "QLC+ to list the node")
