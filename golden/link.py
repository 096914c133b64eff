"""What the simulator measures: a transmitter, a channel and a receiver, seen only through their counts."""

from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

__all__ = ["Link", "Outcomes"]


@dataclass(frozen=True)
class Outcomes:
    """What befell a run of frames, one row per frame. A link leaves out what it does not have."""

    symbol_errors: np.ndarray  # (frames,); any at all is a word error
    converged: np.ndarray  # (frames, coded levels)
    iterations: np.ndarray  # (frames, coded levels)
    first_wrong_level: np.ndarray | None = None  # (frames,); −1 for none, and the uncoded level counts
    wrong_alone: np.ndarray | None = None  # (frames, coded levels + 1), each given the true lower levels


class Link(Protocol):
    """Picklable. Frame f of a seed is the same whatever range it is run in, and for every decoder."""

    axis: Literal["vnr", "snr", "ebn0"]
    name: str  # for tables and legends
    decoder: str
    n: int  # symbols per frame

    def identity(self) -> dict[str, Any]:
        """JSON-able: everything besides the seed and the noise level that the counts depend on."""

    def limits(self) -> dict[str, float]:
        """For plots: `shannon_db`, or `log2_volume` and `modulus` (of the uncoded level), or nothing."""

    def run(self, point_db: float, seed: int, frames: range) -> Outcomes: ...
