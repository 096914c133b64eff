"""Frames to replay in the hardware."""

import numpy as np

from dprime.golden.family import AnyLattice
from dprime.golden.files import PathLike


def read_samples(path: PathLike, lattice: AnyLattice) -> np.ndarray:
    return np.load(path)
