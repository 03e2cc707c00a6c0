"""Real QLC+, OLA and tshark, on the hosts of a private network (see namespaces.py)."""

import os
import shutil
import socket
import struct
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from tests.support.namespaces import stop
from tests.support.tools import need, wait_for

ETH_P_IP = 0x0800
SO_RCVBUFFORCE = 33
OLA_PLUGINS = (
    "artnet dmx4linux dummy e131 espnet ftdidmx gpio karate kinet milinst nanoleaf opendmx "
    "openpixelcontrol osc pathport renard sandnet shownet spi spidmx stageprofi uartdmx usbdmx "
    "usbserial"
)
# On a busy machine, QLC+ 4.12 now and then crashes as its universes' threads start.
AGAIN_AFTER_A_CRASH = 'for try in 1 2 3; do "$@"; case $? in 134 | 139) ;; *) break ;; esac; done'
QLCPLUS = ("sh", "-c", AGAIN_AFTER_A_CRASH, "sh", "qlcplus")


@contextmanager
def qlcplus(host, folder, workspace):
    """Runs the workspace's start-up function. Yields the path of QLC+'s log."""
    need("qlcplus")
    workspace_path, home = folder / "show.qxw", folder / "qlcplus-home"
    workspace_path.write_text(workspace)
    home.mkdir(mode=0o700, exist_ok=True)
    environment = {"PATH": os.environ["PATH"], "QT_QPA_PLATFORM": "offscreen"}
    environment |= {"HOME": str(home), "XDG_RUNTIME_DIR": str(home)}
    options = ("--nowm", "--nogui", "--operate", "--debug", "0", "--open", workspace_path)
    log_path = home / "log"
    with log_path.open("w") as log:
        process = host.start(*QLCPLUS, *options, env=environment, stdout=log, stderr=log)
    try:
        yield log_path
    finally:
        stop(process)


def with_scene(workspace, levels):
    """Make a workspace start with a scene of these levels, by universe ID, on its fixtures."""
    scene = '<Function ID="1" Type="Scene" Name="Scene">'
    for fixture in ElementTree.fromstring(workspace).iterfind(".//{*}Fixture"):
        number, universe, first, count = (
            int(fixture.findtext("{*}" + tag)) for tag in ("ID", "Universe", "Address", "Channels")
        )
        pairs = (f"{channel},{levels[universe][first + channel]}" for channel in range(count))
        scene += f'<FixtureVal ID="{number}">{",".join(pairs)}</FixtureVal>'
    workspace = workspace.replace("</Engine>", scene + "</Function></Engine>")
    return workspace.replace("<Engine>", '<Engine Autostart="1">')


class Ola:
    """olad with one plugin, "artnet" or "e131", and the settings given as `key = value`."""

    def __init__(self, host, plugin, *settings):
        need("olad", "ola_patch", "ola_streaming_client", "setpriv")
        self._host, self._plugin, self._settings = host, plugin, settings

    def __enter__(self):
        # olad refuses to run as root, and its own user cannot reach pytest's folders.
        self._folder = Path(tempfile.mkdtemp(prefix="parallel8-ola-"))
        for plugin in OLA_PLUGINS.split():
            wanted = ("enabled = true", "ip = eth0", *self._settings)
            lines = wanted if plugin == self._plugin else ("enabled = false",)
            (self._folder / f"ola-{plugin}.conf").write_text("\n".join(lines) + "\n")
        for path in (self._folder, *self._folder.iterdir()):
            shutil.chown(path, "olad")
        user = ("setpriv", "--reuid", "olad", "--regid", "nogroup", "--clear-groups")
        options = ("-c", self._folder, "-l", 3, "--no-http", "--no-register-with-dns-sd")
        log_path = self._folder / "log"
        with log_path.open("w") as log:
            self._process = self._host.start(*user, "olad", *options, stdout=log, stderr=log)
        try:
            # A client that finds no olad would start one of its own.
            wait_for(lambda: "Installed device" in log_path.read_text(), "olad")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        stop(self._process)
        shutil.rmtree(self._folder)

    def patch(self, port, universe):
        self._client("ola_patch", "--device", 1, "--port", port, "--universe", universe)

    def send(self, universe, levels):
        self._client("ola_streaming_client", "-u", universe, "-d", ",".join(map(str, levels)))

    def _client(self, *command):
        assert self._process.poll() is None, "olad has ended"
        self._host.run(*command)


class Wiretap:
    """Sees the UDP datagrams that reach a host from now on, without taking them from anyone."""

    def __init__(self, host, interface=None):
        with host.entered():
            self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 4 << 20)
        self._socket.settimeout(60)
        self._socket.bind((interface or next(iter(host.interfaces), "lo"), ETH_P_IP))
        self.frames = []  # the Ethernet frame of each datagram so far

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()

    def datagrams(self, limit_s=60):
        deadline_s = time.monotonic() + limit_s
        while time.monotonic() < deadline_s:
            frame = self._socket.recv(2048)
            if frame[23] == socket.IPPROTO_UDP:
                self.frames.append(frame)
                yield frame[42:]
        raise TimeoutError("the awaited datagrams never came")


def levels_on_the_wire(host, count, interface=None):
    """The next levels of each of `count` universes, Art-Net or sACN, by their wire numbers."""
    levels = {}
    with Wiretap(host, interface) as tap:
        datagrams = tap.datagrams()
        while len(levels) < count:
            datagram = next(datagrams)
            if datagram.startswith(b"Art-Net\0\x00\x50"):
                levels[int.from_bytes(datagram[14:16], "little")] = datagram[18:]
            elif datagram[4:13] == b"ASC-E1.17":
                levels[int.from_bytes(datagram[113:115], "big")] = datagram[126:]
    return levels


def tshark_fields(frames, *fields):
    """What tshark makes of Ethernet frames: for each, a dict of the fields' values."""
    need("tshark")
    pcap = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
    pcap += b"".join(struct.pack("<IIII", 0, 0, len(each), len(each)) + each for each in frames)
    command = ["tshark", "-n", "-r", "-", "-T", "fields", *(f"-e{field}" for field in fields)]
    output = subprocess.run(command, input=pcap, capture_output=True, timeout=120, check=True)
    lines = output.stdout.decode().splitlines()
    return [dict(zip(fields, line.split("\t"), strict=True)) for line in lines]
