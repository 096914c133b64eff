"""Route a lattice's decoder at several widths, and its encoder, and print the table of docs/hardware.md.

Run: python benchmarks/hardware.py [LATTICE] [--lanes 12,24,48,96]. Builds are cached.
"""

import argparse
import sys
from pathlib import Path

import dprime
from dprime.fpga.device import build_for_device


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lattice", nargs="?", default="qc-2304")
    parser.add_argument("--lanes", default="12,24,48,96")
    parser.add_argument("--device", default="LFE5U-85F")
    parser.add_argument("-o", "--output", type=Path, default=Path("out/hardware"))
    args = parser.parse_args()
    lattice, widths = dprime.load(args.lattice), [int(lanes) for lanes in args.lanes.split(",")]

    print(
        "| Core | Lanes | LUT4 | Flip-flops | Block RAM | MHz | Clocks/iteration | Clocks/frame | Mb/s | Merit |"
    )
    print("|---" * 10 + "|")
    for core, lanes in [*(("decoder", lanes) for lanes in widths), ("encoder", widths[-1])]:
        plan = dprime.Plan(lattice, lanes=lanes)
        built = build_for_device(
            plan,
            args.device,
            args.output / f"{core}-{lanes}",
            core=core,
            progress=lambda line: print(line, file=sys.stderr),
        )
        cells = (
            core,
            ", ".join(map(str, plan.lanes)) if core == "decoder" else lanes,
            f"{built.luts:,}",
            f"{built.flip_flops:,}",
            built.block_rams,
            built.fmax_mhz,
            ", ".join(f"{cycles:.0f}" for cycles in built.cycles_per_iteration),
            f"{built.cycles_per_frame:,.0f}",
            f"{built.throughput_mbps:,.0f}",
            f"{built.merit:.0f}" if built.merit else "",
        )
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
