"""Every scenario of `cosim` on many random lattices, each with a random configuration and plan.

    python benchmarks/soak.py

Lattice i depends on i alone, so `--first i --lattices 1` repeats one. The exit status is 1 on any mismatch.
"""

import argparse
import os
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from string import digits

import numpy as np

import dprime
from dprime.hw.cores.interface import core_names

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from random_lattices import random_plan


def varied(plan: dprime.Plan, rng: np.random.Generator) -> dprime.Plan:
    """With either check rule, and half the time a profile's choices or the serial decoder."""
    rules = rng.choice(["offset", "adjusted"], len(plan.config.levels)).tolist()
    levels = (replace(level, rule=rule) for level, rule in zip(plan.config.levels, rules, strict=True))
    profiles = [{"profile": name} for name in ("throughput", "memory", "latency")]
    choices = [*profiles, {"serial": True}, *[plan.options] * 4]
    return dprime.Plan(plan.lattice, replace(plan.config, levels=tuple(levels)), **rng.choice(choices))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lattices", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument(
        "--frames", type=int, default=200, help="back to back; the other scenarios come on top"
    )
    parser.add_argument("--one-core", action="store_true", help="of each lattice, in turn, and not all four")
    args = parser.parse_args()

    totals: Counter[str] = Counter()
    for seed in range(args.first, args.first + args.lattices):
        rng = np.random.default_rng([seed, 2])
        levels, z = int(rng.choice([1, 1, 2, 2, 2, 3, 4])), int(rng.choice([1, 2, 3, 4, 5, 6, 7, 8, 9, 12]))
        plan = varied(random_plan(seed, levels, z), rng)
        cores = [*core_names(plan), f"level{rng.integers(levels)}"]
        if args.one_core:
            cores = [cores[seed % len(cores)]]
        report = dprime.cosimulate(
            plan, frames=args.frames, seed=seed, vnr_db=rng.uniform(1, 5), cores=cores, fast=True, timed=False
        )
        print(
            f"{seed}: {levels} levels, Z = {z}, {plan.options}, {cores}: {report.mismatches} mismatches",
            flush=True,
        )
        print(*(f"  {line}\n" for line in report.failures[:3]), sep="", end="")
        totals.update({"lattices": 1, "mismatches": report.mismatches})
        totals.update(f"{core.rstrip(digits)} cores" for core in cores)
    print(", ".join(f"{count:,} {name}" for name, count in totals.items()))
    return int(totals["mismatches"] > 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:  # or these simulators would push all others out of the cache
        os.environ["DPRIME_CACHE"] = cache
        sys.exit(main())
