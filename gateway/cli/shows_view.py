"""Lays out the JSON about stored shows as lines for a terminal."""

import math
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

Json = dict[str, Any]


def file_lines(listing: Json) -> Iterator[str]:
    width = max((len(each["name"]) for each in listing["files"]), default=0)
    for each in listing["files"]:
        facts = (
            f"{_show_length(each):>8}  {each['channels']:>9,} channels  "
            f"{each['step_ms']:>3} ms  {each['bytes'] / 1e6:>8,.1f} MB"
        )
        yield f"{each['name']:<{width}}  {each['problem'] or facts}"
    if not listing["files"]:
        yield "There are no shows yet."
    if listing["playlists"]:
        yield f"Playlists: {', '.join(listing['playlists'])}"
    yield f"{listing['free_bytes'] / 1e6:,.0f} MB are free."


def activity_lines(status: Json) -> Iterator[str]:
    """Who has the strips, and what is playing, being recorded, and coming next."""
    for each in status.get("showing", ()):
        yield each["reason"]
    if player := status.get("player"):
        place = f"{_minutes_and_seconds(player['at_s'])} of {_show_length(player)}"
        state = f"{'Paused' if player['paused'] else 'Playing'}: {player['show']}, {place}"
        yield f"{state}, then {player['next_show']}" if player["next_show"] else state
    if recorder := status.get("recorder"):
        length = (
            _minutes_and_seconds(recorder["length_s"])
            if recorder["length_s"]
            else "waiting for a console"
        )
        yield f"Recording: {recorder['show']}, {length}"
    if (schedule := status.get("schedule")) and schedule["next"]:
        start = datetime.fromisoformat(schedule["next"]["start"])
        yield f"Next: {schedule['next']['play']}, {start:%a %d %b %H:%M}"


def period_lines(periods: Iterable[Json]) -> Iterator[str]:
    """A line for each period of the schedule."""
    is_empty = True
    for each in periods:
        start, end = (datetime.fromisoformat(each[key]) for key in ("start", "end"))
        end_day = "" if end.date() == start.date() else f"{end:%a} "
        times = f"{start:%a %d %b  %H:%M} to {end_day}{end:%H:%M}"
        yield f"{times:<32}{each['play']}{'' if each['loop'] else ' (once)'}"
        is_empty = False
    if is_empty:
        yield "Nothing is scheduled in the coming week."


def _show_length(show: Json) -> str:
    """Rounded up, as on the page, so that no show is 0:00 long."""
    return _minutes_and_seconds(math.ceil(show["length_s"]))


def _minutes_and_seconds(seconds: float) -> str:
    minutes, whole_seconds = divmod(int(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{whole_seconds:02}" if hours else f"{minutes}:{whole_seconds:02}"
