"""The running gateway: the Twisted shell that wires the other packages together."""
