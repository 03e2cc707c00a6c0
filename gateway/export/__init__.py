"""The installation, written out for other programs."""
