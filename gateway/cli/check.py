"""`parallel8 check`: validates a config and prints what it means."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from gateway.cli.options import load_or_exit
from gateway.cli.shows_view import period_lines
from gateway.config.settings import Settings
from gateway.config.show_settings import ShowsSettings
from gateway.report.dmx import DmxReport
from gateway.report.patch_lookup import (
    PatchLookupError,
    PatchMatch,
    ask_about_channel,
    ask_about_led,
    dmx_outputs_of_channel,
)
from gateway.report.printing import answer_lines, dmx_answer_line, report_lines
from gateway.report.summary import report_of
from gateway.text import printable
from gateway.web.access import PasswordError, find_password


@click.command()
@click.argument("config", type=click.Path(path_type=Path, readable=False))
@click.option("--json", "as_json", is_flag=True, help="Print the same as JSON, for scripts.")
@click.option(
    "--led",
    metavar="WHERE",
    help="Which channels drive this LED? STRING/LED or BOARD/LANE/LED, with LEDs from 1.",
)
@click.option(
    "--channel",
    metavar="UNIVERSE/CHANNEL",
    help="Which LEDs does this channel drive? The universe counts as in the config.",
)
def check(config: Path, as_json: bool, led: str | None, channel: str | None) -> None:
    """Check a config without hardware: the patch, frame rates and amps."""
    if led is not None and channel is not None:
        raise click.UsageError("Give --led or --channel, not both.")
    settings = load_or_exit(config)
    _warn_about_password(settings)
    week = _check_shows(settings, settings.shows) if settings.shows else None
    if led is not None:
        _print_answers(_look_up_patch(ask_about_led, settings, led, "--led"), [], as_json)
    elif channel is not None:
        answers = _look_up_patch(ask_about_channel, settings, channel, "--channel")
        _print_answers(answers, dmx_outputs_of_channel(settings, channel), as_json)
    elif as_json:
        _print_json(vars(report_of(settings)) | ({"schedule": week} if week is not None else {}))
    else:
        click.echo("\n".join(report_lines(report_of(settings))))
        if week is not None:
            click.echo("\nThe coming week")
            click.echo("\n".join(f"  {printable(line)}" for line in period_lines(week)))


def _check_shows(settings: Settings, shows: ShowsSettings) -> list[dict[str, Any]] | None:
    """Warn on stderr of shows that the config names in vain. Returns the schedule's coming week."""
    # Imported here, since most configs have no shows.
    from gateway.node.shows.reporting import coming_week, diagnose_folder
    from gateway.node.shows.schedule import Schedule
    from gateway.sources.shows.folder import ShowFolder

    for diagnosis in diagnose_folder(settings, ShowFolder(shows.folder).scan()):
        click.echo(f"Warning: {printable(diagnosis.message)}", err=True)
    if not shows.schedule:
        return None
    return [vars(period) for period in coming_week(Schedule(shows), time.time())]


def _warn_about_password(settings: Settings) -> None:
    """Warn on stderr of an unreadable password file. The report must not depend on the machine."""
    try:
        if settings.web:
            find_password(settings.web)
    except PasswordError as error:
        click.echo(f"Warning: {error} Without it, the web page is read-only.", err=True)


def _look_up_patch(
    ask: Callable[[Settings, str], list[PatchMatch]], settings: Settings, question: str, flag: str
) -> list[PatchMatch]:
    try:
        return ask(settings, question)
    except PatchLookupError as error:
        raise click.BadParameter(printable(str(error)), param_hint=flag) from None


def _print_answers(answers: list[PatchMatch], dmx: list[DmxReport], as_json: bool) -> None:
    if as_json:
        _print_json({"answers": answers} | ({"dmx": dmx} if dmx else {}))
    else:
        lines = [line for answer in answers for line in answer_lines(answer)]
        lines += map(dmx_answer_line, dmx)
        click.echo("\n".join(lines) or "That channel drives no LED.")


def _print_json(value: object) -> None:
    json.dump(value, sys.stdout, indent=2, default=vars)
    click.echo()
