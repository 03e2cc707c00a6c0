"""The parallel8 command, one module a subcommand."""
