"""`parallel8 schema`: prints the config's JSON Schema."""

import json

import click

from gateway.config.schema import json_schema


@click.command()
def schema() -> None:
    """Print the config's JSON Schema, for completion in editors."""
    click.echo(json.dumps(json_schema(), indent=2))
