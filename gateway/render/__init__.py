"""Mapping, colour and power: a picture in, each board's bitplanes out."""
