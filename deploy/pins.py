"""Writes requirements.txt, or shows that all of it installs on a 64-bit Pi without a compiler."""

import json
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

PINS = Path(__file__).with_name("requirements.txt")
PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"
HEADER = "# What the image and install.sh install. Written by `make pins`.\n"

PYTHONS = ("3.11", "3.12", "3.13")  # Debian 12, Ubuntu 24.04, Debian 13
GLIBC_MINORS = range(17, 37)  # up to Debian 12's 2.36


def resolve(arguments: list[str], machine: str, python: str) -> dict[str, str]:
    """Each pin that pip picks for such a box from wheels alone, with its wheel's file name."""
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in GLIBC_MINORS)]
    with tempfile.TemporaryDirectory() as target:
        command = [
            *(sys.executable, "-m", "pip", "install", "--dry-run", "--ignore-installed", "--quiet"),
            *("--report=-", "--only-binary=:all:", f"--target={target}"),
            f"--python-version={python}",
            *(f"--platform={tag}_{machine}" for tag in tags),
        ]
        result = subprocess.run([*command, *arguments], stdout=subprocess.PIPE, check=False)
    if result.returncode:
        sys.exit(f"pip found no full set of wheels for Python {python} on {machine}.")
    wheels = {}
    for item in json.loads(result.stdout)["install"]:
        name = re.sub(r"[-_.]+", "-", item["metadata"]["name"]).lower()
        wheels[f"{name}=={item['metadata']['version']}"] = Path(item["download_info"]["url"]).name
    return dict(sorted(wheels.items()))


def dependencies() -> list[str]:
    return list(tomllib.loads(PYPROJECT.read_text())["project"]["dependencies"])


def refresh() -> None:
    pins = resolve(dependencies(), "aarch64", PYTHONS[0])
    PINS.write_text(HEADER + "".join(f"{pin}\n" for pin in pins))
    print(f"Pinned {len(pins)} packages.")


def check() -> None:
    pins = {line for line in PINS.read_text().splitlines() if not line.startswith("#")}
    for machine in ("aarch64", "x86_64"):
        for python in PYTHONS:
            wheels = resolve([f"--requirement={PINS}", *dependencies()], machine, python)
            if unpinned := wheels.keys() - pins:
                sys.exit(f"Not pinned: {', '.join(sorted(unpinned))}. Run `make pins`.")
            native = [name for name in wheels.values() if not name.endswith("-none-any.whl")]
            print(f"{machine}, Python {python}: {len(wheels) - len(native)} pure Python, and")
            print(*(f"    {name}" for name in native), sep="\n")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["refresh"]:
            refresh()
        case ["check"]:
            check()
        case _:
            sys.exit("Usage: pins.py refresh|check")
