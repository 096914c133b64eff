"""The files in stored/ are as users may hold them. They never change: a new format adds files."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_lattices import random_plan

import dprime
from dprime import DprimeError, FixedConfig, LevelConfig

STORED = Path(__file__).parent / "stored"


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
