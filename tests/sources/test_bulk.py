"""Reading in batches must change nothing but the cost."""

import random
from typing import NamedTuple

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gateway.config.settings import ArtNetSettings, SacnSettings
from gateway.sources.network.senders.sender import Sender
from tests.support.packets import ARTSYNC, PREVIEW, artaddress, artdmx, artpoll, sacn, sacn_sync
from tests.support.receiving import BACKUP, CONSOLE, THIRD, ClockedReceiver

MISHAPS = [
    "lose",
    "repeat",
    "swap",
    "shorten",
    "cut",
    "stall",
    "rival",
    "poll",
    "clear",
    "impostor",
    "preview",
]


class Desk(NamedTuple):
    host: str
    cid: int
    priority: int = 100
    start_s: float = 0.0


MAIN = Desk(CONSOLE, 1)


def show(protocol, order, numbering, synced, mishaps, seed, frames=60, who=MAIN):
    """Arrivals of a sender at 25 fps. `mishaps` says what befalls which frame."""
    chance = random.Random(seed)
    lengths = {universe: chance.choice([2, 6, 510, 512]) for universe in order}
    arrivals, at_s = [], 0.0
    preview = {"options": PREVIEW, "cid": who.cid, "sync": 999 * synced}

    def packet(universe, length, number, cid=who.cid):
        levels = chance.randbytes(length)
        if protocol == "sacn":
            return sacn(
                universe + 1, levels, number, sync=999 * synced, cid=cid, priority=who.priority
            )
        return artdmx(universe, levels, number)

    for frame in range(frames):
        numbers = {
            "none": [0] * len(order),
            "through 0": [(230 + frame) % 256] * len(order),
            "from 1": [1 + (230 + frame) % 255] * len(order),
            "shared": [(frame * len(order) + place) % 256 for place in range(len(order))],
        }[numbering]
        burst = [
            (packet(universe, lengths[universe], number), who.host)
            for universe, number in zip(order, numbers, strict=True)
        ]
        if synced:
            burst.append(
                (sacn_sync(999, frame, who.cid) if protocol == "sacn" else ARTSYNC, who.host)
            )
        place, mishap = chance.randrange(len(order)), mishaps.get(frame)
        here, universe = burst[place], order[place]
        burst[place : place + 2] = {
            "lose": [],
            "repeat": [here, here],
            "shorten": [(packet(universe, 1, numbers[place]), who.host)],
            "cut": [(here[0][:-1], who.host)],
            "rival": [(packet(universe, 8, 1, cid=2), BACKUP), here],
            "poll": [(artpoll(), CONSOLE), here],
            "clear": [(artaddress(0x90), CONSOLE), here],
            "impostor": [(here[0], BACKUP)],
            "preview": [here, (sacn(universe + 1, [9], **preview), who.host)],
        }.get(mishap, [here]) + burst[place + 1 : place + 2]
        if mishap == "swap":
            burst[place : place + 2] = burst[place : place + 2][::-1]
        at_s = max(at_s, who.start_s + frame * 0.04)
        for index, (datagram, host) in enumerate(burst):
            at_s += (
                chance.choice([0.03, 0.05, 0.7]) if (mishap, index) == ("stall", place) else 5e-5
            )
            arrivals.append((at_s, datagram, host))
    return arrivals


def in_batches(arrivals, seed):
    chance = random.Random(seed)
    while arrivals:
        size = chance.choice([1, 2, 5, 11, 40])
        yield arrivals[:size]
        arrivals = arrivals[size:]


def outcome(node):
    status = node.status()
    counts = status.packets, status.frames, status.lost_packets, status.dropped_packets
    return node.hub.picture().levels.tobytes(), node.silent(), counts


