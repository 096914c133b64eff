"""Error rates, floors and decoding times of the irregular lattices: the tables and the plot of docs/irregular.md.

Usage: python benchmarks/irregular.py FOLDER. It takes about 25 minutes of one core. Counts gather in
FOLDER/irregular.csv, so a second run resumes.
"""

import sys
import time
from pathlib import Path

import dprime
from dprime.cli.common import table

SEED = 2026
TIMED_SYMBOLS = 8_000_000
# Lattice, decoder, VNRs in dB, and the most frames for a point that stays short of 100 errors.
RUNS = [
    ("irregular-10000", "spa-layered", [0.4, 0.45, 0.5, 0.58], 10**6),
    ("irregular-10000", "spa-layered", [0.7], 50_000),
    ("qc-irregular-2304", "fixed", [0.7, 0.8, 0.95, 1.1, 1.3, 1.5], 10**7),
    ("irregular-1000", "spa-layered", [0.7, 0.9, 1.0, 1.1, 1.3, 1.6], 10**7),
    ("irregular-1000", "spa-osd", [0.7, 0.9, 0.95, 1.0], 10**6),
    ("irregular-1024", "spa-layered", [0.8, 1.0, 1.2, 1.4, 1.63], 10**8),
    ("irregular-1024", "spa-layered", [2.0], 10**7),
]


def milliseconds_a_frame(lattice: dprime.Lattice, decoder: str, vnr_db: float) -> float:
    frames = TIMED_SYMBOLS // lattice.n
    dprime.simulate(lattice, vnr_db, decoder, max_frames=1, jobs=1)  # loads the compiled code
    started = time.process_time()
    dprime.simulate(lattice, vnr_db, decoder, max_errors=frames, max_frames=frames, jobs=1)
    return 1e3 * (time.process_time() - started) / frames


def main(folder: Path) -> None:
    results, rows = [], []
    for name, decoder, points, frames in RUNS:
        lattice = dprime.load(name)
        options = {"max_frames": frames, "seed": SEED, "jobs": 1, "output": folder / "irregular.csv"}
        for result in dprime.simulate(lattice, points, decoder, progress=True, **options):
            results.append(result)
            counts = f"{result.errors} / {result.frames:,}"
            by_level = ", ".join(map(str, result.summary()["errors_by_level"]))
            milliseconds = milliseconds_a_frame(lattice, decoder, result.point_db)
            rows.append(
                [name, decoder, result.point_db, counts, f"{result.wer:.1e}", by_level, f"{milliseconds:.3f}"]
            )
    print(table(["lattice", "decoder", "VNR dB", "errors / frames", "WER", "by level", "ms a frame"], rows))
    dprime.plot_results(results, folder / "irregular.png", bounds=False)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out"))
