import subprocess

import pytest

from tests.support.gateway import PARALLEL8


@pytest.fixture
def parallel8():
    def run(*arguments):
        command = [*PARALLEL8, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=60)

    return run