@pytest.mark.slow
@settings(max_examples=120)
@example(
    protocol="artnet",
    order=range(6),
    unmapped=set(),
    numbering="none",
    synced=False,
    mishaps={19: "stall"},
    seed=6,
)
@example(
    protocol="artnet",
    order=[0, 1],
    unmapped=set(),
    numbering="shared",
    synced=False,
    mishaps={13: "swap", 15: "lose"},
    seed=0,
)
@given(
    protocol=st.sampled_from(["artnet", "sacn"]),
    order=st.integers(1, 7).flatmap(lambda count: st.permutations(range(count))),
    unmapped=st.sets(st.integers(1, 6), max_size=2),
    numbering=st.sampled_from(["none", "through 0", "from 1", "shared"]),
    synced=st.booleans(),
    mishaps=st.dictionaries(st.integers(12, 59), st.sampled_from(MISHAPS), max_size=4),
    seed=st.integers(0, 10_000),
)
def test_both_paths_agree(protocol, order, unmapped, numbering, synced, mishaps, seed):
    arrivals = show(protocol, order, numbering, synced, mishaps, seed)
    assert_both_paths_agree(protocol, sorted(set(order) - unmapped), arrivals, seed)


@pytest.mark.slow
@settings(max_examples=60)
@example(
    protocol="sacn",
    merge="htp",
    orders=(range(5), range(5)),
    rival=Desk(THIRD, 3, 100, 0.02),
    rival_frames=20,
    synced=False,
    mishaps={},
    seed=198,
)
@given(
    protocol=st.sampled_from(["artnet", "sacn"]),
    merge=st.sampled_from(["htp", "ltp", "first"]),
    orders=st.tuples(*[st.lists(st.integers(0, 4), min_size=1, unique=True)] * 2),
    rival=st.builds(
        Desk,
        st.just(THIRD),
        st.just(3),
        st.sampled_from([50, 100, 150]),
        st.sampled_from([2e-5, 0.02, 0.5]),  # the first has the two bursts interleave
    ),
    rival_frames=st.sampled_from([20, 150]),
    synced=st.booleans(),
    mishaps=st.dictionaries(st.integers(12, 149), st.sampled_from(MISHAPS), max_size=4),
    seed=st.integers(0, 10_000),
)
def test_both_paths_agree_on_two_consoles(
    protocol, merge, orders, rival, rival_frames, synced, mishaps, seed
):
    arrivals = sorted(
        show(protocol, orders[0], "from 1", synced, mishaps, seed, 150)
        + show(protocol, orders[1], "from 1", synced, {}, seed + 1, rival_frames, rival)
    )
    assert_both_paths_agree(protocol, range(5), arrivals, seed, artnet=ArtNetSettings(merge=merge))


@pytest.mark.slow
@settings(max_examples=40)
@given(
    protocol=st.sampled_from(["artnet", "sacn"]),
    order=st.lists(st.integers(0, 5), min_size=1, unique=True),
    synced=st.booleans(),
    reloads=st.dictionaries(
        st.floats(0.5, 3.5), st.sets(st.integers(0, 5), min_size=1).map(sorted), max_size=3
    ),
    seed=st.integers(0, 10_000),
)
def test_both_paths_agree_through_reloads(protocol, order, synced, reloads, seed):
    arrivals = show(protocol, order, "from 1", synced, {}, seed, frames=100)
    reloads = [(at_s, mapped, {}) for at_s, mapped in reloads.items()]
    assert_both_paths_agree(protocol, range(6), arrivals, seed, reloads)


@pytest.mark.parametrize("protocol", ["artnet", "sacn"])
@pytest.mark.parametrize("turns_on", [True, False])
def test_both_paths_agree_when_a_reload_turns_sync_on_or_off(protocol, turns_on):
    before, after = (
        {"artnet": ArtNetSettings(sync=is_on), "sacn": SacnSettings(sync=is_on)}
        for is_on in (not turns_on, turns_on)
    )
    arrivals = show(protocol, range(3), "from 1", True, {}, seed=1, frames=100)
    assert_both_paths_agree(protocol, range(3), arrivals, 1, [(2, range(3), after)], **before)


def assert_both_paths_agree(protocol, mapped, arrivals, seed, reloads=(), **keys):
    """A reload is its time, the universes that are mapped from then on, and its other keys."""
    plain, batched = ClockedReceiver(mapped, **keys), ClockedReceiver(mapped, **keys)
    reloads = sorted(reloads)
    for batch in in_batches(arrivals, seed):
        plain.wait_until(batch[0][0])
        batched.wait_until(batch[0][0])
        if reloads and reloads[0][0] < batch[0][0]:
            _, mapped, keys = reloads.pop(0)
            plain.reconfigure(mapped, **keys)
            batched.reconfigure(mapped, **keys)
        for plain.now_s, datagram, host in batch:
            plain.send(datagram, host=host, protocol=protocol)
        batched.send_batch(batch, protocol)
        assert plain.hub.picture().levels.tobytes() == batched.hub.picture().levels.tobytes()
    plain.wait(5)
    batched.wait(5)
    assert outcome(plain) == outcome(batched)
    assert plain.status().universes == batched.status().universes


