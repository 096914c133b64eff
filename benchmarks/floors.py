"""Predicted and counted error rates of qc-deep-2304: the table and the plot of docs/floors.md.

Usage: python benchmarks/floors.py FOLDER. It takes about 22 minutes of one core. Counts gather in FOLDER/wer.csv,
so a second run resumes.
"""

import sys
from pathlib import Path

import dprime

SEED = 2027
PREDICTED = [1.3, 1.45, 1.6, 1.9, 2.2, 2.5]
COUNTED = ([1.0, 1.15, 1.3], 10**6), ([1.45], 2 * 10**7), ([1.6], 3 * 10**7)


def main(folder: Path) -> None:
    lattice, options = (
        dprime.load("qc-deep-2304"),
        {"max_errors": 50, "seed": SEED, "output": folder / "wer.csv"},
    )
    curves = dprime.predict_floor(lattice, PREDICTED, "fixed")
    for points, frames in COUNTED:
        curves += dprime.simulate(lattice, points, "fixed", max_frames=frames, **options)
    for each in curves:
        summary = each.summary()
        print(
            {
                key: summary[key]
                for key in ("vnr_db", "wer", "wer_interval", "wer_by_level", "errors", "frames")
                if key in summary
            }
        )
    dprime.plot_results(curves, folder / "deep.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
