"""The files in c7b0741*/ are as users may hold them. They never change: a new format adds files."""

import json
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_lattices import random_plan

import dprime
from dprime import DprimeError, FixedConfig, LevelConfig
from dprime.fpga import program
from dprime.golden.channels.awgn import lattice_link
from dprime.golden.decode.coset import CosetDecoder
from dprime.golden.decode.multistage import decode_words
from dprime.hw.export.folder import read_plan
from dprime.sim.wer.failures import load_frames

STORED = Path(__file__).parent / "c7b0741"
MORE = STORED.with_name("c7b0741-more")


def test_a_format_1_lattice_opens_whole():
    lattice = dprime.load(STORED / "lattice-1.json")
    assert lattice.levels[0].matrix.toarray().tolist()[:2] == [
        [0, 1, 1, 0, 1, 0, 0, 0],
        [1, 0, 0, 1, 0, 1, 0, 0],
    ]
    assert lattice.levels[1].matrix.toarray().tolist()[0] == [0, 1, 3, 0, 1, 0, 0, 0]
    assert lattice.levels[1].parity_columns.tolist() == [2, 3]
    assert (lattice.name, lattice.origin, lattice.digest) == (
        "stored",
        {"description": "A sample"},
        "89437e98f3f853b4",
    )


def test_a_format_1_configuration_opens_whole():
    config = FixedConfig.load(STORED / "config-1.json")
    assert (config.sigma, config.sample_bits, config.fraction_bits, config.digest) == (
        0.3,
        12,
        5,
        "2c74c5962400ebb2",
    )
    assert config.levels == (
        LevelConfig(llr_step=0.25, channel_bits=4, message_bits=6, posterior_bits=9, normalisation=14, offset=2,
                    max_iterations=30, layer_order=(1, 0)),
    )  # fmt: skip


@given(st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([1, 5, 6]))
def test_lattices_and_configurations_survive_a_round_trip(tmp_path_factory, seed, levels, z):
    plan, path = random_plan(seed, levels, z), tmp_path_factory.mktemp("files") / "file.json"
    dprime.save(plan.lattice, path)
    for code, original in zip(dprime.load(path).levels, plan.lattice.levels, strict=True):
        assert (code.matrix != original.matrix).nnz == 0
        assert np.array_equal(code.parity_columns, original.parity_columns)
    plan.config.save(path)
    assert FixedConfig.load(path) == plan.config


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_lattice_file_saved_on_windows_is_the_same(tmp_path, encoding):
    path = tmp_path / "copy.json"
    path.write_text((STORED / "lattice-1.json").read_text(), encoding=encoding, newline="\r\n")
    assert dprime.load(path) == dprime.load(STORED / "lattice-1.json")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 99}, "format 99.*upgrade"),
        ({"kind": "other"}, "not a lattice file"),
        ({"n": 10**12}, "n must be"),
        ({"levels": [{"rows": ["9:0"]}]}, "'9:0' is not column:shift"),
        ({"levels": [{}]}, "'rows' is missing"),
        ({"levels": 3}, "wrong form"),
    ],
)
def test_a_damaged_lattice_file_is_refused(tmp_path, change, message):
    path = tmp_path / "damaged.json"
    path.write_text(json.dumps(json.loads((STORED / "lattice-1.json").read_text()) | change))
    with pytest.raises(DprimeError, match=message):
        dprime.load(path)


def test_an_unknown_name_gets_the_nearest_one():
    with pytest.raises(DprimeError, match="did you mean qc-2304"):
        dprime.load("qc2304")


@pytest.mark.parametrize(
    ("family", "digest"),
    [("d-prime", "fc6ca9e89e54834f"), ("lda", "5c960452fcfb057c"), ("coupled", "0aa1896f1d3c4394")],
)
def test_a_lattice_of_each_family_opens_whole(family, digest):
    lattice = dprime.load(STORED / f"{family}.json")
    assert (lattice.family, lattice.digest) == (family, digest)


@pytest.fixture(scope="module")
def lattice():
    return dprime.load(STORED / "d-prime.json")


@pytest.fixture(scope="module")
def config():
    return FixedConfig.load(STORED / "config.json")


