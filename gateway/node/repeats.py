"""Decides which log events to hold back, and when to sum them up."""

from dataclasses import dataclass

FIRST_SUMMARY_S = 60.0
SUMMARY_BACKOFF = 4
LONGEST_SUMMARY_S = 6 * 3600.0
OVER_AFTER_S = 600.0  # after this long without it, an event is news again
MOST_RUNS = 1000


@dataclass
class _Run:
    """The events of one key, with no long pause between them."""

    seen: int = 0
    held: int = 0
    held_since_s: float = 0.0
    summary_after_s: float = FIRST_SUMMARY_S
    last_s: float = 0.0
    level: int = 0
    text: str = ""


class Repeats:
    """Admits the first few events of each key, then counts the rest, reporting ever less often."""

    def __init__(self, allowed: int, wording: str) -> None:
        self._allowed = allowed
        self._wording = wording
        self._runs: dict[str, _Run] = {}  # the least recent first

    def admit(self, key: str, level: int, text: str, now_s: float) -> bool:
        if key not in self._runs and len(self._runs) >= MOST_RUNS:
            return True
        run = self._runs.pop(key, _Run())
        self._runs[key] = run
        run.seen += 1
        run.level, run.text, run.last_s = level, text, now_s
        if run.seen <= self._allowed:
            return True
        if not run.held:
            run.held_since_s = now_s
        run.held += 1
        return False

    def summaries(self, now_s: float, everything: bool = False) -> list[tuple[int, str]]:
        """The level and text of each summary that is due, the most recent event last."""
        lines = []
        for key, run in list(self._runs.items()):
            over = everything or now_s - run.last_s >= OVER_AFTER_S
            if run.held and (over or now_s - run.held_since_s >= run.summary_after_s):
                lines.append((run.level, self._summary(run, now_s)))
                run.held = 0
                run.summary_after_s = min(run.summary_after_s * SUMMARY_BACKOFF, LONGEST_SUMMARY_S)
            if over:
                del self._runs[key]
        return lines

    def _summary(self, run: _Run, now_s: float) -> str:
        count = self._wording.format(count=run.held)
        span, age = _duration(now_s - run.held_since_s), _duration(now_s - run.last_s)
        return f"{run.text} ({count} in {span}, last {age} ago)"


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 7200:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.0f} h"
