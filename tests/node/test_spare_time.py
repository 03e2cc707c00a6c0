"""When long work runs, on simulated clocks."""

import sys

import pytest

from gateway.node import spare_time
from gateway.node.spare_time import at_every_call, giving_way, giving_way_between

STEP_S = 0.0001


class Machine:
    """Stands in for the `time` module. Other threads are busy for `frame_s` of every 40 ms."""

    def __init__(self, frame_s):
        self.frame_s, self.now_s, self.steps_s = frame_s, 0.0, []

    def step(self):
        self.steps_s.append(self.now_s)
        self.now_s += STEP_S

    def sleep(self, seconds):
        self.now_s += seconds

    def perf_counter(self):
        return self.now_s

    def thread_time(self):
        return len(self.steps_s) * STEP_S

    def reserved_for_s(self):
        """As the frame loop: from 10 ms before each frame until 10 ms after its start."""
        return max(0.02 - (self.now_s + 0.01) % 0.04, 0)

    def cpu_of_others_s(self):
        frames, into_frame_s = divmod(self.now_s, 0.04)
        return frames * self.frame_s + min(into_frame_s, self.frame_s)


@pytest.fixture
def machine(monkeypatch):
    machine = Machine(frame_s=0.01)
    monkeypatch.setattr(spare_time, "time", machine)
    monkeypatch.setattr(spare_time, "_cpu_of_others_s", machine.cpu_of_others_s)
    return machine


def paced_work(machine):
    for _ in giving_way_between(range(2000)):
        machine.step()


@at_every_call()
def unaware_work(machine):
    for _ in range(2000):
        machine.step()


@pytest.mark.parametrize("work", [paced_work, unaware_work])
def test_work_of_twenty_frames_takes_at_most_one_slice_from_any_of_them(machine, work):
    with giving_way():
        work(machine)
    frames = [at_s // 0.04 for at_s in machine.steps_s if at_s % 0.04 < machine.frame_s]
    assert max(map(frames.count, frames), default=0) * STEP_S <= 0.0006
    assert machine.now_s < 0.5
    assert sys.getprofile() is None


def test_no_work_runs_into_a_frame_that_is_expected(machine, monkeypatch):
    monkeypatch.setattr(spare_time, "_frame_loop", machine)
    with giving_way():
        paced_work(machine)
    assert all(machine.frame_s <= at_s % 0.04 < 0.032 for at_s in machine.steps_s)
    assert machine.now_s < 1


def test_a_gateway_that_never_rests_gives_the_work_about_a_tenth_of_its_time(machine):
    machine.frame_s = 0.04
    with giving_way():
        paced_work(machine)
    assert 2000 * STEP_S / machine.now_s == pytest.approx(0.09, abs=0.01)


def test_time_that_another_program_takes_does_not_use_up_a_slice(machine):
    machine.frame_s = 0
    with giving_way():
        for _ in giving_way_between(range(3)):
            machine.step()
            machine.now_s += 0.05
    assert machine.steps_s[-1] - machine.steps_s[0] == pytest.approx(2 * (0.05 + STEP_S))


def test_the_same_code_never_waits_outside_spare_time(machine):
    with giving_way():
        machine.now_s = 0
    paced_work(machine)
    assert machine.now_s == pytest.approx(2000 * STEP_S)
