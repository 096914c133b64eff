"""`wer` and `plot`."""

import argparse
import math
import os
import warnings
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any

from dprime.cli.coding import add_decoder, add_shaping, decoders_from, shaping
from dprime.cli.common import Commands, add_command, config_from, report, table
from dprime.golden.errors import DprimeError
from dprime.golden.files import check_writable

if TYPE_CHECKING:
    from dprime.golden.link import Link
    from dprime.sim.results import Result

_MAX_STEPS = 10_000
_USUAL_RATES = [10.0**-power for power in range(2, 10)]


def register(commands: Commands) -> None:
    parser = add_command(commands, "wer", _wer, "measure word error rates")
    axis = parser.add_mutually_exclusive_group(required=True)
    options: dict[str, Any] = {"type": _decibels, "metavar": "DB"}
    axis.add_argument(
        "--vnr", **options, help="1.3, or 1.0:1.6:0.1, or a list with commas (below zero: --vnr=-1:0:0.5)"
    )
    axis.add_argument(
        "--ebn0",
        **options,
        help="Eb/N0 of a binary code over BPSK (LATTICE may be a matrix file), or with --shaping",
    )
    axis.add_argument("--snr", **options, help="SNR, with --shaping")
    add_decoder(parser, "decoders to compare on the same frames, with commas")
    parser.add_argument(
        "--max-errors", type=count, default=100, metavar="N", help="end a point at N errors (default: 100)"
    )
    parser.add_argument(
        "--max-frames", type=count, default=10**6, metavar="N", help="or at N frames (default: 1e6)"
    )
    add_workers(parser)
    parser.add_argument(
        "-o", "--output", metavar="CSV", help="append the counts here, and resume from what it holds"
    )
    parser.add_argument(
        "--loss-at",
        type=_rates,
        metavar="WER",
        help="where to give the loss of `fixed` (default: each decade)",
    )
    parser.add_argument(
        "--save-failures", metavar="NPZ", help="save the failing frames of one VNR, for `cosim --replay`"
    )
    parser.add_argument(
        "--level",
        type=int,
        metavar="L",
        help="only this level: alone with --vnr, or over BPSK with --ebn0 (default there: 0)",
    )
    add_shaping(parser)

    parser = add_command(commands, "plot", _plot, "draw the curves in results files", lattice=False)
    parser.add_argument("files", nargs="+", metavar="CSV", help="results of `wer`; no frame is counted twice")
    parser.add_argument("-o", "--output", metavar="FIGURE", required=True, help="a .png, .svg or .pdf file")
    parser.add_argument("--levels", action="store_true", help="draw each level alone too")
    parser.add_argument("--no-bounds", action="store_true", help="leave out the limits, bounds and floors")
    parser.add_argument("--title", help="the figure's title")
    parser.add_argument(
        "--label", action="append", help="a curve's name in the legend; give one for each, in order"
    )


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="selects the messages and the noise (default: 0)")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="threads (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    value = _number(text)
    if value != int(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)


def number(text: str) -> float:
    return float(_number(text))


def _number(text: str) -> Decimal:
    try:
        if math.isfinite(value := Decimal(text)) and (not value or value.adjusted() > -100):
            return value
    except (InvalidOperation, ValueError):
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")


def _decibels(text: str) -> list[float]:
    points = []
    for part in text.split(","):
        match [_number(word) for word in part.split(":")]:
            case [point]:
                points.append(float(point))
            case [first, last, step] if step and 0 <= (last - first) / step < _MAX_STEPS:
                points += [float(first + index * step) for index in range(int((last - first) / step) + 1)]
            case _:
                raise argparse.ArgumentTypeError(
                    f"{part!r} is not FIRST:LAST:STEP, with fewer than {_MAX_STEPS:,} steps that lead to LAST"
                )
    return points


def _rates(text: str) -> list[float]:
    rates = [number(word) for word in text.split(",")]
    if not all(0 < rate < 1 for rate in rates):
        raise argparse.ArgumentTypeError("an error rate must lie between 0 and 1")
    return rates


def _wer(args: argparse.Namespace) -> None:
    from dprime.sim.engine import run_links
    from dprime.sim.failures import failing_frames

    axis = next(name for name in ("vnr", "ebn0", "snr") if getattr(args, name))
    if args.save_failures and (axis != "vnr" or len(args.vnr) > 1):
        raise DprimeError("--save-failures needs a single --vnr")
    if args.level is not None and args.shaping:
        raise DprimeError("--level does not go with --shaping")
    if args.save_failures:
        check_writable(args.save_failures)
        if args.output and os.path.realpath(args.output) == os.path.realpath(args.save_failures):
            raise DprimeError("--save-failures and --output name the same file")
    links: list[Any] = _links(args, axis)
    options = {
        name: getattr(args, name)
        for name in ("max_errors", "max_frames", "seed", "jobs", "scheduler", "output")
    }
    results = run_links(links, getattr(args, axis), progress=True, **options)
    summaries, lines = [result.summary() for result in results], [_table(results)]
    lines += _add_losses(results, summaries, args.loss_at)
    if args.save_failures:
        saved = failing_frames(links[0].lattice, results)
        saved.save(args.save_failures)
        lines.append(f"Saved {len(saved.frames):,} failing frames to {args.save_failures}")
    report(args, summaries, "\n".join(lines))


