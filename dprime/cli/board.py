"""`board`: program a board, send it frames, and run its tester."""

import argparse
import os
import sys
import warnings
from dataclasses import asdict
from typing import TYPE_CHECKING

from dprime.cli.common import Commands, add_command, config_from, report, table
from dprime.cli.hardware import add_plan, plan_options, show_progress
from dprime.golden.errors import DprimeError

if TYPE_CHECKING:
    from dprime.fpga.driver import Driver


def register(commands: Commands) -> None:
    summary = "Program a board, send it frames, and run its error-rate tester"
    actions = commands.add_parser("board", help=summary, description=summary).add_subparsers(
        metavar="ACTION", required=True
    )
    parser = add_command(actions, "program", _program, "Load a build with openFPGALoader", lattice=False)
    parser.add_argument(
        "folder", nargs="?", default="build", metavar="DIR", help="of `build` (default: build)"
    )
    parser.add_argument("--flash", action="store_true", help="write the flash, so that it outlasts power")

    _add_port(add_command(actions, "info", _info, "Check and show the identity of a board's design"))

    parser = add_command(actions, "encode", _encode, "Turn messages into lattice points on a board")
    parser.add_argument("messages", metavar="MESSAGES", help="message bits, as for `dprime encode`")
    parser.add_argument("-o", "--output", metavar="POINTS", required=True, help="the file for the points")
    _add_port(parser)

    parser = add_command(actions, "decode", _decode, "Turn received reals into lattice points on a board")
    parser.add_argument("samples", metavar="SAMPLES", help="received reals, as for `dprime decode`")
    parser.add_argument("-o", "--output", metavar="POINTS", required=True, help="the file for the points")
    parser.add_argument("--messages", metavar="FILE", help="write the messages too")
    _add_port(parser)

    parser = add_command(actions, "wer", _wer, "Measure word error rates with a board's tester")
    _add_run(parser)
    _add_port(parser)


def add_board_options(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--baud", type=int, help="of the serial link (default: 1000000)")
    parser.add_argument("--serial", action="store_true", help="the small decoder that all levels share")


def _add_port(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        required=True,
        help="a serial port, or sim for a simulated board made by the hardware options",
    )
    add_board_options(parser)
    add_plan(parser)


def _add_run(parser: argparse.ArgumentParser) -> None:
    from dprime.cli.simulate import _decibels, count

    parser.add_argument(
        "--vnr", type=_decibels, required=True, metavar="DB", help="1.3, 1.0:1.6:0.1 or a list"
    )
    parser.add_argument(
        "--max-errors", type=count, default=100, metavar="N", help="end a point at N errors (default: 100)"
    )
    parser.add_argument(
        "--max-frames", type=count, metavar="N", help="or at N frames (default: 1e8, or 1000 when simulated)"
    )
    parser.add_argument("--seed", type=int, default=0, help="selects the messages and the noise (default: 0)")
    parser.add_argument("-o", "--output", metavar="CSV", help="append the counts here, and resume from it")
    parser.add_argument(
        "--save-failures", metavar="NPZ", help="save the failing frames of one VNR, made again by the model"
    )


def _connect(args: argparse.Namespace) -> "Driver":
    from dprime.fpga.bitstream import board_plan
    from dprime.fpga.driver import Driver
    from dprime.fpga.ports import SerialPort, SimulatedPort
    from dprime.fpga.protocol import DEFAULT_BAUD
    from dprime.golden.files import check_writable
    from dprime.golden.lattice_file import load

    lattice, config = load(args.lattice), config_from(args)
    for name in ("output", "save_failures"):
        if path := getattr(args, name, None):
            check_writable(path)
    if args.port == "sim":
        plan = board_plan(lattice, config, args.serial, **plan_options(args))
        show_progress("starting the simulated board; a new design is compiled first")
        return Driver(SimulatedPort(plan), lattice, config)
    if args.serial or plan_options(args):
        raise DprimeError("a real board reports its own hardware options; give them only with --port sim")
    return Driver(SerialPort(args.port, DEFAULT_BAUD if args.baud is None else args.baud), lattice, config)


def _program(args: argparse.Namespace) -> int:
    from dprime.fpga.bitstream import program
    from dprime.fpga.toolchain import BuildError

    try:
        bitstream = program(args.folder, flash=args.flash)
    except BuildError as error:
        print(f"dprime: {error}", file=sys.stderr)
        return 1
    report(args, {"bitstream": str(bitstream)}, f"Loaded {bitstream}")
    return 0


def _info(args: argparse.Namespace) -> None:
    with _connect(args) as driver:
        identity = asdict(driver.identity)
    report(args, identity, table(("name", driver.lattice.name), list(identity.items())))


def _encode(args: argparse.Namespace) -> None:
    from dprime.sim.arrays import read_array, write_arrays

    messages = read_array(args.messages, "messages")
    with _connect(args) as driver:
        points = driver.encode(messages)
    write_arrays((args.output, "points", points))
    data = {"frames": len(points), "n": driver.lattice.n, "output": args.output}
    report(args, data, f"Wrote {len(points):,} points to {args.output}")


def _decode(args: argparse.Namespace) -> None:
    from dprime.sim.arrays import read_array, write_arrays

    if args.messages and os.path.realpath(args.messages) == os.path.realpath(args.output):
        raise DprimeError("--messages and --output name the same file")
    samples = read_array(args.samples, "samples")
    with _connect(args) as driver:
        decoded = driver.decode(samples)
    messages = [(args.messages, "messages", driver.lattice.messages(decoded.points))] if args.messages else []
    write_arrays((args.output, "points", decoded.points), *messages)
    if decoded.clipped_samples:
        warnings.warn(f"{decoded.clipped_samples:,} samples were saturated; raise sample_bits", stacklevel=1)
    data = decoded.summary() | {"output": args.output}
    report(args, data, f"Wrote {data['frames']:,} points to {args.output}; {data['converged']:,} converged")


def _wer(args: argparse.Namespace) -> None:
    from dprime.cli.simulate import _table
    from dprime.fpga.tester.measure import measure

    if args.save_failures and len(args.vnr) > 1:
        raise DprimeError("--save-failures needs a single --vnr")
    usual_frames = 1000 if args.port == "sim" else 10**8
    with _connect(args) as driver:
        results = measure(
            driver,
            args.vnr,
            max_errors=args.max_errors,
            max_frames=usual_frames if args.max_frames is None else args.max_frames,
            seed=args.seed,
            output=args.output,
            progress=True,
        )
    lines = [_table(results)]
    if args.save_failures:
        saved = driver.model.replay(results[0].point_db, args.seed, results[0].failed_frames)
        saved.save(args.save_failures)
        lines.append(f"Saved {len(saved.frames):,} failing frames to {args.save_failures}")
    if driver.retries:
        lines.append(f"{driver.retries:,} requests were sent again after lost or damaged bytes")
    report(args, [result.summary() for result in results], "\n".join(lines))
