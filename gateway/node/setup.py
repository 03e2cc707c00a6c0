"""Guided set-up: lights a strip that the config does not describe yet, and then saves it there."""

from dataclasses import dataclass, replace

from pydantic import Field
from twisted.internet.defer import Deferred

from gateway.config.editing.document import LayoutError
from gateway.config.editing.guards import is_serial_port
from gateway.config.editing.strips import (
    TRIAL_NAME,
    Strip,
    open_lanes,
    possible_chips,
    text_with_port,
    text_with_strip,
)
from gateway.config.faults import ConfigError, quoted
from gateway.config.limits import MAX_BOARD_NAME_BYTES, MAX_BOARDS, MAX_LEDS_PER_LANE
from gateway.config.settings import BoardSettings, Settings, StringSettings
from gateway.hardware.chips import CHIPS, MAX_LANE_BYTES
from gateway.hardware.models import BRIDGES, DEFAULT_BRIDGE, MODELS
from gateway.node.arguments import Arguments
from gateway.node.commands import MAX_TEST_S
from gateway.node.editor import ConfigEditor
from gateway.node.errors import CommandError
from gateway.node.feature import Feature
from gateway.node.node import Node
from gateway.render.controls import RigTest
from gateway.render.patterns import FILL_PATTERN, MARKER_PATTERN

# Test colours at an eighth of full, since neither the supply nor the strip's length is known yet.
DIM_COLOURS = ("#200000", "#002000", "#000020")


class BoardArguments(Arguments):
    """A board of the config by its name, or with `port` and `model` a newly found one."""

    board: str = Field(min_length=1, max_length=MAX_BOARD_NAME_BYTES)
    port: str | None = Field(default=None, max_length=1000)
    model: str | None = None
    bridge: str | None = None

    def found_board(self) -> BoardSettings:
        if not (self.port and self.port.isprintable() and is_serial_port(self.port)):
            raise CommandError("port: that is not a serial port.")
        model = MODELS.get(self.model or "")
        if not (model and model.drives_strings) or self.bridge not in (None, *BRIDGES):
            raise CommandError("model: give the model and the bridge that the search found.")
        bridge = BRIDGES.get(self.bridge or "", DEFAULT_BRIDGE)
        return BoardSettings(self.board, model, self.port, (), bridge=bridge)

    def known_board(self, settings: Settings) -> BoardSettings:
        for board in settings.boards:
            if board.name == self.board:
                return board
        raise CommandError(f"board: the config has no board called {quoted(self.board)}.")


class StripArguments(BoardArguments):
    """What is known or supposed about the strip on one lane."""

    lane: int
    leds: int = Field(ge=1, le=MAX_LEDS_PER_LANE)
    chip: str
    order: str

    def strip(self, settings: Settings) -> Strip:
        board = self.found_board() if self.port else self.known_board(settings)
        names = {each.name.casefold() for each in settings.boards}
        if self.port and (board.name.casefold() in names or len(names) == MAX_BOARDS):
            raise CommandError("board: the config has a board of that name, or no room for more.")
        if self.lane not in open_lanes(board):
            raise CommandError("lane: choose one with no string, or with one that has no shape.")
        chip = CHIPS.get(self.chip)
        if chip is None or chip not in possible_chips(board, self.lane):
            raise CommandError("chip: this board cannot drive that chip beside its other strings.")
        if sorted(self.order) != sorted(chip.order):
            raise CommandError(f"order: use the letters {chip.order} in any order.")
        string = StringSettings("", self.lane, self.leds, 0, chip=chip, order=self.order)
        if chip.timing.framed_bytes(string.wire_bytes) > MAX_LANE_BYTES:
            raise CommandError(f"leds: a lane cannot take so many of {chip.name}.")
        return Strip(board, self.lane, self.leds, chip, self.order)


