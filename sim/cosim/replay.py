"""Frames to replay in the hardware."""

import numpy as np

from dprime.golden.family import AnyLattice
from dprime.golden.files import PathLike
from dprime.sim.arrays import read_array, read_arrays
from dprime.sim.failures import load_frames


def read_samples(path: PathLike, lattice: AnyLattice) -> np.ndarray:
    """Received reals, from the failing frames that `wer` saved for this lattice or from any array file."""
    return (
        load_frames(path, lattice).samples if "lattice" in read_arrays(path) else read_array(path, "samples")
    )
