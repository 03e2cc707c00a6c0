"""A running gateway's health. `GET /api/status` serves these fields under these names."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Diagnosis:
    kind: str  # stable, for scripts
    message: str  # the cause and the fix, for people


@dataclass(frozen=True)
class SenderStatus:
    protocol: Literal["artnet", "sacn", "ddp"]
    address: str
    name: str
    universes: int
    packets_per_s: float
    age_s: float


@dataclass(frozen=True)
class UniverseStatus:
    universe: int
    packets_per_s: float
    age_s: float | None  # None: never heard
    lost_packets: int
    senders: int


@dataclass(frozen=True)
class InputStatus:
    packets: int
    packets_per_s: float
    frames: int
    fps: float
    synchronised: bool
    lost_packets: int  # gaps in sequence numbers
    dropped_packets: dict[str, int]  # by reason
    senders: tuple[SenderStatus, ...]
    universes: tuple[UniverseStatus, ...]
    diagnoses: tuple[Diagnosis, ...]  # served only among the node's


@dataclass(frozen=True)
class BoardStatus:
    name: str
    model: str
    port: str  # as in the config
    device: str | None  # what is open now
    state: Literal["connecting", "ok", "fault"]
    problem: Diagnosis | None
    fps: float
    reachable_fps: float
    frames_shown: int
    frames_broken: int
    frames_skipped: int
    connections: int
    baud: int | None  # this and the next two are measured, on UART boards only
    byte_us: float | None
    longest_gap_us: float | None


@dataclass(frozen=True)
class SupplyStatus:
    name: str
    budget_amps: float
    amps: float
    wanted_amps: float  # before limiting
    scale: float  # 1: not limited


@dataclass(frozen=True)
class TestStatus:
    pattern: str
    target: str  # the next three, in words
    board: str | None
    lane: int | None
    string: int | None
    led: int | None  # from 1
    remaining_s: float


@dataclass(frozen=True)
class NodeStatus:
    name: str
    version: str
    uptime_s: float
    demo: bool
    frames: int
    fps: float
    brightness: float
    blackout: bool
    test: TestStatus | None
    diagnoses: tuple[Diagnosis, ...]  # the config's, the input's and the boards'
    input: InputStatus
    boards: tuple[BoardStatus, ...]
    supplies: tuple[SupplyStatus, ...]