class TrialArguments(StripArguments):
    """A strip, and what to show on it: a marker, or else one of red, green and blue."""

    marker: int | None = Field(default=None, ge=1, le=MAX_LEDS_PER_LANE)
    colour: int = Field(default=0, ge=0, lt=len(DIM_COLOURS))

    @property
    def pattern(self) -> str:
        if not self.marker:
            return DIM_COLOURS[self.colour]
        return MARKER_PATTERN if "R" in self.order else FILL_PATTERN


@dataclass(frozen=True)
class Trial:
    """Settings that the node runs for a while in place of the saved ones, and their test."""

    saved: Settings
    settings: Settings
    string_index: int
    pattern: str
    marker: int | None  # the LED that is marked in white, from 1


class TrialRunner(Feature):
    """Runs a trial until it is ended, its test stops or runs out, or the config is reloaded."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._trial: Trial | None = None
        self._test: RigTest | None = None  # None while the trial's settings are being taken up
        self._started: Deferred[None] | None = None  # fires once the trial is shown or dropped

    async def start(self, trial: Trial) -> None:
        """Run a trial. Returns once it is on the strip, or something else has replaced it.

        Until then the strip shows the previous trial, so the page must not take answers yet.
        """
        self._end_wait()
        if self._trial and self._test and trial.settings == self._trial.settings:
            self._trial = replace(trial, settings=self._trial.settings)
            self._start_test(trial)
        else:
            self._trial, self._test = trial, None
            self._started = started = Deferred[None]()
            self._node.reconfigure(trial.settings)
            await started

    def end(self) -> None:
        """Go back to the saved settings."""
        if self._trial:
            self._node.reconfigure(self._trial.saved)
        self._forget()

    def note_saved(self, settings: Settings) -> None:
        """From now on, these are the settings to go back to."""
        if self._trial:
            self._trial = replace(self._trial, saved=settings)

    def reconfigure(self, settings: Settings) -> None:
        if self._trial and settings is self._trial.settings:
            self._start_test(self._trial)
        else:
            self._forget()

    def each_second(self, now_s: float) -> None:
        if self._test and self._node.commands.controls.test is not self._test:
            self.end()

    def _start_test(self, trial: Trial) -> None:
        now_s, strings = self._node.reactor.seconds(), frozenset([trial.string_index])
        led = trial.marker - 1 if trial.marker else None
        self._test = RigTest(trial.pattern, strings, now_s, now_s + MAX_TEST_S, TRIAL_NAME, led)
        self._node.commands.show_test(self._test)
        self._end_wait()

    def _forget(self) -> None:
        if self._test and self._node.commands.controls.test is self._test:
            self._node.commands.end_test()
        self._trial = self._test = None
        self._end_wait()

    def _end_wait(self) -> None:
        started, self._started = self._started, None
        if started:
            started.callback(None)


def save_strip(editor: ConfigEditor, request: StripArguments, by: str) -> Settings:
    """Write the strip into the config. It blocks."""
    config, before = editor.read(), editor.settings()
    strip = request.strip(before)
    try:
        text = text_with_strip(config.text, before, strip)
    except LayoutError:
        keys = f"pixels: {strip.leds}, chip: {strip.chip.name}, order: {strip.order}"
        raise _cannot_edit(keys) from None
    except ConfigError as error:
        raise CommandError(
            f"The strip does not fit this config: {error.faults[0].message}."
        ) from None
    return editor.save(text, config.revision, by)


def save_port(editor: ConfigEditor, request: BoardArguments, by: str) -> Settings:
    """Give a board of the config the hardware that has just been found. It blocks."""
    config, before = editor.read(), editor.settings()
    request.known_board(before)
    try:
        text = text_with_port(config.text, before, request.found_board())
    except (LayoutError, ConfigError):
        raise _cannot_edit(f"model: {request.model}, port: {request.port}") from None
    return editor.save(text, config.revision, by)


def _cannot_edit(keys: str) -> CommandError:
    return CommandError(
        "That part of the config is written with aliases, or in a form that set-up cannot extend. "
        f"Put `{keys}` in with the editor."
    )
