"""The commands for stored shows. The page, the API, MQTT and a desk all call these."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from twisted.internet.defer import Deferred

from gateway.config.faults import did_you_mean
from gateway.config.settings import Settings
from gateway.config.show_settings import ShowsSettings
from gateway.node.errors import CommandError, ConflictError, NotFoundError
from gateway.node.feature import Feature
from gateway.node.shows import reporting
from gateway.node.shows.library import IncomingShow, Library, as_refusals, in_thread
from gateway.node.shows.multisync import MultiSync
from gateway.node.shows.playback import ShowPlayback
from gateway.node.shows.recording import Recording
from gateway.node.shows.scheduler import Scheduler, cue_for
from gateway.sources.inputs import Inputs
from gateway.sources.shows.channels import used_channels
from gateway.sources.shows.folder import ShowFolder, ShowInfo, check_name
from gateway.sources.shows.playlist import Cue, StartedBy, Track, find_position
from gateway.sources.shows.recorder import step_for
from gateway.status import Diagnosis, NodeStatus, PeriodStatus, PlayerStatus, ShowsStatus

log = logging.getLogger(__name__)


class ShowControl(Feature):
    """Stored shows, as a feature of the node. Commands raise CommandError, and change nothing then.

    Those that need the disk are coroutines. Outside another, run them with `ensureDeferred`.
    """

    def __init__(
        self,
        reactor: Any,
        settings: Settings,
        inputs: Inputs,
        wall_time: Callable[[], float],
        on_change: Callable[[], None],
    ) -> None:
        assert settings.shows
        self._section: ShowsSettings = settings.shows
        self._reactor, self._inputs = reactor, inputs
        self._wall_time, self._on_change = wall_time, on_change
        folder, strips = ShowFolder(self._section.folder), inputs.add_playback("show")
        self._library = Library(reactor, folder, self._update_follower_and_schedule)
        self._playback = ShowPlayback(
            reactor, strips, folder, used_channels(settings), self._apply_schedule
        )
        self._player = self._playback.player
        self._scheduler = Scheduler(self._player, self._section)
        self._calendar = reporting.Calendar(reactor, self._scheduler, wall_time)
        self._recording = Recording(reactor, self._library, inputs.watch_console)
        self._multisync: MultiSync | None = None
        # Counts commands, so that one which waited for the disk can tell that a newer one has come.
        self._command_count = 0
        self._is_stopped = False
        self.reconfigure(settings)

    # Commands that play shows

    async def play(
        self,
        *,
        show: str | None = None,
        playlist: str | None = None,
        at_s: float = 0.0,
        paused: bool = False,
        loop: bool = False,
        started_by: StartedBy = "command",
    ) -> None:
        """Play a show or a playlist, from `at_s` after its beginning."""
        cue = self._cue(show, playlist, loop, started_by)
        self._command_count = this_command = self._command_count + 1
        track = await self._find_start(cue, at_s)
        if this_command != self._command_count or self._is_stopped:
            return
        log.info('Playing "%s"', cue.playlist or track.show.name)
        self._playback.forget_problem(track.show.name)
        at_s = max(0.0, at_s - track.starts_s)
        self._player.play(cue, track.show, place=track.place, at_s=at_s, paused=paused)
        self._after_command()

    async def play_by_name(self, name: str, started_by: StartedBy) -> None:
        """Loop a playlist or a show, for controls that offer both in one list."""
        if name in self._section.playlists:
            await self.play(playlist=name, loop=True, started_by=started_by)
        else:
            await self.play(show=name, loop=True, started_by=started_by)

    def player_status(self) -> PlayerStatus | None:
        return self._playback.status()

    def adjust_playback(
        self, *, at_s: float | None = None, paused: bool | None = None, loop: bool | None = None
    ) -> None:
        """Seek, pause, resume or loop the show that is on. `at_s` is within that show."""
        player, now_s = self._player, self._reactor.seconds()
        cue, track = player.cue, player.track
        if cue is None or track is None:
            raise ConflictError("No show is playing. Name a show or a playlist.")
        if cue.started_by == "multisync":
            raise ConflictError("This show follows a MultiSync leader. Change it there.")
        if at_s is not None and track.show.frame_at(at_s) >= track.show.frames:
            raise CommandError(f'at_s: "{track.show.name}" ends at {track.show.length_s:g} s.')
        paused = player.is_paused if paused is None else paused
        if loop not in (None, cue.loop):
            cue = replace(cue, loop=bool(loop), started_by="command")
            at_s = player.position_s(now_s) if at_s is None else at_s
        if at_s is None:
            player.set_paused(paused, now_s)
        else:
            player.play(cue, track.show, place=track.place, at_s=at_s, paused=paused)
        self._after_command()

    def stop_playing(self) -> None:
        """Stop. The schedule then waits for its next start, and a leader for its next show."""
        self._command_count += 1
        self._scheduler.suspend()
        if self._multisync:
            self._multisync.follower.ignore_present_show()
        self._playback.stop()
        self._on_change()

    def resume_schedule(self) -> None:
        """Drop what was started or stopped by hand, and play what the schedule says."""
        if not self._section.schedule:
            raise ConflictError("There is no schedule. Add `shows.schedule` to the config.")
        self._command_count += 1
        self._scheduler.is_suspended = False
        if self._player.cue and self._player.cue.started_by != "multisync":
            self._player.stop()
        self._apply_schedule()
        self._after_command()

    def coming_week(self) -> Deferred[list[PeriodStatus]]:
        return self._calendar.coming_week()

    # Commands on the shows' files

    def file_names(self) -> list[str]:
        """Every file of the latest listing, in the status's order."""
        return list(self._library.listing.shows)

    async def list_files(self) -> ShowsStatus:
        await self._library.rescan()
        return reporting.describe_folder(self._section, self._library.listing)

    async def record(self, name: str, step_ms: int | None = None) -> None:
        """Record the console from its next frame on. No file is ever replaced."""
        step_ms = step_ms or step_for(self._inputs.status(False).fps)
        await self._recording.start(_checked_show_name(name), self._playback.channels, step_ms)
        self._on_change()

    async def stop_recording(self) -> None:
        await self._recording.stop()
        await self.rescan()

    def begin_upload(self, name: str, size: int) -> IncomingShow:
        """Start to receive a show file. Call `rescan` once the upload has finished."""
        self._refuse_while_recorded(_checked_show_name(name))
        max_bytes = self._section.max_upload_mb * 1_000_000
        return IncomingShow(self._library.folder, name, size, max_bytes)

    async def delete(self, name: str) -> None:
        name = _checked_show_name(name)
        self._refuse_while_recorded(name)
        if self._player.track and self._player.track.show.name == name:
            raise ConflictError(f'"{name}" is playing. Stop it first.')
        await in_thread(self._reactor, lambda: self._library.folder.delete(name))
        log.info('Deleted "%s"', name)
        self._playback.forget_problem(name)
        self._recording.forget_problem()
        await self.rescan()

    def rescan(self) -> Deferred[None]:
        """List the folder now. It is also listed every second."""
        return self._library.rescan().addCallback(lambda _: self._on_change())

    # As a feature of the node

    def reconfigure(self, settings: Settings) -> None:
        assert settings.shows
        self._settings = settings
        self._section, channels = settings.shows, used_channels(settings)
        if (self._section.folder, channels) != (self._library.folder.path, self._playback.channels):
            self._library.folder = ShowFolder(self._section.folder)
            self._playback.reconfigure(self._library.folder, channels)
        self._scheduler.reconfigure(self._section)
        if self._multisync and self._multisync.section != settings.multisync:
            self._multisync.close()
            self._multisync = None
        if self._multisync:
            self._multisync.settings = settings
        elif settings.multisync:
            self._multisync = MultiSync(self._reactor, settings, self._playback, self._library)
        self._library.rescan_unless_busy()

    def each_second(self, now_s: float) -> None:
        self._recording.each_second(now_s)
        if self._multisync:
            self._multisync.each_second(now_s)
        self._update_follower_and_schedule()
        self._library.rescan_unless_busy()

    def diagnoses(self) -> Iterator[Diagnosis]:
        found = [*self._playback.diagnoses(), *self._recording.diagnoses()]
        if self._multisync:
            found += self._multisync.diagnoses()
        if self._library.is_listed:
            found += reporting.diagnose_folder(self._settings, self._library.listing)
        return iter(dict.fromkeys(found))

    def add_to_status(self, status: NodeStatus) -> NodeStatus:
        return replace(
            status,
            player=self._playback.status(),
            shows=reporting.describe_folder(self._section, self._library.listing),
            recorder=self._recording.status(),
            schedule=self._calendar.status() if self._section.schedule else None,
            multisync=self._multisync.status() if self._multisync else None,
        )

    def stop(self) -> None:
        self._is_stopped = True
        if self._multisync:
            self._multisync.close()
        self._playback.close()
        self._recording.close()

    def _cue(self, show: str | None, playlist: str | None, loop: bool, by: StartedBy) -> Cue:
        if playlist is None and show is not None:
            return Cue((_checked_show_name(show),), loop, None, by)
        if playlist is None or show is not None:
            raise CommandError("Name either a show or a playlist.")
        if playlist not in self._section.playlists:
            advice = did_you_mean(playlist, self._section.playlists) or "."
            raise NotFoundError(f'The config has no playlist "{playlist}"{advice}')
        return cue_for(self._section, playlist, loop, by)

    async def _find_start(self, cue: Cue, at_s: float) -> Track:
        playable: list[ShowInfo | None]
        if cue.playlist is None:
            inspect = partial(self._library.folder.inspect, cue.shows[0])
            playable = [await in_thread(self._reactor, inspect)]
        else:
            await self._library.rescan()
            playable = [self._library.listing.find_playable_show(name) for name in cue.shows]
        if track := find_position(playable, at_s, cue.loop):
            return track
        if length_s := sum(each.length_s for each in playable if each):
            raise CommandError(f'at_s: "{cue.playlist or cue.shows[0]}" ends at {length_s:g} s.')
        raise CommandError(f'No show of the playlist "{cue.playlist}" can be played. Upload them.')

    def _refuse_while_recorded(self, name: str) -> None:
        if name == self._recording.name:
            raise ConflictError(f'"{name}" is being recorded. Stop that first.')

    def _after_command(self) -> None:
        self._playback.refresh()
        self._on_change()

    def _update_follower_and_schedule(self) -> None:
        """Let the leader and the schedule act on the time, and on what the folder holds now."""
        if self._multisync and not self._is_stopped:
            self._multisync.follower.check_leader_and_missing_show(self._reactor.seconds())
        self._apply_schedule()
        self._playback.refresh()

    def _apply_schedule(self) -> None:
        if self._library.is_listed and not (self._is_stopped or self._playback.is_holding):
            now_s = self._reactor.seconds()
            self._scheduler.start_or_stop_show(self._library.listing, self._wall_time(), now_s)
            self._calendar.update_next_period()


def _checked_show_name(name: str) -> str:
    with as_refusals():
        return check_name(name)
