"""Bits as masks, against NumPy's plain ways."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dprime.golden._support.pages import work_space
from dprime.golden.gf2 import bitplanes, masks


@given(st.integers(0, 1300), st.integers(1, 40), st.integers(0, 99))
def test_planes_and_masks_hold_the_same_bits(frames, positions, seed):
    levels = np.random.default_rng(seed).integers(0, 2, (2, frames, positions), dtype=np.uint8)
    planes, packed = (np.stack([pack(bits) for bits in levels]) for pack in (bitplanes.pack, masks.pack))
    assert np.array_equal(masks.from_planes(planes), packed)
    assert np.array_equal(masks.to_planes(packed), planes)
    for piece, groups in masks.pieces(frames):
        assert np.array_equal(packed[1, groups], masks.pack(levels[1, piece]))
    assert sum(len(range(frames)[piece]) for piece, _ in masks.pieces(frames)) == frames


@given(st.integers(1, 200), st.integers(1, 40), st.integers(0, 99))
def test_differing_frames_are_found(frames, positions, seed):
    rng = np.random.default_rng(seed)
    left = rng.integers(0, 2, (frames, positions), dtype=np.uint8)
    right = left ^ (rng.random(left.shape) < 0.5 / positions)
    found = masks.differing(masks.pack(left), masks.pack(right), frames)
    assert np.array_equal(found, (left != right).any(axis=1))


@pytest.mark.parametrize("huge", [False, True])
def test_work_space_is_clear_aligned_and_writable(huge):
    space = work_space(1_000_003, np.int16, huge=huge)
    assert space.shape == (1_000_003,) and space.ctypes.data % 64 == 0 and not space.any()
    space[-1] = 7
    assert space.sum() == 7
