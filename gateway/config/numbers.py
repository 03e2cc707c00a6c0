"""Numbers as people type them: always decimal, with a point or a comma."""

import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal

NUMBER = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]{1,3})?")
SPACED_THOUSANDS = re.compile(r"[+-]?[0-9]{1,3}(?:[ _'\u2019][0-9]{3})+")
MARKED_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*")
OTHER_BASE = re.compile(r"0[xob][0-9a-f]+")


class RefusalError(ValueError):
    """A value is not allowed. The text, if any, adds advice to the list of what is."""


def folded(text: str) -> str:
    """One spelling for every letter case and for typeset digits and dashes."""
    if not text.isascii():
        text = re.sub("[\u2010-\u2014\u2212]", "-", unicodedata.normalize("NFKC", text))
    return text.strip().casefold()


def parse_whole(text: str, is_allowed: Callable[[Decimal], bool]) -> int:
    text = folded(text)
    if text.count(".") == 1 and MARKED_THOUSANDS.fullmatch(text):
        # On many consoles 1.001 is universe 1, channel 1.
        raise RefusalError("a point here is ambiguous, so write the digits alone")
    return int(parse_number(text, lambda each: each == each.to_integral() and is_allowed(each)))


def parse_number(text: str, is_allowed: Callable[[Decimal], bool]) -> Decimal:
    """Of the ways to read `text`, the only one that is allowed."""
    text = folded(text)
    if OTHER_BASE.fullmatch(text):
        raise RefusalError("write numbers in decimal")
    readings = [number for number in _readings(text) if is_allowed(number)]
    if len(readings) > 1:
        fraction, thousands = (f"{number.normalize():f}" for number in readings)
        raise RefusalError(f"the comma is ambiguous, so write {fraction} or {thousands}")
    if not readings:
        raise RefusalError
    return readings[0] + 0  # no minus zero


def _readings(text: str) -> list[Decimal]:
    readings = []
    if NUMBER.fullmatch(text):
        readings.append(Decimal(text.replace(",", ".")))
    is_marked = text.count(".") != 1 and MARKED_THOUSANDS.fullmatch(text)
    if is_marked or SPACED_THOUSANDS.fullmatch(text):
        readings.append(Decimal(re.sub("[^0-9-]", "", text)))
    return readings
