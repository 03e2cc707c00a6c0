"""For each string: whether it has lost its signal, and whether DDP or its universes drive it."""

import math

import numpy as np

from gateway.config.patch import universes_of
from gateway.config.settings import Settings
from gateway.universes import ddp_intake
from gateway.universes.ddp_intake import DdpIntake
from gateway.universes.mixer import Mixer


class StringSignal:
    def __init__(self, settings: Settings, mixer: Mixer, ddp: DdpIntake) -> None:
        self.universes = [
            [mixer.universes[number] for number in universes_of(string)]
            for string in settings.strings
        ]
        self.silent = np.ones(len(self.universes), np.bool_)
        self.due_s = math.inf  # when the next string may fall silent
        self._after_s = settings.no_signal.after_s
        self._ddp = ddp
        self._silent_since_s = dict.fromkeys(range(len(self.universes)), -math.inf)

    @property
    def any_silent(self) -> bool:
        return bool(self._silent_since_s)

    def wake(self) -> None:
        """Call when a frame has been shown."""
        for string, since_s in list(self._silent_since_s.items()):
            heard_s = self._heard_s(string)
            if heard_s > since_s:
                del self._silent_since_s[string]
                self.silent[string] = False
                self.due_s = min(self.due_s, heard_s + self._after_s)

    def expire(self, now_s: float) -> bool:
        """Whether any string has just fallen silent."""
        count = len(self._silent_since_s)
        self.due_s = math.inf
        for string in range(len(self.universes)):
            if string in self._silent_since_s:
                continue
            heard_s = self._heard_s(string)
            if heard_s + self._after_s <= now_s:
                self._silent_since_s[string] = heard_s
                self.silent[string] = True
            else:
                self.due_s = min(self.due_s, heard_s + self._after_s)
        return len(self._silent_since_s) > count

    def take_back_from_ddp(self, now_s: float) -> bool:
        """Whether any string has just returned to its universes.

        It does once DDP has stopped and a console is there. Until then it holds DDP's picture.
        """
        strings = [
            string
            for string in np.flatnonzero(self._ddp.drives).tolist()
            if self._ddp.heard_s[string] + ddp_intake.TIMEOUT_S <= now_s
            and any(each.heard_s > self._ddp.heard_s[string] for each in self.universes[string])
        ]
        self._ddp.release(strings)
        return bool(strings)

    def _heard_s(self, string: int) -> float:
        return max(self._ddp.heard_s[string], *[each.heard_s for each in self.universes[string]])
