"""`encode` and `decode`, and the arguments that they share with `wer`."""

import argparse
import os
import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from dprime.cli.common import Commands, add_command, add_config, config_from, report
from dprime.golden.errors import DprimeError

_ARRAYS = "one frame a row (.npy, .npz, .mat, .csv or .txt)"


def register(commands: Commands) -> None:
    parser = add_command(commands, "encode", _encode, "turn messages into lattice points")
    parser.add_argument("messages", metavar="MESSAGES", help=f"message bits, level 0 first, {_ARRAYS}")
    parser.add_argument("-o", "--output", metavar="POINTS", required=True, help="the file for the points")
    add_shaping(parser)

    parser = add_command(commands, "decode", _decode, "turn received reals into lattice points")
    parser.add_argument("samples", metavar="SAMPLES", help=f"received reals, {_ARRAYS}")
    parser.add_argument("-o", "--output", metavar="POINTS", required=True, help="the file for the points")
    parser.add_argument("--messages", metavar="FILE", help="write the messages too")
    parser.add_argument("--sigma", type=float, required=True, help="the noise's standard deviation")
    add_decoder(parser, "the decoder")
    add_shaping(parser)


def add_decoder(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument(
        "--decoder",
        help=f"{what}: spa, spa-layered, spa-osd, min-sum or fixed (default: the lattice's, else spa)",
    )
    parser.add_argument("--iterations", type=int, metavar="N", help="the iteration limit at every level")
    add_config(parser)


def add_shaping(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(shaping=None)
    if find_spec("dprime.cli.shaping"):
        shaping().add_shaping_arguments(parser)


def shaping() -> Any:
    return import_module("dprime.cli.shaping")


def decoders_from(args: argparse.Namespace, default: str) -> list[str]:
    """With a configuration and no decoder named, `fixed` is meant."""
    given = args.decoder if args.decoder is not None else "fixed" if args.config else default
    names = list(dict.fromkeys(name.strip() for name in given.split(",")))
    if args.config and "fixed" not in names:
        raise DprimeError("--config is for the decoder `fixed`; add that to --decoder")
    return names


def _encode(args: argparse.Namespace) -> None:
    from dprime.golden.lattice_file import load
    from dprime.sim.arrays import read_array, write_arrays

    lattice, messages = load(args.lattice), read_array(args.messages, "messages")
    points = shaping().shaped_encode(args, lattice, messages) if args.shaping else lattice.encode(messages)
    write_arrays((args.output, "points", points))
    data = {"frames": len(points), "n": lattice.n, "output": args.output}
    report(args, data, f"Wrote {len(points):,} points of length {lattice.n} to {args.output}")


def _decode(args: argparse.Namespace) -> None:
    from dprime.golden.lattice_file import load
    from dprime.sim.arrays import read_array, write_arrays

    lattice, samples, config = load(args.lattice), read_array(args.samples, "samples"), config_from(args)
    args.decoder = ",".join(decoders_from(args, lattice.default_decoder))
    if args.messages and os.path.realpath(args.messages) == os.path.realpath(args.output):
        raise DprimeError("--messages and --output name the same file")
    if args.shaping:
        decoded, messages = shaping().shaped_decode(args, lattice, samples, config)
    else:
        decoded = lattice.decode(
            samples, args.sigma, args.decoder, config=config, max_iterations=args.iterations
        )
        messages = lattice.messages(decoded.points) if args.messages else None
    files = [(args.output, "points", decoded.points), (args.messages, "messages", messages)]
    write_arrays(*(file for file in files if file[0] is not None))
    if decoded.clipped_samples:
        warnings.warn(
            f"{decoded.clipped_samples:,} samples lay beyond the fixed-point range and were saturated; "
            "raise sample_bits in the configuration",
            stacklevel=1,
        )
    data = decoded.summary() | {"decoder": args.decoder, "output": args.output}
    report(
        args,
        data,
        f"Wrote {data['frames']:,} points to {args.output}; {data['converged']:,} converged at every level",
    )