def _links(args: argparse.Namespace, axis: str) -> "list[Link]":
    from dprime.golden.bpsk import BpskLink, load_code
    from dprime.golden.lattice_file import load
    from dprime.golden.lattice_links import lattice_link

    config = config_from(args)
    if axis == "ebn0" and not args.shaping:
        level = args.level or 0
        name, code = load_code(args.lattice, level)
        if config and level >= len(config.levels):
            raise DprimeError(f"{args.config} has no level {level}")
        settings = config.levels[level] if config else None
        return [
            BpskLink(code, decoder, name=name, config=settings, max_iterations=args.iterations)
            for decoder in decoders_from(args, "spa")
        ]
    if (axis == "vnr") == bool(args.shaping):
        raise DprimeError("--shaping goes with --snr or --ebn0, and a lattice without it with --vnr")
    lattice = load(args.lattice)
    decoders = decoders_from(args, lattice.default_decoder)
    if args.shaping:
        return [shaping().shaped_link(args, lattice, decoder, config, axis) for decoder in decoders]
    return [
        lattice_link(lattice, decoder, config=config, max_iterations=args.iterations, level=args.level)
        for decoder in decoders
    ]


def _table(results: "list[Result]") -> str:
    from dprime.sim.results import AXES

    def cells(result: "Result") -> dict[str, str]:
        summary = result.summary()
        return {
            "decoder": result.decoder,
            f"{AXES[result.axis]} dB": f"{result.point_db:g}",
            "frames": f"{result.frames:,}",
            "errors": f"{result.errors:,}",
            "WER": f"{result.wer:.2e}",
            "95 % interval": "{:.2e} to {:.2e}".format(*result.interval),
            "SER": f"{summary['symbol_error_rate'] or 0:.1e}",
            "undetected": str(summary["undetected_errors"]),
            "by level": "/".join(map(str, summary["errors_by_level"])),
            "alone": "/".join(map(str, summary["errors_by_level_alone"])),
            "iterations": "/".join(f"{mean:.1f}" for mean in summary["mean_iterations"]),
            "frames/s": f"{result.frames / max(result.seconds, 1e-4):,.0f}",
        }

    rows = [cells(result) for result in results]
    header = [name for name in rows[0] if any(row[name] for row in rows)]
    lines = [table(header, [[row[name] for name in header] for row in rows])]
    for result in results[::-1]:
        if rates := result.summary()["saturation"]:
            shares = ", ".join(
                f"{place.replace('_', ' ')}: {100 * rate:.3g} %" for place, rate in rates.items()
            )
            lines.append(f"Saturated in {result.decoder} at {result.point_db:g} dB: {shares}")
            break
    return "\n".join(lines)


def _add_losses(
    results: "list[Result]", summaries: list[dict[str, Any]], rates: list[float] | None
) -> list[str]:
    """Put the loss of `fixed` against each other decoder in its summaries, and return it as text."""
    from dprime.sim.results import loss_db

    references = dict.fromkeys(result.decoder for result in results if result.decoder != "fixed")
    losses, lines = [], []
    for rate in rates or _USUAL_RATES:
        found = {name: loss for name in references if (loss := loss_db(results, rate, reference=name))}
        for name, loss in found.items():
            losses.append({"reference": name, "wer": rate} | loss._asdict())
            lines.append(
                f"Loss of fixed against {name} at WER {rate:g}: {loss.db:+.3f} ± {loss.error_db:.3f} dB"
            )
        if rates and not found:
            warnings.warn(
                f"no loss at WER {rate:g}: `fixed` and another decoder both need points above and below it",
                stacklevel=1,
            )
    for summary in summaries:
        if summary["decoder"] == "fixed":
            summary["loss"] = losses
    return lines


def _plot(args: argparse.Namespace) -> None:
    from dprime.sim.plot import plot_results
    from dprime.sim.results_file import read_results

    results = read_results(*args.files)
    plot_results(
        results,
        args.output,
        levels=args.levels,
        bounds=not args.no_bounds,
        title=args.title,
        labels=args.label,
    )
    report(args, [result.summary() for result in results], f"Drew {len(results)} points in {args.output}")
