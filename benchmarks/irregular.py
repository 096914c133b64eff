"""Error rates, floors and decoding times of the irregular lattices, as in docs/irregular.md.

Name some of the groups to run only those. All three take about 20 minutes of one core.
"""

import sys
import time

import dprime

SEED = 2026
# Lattice, decoder, VNR in dB, and the most frames.
GROUPS = {
    "waterfall": [
        ("irregular-1000", "spa-layered", 1.0, 10**6),
        ("irregular-1000", "spa-layered", 1.1, 10**6),
        ("irregular-10000", "spa-layered", 0.56, 10**6),
        ("irregular-10000", "spa-layered", 0.58, 10**6),
        ("irregular-1024", "spa-layered", 1.63, 10**8),
        ("qc-irregular-2304", "fixed", 0.95, 10**6),
        ("qc-irregular-2304", "fixed", 1.0, 10**6),
        ("qc-irregular-2304", "fixed", 1.1, 10**6),
    ],
    "osd": [
        ("irregular-1000", "spa-layered", 0.9, 10**6),
        ("irregular-1000", "spa-osd", 0.9, 10**6),
    ],
    "floor": [
        ("irregular-1000", "spa-layered", 1.6, 200_000),
        ("qc-irregular-2304", "fixed", 1.5, 300_000),
        ("irregular-10000", "spa-layered", 0.75, 5_000),
    ],
}


def main(groups: list[str]) -> None:
    if unknown := set(groups) - set(GROUPS):
        sys.exit(f"choose from {', '.join(GROUPS)}, not {', '.join(unknown)}")
    for group in groups or GROUPS:
        for name, decoder, vnr_db, frames in GROUPS[group]:
            lattice = dprime.load(name)
            dprime.simulate(lattice, 0.0, decoder, max_frames=1, jobs=1)  # loads the compiled code
            start = time.process_time()
            (result,) = dprime.simulate(lattice, vnr_db, decoder, max_frames=frames, seed=SEED, jobs=1)
            milliseconds = 1e3 * (time.process_time() - start) / result.frames
            by_level = "/".join(str(result.counts[f"first_wrong_{level}"]) for level in range(3))
            print(
                f"{name:18} {decoder:12} {vnr_db:4.2f} dB  {result.errors:3} in {result.frames:10,}"
                f"  WER {result.wer:.1e}  by level {by_level:9} {milliseconds:.3f} ms a frame",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