def test_a_stored_configuration_gives_the_stored_bits(lattice, config):
    stored = np.load(STORED / "decoded.npz")
    decoded = decode_words(lattice, stored["words"], config=config)
    for field in ("points", "converged", "iterations"):
        assert np.array_equal(getattr(decoded, field), stored[field])


@pytest.mark.parametrize(("name", "vnr_db"), [("qc-3level", 1.6), ("original-1024", 2.0)])
def test_llrs_in_the_released_units_decode_as_well_under_a_changed_default(name, vnr_db):
    """A design that drives a `levelN` core has the old default's step built in."""
    lattice, old = dprime.load(name), FixedConfig.load(MORE / f"default-{name}.json")
    new = FixedConfig.default(lattice)
    assert new.levels[0].llr_step != old.levels[0].llr_step
    points, samples = lattice_link(lattice).transmit(vnr_db, 0, range(500))
    for level, code in enumerate(lattice.levels):
        assert new.levels[level].channel_bits == old.levels[level].channel_bits
        table = old.llr_table(level)
        llrs = table[(old.quantise(samples)[0] - (points % 2**level << old.fraction_bits)) % len(table)]
        decoded = (
            CosetDecoder(code, config=each.levels[level]).decode(llrs, lattice.syndromes(points, level))
            for each in (old, new)
        )
        before, now = ((each.words != points >> level & 1).any(axis=1).sum() for each in decoded)
        assert now <= before + 1 and (level or before > 5)


def test_stored_results_resume_where_they_stopped(lattice, config, tmp_path):
    path = Path(shutil.copy(STORED / "results.csv", tmp_path))
    before = path.read_text()
    run = partial(
        dprime.simulate, lattice, [2, 2.5], ["spa", "fixed"], config=config, max_errors=10**5, seed=3
    )
    assert [result.errors for result in run(max_frames=512, output=path)] == [34, 3, 36, 3]
    assert path.read_text() == before
    resumed, fresh = run(max_frames=700, output=path), run(max_frames=700)
    assert [result.failed_frames for result in resumed] == [result.failed_frames for result in fresh]
    assert [result.frames for result in dprime.read_results(path)] == [700] * 4


def test_saved_failures_open_and_fail_again(lattice, config):
    saved = load_frames(STORED / "failures.npz", lattice)
    assert saved.frames.tolist() == [9, 12, 56, 67, 68]
    decoded = lattice.decode(saved.samples, saved.sigma, "fixed", config=config)
    assert (decoded.points != saved.points).any(axis=1).all()


def test_a_stored_manifest_gives_its_plan(lattice, config):
    plan, files = read_plan(lattice, STORED)
    assert (plan.config, plan.lanes[0], plan.samples_per_beat) == (config, 4, 1)
    assert list(files) == ["encoder", "syndrome", "decoder"]


@pytest.mark.parametrize("name", ["default-limit.csv", "given-limit.csv"])
@pytest.mark.parametrize("limit", [None, 200])
def test_results_resume_whether_their_usual_limit_was_given_or_not(tmp_path, name, limit):
    path = Path(shutil.copy(MORE / name, tmp_path))
    before = path.read_text()
    run = partial(dprime.simulate, dprime.load(STORED / "lda.json"), 2, max_iterations=limit, output=path)
    assert run(max_frames=64)[0].errors == 2 and path.read_text() == before
    run(max_frames=80)
    assert [result.frames for result in dprime.read_results(path)] == [80]


def test_a_stored_build_report_programs_its_board(tmp_path, monkeypatch):
    """The report is of a Vivado project, whose bitstream comes later and so has no checksum."""
    shutil.copy(MORE / "report.json", tmp_path)
    (tmp_path / "top.bit").write_bytes(b"from Vivado")
    loader = tmp_path / "openFPGALoader"
    loader.write_text(f'#!/bin/sh\necho "$@" > {tmp_path}/arguments\n')
    loader.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert program(tmp_path) == tmp_path / "top.bit"
    assert (tmp_path / "arguments").read_text().split() == ["--board", "arty_a7_100t", f"{tmp_path}/top.bit"]
