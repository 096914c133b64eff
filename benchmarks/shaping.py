"""Frames per second of the whole shaped link on one core, and how rectangular encoding grows with n."""

import time

import numpy as np
from scipy import sparse

import dprime
from dprime.cli.common import table
from dprime.golden.shaping import NestedCode, ShapedLink

FRAMES = 4000
# Each Eb/N0 is near a WER of 10⁻³.
CODES = [("hypercube", 472, 40.8), ("e8", 472, 40.1), ("bw16", "280√2", 39.9), ("leech", "168√8", 39.8)]


def cpu_seconds(work, *arguments):
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started


def link_speeds(lattice):
    plain = {}
    for shaping, scale, ebn0_db in CODES:
        code, cells = NestedCode(lattice, shaping, scale), []
        for decoder in ("spa", "fixed"):
            link = ShapedLink(code, decoder)
            link.run(ebn0_db, 0, range(8))  # loads the kernels
            speed = FRAMES / cpu_seconds(link.run, ebn0_db, 0, range(FRAMES))
            cells.append(f"{speed:,.0f} ({speed / plain.setdefault(decoder, speed):.2f})")
        targets = np.random.default_rng(0).uniform(0, 8, (50_000, code.shape.dimension))
        yield code.name, *cells, f"{cpu_seconds(code.shape.nearest, targets) / len(targets) * 1e6:.3f}"


def round_trip_seconds(lattice, copies):
    """For a direct sum of copies of `lattice`, with as many symbols whatever its length."""
    matrices = [sparse.block_diag([code.matrix] * copies) for code in lattice.levels]
    code = NestedCode(dprime.Lattice(matrices, z=lattice.z), "leech", "168√8")
    messages = code.random_messages(640 // copies, np.random.default_rng(0))
    return min(cpu_seconds(lambda: code.messages(code.encode(messages))) for _ in range(3))


if __name__ == "__main__":
    qc = dprime.load("qc-2304")
    header = "shaping", "spa frames/s (÷ hypercube)", "fixed frames/s (÷ hypercube)", "µs per nearest point"
    print(table(header, list(link_speeds(qc))))
    growth = round_trip_seconds(qc, 10) / round_trip_seconds(qc, 1)
    print(f"Encoding and its inverse, time per symbol at n = 23,040 over that at 2,304: {growth:.2f}")
