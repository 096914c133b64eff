"""Belief propagation with one frame in each lane of a vector.

A lane whose frame has stopped takes the next frame at once, so no frame waits for a slower one, and
no result depends on which frames share the vector. Bits travel as masks: (groups, positions) arrays
of uint32, with frame f in bit f mod 32 of group f // 32.
"""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from operator import xor
from typing import Literal, NamedTuple

import numpy as np
from numba import njit

from dprime.golden.decode.graph import BUNDLE, COLUMN_SCALE, Graph, Run
from dprime.golden.simd import (
    FLOAT,
    INT8,
    INT16,
    INT32,
    Index,
    Memory,
    Value,
    Variable,
    align_stack,
    constant,
    joined,
    span,
    vectorised,
    when,
    width,
)

MIN_SUM, LAYERED_SUM_PRODUCT, FLOODING_SUM_PRODUCT = range(3)
_BYTE_LANES, _WIDE_LANES = 32, 16  # floats fill two registers, which hides their latency
_UNROLLED_DEGREES = range(3, 11)
_SUM_PRODUCT_LIMIT = 60.0  # e^−60 is still far from float32's slow subnormal numbers
_FEW_LANES = 2  # so many are filled faster one by one than by a transposition
_PADDING = 32  # positions past n that unrolled loops may touch


class Rule(NamedTuple):
    """`limits` has the decoder's number type: message limit, posterior limit, offset, normalisation."""

    kind: int
    limits: np.ndarray
    max_iterations: int
    early_stop: bool
    full_bytes: Literal[True] | None  # whether posteriors fill a byte; None compiles apart from True


class Samples(NamedTuple):
    """LLR = table[(word − lower levels·2^fraction_bits) >> shift], with the index wrapping round.

    The table falls over its first quarter, and is even about 0 and odd about that quarter's end.
    """

    words: np.ndarray  # (frames, n) int32
    lower: np.ndarray  # the masks of each lower level
    table: np.ndarray
    fraction_bits: int
    shift: int


class _Check(NamedTuple):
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


def _short_min_sum(check: _Check, degree: int, clipped: int, limits: list[Value]) -> None:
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


def _min_sum(check: _Check, run: Run, slots: Memory, limits: list[Value]) -> None:
    """Any check. The smallest input gets the second smallest magnitude, and the others the smallest."""
    messages, scratch = check.messages, check.scratch
    most, top, offset, normalisation = limits
    least, second, sign = Variable(most), Variable(most), Variable(check.sign)

    def slot(edge: Value) -> Value:
        return slots.index(check.first_edge + edge)

    def read(edge: Value) -> Value:
        incoming = check.read(check.column(edge), slot(edge))
        second.value = second.value.min_size(least.value.max_size(abs(incoming)))
        least.value = least.value.min_size(abs(incoming))
        sign.value ^= incoming.bits
        return incoming

    for edge in span(run.degree):
        scratch[edge] = read(edge)
    for edge in span(run.degree + run.passive, run.degree):
        read(edge)
        messages[slot(edge)] &= check.keep
    smallest = least.value
    if not most.is_float:
        sign.value = _extreme(sign.value)
        with when(normalisation < 16):
            least.value, second.value = (_normalised(each.value, normalisation) for each in (least, second))
    usual, other = (each.value.minus_or_zero(offset) for each in (least, second))
    for edge in span(run.degree):
        incoming = scratch[edge]
        size = abs(incoming).equals(smallest).where(other, usual)
        check.write(check.column(edge), slot(edge), incoming, size, sign.value ^ incoming.bits, top)


def _extreme(sign: Value) -> Value:
    """The type's highest or lowest value, by `sign`. Its XOR with an input of less size is never 0."""
    return (sign < 0).to(sign.element) ^ (1 << sign.element.width - 1) - 1


def _normalised(size: Value, sixteenths: Value) -> Value:
    if size.element != INT8:
        return (size * sixteenths + 8) >> 4
    # Few processors multiply bytes. The products fit in a byte, so pairs can share a 16-bit lane.
    return ((size.view(INT16) * sixteenths.to(INT16) + 0x0808).shift_in_zeros(4) & 0x0F0F).view(INT8)


def _sum_product(check: _Check, degree: Value, read_offset: Value) -> None:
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


