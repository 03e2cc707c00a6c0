"""Writes the commented config of `parallel8 init`, with the LEDs spread evenly over the lanes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

from gateway.config.capacity import max_lane_bytes
from gateway.config.keys import FORMAT_VERSION
from gateway.config.limits import MAX_BOARDS
from gateway.config.settings import VIRTUAL_PORT, BoardSettings, StringSettings, is_glob
from gateway.config.yaml_text import flow
from gateway.hardware.chips import Chip
from gateway.hardware.models import Bridge, Model

COMMENT_COLUMN = 30
COMMENT_MARK = "\t"  # in the templates, a tab separates a line from its comment

HEADER_TEMPLATE = """\
# {leds:,} LEDs. `parallel8 check FILE` prints the patch, and `parallel8 run FILE` starts the show.
# A running gateway takes up this file whenever you save it.
version: {version}

node:
  name: {name}\twhat consoles list

artnet:
  merge: htp\ttwo consoles on a universe: htp, ltp or first

#sacn: {{universe_offset: 1}}\tremove the first # to take sACN too
#ddp: {{port: 4048}}\tand this one for DDP
#shows: on\tand this one to play and record stored shows

web:
  bind: 127.0.0.1\t0.0.0.0 for phones; they can only look until you set a password
  port: 8080

no_signal:
  show: hold\tor black, a colour in quotes ("#ff8000"), or a pattern (rainbow)
  after: 10\tseconds

# Every string inherits these.
defaults:
  chip: {chip.name}
  #order: {chip.order}\ttry another if red, green and blue come out swapped
  zigzag: {zigzag}\tLEDs in a row of a matrix whose every second row runs backwards
  #gamma: 2.2\tfades that look even
  #balance: [1, 1, 0.5]\ta white that is less blue

# The gateway dims a supply's strings to keep within its budget. That is no substitute for fuses.
"""
COMMENTED_OUT_SUPPLIES = """\
#supplies:
#  - {name: main, amps: 40}\tthen add `supply: main` to its strings, or to defaults
"""


class PlanError(Exception):
    """The options contradict each other."""


@dataclass(frozen=True)
class InitOptions:
    """The installation that the flags of `parallel8 init` describe."""

    name: str
    leds: int
    model: Model
    chip: Chip
    bridge: Bridge
    lanes: int  # of each board
    universe: int
    ports: tuple[str, ...]  # one for each board, or one that they can share
    boards: int | None  # None: one for each port, or as many as 25 fps takes
    width: int | None  # of a zigzag matrix
    amps: float | None  # of each board's supply


def starter_config(options: InitOptions) -> str:
    lanes_of_boards = _leds_per_lane(options)
    names = [f"board-{number}" for number in range(1, len(lanes_of_boards) + 1)]
    text = HEADER_TEMPLATE.format(
        leds=options.leds,
        version=FORMAT_VERSION,
        name=flow(options.name),
        chip=options.chip,
        zigzag=options.width or "off",
    )
    if options.amps is None:
        text += COMMENTED_OUT_SUPPLIES
    else:
        text += "supplies:\n"
        text += "".join(f"  - {{name: {name}, amps: {options.amps:g}}}\n" for name in names)
    text += "\n# Each string carries on at the channel after the one before it.\nboards:\n"
    leds_before = accumulate(map(sum, lanes_of_boards), initial=0)
    for name, port, lanes, before in zip(
        names, _ports(options, len(names)), lanes_of_boards, leds_before, strict=False
    ):
        text += "\n".join(_board_lines(options, name, port, lanes, before)) + "\n\n"
    return "\n".join(map(_with_aligned_comments, text.rstrip().split("\n"))) + "\n"


def _leds_per_lane(options: InitOptions) -> list[list[int]]:
    """The LEDs on each lane of each board: as even as whole rows allow."""
    row_leds = options.width or 1
    rows = -(-options.leds // row_leds)
    boards = options.boards or _boards_needed(options, rows, row_leds)
    if boards > min(rows, MAX_BOARDS):
        most = f"{rows} rows of {row_leds} LEDs" if boards > rows else f"the limit of {MAX_BOARDS}"
        raise PlanError(f"{boards} boards are too many for {most}")
    lanes_of_boards = [
        [share * row_leds for share in _split_evenly(board_rows, options.lanes) if share]
        for board_rows in _split_evenly(rows, boards)
    ]
    lanes_of_boards[-1][-1] -= rows * row_leds - options.leds
    return lanes_of_boards


def _split_evenly(total: int, parts: int) -> list[int]:
    each, left_over = divmod(total, parts)
    return [each + (part < left_over) for part in range(parts)]


def _boards_needed(options: InitOptions, rows: int, row_leds: int) -> int:
    if not _can_share_port(options):
        return len(options.ports)
    chip = options.chip
    string = StringSettings("", lane=0, pixels=1, universe=0, chip=chip, order=chip.order)
    board = BoardSettings("", options.model, VIRTUAL_PORT, (string,), bridge=options.bridge)
    lane_leds = max_lane_bytes(board, options.lanes) // string.bytes_per_led
    rows_on_a_lane = max(lane_leds // row_leds, 1)
    return -(-rows // (rows_on_a_lane * options.lanes))


def _can_share_port(options: InitOptions) -> bool:
    port, *others = options.ports
    return not others and (port.casefold() == VIRTUAL_PORT or is_glob(port))


def _ports(options: InitOptions, boards: int) -> tuple[str, ...]:
    if _can_share_port(options):
        return options.ports * boards
    if len(options.ports) != boards:
        raise PlanError(f"give a port for each of the {boards} boards, or one glob for them all")
    return options.ports


def _board_lines(
    options: InitOptions, name: str, port: str, lanes: list[int], leds_before: int
) -> Iterator[str]:
    yield f"  - name: {name}\ta glob finds the board that `parallel8 flash` gave this name"
    yield f"    model: {options.model.name}"
    yield f"    port: {flow(port)}\tvirtual needs no hardware; or /dev/ttyUSB0, or /dev/ttyUSB*"
    if options.model.has_uart:
        yield f"    bridge: {options.bridge.name}\tits USB chip; most clones have a ch340"
    yield "    strings:"
    for lane, pixels in enumerate(lanes):
        keys = [f"lane: {lane}", f"pixels: {pixels}"]
        if options.amps is not None:
            keys.append(f"supply: {name}")
        if leds_before == lane == 0:
            keys.append(f"universe: {options.universe}")
        yield f"      - {{{', '.join(keys)}}}"


def _with_aligned_comments(line: str) -> str:
    keys, _, remark = line.partition(COMMENT_MARK)
    return f"{keys:<{COMMENT_COLUMN - 2}}  # {remark}" if remark else line
