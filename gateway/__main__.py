"""`python -m gateway` is the `parallel8` command."""

from gateway.cli.main import main

main(prog_name="parallel8")
