"""What a check makes of its inputs: min-sum and sum-product, in every lane at once."""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import combinations
from operator import xor
from typing import Literal, NamedTuple

import numpy as np

from dprime.golden._support.simd import (
    FLOAT,
    INT8,
    INT16,
    INT64,
    Index,
    Memory,
    Value,
    Variable,
    constant,
    span,
    when,
)
from dprime.golden.decode.adjustment import UNSEEN_GAP

MIN_SUM, ADJUSTED_MIN_SUM, LAYERED_SUM_PRODUCT, FLOODING_SUM_PRODUCT = range(4)
_SUM_PRODUCT_LIMIT = 60.0  # e^−60 is still far from float32's slow subnormal numbers


class Rule(NamedTuple):
    """`limits` has the decoder's number type: message limit, posterior limit, offset, normalisation.

    Integers go on with the number of adjustments, and each one's gap and least magnitude.
    """

    kind: int
    limits: np.ndarray
    max_iterations: int
    early_stop: bool
    # None is a type of its own, so each setting of these compiles apart.
    full_bytes: Literal[True] | None  # whether posteriors fill a byte
    wide: Literal[True] | None  # whether vectors have 512 bits
    unrolled: Literal[True] | None  # whether `short_min_sum` may be used


class Check(NamedTuple):
    """One check in every lane, while its update is being compiled."""

    posterior: Memory
    messages: Memory
    scratch: Memory
    columns: Memory
    first_edge: Value
    sign: Value  # the syndrome bit
    keep: Value  # zero in lanes that hold a new frame, whose stored messages are stale
    full_bytes: bool

    def column(self, edge: Index) -> Value:
        return self.columns.index(self.first_edge + edge)

    def read(self, column: Value, slot: Value, heavy: bool = True) -> Value:
        """The posterior less the old message. If that overflows a byte, only its sign matters."""
        posterior, old = self.posterior[column], self.messages[slot] & self.keep
        return posterior.minus_saturating(old) if heavy and self.full_bytes else posterior - old

    def write(
        self, column: Value, slot: Value, incoming: Value, size: Value, sign: Value, top: Value | None
    ) -> None:
        """Send a message of this size and sign. `top` is None where the posterior cannot saturate."""
        if top is not None and self.full_bytes:  # `incoming` may be clipped, but the change always fits
            message = size.times_sign(sign | 1)
            change = message - (self.messages[slot] & self.keep)
            total = self.posterior[column].plus_saturating(change).max(-127)
        else:
            message = size.times_sign(sign)
            total = incoming + message if top is None else (incoming + message).min(top).max(0 - top)
        self.messages[slot], self.posterior[column] = message, total


def spread_limits(settings: Memory, lanes: int) -> list[Value]:
    """The first four of `Rule.limits`. Normalisation stays a scalar."""
    return [settings[index].spread(lanes) for index in range(3)] + [settings[3]]


def any_rule(
    checks: Callable[[], Iterator[Check]], degree: Value, passive: Value, slots: Memory, kind: Value,
    settings: Memory, limits: list[Value], flooding_offset: Value,
) -> None:  # fmt: skip
    """Update `checks` by the rule `kind`. Flooding reads posteriors `flooding_offset` after those that it writes."""
    for wanted, adjustments in ((MIN_SUM, None), (ADJUSTED_MIN_SUM, settings)):
        with when(kind.equals(wanted)):
            for check in checks():
                min_sum(check, degree, passive, slots, limits, adjustments)
    if limits[0].is_float:
        with when(kind > ADJUSTED_MIN_SUM):
            for check in checks():
                sum_product(check, degree, kind.equals(FLOODING_SUM_PRODUCT).where(flooding_offset, 0))


def short_min_sum(check: Check, degree: int, clipped: int, limits: list[Value]) -> None:
    """An integer check with no normalisation, unrolled. Only its first `clipped` edges can saturate."""
    most, top, offset, _ = limits
    columns = [check.column(edge) for edge in range(degree)]
    incoming = [check.read(columns[edge], check.first_edge + edge, edge < clipped) for edge in range(degree)]
    sign = _extreme(reduce(xor, incoming, check.sign))
    edges = range(degree)[::-1]  # measured: writing the edges that saturate last is faster
    others = _least_of_others([abs(incoming[edge]) for edge in edges], most)
    for edge, smallest in zip(edges, others, strict=True):
        size, limit = smallest.minus_or_zero(offset), top if edge < clipped else None
        slot = check.first_edge + edge
        check.write(columns[edge], slot, incoming[edge], size, sign ^ incoming[edge], limit)


