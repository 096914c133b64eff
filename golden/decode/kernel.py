"""Belief propagation with one frame in each lane of a 256-bit vector.

A lane whose frame has stopped takes the next frame at once, so no frame waits for a slower one, and
no result depends on which frames share the vector. Bits travel as masks: (groups, positions) arrays
of uint32, with frame f in bit f mod 32 of group f // 32.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import njit

from dprime.golden.decode.graph import BUNDLE, Graph, Run
from dprime.golden.simd import (
    FLOAT,
    INT8,
    INT16,
    INT32,
    Index,
    Memory,
    Value,
    Variable,
    constant,
    span,
    vectorised,
    when,
    width,
)

MIN_SUM, LAYERED_SUM_PRODUCT, FLOODING_SUM_PRODUCT = range(3)
VECTOR_BYTES = 32
_UNROLLED_DEGREES = range(3, 11)
_SUM_PRODUCT_LIMIT = 60.0  # e^−60 is still far from float32's slow subnormal numbers
_LOAD_BLOCK = 256  # positions whose vectors stay in the first-level cache while lanes are filled


class Rule(NamedTuple):
    """`limits` has the decoder's number type: message limit, posterior limit, offset, normalisation."""

    kind: int
    limits: np.ndarray
    max_iterations: int
    early_stop: bool = True


class Samples(NamedTuple):
    """LLR = table[(word − lower levels·2^fraction_bits) >> shift], with the index wrapping round."""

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

    def column(self, edge: Index) -> Value:
        return self.columns.index(self.first_edge + edge)


def _min_sum(check: _Check, run: Run, degree: Index, slots: Memory | None, limits: list[Value]) -> None:
    posterior, messages, scratch = check[:3]
    most, top, offset, normalisation = limits
    least, second, sign = Variable(most), Variable(most), Variable(check.sign)
    held: list[Value] = []  # an unrolled check keeps its inputs in registers

    def slot(edge: Index) -> Value:
        return slots.index(check.first_edge + edge) if slots else check.first_edge + edge

    def read(edge: Index) -> Value:
        incoming = posterior[check.column(edge)] - (messages[slot(edge)] & check.keep)
        second.value = second.value.min(least.value.max(abs(incoming)))
        least.value = least.value.min(abs(incoming))
        sign.value ^= incoming.bits
        return incoming

    for edge in span(degree):
        if slots:
            scratch[edge] = read(edge)
        else:
            held.append(read(edge))
    if slots and not most.is_float:
        for edge in span(degree + run.passive, degree):
            read(edge)
            messages[slot(edge)] &= check.keep

    smallest = least.value
    if not most.is_float:
        with when(normalisation < 16):
            least.value, second.value = (_normalised(each.value, normalisation) for each in (least, second))
    usual, other = ((each.value.max(offset) - offset).flipped(sign.value) for each in (least, second))
    for edge in span(degree):
        incoming = scratch[edge] if slots else held[edge]
        message = abs(incoming).equals(smallest).where(other, usual).flipped(incoming)
        column, place = check.column(edge), slot(edge)
        messages[place] = message
        posterior[column] = (incoming + message).min(top).max(0 - top)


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
    posterior: Memory, messages: Memory, scratch: Memory, syndrome: Memory, fresh: Value,
    kind: Value, settings: Memory, n: Value, z: Value, run_count: Value,
    runs: Memory, rows: Memory, columns: Memory, slots: Memory, frozen: Memory,
) -> None:  # fmt: skip
    """One iteration. `fresh` is the mask of the lanes for which it is the first."""
    lanes = 8 * VECTOR_BYTES // width(posterior.element)
    posterior, messages, scratch = (each.vectors(lanes) for each in (posterior, messages, scratch))
    limits = [settings[index].spread(lanes) for index in range(3)] + [settings[3]]
    like = limits[0]
    flooding = kind.equals(FLOODING_SUM_PRODUCT)

    def checks(run: Run) -> Iterator[_Check]:
        keep = (run.repeat > 0).where(fresh.like(-1), fresh ^ -1).from_mask(like)
        for index in span(run.checks):
            sign = syndrome[rows.index(run.first_check + index)].from_mask(like)
            first_edge = run.first_edge + index * (run.degree + run.passive)
            yield _Check(posterior, messages, scratch, columns, first_edge, sign, keep)

    with when(flooding):
        for column in span(n):
            posterior[n + column] = posterior[column]
    for number in span(run_count):
        run = Run._make(runs[number * len(Run._fields) + field] for field in range(len(Run._fields)))
        degree, passive = run.degree, run.passive
        if like.is_float:
            with when(kind > MIN_SUM):
                for check in checks(run):
                    _sum_product(check, degree, flooding.where(n, 0))
            general = kind.equals(MIN_SUM)
        else:
            for block in span(run.last_frozen, run.first_frozen):
                first = frozen.index(block)
                for column in span(first + z, first):
                    posterior[n + column] = posterior[column]
            for unrolled in _UNROLLED_DEGREES:
                with when(degree.equals(unrolled) & passive.equals(0)):
                    for check in checks(run):
                        _min_sum(check, run, unrolled, None, limits)
            general = (passive > 0) | (degree < _UNROLLED_DEGREES[0]) | (degree > _UNROLLED_DEGREES[-1])
        with when(general):
            for check in checks(run):
                _min_sum(check, run, degree, slots, limits)


