"""Parallel8: lighting protocols in, 8-lane bitplanes out to AVR boards."""

__version__ = "0.1.0"
