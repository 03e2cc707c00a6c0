"""Outside programs that tests need, and waiting for them."""

import shutil
import socket
import time
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]


def need(*programs):
    """Skip, naming the first program that is missing. Call it from a test or a fixture."""
    for program in programs:
        if shutil.which(program) is None:
            pytest.skip(f"needs {program}")


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, timeout_s=30.0):
    """Return the condition's first true value. The limit is a safety net, not a timing check."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value
