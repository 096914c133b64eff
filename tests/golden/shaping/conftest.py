import numpy as np
import pytest

from dprime import DprimeError, Lattice


def _random_lattice(n, rows, seed):
    """Each level combines the rows below it and adds multiples of 2^level, so that entries exceed 1."""
    rng = np.random.default_rng(seed)
    while True:
        matrices = [rng.random((rows[0], n)) < 0.4]
        for level, m in enumerate(rows[1:], 1):
            combined = rng.integers(0, 2, (m, len(matrices[-1]))) @ matrices[-1]
            matrices.append(combined + (rng.integers(0, 2, (m, n)) << level))
        try:
            return Lattice(matrices)
        except DprimeError:  # not of full rank
            continue


@pytest.fixture(scope="session")
def random_lattice():
    return _random_lattice
