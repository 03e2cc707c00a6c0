"""Runs long work, such as a status or a reload, in the time between frames.

A thread alone is not enough. Python runs one thread at a time, and a frame lets go of the
interpreter at each system call and array operation, so a busy thread would take it for 5 ms at
each. This work therefore runs in short slices. It starts one only when the other threads rest and
no frame is about to come.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from twisted.internet.defer import Deferred
from twisted.internet.threads import deferToThreadPool

from gateway.node.frame_loop import FrameLoop

SLICE_S = 0.0004
# Background work first sleeps this long, to see whether another thread is running.
FIRST_IDLE_CHECK_S = 0.0002
# Later sleeps are longer, because each check takes the interpreter from the frame for a moment.
IDLE_CHECK_S = 0.002
# Background work waits at most this long, so that a gateway that never rests still answers and
# reloads.
MAX_WAIT_FOR_IDLE_S = 0.04
# After a long wait, background work may run for this share of the time that it waited.
SLICE_SHARE_OF_WAIT = 0.1

Item = TypeVar("Item")


class _Slice(threading.local):
    """When the present thread must next give way. That is never, outside `giving_way`."""

    # When the slice ends by the thread's CPU clock, which other programs cannot use up.
    ends_cpu_s = 0.0
    # The earliest that the slice can end by the monotonic clock, which is quicker to read.
    ends_s = float("inf")


_slice = _Slice()
_frame_loop: FrameLoop | None = None


def keep_clear_of(frame_loop: FrameLoop) -> None:
    """Name the frame loop whose frames all work in this process must avoid."""
    global _frame_loop
    _frame_loop = frame_loop


def hold_off_s() -> float:
    """How long to put off other work, because a frame is about to come. Usually 0."""
    return _frame_loop.reserved_for_s() if _frame_loop else 0.0


def in_spare_time(reactor: Any, work: Callable[..., Item], *arguments: object) -> Deferred[Item]:
    """Do the work in a thread, inside `giving_way`."""
    return deferToThreadPool(reactor, reactor.getThreadPool(), giving_way()(work), *arguments)


@contextmanager
def giving_way() -> Iterator[None]:
    """Wait for the other threads to rest, and do so again at `give_way` after each slice."""
    _wait_for_rest()
    try:
        yield
    finally:
        _slice.ends_s = _Slice.ends_s


def give_way(*_: object) -> None:
    """Let frames go first, if this thread has used up its slice. Call it often in long work."""
    if time.perf_counter() > _slice.ends_s:
        if (left_s := _slice.ends_cpu_s - time.thread_time()) > 0:
            _slice.ends_s = time.perf_counter() + left_s
        else:
            _wait_for_rest()


def giving_way_between(items: Iterable[Item]) -> Iterator[Item]:
    """The same items, giving way between them."""
    for item in items:
        give_way()
        yield item


@contextmanager
def at_every_call() -> Iterator[None]:
    """Give way in code that never calls `give_way`, such as the config's parser or an import.

    That code runs several times slower, and from Python 3.12 on every thread slows a little. So
    this is for rare work.
    """
    earlier = sys.getprofile()
    sys.setprofile(give_way)
    try:
        yield
    finally:
        sys.setprofile(earlier)


def _wait_for_rest() -> None:
    started_s = time.perf_counter()
    if wait_s := hold_off_s():
        time.sleep(wait_s)
    nap_s = FIRST_IDLE_CHECK_S
    while not _others_rest_for(nap_s) and time.perf_counter() - started_s < MAX_WAIT_FOR_IDLE_S:
        nap_s = IDLE_CHECK_S
    now_s = time.perf_counter()
    slice_s = max(SLICE_S, min(now_s - started_s, MAX_WAIT_FOR_IDLE_S) * SLICE_SHARE_OF_WAIT)
    _slice.ends_s, _slice.ends_cpu_s = now_s + slice_s, time.thread_time() + slice_s


def _others_rest_for(seconds: float) -> bool:
    """Sleep, and tell whether the other threads used less than half a core meanwhile."""
    started_s, before_s = time.perf_counter(), _cpu_of_others_s()
    time.sleep(seconds)
    return _cpu_of_others_s() - before_s < (time.perf_counter() - started_s) / 2


def _cpu_of_others_s() -> float:
    # Read the main thread's CPU clock first, to bring the process's total up to date. Otherwise
    # Linux adds the CPU time of a thread on another core only at each scheduler tick.
    time.clock_gettime(time.pthread_getcpuclockid(threading.main_thread().ident or 0))
    return time.process_time() - time.thread_time()
