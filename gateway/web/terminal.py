"""The page's health summary for a terminal, made from the JSON of /api/status."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from itertools import groupby
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from gateway.text import printable

Json = dict[str, Any]

LIVE_WITHIN_S = 5.0  # as on the page: an idle console repeats each universe within 4 s
UNUSED_DATA_KINDS = {"unmapped_universes", "off_by_one", "sender_not_allowed"}
STYLES = {"ok": "green", "live": "green", "fault": "bold red", "limiting": "yellow"}


def show_status(status: Json) -> Group:
    incoming = status["input"]
    tables = (
        _table(("Sender", "Address", "Protocol", "Universes", "Packets/s"), _senders(incoming)),
        _table(("Universes", "State", "Packets/s each", "Lost"), _universes(incoming)),
        _table(("Board", "State", "Device", "fps", "Shown", "Broken", "Skipped"), _boards(status)),
        _table(("Supply", "State", "Amps", "Budget", "Wanted"), _supplies(status)),
    )
    spaced: list[RenderableType] = [part for t in tables if t.row_count for part in ("", t)]
    return Group(*_headlines(status), *spaced)


def _headlines(status: Json) -> Iterator[Text]:
    uptime = timedelta(seconds=round(status["uptime_s"]))
    yield _text(f"{status['name']} (Parallel8 {status['version']}), up {uptime}", "bold")
    incoming = status["input"]
    if incoming["senders"]:
        sync = ", synchronised" if incoming["synchronised"] else ""
        yield _text(f"{incoming['fps']:.1f} fps in{sync}, {status['fps']:.1f} fps out")
    elif _hears_unused_data(status):
        yield _text("Data is heard, but not used.", "yellow")
    else:
        yield _text("No sender is heard.", "yellow")
    for notice in _overrides(status):
        yield _text(notice, "bold yellow")
    for diagnosis in status["diagnoses"]:
        first_line, *more_lines = diagnosis["message"].split("\n")
        yield _text(f"! {first_line}", "red")
        yield from (_text(f"  {line}", "red") for line in more_lines)
    if dropped := [f"{n:,} {why}" for why, n in incoming["dropped_packets"].items() if n]:
        yield _text(f"Packets not used: {', '.join(dropped)}")


def _hears_unused_data(status: Json) -> bool:
    """As on the page. Broadcasts for other nodes may have no diagnosis, but they are counted."""
    incoming = status["input"]
    if incoming["packets_per_s"] and incoming["dropped_packets"].get("unmapped"):
        return True
    return any(diagnosis["kind"] in UNUSED_DATA_KINDS for diagnosis in status["diagnoses"])


def _overrides(status: Json) -> Iterator[str]:
    if status["blackout"]:
        yield "BLACKOUT is on."
    if status["brightness"] < 1:
        yield f"Master brightness is at {min(status['brightness'], 0.99):.0%}."
    if test := status["test"]:
        yield f"TEST {test['pattern']} on {test['target']}, {test['remaining_s']:.0f} s left."
    if status["demo"]:
        yield "The demo is playing."


def _senders(incoming: Json) -> Iterator[Sequence[object]]:
    for each in incoming["senders"]:
        rate = f"{each['packets_per_s']:,.0f}"
        yield each["name"] or "-", each["address"], each["protocol"], each["universes"], rate


def _universes(incoming: Json) -> Iterator[Sequence[object]]:
    """A row for each run of neighbouring universes in the same state."""
    runs = groupby(
        enumerate(incoming["universes"]),
        lambda pair: (pair[1]["universe"] - pair[0], _universe_state(pair[1]["age_s"])),
    )
    for (_, state), pairs in runs:
        run = [universe for _, universe in pairs]
        first, last = run[0]["universe"], run[-1]["universe"]
        rate = sum(each["packets_per_s"] for each in run) / len(run)
        if state == "silent":
            state = f"silent for {min(each['age_s'] for each in run):,.0f} s"
        lost = sum(each["lost_packets"] for each in run)
        yield first if first == last else f"{first} to {last}", state, f"{rate:.1f}", f"{lost:,}"


def _universe_state(age_s: float | None) -> str:
    if age_s is None:
        return "never heard"
    return "live" if age_s <= LIVE_WITHIN_S else "silent"


def _boards(status: Json) -> Iterator[Sequence[object]]:
    for board in status["boards"]:
        counts = (f"{board[f'frames_{fate}']:,}" for fate in ("shown", "broken", "skipped"))
        device = board["device"] or board["port"]
        yield board["name"], board["state"], device, f"{board['fps']:.1f}", *counts


def _supplies(status: Json) -> Iterator[Sequence[object]]:
    for supply in status["supplies"]:
        amps = (f"{supply[key]:.1f}" for key in ("amps", "budget_amps", "wanted_amps"))
        yield supply["name"], "limiting" if supply["scale"] < 1 else "ok", *amps


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        cells = zip(headings, map(str, row), strict=True)
        table.add_row(*(_text(v, STYLES.get(v, "") if h == "State" else "") for h, v in cells))
    return table


def _text(text: str, style: str = "") -> Text:
    """Text, unlike str, is never read as rich markup."""
    return Text(printable(text), style)
