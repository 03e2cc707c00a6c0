"""How a sender lays out its frames in time, learned by watching a few of them."""

from collections import defaultdict
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from statistics import median, median_high

from gateway.universes import frame_marks
from gateway.universes.frame_marks import Frame, Packet, lower_quartile

# Anything slower is an idle console repeating itself, which says nothing about its frames.
SLOWEST_PERIOD_S = 0.6

_SHORTEST_WAIT_S = 0.015
_LONGEST_WAIT_S = 0.1

_ENOUGH_LAPS = 8
_ENOUGH_PACKETS = 8000  # a large rig shows its rhythm in fewer laps, and each one costs more
_FEWEST_LAPS = 2
_FIRST_LESSON_S = 0.5


@dataclass(frozen=True)
class Rhythm:
    period_s: float = _LONGEST_WAIT_S
    # How long a frame waits for a missing universe. The longer wait rides out a hiccup in a
    # sender that leaves nothing out.
    wait_s: float = _LONGEST_WAIT_S
    short_wait_s: float = _LONGEST_WAIT_S

    # Of a sender that keeps to one order
    ranks: dict[int, int] = field(default_factory=dict)
    leads_s: dict[int, float] = field(default_factory=dict)  # from a packet to its frame's end
    is_certain: bool = False  # learned from whole frames that the sender marked

    # Of one that does not: its frames end at a pause this long, or where the number changes.
    pause_s: float = 0.0
    numbers_frames: bool = False


class Study:
    """Records packets until there are enough to learn from."""

    def __init__(self) -> None:
        self.packets: list[Packet] = []
        self._lap: set[int] = set()
        self._laps = 0

    @property
    def is_finished(self) -> bool:
        is_large = len(self.packets) >= _ENOUGH_PACKETS
        return self._laps >= (_FEWEST_LAPS + 1 if is_large else _ENOUGH_LAPS)

    def record(self, packet: Packet) -> bool:
        """Whether it is time for a lesson. A slow sender gets some before the study is finished."""
        self.packets.append(packet)
        if packet.universe not in self._lap:
            self._lap.add(packet.universe)
            return False
        self._lap = {packet.universe}
        self._laps += 1
        is_overdue = packet.at_s - self.packets[0].at_s >= _FIRST_LESSON_S
        return self.is_finished or (is_overdue and self._laps >= _FEWEST_LAPS)

    def lesson(self, known: Rhythm) -> Rhythm:
        rhythm = _learn(self.packets, known)
        return rhythm if 0 < rhythm.period_s <= SLOWEST_PERIOD_S else known


def _learn(packets: list[Packet], known: Rhythm) -> Rhythm:
    # Frames with universes left out, or with no mark, show less than those that taught `known`.
    explained = _share_explained(known, packets) if known.is_certain else 0.0
    if 0 < explained < 0.9:
        return known
    repeats_s = _repeats_s(packets)
    period_s = median(repeats_s)
    # Longer repeats than the usual span frames that a universe missed.
    shortest_s = lower_quartile(repeats_s)
    long_repeats = sum(each > 1.7 * shortest_s for each in repeats_s)
    orderliness = frame_marks.orderliness(packets)
    is_sparse = orderliness < 0.95 and long_repeats > 0.35 * len(repeats_s)
    if orderliness >= 0.6 and not is_sparse:
        marked = frame_marks.split_at_marks(packets)
        if explained and not marked:
            return known
        frames = marked or frame_marks.split_after_highest_universe(packets)
        if rhythm := _with_order(frames, period_s, is_marked=bool(marked)):
            return rhythm
    return _without_order(packets, shortest_s, is_sparse)


def _with_order(frames: list[Frame], period_s: float, is_marked: bool) -> Rhythm | None:
    """None if the frames disagree about the order."""
    ranks = _ranks(frames)
    if not ranks:
        return None
    fullest = max(map(len, frames))
    whole_frames = [frame for frame in frames if len(frame) >= 0.7 * fullest]
    starts_s = [b[0].at_s - a[0].at_s for a, b in pairwise(frames)]
    period_s = min(period_s, median_high(starts_s or [period_s]))
    leads_s = _leads_s(whole_frames)
    return Rhythm(
        period_s,
        wait_s=_bounded(0.8 * period_s),
        short_wait_s=_bounded(0.5 * period_s),
        ranks=ranks,
        leads_s=leads_s,
        is_certain=is_marked and len(leads_s) == len(ranks),
    )


def _without_order(packets: list[Packet], period_s: float, is_sparse: bool) -> Rhythm:
    # Counters of their own would have drifted apart in a sparse sender. In another they still may.
    trusts_numbers = is_sparse or not frame_marks.split_at_clear_pauses(packets)
    if trusts_numbers and (frames := frame_marks.split_at_numbers(packets)):
        steps_s = [b[0].at_s - a[0].at_s for a, b in pairwise(frames)]
        period_s = min(period_s, 1.2 * median(steps_s or [period_s]))
        return Rhythm(period_s, period_s, period_s, numbers_frames=True)
    pause_s = min(lower_quartile(frame_marks.longest_gaps_s(packets)), period_s)
    wait_s = 0.0 if is_sparse else _bounded(0.85 * period_s)
    return Rhythm(period_s, wait_s, 0.0, pause_s=min(max(0.6 * pause_s, 1e-3), _LONGEST_WAIT_S))


def _repeats_s(packets: list[Packet]) -> list[float]:
    """The times from each packet to its universe's next."""
    heard_s: dict[int, float] = {}
    repeats_s = []
    for at_s, universe, _ in packets:
        if universe in heard_s:
            repeats_s.append(at_s - heard_s[universe])
        heard_s[universe] = at_s
    return repeats_s


def _ranks(frames: list[Frame]) -> dict[int, int]:
    orders = {tuple(packet.universe for packet in frame) for frame in frames}
    sorter = TopologicalSorter({universe: () for order in orders for universe in order})
    for before, after in {pair for order in orders for pair in pairwise(order)}:
        sorter.add(after, before)
    try:
        return {universe: rank for rank, universe in enumerate(sorter.static_order())}
    except CycleError:
        return {}


def _leads_s(frames: list[Frame]) -> dict[int, float]:
    samples_s = defaultdict(list)
    for frame in frames:
        for packet in frame:
            samples_s[packet.universe].append(packet.at_s - frame[0].at_s)
    offsets_s = {universe: median(samples) for universe, samples in samples_s.items()}
    span_s = max(offsets_s.values())
    return {universe: span_s - offset_s for universe, offset_s in offsets_s.items()}


def _share_explained(rhythm: Rhythm, packets: list[Packet]) -> float:
    """How full the frames were, going by the rhythm. 0 if the packets do not keep to it."""
    leads_s, ranks = rhythm.leads_s, rhythm.ranks
    if any(packet.universe not in ranks for packet in packets):
        return 0.0
    frames = misfits = 0
    for (a_s, a, _), (b_s, b, _) in pairwise(packets):
        frames_on = (b_s + leads_s[b] - a_s - leads_s[a]) / rhythm.period_s
        frames += frames_on >= 0.5
        goes_back = ranks[b] <= ranks[a] and frames_on < 0.5
        misfits += goes_back or abs(frames_on - round(frames_on)) > 0.25
    return (len(packets) - 1) / (frames * len(ranks)) if misfits < frames / 4 else 0.0


def _bounded(wait_s: float) -> float:
    return min(max(wait_s, _SHORTEST_WAIT_S), _LONGEST_WAIT_S)
