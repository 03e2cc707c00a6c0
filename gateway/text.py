"""Makes names from the network, a board or a config safe to print."""


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot forge a log line or steer a terminal."""
    return "".join(
        character if character.isprintable() else character.encode("unicode_escape").decode()
        for character in text
    )
