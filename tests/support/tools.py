"""Outside programs that tests need, and waiting for them."""

import contextlib
import itertools
import os
import shutil
import socket
import time
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]

# Each process has its own, below those that the kernel hands out, so that nobody takes a port
# between our finding it free and a gateway binding it.
PORTS_A_PROCESS = 400
_first_port = 10_000 + os.getpid() % 53 * PORTS_A_PROCESS
_ports = itertools.cycle(range(_first_port, _first_port + PORTS_A_PROCESS))


def need(*programs):
    """Skip, naming the first program that is missing. Call it from a test or a fixture."""
    for program in programs:
        if shutil.which(program) is None:
            pytest.skip(f"needs {program}")


def free_port(kind=socket.SOCK_DGRAM):
    for port in itertools.islice(_ports, PORTS_A_PROCESS):
        with socket.socket(socket.AF_INET, kind) as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise AssertionError("no port is free")


def wait_for(condition, what, timeout_s=30.0):
    """Return the condition's first true value. The limit is a safety net, not a timing check."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value
