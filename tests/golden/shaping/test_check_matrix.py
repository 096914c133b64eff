from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import dprime
from dprime import DprimeError
from dprime.golden.shaping import CheckMatrix


@given(seed=st.integers(0, 10**6), rows=st.sampled_from([(3,), (3, 1), (4, 2), (3, 3), (4, 2, 1), (5, 2)]))
def test_check_matrix_accepts_exactly_the_points_of_the_congruences(random_lattice, seed, rows):
    lattice = random_lattice(5, rows, seed)
    view = CheckMatrix(lattice)
    assert abs(np.linalg.det(view.unimodular.toarray())) == pytest.approx(1)
    period = np.array(list(product(range(1 << len(rows)), repeat=5))) - 1
    checks = view.matrix @ period.T
    assert np.array_equal((checks == np.rint(checks)).all(axis=0), lattice.contains(period))


@given(seed=st.integers(0, 10**6))
def test_methods_agree_and_invert_on_four_levels(random_lattice, seed):
    lattice, rng = random_lattice(20, (12, 7, 3, 1), seed), np.random.default_rng(seed)
    view = CheckMatrix(lattice)
    messages, uncoded = lattice.random_messages(4, rng), rng.integers(-3, 4, (4, 20))
    points, integers = view.encode_bits(messages, uncoded), view.integers_from_bits(messages, uncoded)
    assert lattice.contains(points).all()
    assert np.array_equal(view.encode_integers(integers), points)
    assert np.array_equal(view.matrix @ points.T, integers.T)
    assert all(map(np.array_equal, view.bits(points), (messages, uncoded)))


@pytest.mark.parametrize("name", ["qc-2304", "peg-2048"])
def test_full_size_check_matrix_gives_the_whole_lattice_and_no_more(name):
    lattice, rng = dprime.load(name), np.random.default_rng(0)
    view = CheckMatrix(lattice)
    triangle = view.unimodular[:, view.order]
    assert not sparse.triu(triangle, 1).count_nonzero() and (triangle.diagonal() == 1).all()
    assert np.log2(view.divisors).sum() == lattice.log2_volume
    assert view.gap < lattice.n / 6
    assert lattice.contains(view.encode_integers(rng.integers(-9, 10, (20, lattice.n)))).all()
    others = lattice.encode(lattice.random_messages(20, rng)) + 4 * rng.integers(-9, 10, (20, lattice.n))
    assert np.array_equal(view.encode_integers(view.integers(others)), others)


def test_reencoding_decoder_matches_the_coset_decoder(qc2304):
    view, rng, sigma = CheckMatrix(qc2304), np.random.default_rng(2), qc2304.sigma(1.1)
    messages = qc2304.random_messages(48, rng)
    points = view.encode_bits(messages, rng.integers(-2, 3, (48, 2304)))
    samples = points + rng.normal(0, sigma, points.shape)
    decoded = view.decode(samples, sigma)
    right = (decoded.points == points).all(axis=1)
    assert 30 <= right.sum() < 48
    by_cosets = qc2304.decode(samples, sigma)
    converged = by_cosets.converged.all(axis=1)
    assert np.array_equal(decoded.converged.all(axis=1), converged)
    assert np.array_equal(decoded.points[converged], by_cosets.points[converged])
    assert qc2304.contains(decoded.points).all()
    assert np.array_equal(view.bits(decoded.points)[0][right], messages[right])


def test_bad_input_is_refused(qc2304):
    view = CheckMatrix(qc2304)
    with pytest.raises(DprimeError, match="not a point of qc-2304"):
        view.integers(np.eye(1, 2304))
    with pytest.raises(DprimeError, match="exceeds"):
        view.encode_integers(np.full(2304, 2**30))
    with pytest.raises(DprimeError, match="1 messages but 2 rows"):
        view.encode_bits(np.zeros(qc2304.k), np.zeros((2, 2304)))
