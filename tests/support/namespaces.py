"""A private network for tests: hosts in network namespaces, on switches with no route out.

Lighting protocols broadcast, so consoles and multicast must never run on the machine's own
network.

    with Network() as network:
        console, node = network.host("10.77.0.1/24"), network.host("10.77.0.2/24")
        with node.entered():
            listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        console.start("qlcplus", ..., limit_s=60)
"""

import ctypes
import os
import secrets
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.tools import need, wait_for

CLONE_NEWNET = 0x40000000
KILL_AFTER_S = 3


class Network:
    """On leaving, ends the processes that its hosts started and deletes its namespaces."""

    def __init__(self):
        self._prefix = f"parallel8-{os.getpid()}-{secrets.token_hex(3)}"
        self._cleanup = ExitStack()
        self._host_count = 0
        self._port_count = 0
        self._switches = set()

    def __enter__(self):
        need("ip", "timeout")
        if os.geteuid() != 0:
            pytest.skip("needs root, for network namespaces")
        try:
            self._rack = self.host()  # holds the switches
        except subprocess.CalledProcessError as error:
            self._cleanup.close()
            pytest.skip(f"needs network namespaces: {error.stderr.strip()}")
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    def host(self, address=None):
        """A new host with loopback and, given an address like "10.77.0.1/24", with eth0."""
        name = f"{self._prefix}-{self._host_count}"
        self._host_count += 1
        _ip("netns", "add", name)
        self._cleanup.callback(_ip, "netns", "delete", name)
        host = Host(name, self._cleanup)
        host.ip("link", "set", "lo", "up")
        if address:
            self.plug(host, address)
        return host

    def plug(self, host, address=None, switch="main"):
        """Give the host one more interface, on the named switch. Returns eth0, eth1 and so on."""
        bridge = f"br-{switch}"
        if switch not in self._switches:
            self._switches.add(switch)
            self._rack.ip("link", "add", bridge, "up", "type", "bridge", "mcast_snooping", "0")
        port, interface = f"port{self._port_count}", f"eth{len(host.interfaces)}"
        self._port_count += 1
        peer = ("peer", "name", interface, "netns", host.name)
        self._rack.ip("link", "add", port, "up", "master", bridge, "type", "veth", *peer)
        host.interfaces.append(interface)
        if address:
            host.ip("address", "add", address, "broadcast", "+", "dev", interface)
            host.address = host.address or address.partition("/")[0]
        host.ip("link", "set", interface, "up")
        wait_for(
            lambda: (
                "state UP" in host.ip("link", "show", interface)
                and "state forwarding" in self._rack.ip("-details", "link", "show", port)
            ),
            f"{interface} to come up",
        )
        return interface


class Host:
    def __init__(self, name, cleanup):
        self.name = name
        self.address = None  # its first, without the prefix length
        self.interfaces = []
        self._cleanup = cleanup

    def ip(self, *arguments):
        """Run `ip` on this host, and return what it prints."""
        return _ip("-netns", self.name, *arguments)

    @contextmanager
    def entered(self):
        """Move this thread to the host. Sockets, threads and processes made meanwhile stay."""
        with (
            Path("/proc/thread-self/ns/net").open("rb") as home,
            Path("/run/netns", self.name).open("rb") as there,
        ):
            _move_thread(there)
            try:
                yield self
            finally:
                _move_thread(home)

    def socket(self, kind=socket.SOCK_DGRAM):
        """An IPv4 socket on this host. It gives up after 10 s, and is closed with the network."""
        with self.entered():
            made = self._cleanup.enter_context(socket.socket(socket.AF_INET, kind))
        made.settimeout(10)
        return made

    def start(self, *command, limit_s=120, **popen_options):
        """Start a process that ends with the network, or after `limit_s` whatever happens."""
        bounded = ["timeout", f"--kill-after={KILL_AFTER_S}", str(limit_s), *map(str, command)]
        popen_options.setdefault("stdin", subprocess.DEVNULL)
        with self.entered():
            process = subprocess.Popen(bounded, start_new_session=True, **popen_options)
        self._cleanup.callback(stop, process)
        return process

    def run(self, *command, limit_s=30, **popen_options):
        """Run a command that must succeed, and return what it prints."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = self.start(*command, limit_s=limit_s, **pipes, **popen_options)
        output, errors = process.communicate()
        assert process.returncode == 0, f"{command} exited with {process.returncode}: {errors}"
        return output


def stop(process):
    """End a process from Host.start(), with its children."""
    if process.poll() is not None:
        return
    process.terminate()
    try:
        process.wait(KILL_AFTER_S + 2)
    except subprocess.TimeoutExpired:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def _ip(*arguments):
    command = ["ip", *arguments]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=30, check=True)
    except subprocess.CalledProcessError as error:
        error.add_note(error.stderr)
        raise
    return done.stdout


def _move_thread(namespace_file):
    # os.setns() needs Python 3.12.
    if ctypes.CDLL(None, use_errno=True).setns(namespace_file.fileno(), CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), f"cannot enter {namespace_file.name}")
