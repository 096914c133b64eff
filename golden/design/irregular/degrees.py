"""Column degrees for H₀, optimised by density evolution on the mod-2 channel."""

from itertools import permutations

import numpy as np
from scipy.optimize import brentq

from dprime.golden.density import Irregular
from dprime.golden.llr_densities import bhattacharyya, channel_density, shannon_sigma

_ITERATIONS = 60  # of flooding. More buy a threshold through a tunnel too narrow for a finite code
_NEARLY_DECODED = 0.15  # a Bhattacharyya parameter just past the bottleneck; the tail is `twos`' affair


def optimise_degrees(columns: int, rows: int, *, highest: int, twos: int) -> np.ndarray:
    """Degrees, falling, that bear the most noise within a limited number of iterations.

    None is above `highest`, and `twos` of them are 2: density evolution knows no cycles, so these two
    are left to simulation. The search moves whole columns between degrees, in ever smaller lots.
    """
    degrees = np.array(sorted({degree for degree in (2, 3, 4, 5, 6, 8, highest) if degree <= highest}))
    counts = np.zeros(len(degrees), np.int64)
    counts[0], counts[-1] = twos, (columns - twos) // 5
    counts[1] += columns - counts.sum()
    sigma = shannon_sigma("mod2", 1 - rows / columns)
    lot = max(columns // 32, 1)
    while lot >= max(columns // 64, 1):
        sigma = brentq(
            lambda trial, now=counts: _residue(degrees, now, rows, trial) - _NEARLY_DECODED,
            0.5 * sigma,
            1.1 * sigma,
            xtol=1e-4,
        )
        before, best = counts, _residue(degrees, counts, rows, sigma)
        for source, target in permutations(range(1, len(degrees)), 2):
            moved = counts.copy()
            # Were every degree even, the rows would sum to zero.
            amount = min(lot, counts[source] - (source == 1) * max(columns // 50, 1))
            moved[[source, target]] += -amount, amount
            if amount > 0 and (residue := _residue(degrees, moved, rows, sigma)) < 0.97 * best:
                counts, best = moved, residue
                if best < _NEARLY_DECODED / 2:
                    break
        if counts is before:
            lot //= 2
    return np.repeat(degrees, counts)[::-1].copy()


def ensemble_of(degrees: np.ndarray, counts: np.ndarray, rows: int) -> Irregular:
    """`counts` columns of each of `degrees`, on `rows` checks whose degrees differ by one at most."""
    low, higher = divmod(int(degrees @ counts), rows)
    variables = dict(zip(degrees.tolist(), counts.tolist(), strict=True))
    return Irregular(variables, {low: rows - higher, low + 1: higher})


def _residue(degrees: np.ndarray, counts: np.ndarray, rows: int, sigma: float) -> float:
    ensemble, channel = ensemble_of(degrees, counts, rows), channel_density("mod2", sigma)
    state = channel[None]
    for _ in range(_ITERATIONS):
        state, _ = ensemble.iterate(state, channel)
    return float(bhattacharyya(state)[0])
