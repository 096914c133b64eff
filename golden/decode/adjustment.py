"""The `adjusted` check rule's correction. Stored configurations depend on every figure here.

With a ≤ b the two least magnitudes of the other edges, the rule aims at the box-plus a ⊞ b ⊞ (b + UNSEEN_GAP).
The last term stands for all the inputs that are not looked at.
"""

import math
from functools import lru_cache
from typing import NamedTuple

UNSEEN_GAP = 0.5  # as an LLR
_WEIGHT = 1 + math.exp(-UNSEEN_GAP)


class Adjustment(NamedTuple):
    """One unit comes off a message if b // 2 − a // 2 < `gap` and a ≥ `least`."""

    gap: int
    least: int


@lru_cache
def adjustments(step: float, limit: int) -> tuple[Adjustment, ...]:
    """For magnitudes up to `limit` in units of `step`. Each applies only where all those before it do."""
    found: list[Adjustment] = []
    for units in range(1, limit // 2 + 1):
        # Large magnitudes at a distance d lose ln(1 + weight·e^−d). That is half a unit short of `units` at `reach`.
        reach = math.log(_WEIGHT / math.expm1(min((units - 0.5) * max(step, 1e-300), 1))) / step
        if reach <= 0:
            break
        found.append(Adjustment(math.ceil(min(reach, limit - 1) / 2), 2 * units - 1))
    return tuple(found)
