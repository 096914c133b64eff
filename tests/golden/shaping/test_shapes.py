import numpy as np
import pytest

from dprime import DprimeError
from dprime.golden.shaping import shape

NAMES = ["hypercube", "e8", "bw16", "leech"]


def distances_within(basis, target, radius_squared):
    """Fincke and Pohst's enumeration: the squared distance of every lattice point in a ball."""
    rest, used = np.array([target], np.float64), np.zeros(1)
    for i, row in enumerate(basis):
        room = np.sqrt(np.maximum(radius_squared + 1e-9 - used, 0))
        lowest = np.ceil((rest[:, 0] - room) / row[i])
        counts = (np.floor((rest[:, 0] + room) / row[i]) - lowest + 1).astype(int)
        parent = np.repeat(np.arange(len(rest)), counts)
        factors = lowest[parent] + np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]
        rest = rest[parent] - np.outer(factors, row[i:])
        used, rest = used[parent] + rest[:, 0] ** 2, rest[:, 1:]
    return used


@pytest.mark.parametrize(
    ("name", "log2_volume", "norm", "kissing_number"),
    [("e8", 8, 8, 240), ("bw16", 12, 8, 4320), ("leech", 36, 32, 196560)],
)
def test_bases_have_the_published_volume_and_kissing_number(name, log2_volume, norm, kissing_number):
    basis = shape(name).basis
    assert np.linalg.slogdet(basis)[1] / np.log(2) == pytest.approx(log2_volume)
    norms, counts = np.unique(distances_within(basis, np.zeros(len(basis)), norm), return_counts=True)
    assert (norms.tolist(), counts.tolist()) == ([0, norm], [1, kissing_number])


@pytest.mark.parametrize("name", NAMES)
def test_enumeration_finds_no_nearer_point(name):
    lattice, rng = shape(name), np.random.default_rng(1)
    anywhere = rng.uniform(-50, 50, (150, lattice.dimension))
    with_ties = rng.integers(-8, 9, (60, lattice.dimension)) / rng.integers(1, 3, (60, 1))
    targets = np.vstack([anywhere, with_ties])
    points = lattice.nearest(targets)
    coefficients = np.linalg.solve(lattice.basis.T, points.T)
    assert np.allclose(coefficients, np.rint(coefficients), rtol=0, atol=1e-6)
    assert np.abs(targets - points).max() <= lattice.reach
    for target, point in zip(targets, points, strict=True):
        distance = np.sum((target - point) ** 2)
        assert distances_within(lattice.basis, target, distance).min() == pytest.approx(distance)


@pytest.mark.parametrize(("name", "gain_db"), list(zip(NAMES, [0, 0.65, 0.86, 1.03], strict=True)))
def test_measured_gain_is_the_papers(name, gain_db):
    measured = shape(name).measure_gain_db(1_000_000 // shape(name).dimension)
    assert measured == pytest.approx(gain_db, abs=0.015)
    assert measured == pytest.approx(-10 * np.log10(12 * shape(name).second_moment), abs=0.012)


def test_bad_input_is_refused():
    with pytest.raises(DprimeError, match="hypercube, e8, bw16 or leech"):
        shape("d4")
    with pytest.raises(DprimeError, match="NaN"):
        shape("leech").nearest(np.full(24, np.nan))
