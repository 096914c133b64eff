import json
from dataclasses import replace

import numpy as np
import pytest

import dprime
from dprime import DprimeError, FixedConfig, LevelConfig
from dprime.golden.channels.awgn import lattice_link
from dprime.golden.channels.bpsk import BpskLink
from dprime.golden.decode.coset import CosetDecoder
from dprime.golden.decode.defaults import working_vnr_db
from dprime.golden.design import design_peg
from dprime.golden.lattices.code import Code


@pytest.mark.parametrize(
    ("name", "sigma", "steps"), [("qc-2304", 0.3086, (0.5, 1)), ("qc-irregular-2304", 0.3176, (0.49, 0.96))]
)
def test_the_sound_released_defaults_stay(name, sigma, steps):
    noisy = LevelConfig(llr_step=steps[0], message_bits=6, posterior_bits=8, max_iterations=100)
    clean = LevelConfig(llr_step=steps[1], normalisation=14, offset=0, max_iterations=30)
    assert FixedConfig.default(dprime.load(name)) == FixedConfig(sigma=sigma, levels=(noisy, clean))


@pytest.mark.parametrize(
    ("name", "measured"), [("qc-2304", 1.3), ("irregular-10000", 0.5), ("qc-small", 2.3)]
)
def test_the_working_point_is_near_the_measured_one(name, measured):
    assert working_vnr_db(dprime.load(name)) == pytest.approx(measured, abs=0.45)


def test_a_low_rate_gets_a_fine_step_and_a_coarse_one_is_warned_of():
    lattice = design_peg(400, (340, 110), seed=0)
    config = FixedConfig.default(lattice)
    coarse = replace(config, levels=(replace(config.levels[0], llr_step=0.45), config.levels[1]))
    with pytest.warns(UserWarning, match="level 0 may lose much.*lower llr_step"):
        links = [lattice_link(lattice, config=each, level=0) for each in (config, coarse)]
    own, other = (
        np.count_nonzero(link.run(working_vnr_db(lattice) + 0.9, 0, range(3000)).symbol_errors)
        for link in links
    )
    assert 0 < 1.3 * own < other


def test_heavy_columns_get_longer_posteriors_and_short_ones_are_warned_of():
    code = Code(np.c_[np.ones((20, 1)), np.eye(20, 19), np.eye(20)].astype(int))
    link = BpskLink(code, "fixed")
    assert link._decoder.config.posterior_bits == 11
    with pytest.warns(UserWarning, match="heaviest columns.*use 11 posterior bits"):
        BpskLink(code, config=replace(link._decoder.config, posterior_bits=9))


@pytest.mark.parametrize(
    ("change", "message"),
    [({"channel_bits": 3}, "clips LLRs"), ({"message_bits": 4}, "clips messages"), ({"offset": 3}, "coarse")],
)
def test_each_doubt_is_named(qc2304, change, message):
    config = FixedConfig.default(qc2304)
    with pytest.warns(UserWarning, match=message):
        FixedConfig.for_lattice(
            qc2304, replace(config, levels=(replace(config.levels[0], **change), config.levels[1]))
        )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["qc-3level", "original-1024", "irregular-1000", "qc-small"])
@pytest.mark.parametrize("rule", ["offset", "adjusted"])
def test_no_default_is_warned_of(name, rule):
    lattice = dprime.load(name)
    assert FixedConfig.for_lattice(lattice, FixedConfig.default(lattice, rule)).levels[0].rule == rule


def test_very_heavy_columns_get_the_adjusted_rule_and_the_other_is_warned_of():
    lattice = dprime.load("irregular-10000")
    assert [level.rule for level in FixedConfig.default(lattice).levels] == ["adjusted"] * 2
    with pytest.warns(UserWarning, match="use adjusted"):
        FixedConfig.for_lattice(lattice, FixedConfig.default(lattice, "offset"))


def test_a_lattice_designed_for_a_low_rate_gets_a_ninth_posterior_bit():
    deep = dprime.load("qc-deep-2304")
    plain = dprime.Lattice([code.matrix for code in deep.levels], z=deep.z, origin={"target_wer": "low"})
    bits = [
        [level.posterior_bits for level in FixedConfig.for_lattice(each, None).levels]
        for each in (deep, plain)
    ]
    assert bits == [[9, 7], [8, 7]]


def test_only_the_adjusted_rule_needs_format_2(qc2304, tmp_path):
    for rule, version in (("offset", 1), ("adjusted", 2)):
        config = FixedConfig.default(qc2304, rule)
        config.save(tmp_path / "c.json")
        stored = json.loads((tmp_path / "c.json").read_text())
        assert (stored["format"], "rule" in stored["levels"][0]) == (version, version == 2)
        assert FixedConfig.load(tmp_path / "c.json") == config
    with pytest.raises(DprimeError, match="offset or adjusted"):
        FixedConfig.default(qc2304, "exact")


def test_the_adjusted_rule_ignores_the_order_of_edges_and_treats_ties_alike():
    """With m1 = m2 = 6 and m3 = 9, both least inputs get 6 − 2, and the others 6 − 3."""
    config = LevelConfig(llr_step=0.32, rule="adjusted", max_iterations=1)
    assert config.adjustments == ((4, 1), (2, 3), (1, 5))
    llrs = np.random.default_rng(0).permuted([[6, 6, 9, 12, 15]] * 30, axis=1)
    sent = CosetDecoder([[1] * 5], config=config).decode(llrs, posteriors=True).posteriors - llrs
    assert np.array_equal(sent, np.where(llrs == 6, 4, 3))


def test_the_adjusted_rule_leaves_the_second_least_input_out_of_its_own_answer():
    """The 5 hears (6, 14) and the 6 hears (5, 14), too far apart for a correction. The rest hear (5, 6)."""
    config, llrs = LevelConfig(llr_step=0.35, rule="adjusted", max_iterations=1), [15, 6, 14, 5, 15]
    sent = CosetDecoder([[1] * 5], config=config).decode(llrs, posteriors=True).posteriors - llrs
    assert sent.tolist() == [[3, 5, 3, 6, 3]]
