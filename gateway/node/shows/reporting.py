"""What the status says about the shows folder and the schedule."""

from collections.abc import Callable, Iterator
from typing import Any

from twisted.internet.defer import Deferred

from gateway.config.settings import Settings
from gateway.config.show_settings import DAY_S, ShowsSettings
from gateway.node.shows.library import in_thread
from gateway.node.shows.schedule import Period, Schedule
from gateway.node.shows.scheduler import Scheduler, describe_period
from gateway.sources.shows.folder import Listing, describe_failure
from gateway.status import Diagnosis, PeriodStatus, ScheduleStatus, ShowFileStatus, ShowsStatus

MAX_MISSING_REPORTED = 10


def describe_folder(section: ShowsSettings, listing: Listing) -> ShowsStatus:
    return ShowsStatus(
        files=tuple(
            ShowFileStatus(
                each.name, each.length_s, each.channels, each.step_ms, each.file_bytes, each.problem
            )
            for each in listing.shows.values()
        ),
        playlists=tuple(section.playlists),
        free_bytes=listing.free_bytes,
        max_upload_bytes=section.max_upload_mb * 1_000_000,
    )


def diagnose_folder(settings: Settings, listing: Listing) -> list[Diagnosis]:
    """Report each show that the config names and that cannot be played, before it is due."""
    if listing.problem:
        return [Diagnosis("shows_folder_unreadable", listing.problem)]
    messages = list(unplayable_shows(settings, listing))[:MAX_MISSING_REPORTED]
    return [Diagnosis("show_problem", message) for message in messages]


def unplayable_shows(settings: Settings, listing: Listing) -> Iterator[str]:
    section, on_desk = settings.shows, settings.control.shows if settings.control else ()
    assert section
    plays = (*(entry.play for entry in section.schedule), *section.playlists, *on_desk)
    for name in dict.fromkeys(name for play in plays for name in section.shows_of(play)):
        if name not in listing.shows:
            yield describe_failure(name, FileNotFoundError())
        elif problem := listing.shows[name].problem:
            yield problem


def coming_week(schedule: Schedule, time_s: float) -> list[PeriodStatus]:
    periods = schedule.timetable(time_s, time_s + 7 * DAY_S)
    return [describe_period(schedule, period) for period in periods]


class Calendar:
    """Looks ahead in the schedule. A thread does that, since it may have to search a whole year."""

    def __init__(self, reactor: Any, scheduler: Scheduler, wall_time: Callable[[], float]) -> None:
        self._reactor, self._scheduler, self._wall_time = reactor, scheduler, wall_time
        self._next_period: Period | None = None
        self._last_search_inputs: object = None

    def update_next_period(self) -> None:
        """Find the next period again, if the config, the present period or the hour has changed."""
        schedule, time_s = self._scheduler.schedule, self._wall_time()
        situation = (schedule, self._scheduler.period, time_s // 3600)
        if situation != self._last_search_inputs and not schedule.is_empty:
            self._last_search_inputs = situation
            looking = in_thread(self._reactor, lambda: schedule.next_period(time_s))
            looking.addCallback(self._store_next_period, situation)

    def coming_week(self) -> Deferred[list[PeriodStatus]]:
        schedule, time_s = self._scheduler.schedule, self._wall_time()
        return in_thread(self._reactor, lambda: coming_week(schedule, time_s))

    def status(self) -> ScheduleStatus:
        schedule, period = self._scheduler.schedule, self._scheduler.period
        return ScheduleStatus(
            time=schedule.local_time(self._wall_time()).isoformat(timespec="seconds"),
            now=describe_period(schedule, period) if period else None,
            next=describe_period(schedule, self._next_period) if self._next_period else None,
            suspended=self._scheduler.is_suspended,
        )

    def _store_next_period(self, period: Period | None, situation: object) -> None:
        if situation == self._last_search_inputs:
            self._next_period = period
