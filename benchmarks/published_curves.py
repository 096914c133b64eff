"""Redraw docs/figures/peg.png: the catalogue's PEG lattices under the decoder of their paper.

The counts are kept, so a second run only adds what is missing. The first takes about three minutes of CPU.
"""

import argparse
from pathlib import Path

from dprime.cli import main

# Lattice, VNRs in dB, and the most frames for a point that stays short of 100 errors.
RUNS = [
    ("peg-10000", "0.6,0.7,0.8,0.884", 4400),
    ("peg-1000", "0.6,0.8,1,1.2,1.356", 20_000),
    ("original-1024", "1.25,1.5,1.75,2,2.25", 20_000),
    ("peg-1024", "1,1.25,1.5,1.7", 20_000),
    ("peg-1024", "2.29", 1_600_000),
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", default="docs/figures/peg.png")
    parser.add_argument("--counts", type=Path, default=Path("out/peg"), help="the folder for the counts")
    parser.add_argument("--jobs", default="1")
    args = parser.parse_args()
    files = [str(args.counts / f"{index}-{run[0]}.csv") for index, run in enumerate(RUNS)]
    for (name, points, frames), file in zip(RUNS, files, strict=True):
        print(name, flush=True)
        options = ["--decoder", "spa", "--max-frames", str(frames), "--jobs", args.jobs, "-o", file]
        if status := main(["wer", name, "--vnr", points, *options]):
            raise SystemExit(status)
    raise SystemExit(main(["plot", *files, "--no-bounds", "-o", args.output]))
