"""What the default fixed-point decoder loses against layered sum-product, at the same iteration limit.

`python benchmarks/fixed_point.py` runs every part, in about ten minutes of one core; or name some of
`shipped`, `designs` and `rules`.
"""

import math
import sys
from collections.abc import Iterator

import dprime
from dprime.golden.channels.awgn import lattice_link
from dprime.golden.design import design_peg, design_qc
from dprime.golden.lattices.storage import catalogue
from dprime.sim.wer import find_target

WER = 1e-2
# Block rows of 24, and rows of 1,000, by level: level-0 rates from 0.1 to 0.8.
QUASI_CYCLIC = (21, 8, 2), (18, 6), (15, 4, 2), (12, 3), (9, 2), (6, 2)
UNSTRUCTURED = (900, 400, 40), (800, 200), (700, 150, 22), (600, 60), (400, 60, 22), (200, 22)


def shipped() -> Iterator[dprime.Lattice]:
    for name in catalogue():
        lattice = dprime.load(name)
        if isinstance(lattice, dprime.Lattice) and len(lattice.levels) > 1:
            yield lattice


def designs() -> Iterator[dprime.Lattice]:
    for seed, rows in enumerate(QUASI_CYCLIC):
        lattice = design_qc(1152, 48, rows, nest="split", seed=seed)
        lattice.name = f"qc, block rows {rows}"
        yield lattice
    for seed, rows in enumerate(UNSTRUCTURED):
        lattice = design_peg(1000, rows, seed=seed)
        lattice.name = f"peg, rows {rows}"
        yield lattice


def print_losses(lattice: dprime.Lattice, iterations: int, errors: int) -> None:
    def target(decoder: str, start_db: float, rule: str | None = None) -> tuple[float, float]:
        config = dprime.FixedConfig.default(lattice, rule) if decoder == "fixed" else None
        link = lattice_link(lattice, decoder, config=config, max_iterations=iterations)
        found = find_target(link, WER, start_db=start_db, max_errors=errors)
        return (found.db, found.error_db) if found else (math.nan, math.nan)

    exact, spread = target("spa-layered", 0.5)
    cells = [f"{lattice.name:28} {iterations:3} iterations   spa-layered {exact:.3f} dB"]
    for rule in (None, "adjusted"):
        db, error = target("fixed", exact, rule)
        cells.append(f"{rule or 'default'} {db - exact:+.3f} ± {math.hypot(error, spread):.3f}")
    print("   ".join(cells), flush=True)


def main(parts: list[str]) -> None:
    for part in (shipped, designs):
        for lattice in part() if part.__name__ in parts else ():
            print_losses(lattice, 50, 100 if lattice.n > 5000 else 200)
    for name in ("qc-2304", "qc-irregular-2304") if "rules" in parts else ():
        for iterations in (20, 100):
            print_losses(dprime.load(name), iterations, 1500)


if __name__ == "__main__":
    main(sys.argv[1:] or ["shipped", "designs", "rules"])
