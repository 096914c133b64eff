"""One iteration over the runs of checks."""

from collections.abc import Iterator
from itertools import pairwise

from dprime.golden._support.simd import Memory, Value, align_stack, span, vectorised, when
from dprime.golden.decode.kernel.check_rules import (
    FLOODING_SUM_PRODUCT,
    Check,
    any_rule,
    short_min_sum,
    spread_limits,
)
from dprime.golden.decode.kernel.lanes import lanes_of
from dprime.golden.decode.kernel.layout import COLUMN_SCALE, Run

_UNROLLED_DEGREES = range(3, 11)


@vectorised
def iterate(
    posterior: Memory, messages: Memory, scratch: Memory, signs: Memory, in_cosets: Value, fresh: Value,
    kind: Value, settings: Memory, n: Value, z: Value, run_count: Value,
    runs: Memory, rows: Memory, columns: Memory, slots: Memory, frozen: Memory,
    full_bytes: Value | None, wide: Value | None, unrolled: Value | None,
) -> None:  # fmt: skip
    """One iteration. `fresh` is the mask of the lanes for which it is the first.

    Unless `in_cosets` is 1, all `signs` are zero and only the first is read, which leaves room in the cache.
    """
    align_stack()
    lanes = lanes_of(posterior, wide)
    messages, scratch, signs = (each.vectors(lanes) for each in (messages, scratch, signs))
    by_edge, posterior = posterior.vectors(lanes, lanes // COLUMN_SCALE), posterior.vectors(lanes)
    limits = spread_limits(settings, lanes)

    def checks() -> Iterator[Check]:
        keep = (run.repeat > 0).where(fresh.like(-1), fresh ^ -1).from_mask(limits[0])
        for index in span(run.checks):
            sign = signs[rows.index(run.first_check + index) * in_cosets].bits
            first_edge = run.first_edge + index * (run.degree + run.passive)
            yield Check(by_edge, messages, scratch, columns, first_edge, sign, keep, full_bytes is not None)

    with when(kind.equals(FLOODING_SUM_PRODUCT)):
        for column in span(n):
            posterior[n + column] = posterior[column]
    for number in span(run_count):
        run = Run._make(runs[number * len(Run._fields) + field] for field in range(len(Run._fields)))
        degree, passive = run.degree, run.passive
        for block in span(run.last_frozen, run.first_frozen):
            first = frozen.index(block)
            for column in span(first + z, first):
                posterior[n + column] = posterior[column]
        general = degree > -1
        if unrolled is not None:
            general = (passive > 0) | (degree < _UNROLLED_DEGREES[0]) | (degree > _UNROLLED_DEGREES[-1])
            for size in _UNROLLED_DEGREES:
                shares = sorted({-(-thirds * size // 3) for thirds in (1, 2, 3)})
                for fewer, clipped in pairwise([-1, *shares]):
                    fits = degree.equals(size) & (run.heavy > fewer) & (run.heavy < clipped + 1)
                    with when(fits & passive.equals(0)):
                        for check in checks():
                            short_min_sum(check, size, clipped, limits)
        with when(general):
            any_rule(checks, degree, passive, slots, kind, settings, limits, n * COLUMN_SCALE)
