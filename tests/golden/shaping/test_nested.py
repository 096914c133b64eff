from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dprime import DprimeError, Lattice
from dprime.golden.shaping import NestedCode

PAPER = [
    ("hypercube", 472, 8.2993),
    ("e8", 472, 8.2993),
    ("bw16", "280√2", 8.2959),
    ("leech", "168√8", 8.3090),
]
ROOTS = {"hypercube": 1, "pam": 1, "e8": 2, "bw16": 2**0.5, "leech": 8**0.5}


@pytest.mark.parametrize(("shaping", "scale", "rate"), PAPER)
def test_papers_rates_and_power(qc2304, shaping, scale, rate):
    code = NestedCode(qc2304, shaping, scale)
    assert round(code.rate, 4) == rate
    assert rate - 0.01 < code.k / code.n <= code.rate
    one_message = np.repeat(code.random_messages(1, np.random.default_rng(0)), 200, axis=0)
    sent = code.encode(one_message, code.dither(3, 200))
    assert np.mean(sent**2) == pytest.approx(code.power, rel=0.005)
    assert abs(sent.mean()) < 0.005 * code.power**0.5


@pytest.mark.parametrize(
    ("shaping", "scale", "rows"), [("e8", 4, (4,)), ("e8", 8, (7, 6)), ("hypercube", 4, (6, 3))]
)
def test_every_coset_has_exactly_one_message(random_lattice, shaping, scale, rows):
    lattice = random_lattice(8, rows, 5)
    code = NestedCode(lattice, shaping, scale)
    messages = np.array(list(product(*map(range, code.ranges))))
    assert len(messages) == scale**8 >> lattice.log2_volume
    sent = code.encode(messages)
    assert lattice.contains(sent).all()
    basis = np.kron(np.eye(8 // code.shape.dimension), code.shape.basis) * scale / ROOTS[shaping]
    cosets = np.round(sent @ np.linalg.inv(basis), 6) % 1
    assert len(np.unique(cosets, axis=0)) == len(messages)
    assert np.array_equal(code.messages(sent), messages)


@given(
    seed=st.integers(0, 10**6),
    shaping=st.sampled_from(list(ROOTS)),
    steps=st.integers(1, 200),
    rows=st.sampled_from([(20,), (24, 6), (30, 12, 3)]),
)
def test_bits_survive_shaping_and_dither(random_lattice, seed, shaping, steps, rows):
    lattice, rng = random_lattice(48, rows, seed), np.random.default_rng(seed)
    code = NestedCode(lattice, shaping, (steps << len(rows)) * ROOTS[shaping])
    bits = np.vstack([rng.integers(0, 2, (4, code.k)), np.ones(code.k)])
    dither = code.dither(seed, 5)
    points = np.rint(code.encode(code.from_bits(bits), dither) + dither)
    assert lattice.contains(points).all()
    assert np.array_equal(code.to_bits(code.messages(points)), bits)


@pytest.mark.parametrize(
    ("shaping", "scale", "message"),
    [
        ("e8", 12, "not a sublattice of qc-2304; the nearest valid scales are 8 and 16"),
        ("hypercube", 2, "are 4 and 8"),
        ("bw16", 400, "are 280√2 and 284√2"),
        ("leech", "170 * sqrt(8)", "are 168√8 and 172√8"),
        ("e8", "big", "a number such as"),
        ("e8", "nan", "positive, finite"),
        ("e8", -8, "positive, finite"),
        ("e8", 2**20, "past the limit"),
    ],
)
def test_invalid_scales_are_refused(qc2304, shaping, scale, message):
    with pytest.raises(DprimeError, match=message):
        NestedCode(qc2304, shaping, scale)


def test_other_refusals_name_their_cause(qc2304):
    with pytest.raises(DprimeError, match="divisible by 24"):
        NestedCode(Lattice([np.ones((1, 8))]), "leech")
    with pytest.raises(DprimeError, match="but not in 2Zⁿ"):
        NestedCode(Lattice([np.ones((1, 8))]), "e8", 2)
    with pytest.raises(DprimeError, match="position 0 of a message must lie from 0 to 3"):
        NestedCode(qc2304, "hypercube").encode(np.full(2304, 4))


@pytest.mark.parametrize("scale", ["168sqrt8", "336√2", "475.18", 168 * 8**0.5])
def test_spellings_of_a_scale(qc2304, scale):
    assert NestedCode(qc2304, "leech", scale).name == "leech 168√8"


def test_a_frames_dither_does_not_depend_on_its_batch(qc2304):
    code = NestedCode(qc2304, "e8")
    whole = code.dither(7, 5)
    assert np.array_equal(code.dither(7, range(3, 5)), whole[3:])
    assert len(np.unique([*whole, *code.dither(8, 5)])) == 10 * 2304


def test_pam_sends_a_centred_constellation(qc2304):
    code = NestedCode(qc2304, "pam")
    sent = code.encode(code.random_messages(20, np.random.default_rng(0)))
    assert np.unique(sent).tolist() == [-1.5, -0.5, 0.5, 1.5]
    assert (code.name, code.power) == ("4-PAM", 1.25)


def test_mmse_scaling_leaves_the_noise_that_it_reports(qc2304):
    code, rng = NestedCode(qc2304, "leech"), np.random.default_rng(0)
    dither = code.dither(0, 100)
    sent = code.encode(code.random_messages(100, rng), dither)
    equalised, noise = code.equalise(sent + rng.normal(0, 2, sent.shape), 2, dither)
    assert np.std(equalised - sent - dither) == pytest.approx(noise, rel=0.005)
    assert noise < 1.7


@pytest.mark.parametrize("decoder", ["spa", "fixed"])
@pytest.mark.parametrize(("shaping", "scale"), [("pam", 4), ("leech", "168√8"), ("hypercube", 2**15)])
def test_relay_decodes_the_sum_and_a_user_takes_its_own_away(qc2304, shaping, scale, decoder):
    code, rng = NestedCode(qc2304, shaping, scale), np.random.default_rng(0)
    ours, theirs = (code.random_messages(4, rng) for _ in range(2))
    dithers = code.dither(1, 4), code.dither(2, 4)
    heard = code.encode(ours, dithers[0]) + code.encode(theirs, dithers[1]) + rng.normal(0, 0.28, ours.shape)
    decoded = code.decode(heard, 0.28, decoder, dither=sum(dithers), users=2)
    assert not decoded.clipped_samples
    forwarded = code.messages(decoded.points)
    assert np.array_equal(code.messages(code.points(forwarded) - code.points(ours)), theirs)
