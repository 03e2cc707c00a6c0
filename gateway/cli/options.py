"""What several commands share."""

from pathlib import Path

import click

from gateway.config.faults import ConfigError
from gateway.config.load import load_settings
from gateway.config.settings import Settings

BAD_CONFIG_STATUS = 2


def load_or_exit(path: Path | str) -> Settings:
    try:
        return load_settings(Path(path))
    except ConfigError as error:
        click.echo(error, err=True)
        raise SystemExit(BAD_CONFIG_STATUS) from None