@pytest.fixture
def one_by_one_s(monkeypatch):
    """When each packet that took the plain path arrived."""
    times_s, receive = [], Sender.receive
    monkeypatch.setattr(
        Sender, "receive", lambda *all: times_s.append(all[1].at_s) or receive(*all)
    )
    return times_s


def play(node, protocol, arrivals):
    for batch in in_batches(arrivals, seed=1):
        node.wait_until(batch[0][0])
        node.send_batch(batch, protocol)


@pytest.mark.parametrize("protocol", ["artnet", "sacn"])
@pytest.mark.parametrize("numbering", ["none", "through 0", "from 1", "shared"])
@pytest.mark.parametrize("synced", [False, True])
def test_a_steady_sender_is_taken_in_bulk(protocol, numbering, synced, one_by_one_s):
    order = [3, 0, 1, 4, 2]
    node = ClockedReceiver(range(5))
    play(node, protocol, show(protocol, order, numbering, synced, {20: "lose"}, seed=1, frames=150))
    assert max(one_by_one_s) < 3
    status = node.status()
    assert status.frames == 150
    assert {round(each.packets_per_s / 5) for each in status.universes} == {5}


@pytest.mark.parametrize("protocol", ["artnet", "sacn"])
@pytest.mark.parametrize("rivals_universes", [[0, 1], [2, 3]], ids=["merged", "side by side"])
def test_two_consoles_are_both_taken_in_bulk(protocol, rivals_universes, one_by_one_s):
    node, rival = ClockedReceiver(range(4)), Desk(THIRD, 3, start_s=0.02)
    arrivals = show(protocol, [0, 1], "from 1", False, {}, 1, 150)
    arrivals += show(protocol, rivals_universes, "from 1", False, {}, 2, 150, rival)
    play(node, protocol, sorted(arrivals))
    assert max(one_by_one_s) < 3
    assert node.status().packets == 600


@pytest.mark.parametrize("mapped", [[1, 2, 3], [0, 1, 2, 3]], ids=["same rows", "moved rows"])
def test_a_reload_that_keeps_a_senders_universes_keeps_it_in_bulk(mapped, one_by_one_s):
    node = ClockedReceiver([1, 2, 3])
    arrivals = show("artnet", [3, 1, 2], "from 1", False, {}, seed=1, frames=100)
    play(node, "artnet", arrivals[:151])  # ends in mid-frame, after 2 s
    node.reconfigure(mapped)
    play(node, "artnet", arrivals[151:])
    assert max(one_by_one_s) < 1
    heard = [each.universe for each in node.status().universes if each.packets_per_s]
    assert (heard, node.status().frames) == ([1, 2, 3], 100)


@pytest.mark.parametrize("missed", [0, 70], ids=["from its start", "joined in mid-frame"])
def test_a_large_console_is_learned_from_its_first_two_frames(missed, one_by_one_s):
    """Two frames do not show where a console that was joined in mid-frame begins."""
    node = ClockedReceiver(range(200))
    for frame in range(14):
        arrivals = [
            (frame * 0.04 + n * 1e-5, artdmx(n, [frame, 0], frame + 1), CONSOLE) for n in range(200)
        ]
        node.wait_until(arrivals[0][0])
        node.send_batch(arrivals[missed * (frame == 0) :])
    assert node.shown[-1][1] == [13] * 200
    assert missed or (len(one_by_one_s), node.status().frames) == (2 * 200, 14)


def test_a_source_may_preview_beside_its_live_data():
    mishaps = dict.fromkeys(range(100), "preview")
    arrivals = show("sacn", range(3), "from 1", False, mishaps, seed=1, frames=100)
    assert_both_paths_agree("sacn", range(3), arrivals, seed=1)
