"""Moving frames into the lanes of a vector, and their bits out again."""

import numpy as np

from dprime.golden._support.compiled import compiled
from dprime.golden._support.simd import (
    INT32,
    INT64,
    Memory,
    Value,
    constant,
    joined,
    span,
    transposed,
    vectorised,
    when,
    width,
)

MASK_LANES = 32  # the lanes of one mask. A vector may have two such parts
PADDING = 32  # positions past n that unrolled loops may touch


def count_lanes(element_bits: int, wide: bool) -> int:
    """Floats take 512 bits everywhere: two registers hide their latency."""
    return 512 // element_bits if wide or element_bits == 32 else 256 // element_bits


def lanes_of(posterior: Memory, wide: Value | None) -> int:
    return count_lanes(width(posterior.element), wide is not None)


@vectorised
def lane_count(like: Memory, wide: Value | None) -> Value:
    return constant(lanes_of(like, wide), INT64)


@compiled
def aligned_zeros(size: int, like: np.ndarray) -> np.ndarray:
    """Starting on a cache line."""
    spare = np.zeros(size + 64, like.dtype)
    return spare[(64 - np.int64(spare.ctypes.data) % 64) // like.itemsize :]


@vectorised
def load_lanes(
    posterior: Memory, staged: Memory, stride: Value, fresh: Value, few: Value, n: Value, wide: Value | None
) -> None:
    """Copy row l of `staged` to lane l of the posteriors, for each lane in the mask `fresh`."""
    lanes = lanes_of(posterior, wide)
    with when(few > 0):
        for lane in span(n.like(lanes)):
            with when((fresh >> lane & 1) > 0):
                for start in span(n, step=4):
                    for index in range(4):
                        posterior[(start + index) * lanes + lane] = staged[lane * stride + start + index]
    with when(few.equals(0)):
        side = 128 // width(posterior.element)  # parts of 128 bits shuffle cheaply
        parts = range(0, lanes, side)
        target, source = posterior.vectors(lanes), staged.vectors(side, 1)
        for start in span(n, step=side):
            rows = transposed(
                [joined([source[(part + row) * stride + start] for part in parts]) for row in range(side)]
            )
            chosen = fresh.from_mask(rows[0]) < 0
            for index, column in enumerate(rows):
                target.store_where(start + index, column, chosen)


@vectorised
def move_bits(source: Memory, chosen: Value, turn: Value, target: Memory, count: Value) -> None:
    """Rotate the `chosen` bits of each mask left by `turn`, over those of the target."""

    def rotated(mask: Value) -> Value:
        return mask << (turn & 31).to(INT32) | mask.shift_in_zeros(((0 - turn) & 31).to(INT32))

    chosen = chosen.to(INT32)
    for index in span(count):
        target[index] = target[index] & (rotated(chosen) ^ -1) | rotated(source[index] & chosen)


@compiled
def in_step(frame_in: np.ndarray, lanes: int) -> tuple[int, int, int, int]:
    """The lowest of `lanes`, and those of its part that one rotation maps to the same mask.

    Returns them as a mask within the part, then the part, the frames' group and the rotation.
    """
    found, part, group, turn = 0, int(lanes & 0xFFFFFFFF == 0), -1, 0
    for lane in range(min(len(frame_in), MASK_LANES)):
        if lanes >> part * MASK_LANES + lane & 1:
            frame = frame_in[part * MASK_LANES + lane]
            if not found:
                group, turn = frame >> 5, (frame - lane) & 31
            found |= (frame >> 5 == group and (frame - lane) & 31 == turn) << lane
    return found, part, group, turn
