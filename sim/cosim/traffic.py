"""What a bench is told to do and what it saw. Plain data, since it crosses into the simulator's process."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Traffic:
    """`packets` lists the `tdata` of each beat, by input stream. `tlast` ends each packet.

    With `reset_after`, the same packets are first sent for that many clocks, and then cut off by a reset.
    """

    packets: dict[str, list[list[int]]]
    frames: int  # to wait for
    patience: int  # clocks without a transfer that mean a hang
    seed: int = 0
    idle: float = 0  # the share of clocks in which a source pauses
    backpressure: float = 0
    passive: bool = False  # the sink raises tready only after it has seen tvalid, as AXI4-Stream allows
    max_iterations: int = 0
    reset_after: int = 0
    reset_stalled: bool = False  # nothing is taken from the core before that reset


@dataclass
class Observed:
    tdata: list[list[int]] = field(default_factory=list)
    tuser: list[list[int]] = field(default_factory=list)
    finished: list[int] = field(default_factory=list)  # each frame's last clock, from the first beat in
    faults: list[str] = field(default_factory=list)