@vectorised
def _test_syndrome(
    posterior: Memory, hard: Memory, doubled: Memory, syndrome: Memory,
    n: Value, m: Value, z: Value, starts: Memory, places: Memory,
) -> Value:  # fmt: skip
    """Write the hard decisions, and return the mask of the lanes in which some check fails."""
    posterior = posterior.vectors(8 * VECTOR_BYTES // width(posterior.element))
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
def _copy_bit(source: Memory, source_bit: Value, target: Memory, target_bit: Value, count: Value) -> None:
    here, there = source_bit.to(INT32), target_bit.to(INT32)
    others = (there.like(1) << there) ^ -1
    for index in span(count):
        target[index] = target[index] & others | (source[index] >> here & 1) << there


@vectorised
def _peel(words: Memory, plane: Memory, bit: Value, weight: Value, out: Memory, count: Value) -> None:
    for index in span(count):
        out[index] = words[index] - ((plane[index] >> bit.to(INT32) & 1) << weight.to(INT32))


@vectorised
def _load_llrs(posterior: Memory, lane: Value, llrs: Memory, start: Value, stop: Value) -> None:
    for index in span(stop, start):
        posterior[index * (8 * VECTOR_BYTES // width(llrs.element)) + lane] = llrs[index]


@vectorised
def _load_words(
    posterior: Memory, lane: Value, words: Memory, table: Memory, size: Value, shift: Value, n: Value
) -> None:
    for index in span(n):
        llr = table[words.index(index) >> shift & size - 1]
        posterior[index * (8 * VECTOR_BYTES // width(table.element)) + lane] = llr


@njit(cache=True, nogil=True)
def decode_frames(
    graph: Graph, rule: Rule, llrs: np.ndarray | None, samples: Samples | None,
    syndromes: np.ndarray, words: np.ndarray, converged: np.ndarray, iterations: np.ndarray,
    watched: np.ndarray, posteriors: np.ndarray,
) -> None:  # fmt: skip
    """Decode either (frames, n) `llrs`, or `samples`, which are demapped as they enter a lane.

    Fills `words` (masks), `converged`, `iterations`, and row watched[f] of `posteriors` unless that is −1.
    """
    n, m, number = graph.n, syndromes.shape[1], rule.limits.dtype
    lanes = VECTOR_BYTES // rule.limits.itemsize
    posterior = np.zeros(2 * n * lanes, number)
    messages = np.zeros(len(graph.columns) * lanes, number)
    scratch = np.zeros(3 * graph.widest * lanes, number)
    hard, doubled = np.zeros(n + BUNDLE, np.uint32), np.zeros(2 * n, np.uint32)
    syndrome, peeled = np.zeros(m, np.uint32), np.zeros(n, np.int32)
    frame_in = np.zeros(lanes, np.int64)
    busy = waiting = 0
    while busy or waiting < len(converged):
        fresh = 0
        for lane in range(lanes):
            if not busy >> lane & 1 and waiting < len(converged):
                frame_in[lane], iterations[waiting] = waiting, 0
                group, bit = waiting >> 5, waiting & 31
                _copy_bit(syndromes[group], bit, syndrome, lane, m)
                if samples is not None:
                    row = samples.words[waiting]
                    for level in range(len(samples.lower)):
                        _peel(row, samples.lower[level, group], bit, samples.fraction_bits + level, peeled, n)
                        row = peeled
                    _load_words(posterior, lane, row, samples.table, len(samples.table), samples.shift, n)
                fresh |= 1 << lane
                waiting += 1
        if llrs is not None:
            for start in range(0, n if fresh else 0, _LOAD_BLOCK):
                for lane in range(lanes):
                    if fresh >> lane & 1:
                        _load_llrs(posterior, lane, llrs[frame_in[lane]], start, min(start + _LOAD_BLOCK, n))
        busy |= fresh

        _iterate(
            posterior, messages, scratch, syndrome, fresh, rule.kind, rule.limits, n, graph.z,
            len(graph.runs), graph.runs, graph.rows, graph.columns, graph.slots, graph.frozen,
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
                _copy_bit(hard, lane, words[frame >> 5], frame & 31, n)
                if watched[frame] >= 0:
                    for column in range(n):
                        posteriors[watched[frame], column] = posterior[column * lanes + lane]
        busy &= ~stopping
