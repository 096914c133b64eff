"""Belief propagation with one frame in each lane of a vector.

A lane whose frame has stopped takes the next frame at once, so no frame waits for a slower one, and
no result depends on which frames share the vector. Bits travel as masks: (groups, positions) arrays
of uint32, with frame f in bit f mod 32 of group f // 32.
"""

import numpy as np

from dprime.golden._support.compiled import compiled
from dprime.golden.decode.kernel.check_rules import Rule
from dprime.golden.decode.kernel.demap import Samples, count_steps, demap, demap_bytes
from dprime.golden.decode.kernel.iteration import iterate
from dprime.golden.decode.kernel.lanes import (
    MASK_LANES,
    PADDING,
    in_step,
    lane_count,
    load_lanes,
    move_bits,
)
from dprime.golden.decode.kernel.layout import BUNDLE, Graph
from dprime.golden.decode.kernel.syndrome import decide, failing_lanes, spread_syndrome

_FEW_LANES = 2  # so many are filled faster one by one than by a transposition


@compiled
def _any(masks: np.ndarray) -> bool:
    found = 0
    for group in range(masks.shape[0]):
        for position in range(masks.shape[1]):
            found |= masks[group, position]
    return found != 0


@compiled
def space_ends(graph: Graph, m: int, lanes: int) -> tuple[int, int, int, int, int]:
    """Where the staged frames end in the work space, the syndromes, a check's scratch, messages and posteriors."""
    staged = (graph.n + PADDING) * lanes
    signs = staged + m * lanes
    scratch = signs + 3 * graph.widest * lanes
    messages = scratch + len(graph.columns) * lanes
    return staged, signs, scratch, messages, messages + (2 * graph.n + PADDING) * lanes


@compiled
def decode_frames(
    graph: Graph, rule: Rule, llrs: np.ndarray, samples: Samples, syndromes: np.ndarray, words: np.ndarray,
    converged: np.ndarray, iterations: np.ndarray, watched: np.ndarray, posteriors: np.ndarray, space: np.ndarray,
) -> None:  # fmt: skip
    """Decode (frames, n) `llrs` or, if that is empty, `samples`, which are demapped as they enter a lane.

    Fills `words` (masks), `converged`, `iterations`, and row watched[f] of `posteriors` unless that is −1.
    `space` holds zeros up to the last of `space_ends`, and starts on a cache line.
    """
    n, m = graph.n, syndromes.shape[1]
    lanes = lane_count(rule.limits, rule.wide)
    parts = (lanes + MASK_LANES - 1) // MASK_LANES
    ends = space_ends(graph, m, lanes)
    staged, signs = space[: ends[0]].reshape(lanes, -1), space[ends[0] : ends[1]]
    scratch, messages, posterior = space[ends[1] : ends[2]], space[ends[2] : ends[3]], space[ends[3] :]
    places = np.zeros(n + PADDING, np.int32)
    hard, doubled = np.zeros((parts, n + BUNDLE), np.uint32), np.zeros(2 * n, np.uint32)
    syndrome, frame_in = np.zeros((parts, m), np.uint32), np.zeros(lanes, np.int64)
    in_cosets = _any(syndromes)
    quarter = len(samples.table) // 4
    in_bytes = rule.limits.itemsize == 1 and 0 < quarter <= 64 and n >= lanes
    falling, steps = count_steps(samples.table, quarter if in_bytes else 0)
    low = np.zeros(n, np.uint8)
    busy = waiting = 0
    while busy or waiting < len(converged):
        fresh, first_fresh = 0, waiting
        for lane in range(lanes):
            if not busy >> lane & 1 and waiting < len(converged):
                if len(llrs):
                    row, given = staged[lane], llrs[waiting]
                    for column in range(n):
                        row[column] = given[column]
                elif in_bytes:
                    if len(samples.low_bytes):
                        low = samples.low_bytes[waiting]
                    else:
                        whole = samples.words[waiting]
                        for column in range(n):
                            low[column] = whole[column]
                    demap_bytes(
                        staged[lane], low, samples.lower, len(samples.lower),
                        len(words) * n, waiting, falling, steps, quarter, samples.fraction_bits, n, rule.wide,
                    )  # fmt: skip
                else:
                    demap(
                        staged[lane], places, samples.words[waiting], samples.lower, len(samples.lower),
                        len(words) * n, waiting, samples.table, len(samples.table), samples.fraction_bits,
                        samples.shift, n,
                    )  # fmt: skip
                frame_in[lane], iterations[waiting] = waiting, 0
                fresh |= 1 << lane
                waiting += 1
        load_lanes(posterior, staged, n + PADDING, fresh, waiting - first_fresh <= _FEW_LANES, n, rule.wide)
        busy |= fresh
        left = fresh if in_cosets else 0
        while left:
            together, part, group, turn = in_step(frame_in, left)
            move_bits(syndromes[group], together << turn | together >> 32 - turn, -turn, syndrome[part], m)
            left &= ~(together << part * MASK_LANES)
        if fresh and in_cosets:
            spread_syndrome(signs, syndrome, m, rule.wide)

        iterate(
            posterior, messages, scratch, signs, in_cosets, fresh, rule.kind, rule.limits, n, graph.z,
            len(graph.runs), graph.runs, graph.rows, graph.columns, graph.slots, graph.frozen,
            rule.full_bytes, rule.wide, rule.unrolled,
        )  # fmt: skip
        spent = 0
        for lane in range(lanes):
            if busy >> lane & 1:
                iterations[frame_in[lane]] += 1
                spent |= (iterations[frame_in[lane]] == rule.max_iterations) << lane
        if not (rule.early_stop or spent):
            continue

        decide(hard, n + BUNDLE, posterior, n, rule.wide)
        failing = 0
        for part in range(parts):
            failing |= (
                failing_lanes(
                    hard[part],
                    doubled,
                    syndrome[part],
                    n,
                    m,
                    graph.test_z,
                    graph.test_starts,
                    graph.test_places,
                )
                << part * MASK_LANES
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
            together, part, group, turn = in_step(frame_in, stopping)
            move_bits(hard[part], together, turn, words[group], n)
            stopping &= ~(together << part * MASK_LANES)
