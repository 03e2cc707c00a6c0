"""A console's machine and a node's on one switch, with the real firmware behind the node."""

import subprocess
from contextlib import contextmanager

from gateway.config.load import load_settings
from tests.render import reference
from tests.simulator.pty import FirmwarePtyBoard
from tests.support.gateway import PARALLEL8, Gateway
from tests.support.tools import wait_for

STANDARD_ARTNET = {"bind": "0.0.0.0", "port": 6454}


class Stage:
    def __init__(self, gateway, board):
        self.gateway, self._board = gateway, board
        self.settings = load_settings(gateway.config_path)

    def export(self, *flags):
        command = [*PARALLEL8, "export", "qlcplus", self.gateway.config_path, *flags]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
        return done.stdout

    def wait_for_pins(self, universes, meanwhile=lambda: None):
        """Until the pins show these levels, by Art-Net universe, with every pulse right."""
        wanted = reference.lanes_from(self.settings.boards[0], universes)

        def latched():
            meanwhile()
            return [frame for frame in self._board.frames[-1:] if frame.lanes.tolist() == wanted]

        (frame,) = wait_for(latched, "the console's levels on the pins", 90)
        assert frame.pulse_faults("ws2812b") == []


@contextmanager
def running_node(host, folder, strings, **config):
    port = folder / "board"
    config["boards"] = [
        {"name": "wall", "model": "mega-fifo", "port": str(port), "strings": strings}
    ]
    config["artnet"] = STANDARD_ARTNET | config.get("artnet", {})
    with (
        FirmwarePtyBoard("mega-fifo", port) as board,
        host.entered(),
        Gateway(folder, config) as gateway,
    ):
        gateway.wait_for_boards()
        yield Stage(gateway, board)