@vectorised
def _iterate(
    posterior: Memory, messages: Memory, scratch: Memory, signs: Memory, fresh: Value,
    kind: Value, settings: Memory, n: Value, z: Value, run_count: Value,
    runs: Memory, rows: Memory, columns: Memory, slots: Memory, frozen: Memory, full_bytes: Value | None,
) -> None:  # fmt: skip
    """One iteration. `fresh` is the mask of the lanes for which it is the first."""
    align_stack()
    lanes = _lanes(posterior)
    messages, scratch, signs = (each.vectors(lanes) for each in (messages, scratch, signs))
    by_edge, posterior = posterior.vectors(lanes, lanes // COLUMN_SCALE), posterior.vectors(lanes)
    limits = [settings[index].spread(lanes) for index in range(3)] + [settings[3]]
    like = limits[0]
    flooding = kind.equals(FLOODING_SUM_PRODUCT)

    def checks(run: Run) -> Iterator[_Check]:
        keep = (run.repeat > 0).where(fresh.like(-1), fresh ^ -1).from_mask(like)
        for index in span(run.checks):
            sign = signs[rows.index(run.first_check + index)].bits
            first_edge = run.first_edge + index * (run.degree + run.passive)
            yield _Check(by_edge, messages, scratch, columns, first_edge, sign, keep, full_bytes is not None)

    with when(flooding):
        for column in span(n):
            posterior[n + column] = posterior[column]
    for number in span(run_count):
        run = Run._make(runs[number * len(Run._fields) + field] for field in range(len(Run._fields)))
        degree, passive = run.degree, run.passive
        if like.is_float:
            with when(kind > MIN_SUM):
                for check in checks(run):
                    _sum_product(check, degree, flooding.where(n * COLUMN_SCALE, 0))
            general = kind.equals(MIN_SUM)
        else:
            for block in span(run.last_frozen, run.first_frozen):
                first = frozen.index(block)
                for column in span(first + z, first):
                    posterior[n + column] = posterior[column]
            general = (passive > 0) | (limits[3] < 16)
            general |= (degree < _UNROLLED_DEGREES[0]) | (degree > _UNROLLED_DEGREES[-1])
            for unrolled in _UNROLLED_DEGREES:
                shares = sorted({-(-thirds * unrolled // 3) for thirds in (1, 2, 3)})
                for fewer, clipped in pairwise([-1, *shares]):
                    fits = degree.equals(unrolled) & (run.heavy > fewer) & (run.heavy < clipped + 1)
                    with when(fits & general.equals(0)):
                        for check in checks(run):
                            _short_min_sum(check, unrolled, clipped, limits)
        with when(general):
            for check in checks(run):
                _min_sum(check, run, slots, limits)


@vectorised
def _test_syndrome(
    posterior: Memory, hard: Memory, doubled: Memory, syndrome: Memory,
    n: Value, m: Value, z: Value, starts: Memory, places: Memory,
) -> Value:  # fmt: skip
    """Write the hard decisions, and return the mask of the lanes in which some check fails."""
    posterior = posterior.vectors(_lanes(posterior))
    for column in span(n):
        hard[column] = (posterior[column].bits < 0).to_mask()
    failing = Variable(constant(0, INT32))
    with when(z.equals(1)):
        for row in span(m):
            parity = Variable(syndrome[row])
            for edge in span(starts.index(row + 1), starts.index(row)):
                parity.value ^= hard[places.index(edge)]
            failing.value |= parity.value
    with when(z > 1):
        single, double, wanted = (each.vectors(BUNDLE, 1) for each in (hard, doubled, syndrome))
        for block in span(n / z):
            for start in span(z, step=BUNDLE):
                lane = start.min(z - BUNDLE)  # the last bundle may overlap the one before
                double[2 * block * z + lane] = double[(2 * block + 1) * z + lane] = single[block * z + lane]
        bundle = Variable(constant(0, INT32, BUNDLE))
        for row in span(m / z):
            for start in span(z, step=BUNDLE):
                lane = start.min(z - BUNDLE)
                parity = Variable(wanted[row * z + lane])
                for edge in span(starts.index(row + 1), starts.index(row)):
                    parity.value ^= double[places.index(edge) + lane]
                bundle.value |= parity.value
        single[n] = bundle.value
        for lane in range(BUNDLE):
            failing.value |= hard[n + lane]
    return failing.value


@vectorised
def _move_bits(source: Memory, chosen: Value, turn: Value, target: Memory, count: Value) -> None:
    """Rotate the `chosen` bits of each mask left by `turn`, over those of the target."""

    def rotated(mask: Value) -> Value:
        return mask << (turn & 31).to(INT32) | mask.shift_in_zeros(((0 - turn) & 31).to(INT32))

    chosen = chosen.to(INT32)
    for index in span(count):
        target[index] = target[index] & (rotated(chosen) ^ -1) | rotated(source[index] & chosen)


@vectorised
def _demap(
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
    for start in span(n, step=_PADDING // 4):
        for index in range(_PADDING // 4):
            llrs[start + index] = table[places.index(start + index)]


@vectorised
def _demap_bytes(
    llrs: Memory, words: Memory, lower: Memory, levels: Value, level_size: Value, frame: Value,
    steps: Memory, step_count: Value, quarter: Value, fraction_bits: Value, n: Value,
) -> None:  # fmt: skip
    """`_demap` for a symmetric table of up to 256 bytes: a magnitude counts the `steps` not yet passed."""
    if llrs.element != INT8:
        return
    bit, first, size = (frame & 31).to(INT32), (frame >> 5) * n, quarter.to(INT8)
    llrs, words, lower = (each.vectors(_BYTE_LANES, 1) for each in (llrs, words, lower))
    for unaligned in span(n, step=_BYTE_LANES):
        start = unaligned.min(n - _BYTE_LANES)
        peeled = Variable(words[start])
        for level in span(levels):
            known = lower[level * level_size + first + start] >> bit & 1
            peeled.value -= known << (fraction_bits + level).to(INT32)
        place = peeled.value.to(INT8)
        in_half = place & 2 * size - 1
        folded = in_half.min(in_half ^ 2 * size - 1)
        minus = Variable(place.like(0))
        for step in span(step_count):
            minus.value += (folded < steps[step]).to(INT8)
        llrs[start] = (place + size & 2 * size).equals(0).where(0 - minus.value, minus.value)


@vectorised
def _load_lanes(posterior: Memory, staged: Memory, stride: Value, fresh: Value, few: Value, n: Value) -> None:
    """Copy row l of `staged` to lane l of the posteriors, for each lane in the mask `fresh`."""
    lanes = _lanes(posterior)
    with when(few > 0):
        for lane in span(n.like(lanes)):
            with when((fresh >> lane & 1) > 0):
                for start in span(n, step=4):
                    for index in range(4):
                        posterior[(start + index) * lanes + lane] = staged[lane * stride + start + index]
    with when(few.equals(0)):
        # A transposition by repeated interleaving, within the 128-bit parts that shuffle cheaply.
        side = 128 // width(posterior.element)
        parts = range(0, lanes, side)
        low = [part + index + other for part in parts for index in range(side // 2) for other in (0, lanes)]
        high = [index + side // 2 for index in low]
        target, source = posterior.vectors(lanes), staged.vectors(side, 1)
        for start in span(n, step=side):
            rows = [joined([source[(part + row) * stride + start] for part in parts]) for row in range(side)]
            for _ in range(side.bit_length() - 1):
                pairs = zip(rows[: side // 2], rows[side // 2 :], strict=True)
                rows = [top.shuffle(half, bottom) for top, bottom in pairs for half in (low, high)]
            chosen = fresh.from_mask(rows[0]) < 0
            for index, column in enumerate(rows):
                target[start + index] = chosen.where(column, target[start + index])


@vectorised
def _spread_syndrome(signs: Memory, syndrome: Memory, m: Value) -> None:
    signs = signs.vectors(_lanes(signs))
    for row in span(m):
        signs[row] = syndrome[row].from_mask(signs[row]).view(signs.element)


def _lanes(posterior: Memory) -> int:
    return _BYTE_LANES if posterior.element == INT8 else _WIDE_LANES


@njit(cache=True, nogil=True)
def _aligned_zeros(size: int, like: np.ndarray) -> np.ndarray:
    """Starting on a cache line."""
    spare = np.zeros(size + 64, like.dtype)
    return spare[(64 - np.int64(spare.ctypes.data) % 64) // like.itemsize :]


@njit(cache=True, nogil=True)
def _any(masks: np.ndarray) -> bool:
    found = 0
    for group in range(masks.shape[0]):
        for position in range(masks.shape[1]):
            found |= masks[group, position]
    return found != 0


@njit(cache=True, nogil=True)
def _in_step(frame_in: np.ndarray, lanes: int) -> tuple[int, int, int]:
    """The lowest of `lanes` and those that one rotation maps to the same mask: (lanes, group, rotation)."""
    found, group, turn = 0, -1, 0
    for lane, frame in enumerate(frame_in):
        if lanes >> lane & 1:
            if not found:
                group, turn = frame >> 5, (frame - lane) & 31
            found |= (frame >> 5 == group and (frame - lane) & 31 == turn) << lane
    return found, group, turn


@njit(cache=True, nogil=True)
def decode_frames(
    graph: Graph, rule: Rule, llrs: np.ndarray, samples: Samples, syndromes: np.ndarray, words: np.ndarray,
    converged: np.ndarray, iterations: np.ndarray, watched: np.ndarray, posteriors: np.ndarray,
) -> None:  # fmt: skip
    """Decode (frames, n) `llrs` or, if that is empty, `samples`, which are demapped as they enter a lane.

    Fills `words` (masks), `converged`, `iterations`, and row watched[f] of `posteriors` unless that is −1.
    """
    n, m, number = graph.n, syndromes.shape[1], rule.limits.dtype
    lanes = _BYTE_LANES if rule.limits.itemsize == 1 else _WIDE_LANES
    posterior = _aligned_zeros((2 * n + _PADDING) * lanes, rule.limits)
    messages = _aligned_zeros(len(graph.columns) * lanes, rule.limits)
    scratch = _aligned_zeros(3 * graph.widest * lanes, rule.limits)
    staged, places = np.zeros((lanes, n + _PADDING), number), np.zeros(n + _PADDING, np.int32)
    hard, doubled = np.zeros(n + BUNDLE, np.uint32), np.zeros(2 * n, np.uint32)
    syndrome, frame_in = np.zeros(m, np.uint32), np.zeros(lanes, np.int64)
    signs, in_cosets = _aligned_zeros(m * lanes, rule.limits), _any(syndromes)
    quarter = len(samples.table) // 4
    in_bytes = lanes == _BYTE_LANES and 0 < quarter <= 64 and n >= _BYTE_LANES
    steps = np.zeros(int(samples.table[0]) if in_bytes else 0, np.int8)
    for place in range(quarter if in_bytes else 0):
        for step in range(int(samples.table[place])):
            steps[step] += 1
    busy = waiting = 0
    while busy or waiting < len(converged):
        fresh, first_fresh = 0, waiting
        for lane in range(lanes):
            if not busy >> lane & 1 and waiting < len(converged):
                if len(llrs):
                    for column in range(n):
                        staged[lane, column] = llrs[waiting, column]
                elif in_bytes:
                    _demap_bytes(
                        staged[lane], samples.words[waiting], samples.lower, len(samples.lower),
                        len(words) * n, waiting, steps, len(steps), quarter, samples.fraction_bits, n,
                    )  # fmt: skip
                else:
                    _demap(
                        staged[lane], places, samples.words[waiting], samples.lower, len(samples.lower),
                        len(words) * n, waiting, samples.table, len(samples.table), samples.fraction_bits,
                        samples.shift, n,
                    )  # fmt: skip
                frame_in[lane], iterations[waiting] = waiting, 0
                fresh |= 1 << lane
                waiting += 1
        _load_lanes(posterior, staged, n + _PADDING, fresh, waiting - first_fresh <= _FEW_LANES, n)
        busy |= fresh
        left = fresh if in_cosets else 0
        while left:
            together, group, turn = _in_step(frame_in, left)
            _move_bits(syndromes[group], together << turn | together >> 32 - turn, -turn, syndrome, m)
            left &= ~together
        if fresh and in_cosets:
            _spread_syndrome(signs, syndrome, m)

        _iterate(
            posterior, messages, scratch, signs, fresh, rule.kind, rule.limits, n, graph.z,
            len(graph.runs), graph.runs, graph.rows, graph.columns, graph.slots, graph.frozen, rule.full_bytes,
        )  # fmt: skip
        spent = 0
        for lane in range(lanes):
            if busy >> lane & 1:
                iterations[frame_in[lane]] += 1
                spent |= (iterations[frame_in[lane]] == rule.max_iterations) << lane
        if not (rule.early_stop or spent):
            continue

        failing = _test_syndrome(
            posterior, hard, doubled, syndrome, n, m, graph.test_z, graph.test_starts, graph.test_places
        )
        stopping = spent | busy & ~failing if rule.early_stop else spent
        for lane in range(lanes):
            if stopping >> lane & 1:
                frame = frame_in[lane]
                converged[frame] = not failing >> lane & 1
                if watched[frame] >= 0:
                    for column in range(n):
                        posteriors[watched[frame], column] = posterior[column * lanes + lane]
        busy &= ~stopping
        while stopping:
            together, group, turn = _in_step(frame_in, stopping)
            _move_bits(hard, together, turn, words[group], n)
            stopping &= ~together
