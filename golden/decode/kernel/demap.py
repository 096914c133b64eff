"""From sample words to channel LLRs, as a frame enters a lane."""

from typing import NamedTuple

import numpy as np

from dprime.golden._support.compiled import compiled
from dprime.golden._support.simd import (
    INT8,
    INT32,
    Memory,
    Value,
    Variable,
    constant,
    span,
    vectorised,
)
from dprime.golden.decode.kernel.lanes import PADDING, lanes_of

NO_WORDS, NO_BYTES = np.zeros((0, 0), np.int32), np.zeros((0, 0), np.uint8)


class Samples(NamedTuple):
    """LLR = table[(word − lower levels·2^fraction_bits) >> shift], with the index wrapping round.

    The table falls over its first quarter, and is even about 0 and odd about that quarter's end.
    """

    words: np.ndarray  # (frames, n) int32
    low_bytes: np.ndarray  # or, where `demap_bytes` will do, only these. The other array is empty
    lower: np.ndarray  # the masks of each lower level
    table: np.ndarray
    fraction_bits: int
    shift: int


@vectorised
def demap(
    llrs: Memory, places: Memory, words: Memory, lower: Memory, levels: Value, level_size: Value, frame: Value,
    table: Memory, table_size: Value, fraction_bits: Value, shift: Value, n: Value,
) -> None:  # fmt: skip
    """`Samples`' rule for one frame. Only the look-up itself is not vectorised."""
    bit, first = (frame & 31).to(INT32), (frame >> 5) * n
    for index in span(n):
        places[index] = words[index]
    for level in span(levels):
        for index in span(n):
            known = lower[level * level_size + first + index] >> bit & 1
            places[index] -= known << (fraction_bits + level).to(INT32)
    for index in span(n):
        places[index] = places[index] >> shift.to(INT32) & (table_size - 1).to(INT32)
    for start in span(n, step=PADDING // 4):
        for index in range(PADDING // 4):
            llrs[start + index] = table[places.index(start + index)]


@vectorised
def demap_bytes(
    llrs: Memory, words: Memory, lower: Memory, levels: Value, level_size: Value, frame: Value,
    falling: Memory, steps: Memory, quarter: Value, fraction_bits: Value, n: Value, wide: Value | None,
) -> None:  # fmt: skip
    """`demap` for a table whose first `quarter` has up to 64 bytes, from the `words`' low bytes. See `count_steps`."""
    if llrs.element != INT8:
        return
    one, first, size = constant(1, INT32), (frame >> 5) * n, quarter.to(INT8)
    lanes, bit = lanes_of(llrs, wide), one << (frame & 31).to(INT32)
    llrs, words, lower = (each.vectors(lanes, 1) for each in (llrs, words, lower))
    for unaligned in span(n, step=lanes):
        start = unaligned.min(n - lanes)
        words.prefetch(start + n)  # the next frame's
        place = Variable(words[start])
        for level in span(levels):
            worth = (one << (fraction_bits + level).to(INT32)).to(INT8)
            known = lower[level * level_size + first + start] & bit
            place.value = known.equals(0).where(place.value, place.value - worth)
        in_half = place.value & 2 * size - 1
        folded = in_half.min(in_half ^ 2 * size - 1)
        if folded.can_look_up():
            magnitude = folded.look_up(falling.vectors(lanes)[0])
        else:  # a magnitude counts the steps not yet passed
            count = Variable(folded.like(0))
            for step in span(falling.index(0)):
                count.value -= (folded < steps[step]).to(INT8)
            magnitude = count.value
        llrs[start] = (place.value + size & 2 * size).equals(0).where(magnitude, 0 - magnitude)


@compiled
def count_steps(table: np.ndarray, quarter: int) -> tuple[np.ndarray, np.ndarray]:
    """The first `quarter` of `table` as bytes, and how many of them exceed 0, 1, 2 and so on."""
    falling, steps = np.zeros(64, np.int8), np.zeros(128, np.int8)
    for place in range(quarter):
        falling[place] = table[place]
        for step in range(falling[place]):
            steps[step] += 1
    return falling, steps