def _least_of_others(values: list[Value], outside: Value) -> Iterator[Value]:
    """For each value, the least of `outside` and the other values. LLVM shares the repeated minima."""

    def least(part: list[Value]) -> Value:
        half = len(part) // 2
        return least(part[:half]).min_size(least(part[half:])) if half else part[0]

    if len(values) == 1:
        yield outside
        return
    left, right = values[: len(values) // 2], values[len(values) // 2 :]
    for half, other in ((left, right), (right, left)):
        yield from _least_of_others(half, outside.min_size(least(other)))


def min_sum(
    check: Check,
    degree: Value,
    passive: Value,
    slots: Memory,
    limits: list[Value],
    adjustments: Memory | None,
) -> None:
    """Any check. It sends one magnitude to its smallest inputs, and one to the rest; if adjusted, one to the second."""
    messages, scratch = check.messages, check.scratch
    most, top, offset, normalisation = limits
    least, second, third, sign = Variable(most), Variable(most), Variable(most), Variable(check.sign)

    def slot(edge: Value) -> Value:
        return slots.index(check.first_edge + edge)

    def read(edge: Value) -> Value:
        incoming = check.read(check.column(edge), slot(edge))
        if adjustments is not None:
            third.value = third.value.min_size(second.value.max_size(abs(incoming)))
        second.value = second.value.min_size(least.value.max_size(abs(incoming)))
        least.value = least.value.min_size(abs(incoming))
        sign.value ^= incoming.bits
        return incoming

    for edge in span(degree):
        scratch[edge] = read(edge)
    for edge in span(degree + passive, degree):
        read(edge)
        messages[slot(edge)] &= check.keep
    if not most.is_float:
        sign.value = _extreme(sign.value)

    def answer(size_for: Callable[[Value], Value]) -> None:
        for edge in span(degree):
            incoming = scratch[edge]
            size = size_for(abs(incoming))
            check.write(check.column(edge), slot(edge), incoming, size, sign.value ^ incoming.bits, top)

    m1, m2, m3 = least.value, second.value, third.value
    if adjustments is not None:
        usual, to_second, to_least = (
            _adjusted(a, b, most, adjustments) for a, b in combinations([m1, m2, m3], 2)
        )
        answer(lambda own: own.equals(m1).where(to_least, own.equals(m2).where(to_second, usual)))
        return
    if not most.is_float:
        with when(normalisation < 16):
            least.value, second.value = (_normalised(each.value, normalisation) for each in (least, second))
    usual, to_least = (each.value.minus_or_zero(offset) for each in (least, second))
    answer(lambda own: own.equals(m1).where(to_least, usual))


def _adjusted(a: Value, b: Value, most: Value, settings: Memory) -> Value:
    """The magnitude to send for a ≤ b. Floats take the box-plus a ⊞ b ⊞ (b + UNSEEN_GAP) itself."""
    if a.is_float:
        unseen = math.exp(-UNSEEN_GAP)
        x, ratio = (_exp_minus(each.min(_SUM_PRODUCT_LIMIT / 4)) for each in (a, b - a))
        y = x * ratio
        both = y * y * unseen + 1
        return a.minus_or_zero(_log_ratio(ratio.fma(1 + unseen, both), (x * y).fma(1 + unseen, both)).max(0))
    gap = (b < most - 1).where(
        (b & -2) - (a & -2), most
    )  # twice the gap in pairs, as bytes are slow to shift
    size = Variable(a)
    for index in span(settings[4].to(INT64)):
        applies = (gap < 2 * settings[5 + 2 * index]) & (a > settings[6 + 2 * index] - 1)
        size.value = applies.where(size.value - 1, size.value)
    return size.value


def _extreme(sign: Value) -> Value:
    """The type's highest or lowest value, by `sign`. Its XOR with an input of less size is never 0."""
    return (sign < 0).to(sign.element) ^ (1 << sign.element.width - 1) - 1


def _normalised(size: Value, sixteenths: Value) -> Value:
    if size.element != INT8:
        return (size * sixteenths + 8) >> 4
    # Few processors multiply bytes. The products fit in a byte, so pairs can share a 16-bit lane.
    return ((size.view(INT16) * sixteenths.to(INT16) + 0x0808).shift_in_zeros(4) & 0x0F0F).view(INT8)


def sum_product(check: Check, degree: Value, read_offset: Value) -> None:
    """Works on doubts d = 1 − tanh(|LLR|/2), which keep their precision where tanh rounds to 1."""
    posterior, messages, scratch = check[:3]
    sign = Variable(check.sign)
    for edge in span(degree):
        old = messages[check.first_edge + edge] & check.keep
        incoming = posterior[read_offset + check.column(edge)] - old
        sign.value ^= incoming.bits
        scratch[3 * edge] = incoming
        scratch[3 * edge + 1] = _exp_minus(abs(incoming).min(_SUM_PRODUCT_LIMIT))
    certain = constant(math.exp(-_SUM_PRODUCT_LIMIT), FLOAT, posterior.lanes)
    before, after = Variable(certain), Variable(certain)
    for edge in span(degree):
        odds = scratch[3 * edge + 1]
        scratch[3 * edge + 1] = doubt = odds / odds.fma(0.5, 0.5)
        scratch[3 * edge + 2] = before.value
        before.value = before.value.fma(1 - doubt, doubt)
    for back in span(degree):
        edge = degree - 1 - back
        doubt, earlier = scratch[3 * edge + 1], scratch[3 * edge + 2]
        scratch[3 * edge + 2] = after.value.fma(1 - earlier, earlier)
        after.value = after.value.fma(1 - doubt, doubt)
    for edge in span(degree):
        others, place = scratch[3 * edge + 2], check.first_edge + edge
        message = _log_ratio(2 - others, others).flipped(sign.value ^ scratch[3 * edge].bits)
        posterior[check.column(edge)] += message - (messages[place] & check.keep)
        messages[place] = message


def _exp_minus(x: Value) -> Value:
    """e^−x, to a few parts in a million."""
    rounder = 1.5 * 2**23  # adding it leaves the nearest whole number in the low bits
    whole = x.fma(-1 / math.log(2), rounder)
    rest = (whole - rounder).fma(math.log(2), x)
    series = rest.polynomial([(-1) ** power / math.factorial(power) for power in range(6)])
    return (series.bits + (whole.bits << 23)).view(FLOAT)


def _log_ratio(top: Value, bottom: Value) -> Value:
    exponent = (top.bits - bottom.bits + (1 << 22)) >> 23
    scaled = (bottom.bits + (exponent << 23)).view(FLOAT)
    ratio = (top - scaled) / (top + scaled)
    series = ratio * (ratio * ratio).polynomial([2, 2 / 3, 2 / 5, 2 / 7])
    return exponent.to(FLOAT).fma(math.log(2), series)
