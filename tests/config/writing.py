"""Small configs for the tests, and what loading them gives."""

import pytest
from click.testing import CliRunner

from gateway.cli.main import main
from gateway.config.faults import ConfigError
from gateway.config.load import parse_settings
from tests.support.tools import PROJECT

EXAMPLES = [PROJECT / "config.example.yaml", *sorted(PROJECT.glob("examples/*.yaml"))]
EVERYTHING = PROJECT / "tests/config/everything.yaml"


def board(*strings, model="mega-fifo", **keys):
    """A board's lines. Each string is what stands between its braces."""
    lines = [f"  - model: {model}", *(f"    {key}: {value}" for key, value in keys.items())]
    lines += ["    strings:", *(f"      - {{{string}}}" for string in strings)]
    return "\n".join(lines) + "\n"


def config(*strings, **keys):
    return "boards:\n" + board(*strings or ["lane: 0, pixels: 10"], **keys)


def load(text):
    return parse_settings(text if isinstance(text, bytes) else text.encode(), "show.yaml")


def faults_of(text):
    with pytest.raises(ConfigError) as caught:
        load(text)
    return str(caught.value).splitlines()


def only_fault(text):
    (fault,) = faults_of(text)
    return fault


def parallel8(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
