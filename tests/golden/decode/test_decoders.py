from dataclasses import replace

import numpy as np
import pytest
from fixed_oracle import decode_frame, decode_level
from hypothesis import given
from hypothesis import strategies as st
from random_lattices import random_lattice

import dprime
from dprime import DprimeError, FixedConfig, LevelConfig
from dprime.golden.channels.mod2 import mod2_llr
from dprime.golden.decode.coset import MIN_SUM_OFFSET, CosetDecoder
from dprime.golden.decode.multistage import decode_words
from dprime.golden.lattices.code import Code


def noisy(lattice, sigma, frames, seed=0):
    rng = np.random.default_rng(seed)
    points = lattice.encode(lattice.random_messages(frames, rng))
    return points, points + rng.normal(0, sigma, points.shape)


def assert_equals_oracle(lattice, config, words, checked):
    decoded = decode_words(lattice, words, config=config)
    for frame in checked:
        point, converged, iterations = decode_frame(lattice, config, words[frame])
        assert decoded.points[frame].tolist() == point.tolist()
        assert decoded.converged[frame].tolist() == converged
        assert decoded.iterations[frame].tolist() == iterations
    return decoded


@pytest.mark.filterwarnings("ignore:.*saturation trap")
@given(
    seed=st.integers(0, 999),
    levels=st.integers(1, 3),
    z=st.sampled_from([1, 3, 8, 11]),
    bits=st.sampled_from(
        [(5, 5, 7), (3, 3, 5), (5, 5, 5), (7, 4, 7), (6, 6, 7), (5, 6, 8), (8, 7, 8), (10, 10, 14)]
    ),
    rule=st.sampled_from(
        [
            (16, 0, "offset"),
            (16, 1, "offset"),
            (13, 0, "offset"),
            (14, 1, "offset"),
            *[(14, 1, "adjusted")] * 2,
        ]
    ),
)
def test_fixed_equals_the_oracle_on_awkward_lattices(seed, levels, z, bits, rule):
    lattice, rng = random_lattice(seed, levels, z), np.random.default_rng(seed)
    names = "channel_bits", "message_bits", "posterior_bits", "normalisation", "offset", "rule"
    level = LevelConfig(
        llr_step=8 / 2 ** bits[0], max_iterations=4, **dict(zip(names, bits + rule, strict=True))
    )
    orders = [tuple(rng.permutation(code.m // z).tolist()) for code in lattice.levels]
    config = FixedConfig(sigma=0.3, levels=[replace(level, layer_order=order) for order in orders])
    _, samples = noisy(lattice, rng.uniform(0.1, 0.4, (75, 1)), 75, seed)
    samples[70] *= 9
    assert_equals_oracle(lattice, config, config.quantise(samples)[0], [0, 33, 50, 70, 74])


@pytest.mark.parametrize("bits", [(5, 5, 7), (5, 5, 6), (6, 6, 8), (8, 7, 8), (7, 7, 9)])
@pytest.mark.parametrize("weights", [(2, 3), (3, 4), (2, 7)])
def test_fixed_equals_the_oracle_for_every_check_degree(bits, weights):
    """Inputs at their limit saturate every posterior that can be, in light columns and heavy ones."""
    rng = np.random.default_rng(0)
    settings = LevelConfig(
        llr_step=1, channel_bits=bits[0], message_bits=bits[1], posterior_bits=bits[2], offset=0
    )
    for k in (6, 20, 50):
        part = np.transpose([rng.permutation(20) < weights[column % 2] for column in range(k)])
        code = Code(np.hstack([part, np.eye(20) + np.eye(20, k=-1)]))
        words = rng.integers(0, 2, (3, code.n))
        llrs = (1 - 2 * words) * rng.choice([settings.channel_limit] * 9 + [-9], words.shape)
        syndromes = words @ code.checks.T % 2
        decoded = CosetDecoder(code, "fixed", config=settings, max_iterations=5).decode(
            llrs, syndromes, posteriors=True
        )
        assert abs(decoded.posteriors).max() <= settings.posterior_limit
        for frame in range(3):
            word, converged, iterations = decode_level(code, settings, llrs[frame], syndromes[frame], 5)
            assert decoded.words[frame].tolist() == word.tolist()
            assert (decoded.converged[frame], decoded.iterations[frame]) == (converged, iterations)


def test_fixed_equals_the_oracle_at_full_size(qc2304):
    config = FixedConfig.default(qc2304)
    words, _ = config.quantise(noisy(qc2304, qc2304.sigma(1.1), 100)[1])
    decoded = assert_equals_oracle(qc2304, config, words, range(60, 66))
    assert set(decoded.converged[60:66, 0]) == {True, False}


def plain_posteriors(matrix, llrs, syndrome, decoder, iterations):
    posterior, messages = llrs.copy(), np.zeros(matrix.shape)
    for _ in range(iterations):
        seen = posterior.copy() if decoder == "spa" else posterior
        for row, checked in enumerate(matrix):
            columns = np.flatnonzero(checked)
            incoming = seen[columns] - messages[row, columns]
            for index, column in enumerate(columns):
                others = np.delete(incoming, index)
                if decoder == "min-sum":
                    new = np.sign(others).prod() * max(abs(others).min() - MIN_SUM_OFFSET, 0)
                elif decoder == "min-sum-adjusted":
                    a, b = np.sort(np.r_[abs(others), np.inf])[:2]
                    new = np.sign(others).prod() * 2 * np.arctanh(np.tanh(np.r_[a, b, b + 0.5] / 2).prod())
                else:
                    new = 2 * np.arctanh(np.tanh(others / 2).prod())
                new *= (-1) ** syndrome[row]
                posterior[column] += new - messages[row, column]
                messages[row, column] = new
    return posterior


@pytest.mark.parametrize("decoder", ["spa", "spa-layered", "min-sum", "min-sum-adjusted"])
def test_floating_point_decoders_equal_plain_loops(decoder):
    rng = np.random.default_rng(1)
    matrix = np.array([rng.permutation(30) < degree for degree in (2, 3, 5, 5, 8, 13, 25)]).astype(int)
    matrix = np.vstack([matrix, matrix[1] ^ matrix[2], 0 * matrix[0]])
    llrs, syndromes = rng.normal(2, 4, (40, 30)), rng.integers(0, 2, (40, len(matrix)))
    coset = CosetDecoder(matrix, decoder, max_iterations=3, early_stop=False)
    expected = [plain_posteriors(matrix, *frame, decoder, 3) for frame in zip(llrs, syndromes, strict=True)]
    np.testing.assert_allclose(coset.decode(llrs, syndromes, posteriors=True).posteriors, expected, atol=2e-4)


def test_sum_product_keeps_its_precision_where_tanh_is_one():
    decoded = CosetDecoder([[1, 1, 1]], "spa", max_iterations=1).decode([40, 41, 0], posteriors=True)
    assert decoded.posteriors[0, 2] == pytest.approx(40 - np.log1p(np.exp(-1)), abs=1e-4)


@pytest.mark.parametrize("decoder", ["spa", "spa-layered", "min-sum", "fixed"])
def test_all_levels_are_decoded_and_frames_do_not_affect_each_other(decoder):
    lattice = dprime.load("qc-3level")
    sigma = lattice.sigma(1.5)
    points, samples = noisy(lattice, sigma, 70)
    decoded = lattice.decode(samples - 8, sigma, decoder)
    right, converged = (decoded.points == points - 8).all(axis=1), decoded.converged.all(axis=1)
    assert 30 < right.sum() < 70
    assert lattice.contains(decoded.points[converged]).all()
    backwards = lattice.decode(samples[::-1] - 8, sigma, decoder)
    assert np.array_equal(backwards.points[::-1], decoded.points)
    assert np.array_equal(backwards.iterations[::-1], decoded.iterations)


def test_the_first_level_gets_the_exact_llrs(qc2304):
    sigma = qc2304.sigma(1.2)
    _, samples = noisy(qc2304, sigma, 48)
    alone = CosetDecoder(qc2304.levels[0]).decode(mod2_llr(samples, sigma))
    assert np.mean(qc2304.decode(samples, sigma).iterations[:, 0] == alone.iterations) > 0.9


@pytest.mark.parametrize("sigma", [1e-200, 0.01, 1e6])
def test_far_points_and_extreme_sigmas_decode(qc2304, sigma):
    points, samples = noisy(qc2304, 0.05, 2)
    assert np.array_equal(qc2304.decode(samples + 2**29, sigma).points, points + 2**29)


def test_samples_out_of_range_are_counted_and_saturated(qc2304):
    samples = np.zeros(qc2304.n)
    samples[:3] = 1000, -1000, -8
    decoded = qc2304.decode(samples, 0.3, "fixed")
    assert decoded.clipped_samples == 2
    assert decoded.points[0, :4].tolist() == [8, -8, -8, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda lattice: lattice.decode(np.zeros(5), 0.3), "shape"),
        (lambda lattice: lattice.decode(np.full(2304, np.nan), 0.3), "NaN"),
        (lambda lattice: lattice.decode(np.zeros(2304), 0), "sigma"),
        (lambda lattice: lattice.decode(np.zeros(2304), 0.3, "bp"), "unknown decoder"),
        (lambda lattice: lattice.decode(np.zeros(2304), 0.3, max_iterations=0), "number of iterations"),
        (lambda lattice: lattice.decode(np.zeros(2304), 0.3, "fixed", max_iterations=256), "iteration limit"),
        (lambda lattice: decode_words(lattice, np.full(2304, 512)), "-512 to 511"),
        (lambda _: CosetDecoder([[1, 1]], "fixed"), "LevelConfig"),
        (lambda _: CosetDecoder([[1, 0.5]]), "whole numbers"),
        (lambda _: CosetDecoder([[1, 1]]).decode([[1, 1]], [[0], [1]]), "2 syndromes"),
    ],
)
def test_bad_input_is_named(qc2304, call, message):
    with pytest.raises(DprimeError, match=message):
        call(qc2304)
