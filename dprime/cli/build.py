"""`build`."""

import argparse
import sys
from dataclasses import asdict

from dprime.cli.common import Commands, add_command, report, table
from dprime.cli.hardware import add_plan, plan_from, show_progress


def register(commands: Commands) -> None:
    parser = add_command(commands, "build", _build, "synthesise, place and route")
    target = parser.add_mutually_exclusive_group(required=True)
    target.add_argument("--device", help="one core, out of context, on an ECP5 such as LFE5U-85F")
    parser.add_argument(
        "-o", "--output", metavar="DIR", default="build", help="for the logs and results (default build)"
    )
    parser.add_argument(
        "--core", default="decoder", help="with --device: decoder, encoder, syndrome, level0, ..."
    )
    parser.add_argument(
        "--vnr", type=float, default=1.6, metavar="DB", help="for the throughput (default 1.6)"
    )
    parser.add_argument("--seed", type=int, default=1, help="of the placer")
    add_plan(parser)


def _build(args: argparse.Namespace) -> int:
    from dprime.fpga.toolchain import BuildError

    try:
        _for_device(args)
    except BuildError as error:
        print(f"dprime: {error}", file=sys.stderr)
        return 1
    return 0


def _for_device(args: argparse.Namespace) -> None:
    from dprime.fpga.device import build_for_device

    result = build_for_device(
        plan_from(args),
        args.device,
        args.output,
        core=args.core,
        seed=args.seed,
        vnr_db=args.vnr,
        progress=show_progress,
    )
    rows = [
        ("LUT4", f"{result.luts:,}"),
        ("Flip-flops", f"{result.flip_flops:,}"),
        ("Block RAM", result.block_rams),
        ("Fmax", f"{result.fmax_mhz} MHz"),
        ("Cycles per frame", result.cycles_per_frame),
        ("Throughput", f"{result.throughput_mbps} Mb/s" + f" at {result.vnr_db} dB" * bool(result.merit)),
    ]
    if result.merit:
        rows += [
            ("Cycles per iteration", ", ".join(map(str, result.cycles_per_iteration))),
            ("Merit", result.merit),
        ]
    report(args, asdict(result), table((result.core, result.device), rows))
