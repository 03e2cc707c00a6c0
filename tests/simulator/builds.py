"""Firmware built afresh, as it is or with a deliberate mistake."""

import shutil
import subprocess
import sys

from tests.support.tools import PROJECT, need


def copy_source(directory, *edits):
    """A copy of firmware/. An edit is (file, old, new), and changes the first `old`."""
    need("make", "avr-gcc", "avr-objcopy")
    source = directory / "firmware"
    shutil.copytree(PROJECT / "firmware", source, ignore=shutil.ignore_patterns("build"))
    (directory / "gateway").symlink_to(PROJECT / "gateway")
    for name, old, new in edits:
        text = (source / name).read_text()
        assert old in text, f"{name} no longer holds {old!r}"
        (source / name).write_text(text.replace(old, new, 1))
    return source


def make(source, *arguments):
    command = ["make", "-s", "-C", source, f"PYTHON={sys.executable}", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=200)


def build_image(directory, model_name, *edits):
    source = copy_source(directory, *edits)
    result = make(source, f"build/{model_name}.hex")
    assert result.returncode == 0, result.stderr
    return source / "build" / f"{model_name}.hex"
