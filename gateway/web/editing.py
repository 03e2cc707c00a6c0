"""Serves the config editor and guided set-up. It is imported only once `web.edit` is used."""

from collections.abc import Callable
from dataclasses import asdict
from http import HTTPStatus
from pathlib import Path
from typing import Any, TypeVar

from twisted.internet.defer import DeferredLock

from gateway.config.editing.strips import open_lanes, possible_chips, trial_settings
from gateway.config.patch import first_address, last_address
from gateway.config.settings import VIRTUAL_PORT, BoardSettings, Settings
from gateway.hardware.chips import CHIPS, COLOURS, Chip
from gateway.hardware.models import MODELS
from gateway.hardware.pins import lane_pins
from gateway.node.arguments import Arguments
from gateway.node.board_scan import FoundBoard, find_new_boards
from gateway.node.editor import ConfigEditor
from gateway.node.node import Node
from gateway.node.setup import (
    BoardArguments,
    StripArguments,
    Trial,
    TrialArguments,
    TrialRunner,
    save_port,
    save_strip,
)
from gateway.node.spare_time import at_every_call, in_spare_time
from gateway.report.numbering import channel_at
from gateway.web.refusal import Refusal

Result = TypeVar("Result")

MAX_WAITING_REQUESTS = 8


class RevisionArguments(Arguments):
    """The revision of the config that the client last read."""

    revision: str


class TextArguments(RevisionArguments):
    """The whole config as edited."""

    text: str


class Editing:
    """One method for each route. Each takes the body and the client, and returns a document."""

    def __init__(self, node: Node, config: Path) -> None:
        self._node = node
        self._editor = ConfigEditor(config)
        self._lock = DeferredLock()
        self._trials = TrialRunner(node)
        node.add(self._trials)

    async def read(self, body: bytes, client: str) -> object:
        return await self._in_thread(self._editor.read)

    async def review(self, body: bytes, client: str) -> object:
        edit = TextArguments.from_json(body)
        return await self._in_thread(lambda: self._editor.review(edit.text, edit.revision))

    async def save(self, body: bytes, client: str) -> object:
        edit = TextArguments.from_json(body)
        await self._commit(lambda: self._editor.save(edit.text, edit.revision, client))
        return await self._in_thread(self._editor.read)

    async def undo(self, body: bytes, client: str) -> object:
        revision = RevisionArguments.from_json(body).revision
        await self._commit(lambda: self._editor.undo(revision, client))
        return await self._in_thread(self._editor.read)

    async def search(self, body: bytes, client: str) -> object:
        settings = await self._in_thread(self._editor.settings)
        boards = self._node.raw_status(with_universes=False).boards
        configured = {board.name for board in settings.boards}
        in_use = {each.device for each in boards if each.device and each.name in configured}
        found = await self._in_thread(lambda: find_new_boards(settings, in_use))
        return await self._in_thread(lambda: _choices(found, settings))

    async def start_trial(self, body: bytes, client: str) -> object:
        request = TrialArguments.from_json(body)

        def plan() -> Trial:
            saved = self._editor.settings()
            settings, index = trial_settings(saved, request.strip(saved))
            return Trial(saved, settings, index, request.pattern, request.marker)

        trial = await self._in_thread(plan)
        await self._trials.start(trial)
        return {"pattern": trial.pattern, "led": trial.marker}

    async def end_trial(self, body: bytes, client: str) -> object:
        # Wait for any trial that is still being planned, so that it is ended too.
        await self._in_thread(lambda: None)
        self._trials.end()
        return {}

    async def add_strip(self, body: bytes, client: str) -> object:
        request = StripArguments.from_json(body)
        before = await self._in_thread(self._editor.settings)
        after = await self._commit(lambda: save_strip(self._editor, request, client))
        board = request.known_board(after)
        string = next(each for each in board.strings if each.lane == request.lane)
        starts = {(each.name, each.universe, each.channel) for each in before.strings}
        others = (each for each in after.strings if each is not string)
        return {
            "first": channel_at(after, first_address(string)),
            "last": channel_at(after, last_address(string)),
            "moved_strings": sum((s.name, s.universe, s.channel) not in starts for s in others),
        }

    async def assign_port(self, body: bytes, client: str) -> object:
        request = BoardArguments.from_json(body)
        await self._commit(lambda: save_port(self._editor, request, client))
        return {}

    async def _commit(self, save: Callable[[], Settings]) -> Settings:
        """Save, and have the file reloaded at once, which also ends any trial."""
        settings = await self._in_thread(save)
        self._trials.note_saved(settings)
        self._node.reload_config()
        return settings

    async def _in_thread(self, work: Callable[[], Result]) -> Result:
        """One piece of work at a time, since parsing a large config would delay frames."""
        if len(self._lock.waiting) >= MAX_WAITING_REQUESTS:
            raise Refusal(HTTPStatus.TOO_MANY_REQUESTS, "The editor is busy. Try again shortly.")
        async with self._lock:
            return await in_spare_time(self._node.reactor, at_every_call()(work))


def _choices(found: list[FoundBoard], settings: Settings) -> dict[str, Any]:
    """Everything that set-up can offer: the boards with their lanes, and the chips."""
    return {
        "found": [_describe_found(board) for board in found],
        "known": [_describe_known(board) for board in settings.boards if not board.dmx],
        "chips": {name: _describe_chip(chip) for name, chip in CHIPS.items()},
    }


def _describe_found(found: FoundBoard) -> dict[str, Any]:
    if not found.model:
        return asdict(found)
    board = BoardSettings(found.name, MODELS[found.model], found.port, ())
    return asdict(found) | {"lanes": _describe_lanes(board)}


def _describe_known(board: BoardSettings) -> dict[str, Any]:
    return {
        "name": board.name,
        "model": board.model.name,
        "is_virtual": board.port == VIRTUAL_PORT,
        "pins": lane_pins(board.model),
        "lanes": _describe_lanes(board),
    }


def _describe_lanes(board: BoardSettings) -> list[dict[str, Any]]:
    leds = {string.lane: string.skip + string.pixels for string in board.strings}
    return [
        {
            "lane": lane,
            "leds": leds.get(lane, 0),
            "chips": [chip.name for chip in possible_chips(board, lane)],
        }
        for lane in open_lanes(board)
    ]


def _describe_chip(chip: Chip) -> dict[str, Any]:
    return {
        "colours": "".join(sorted(chip.order, key=COLOURS.index)),
        "bits": chip.bits,
        "is_clocked": chip.timing.is_clocked,
    }
