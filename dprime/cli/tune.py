"""`tune`."""

import argparse
import re
from dataclasses import asdict
from typing import TYPE_CHECKING

from dprime.cli.common import Commands, add_command, check_outputs, report, table
from dprime.cli.numbers import count, number
from dprime.cli.runs import add_seed, add_workers
from dprime.golden.decode.options import RULES

if TYPE_CHECKING:
    from dprime.sim.wer.tuning import Candidate


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "tune", _tune, "search the fixed-point rule, word lengths, scales and offsets"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write the chosen configuration, for --config")
    parser.add_argument(
        "--bits", type=_word_lengths, metavar="LIST",
        help="word lengths to try: channel/message/posterior, or B for B/B/B+2 (default: 4,5,5/6/8 and the start's)",
    )  # fmt: skip
    parser.add_argument("--wer", type=number, default=1e-2, help="the error rate to tune for (default: 1e-2)")
    parser.add_argument(
        "--max-loss",
        type=number,
        default=0.1,
        metavar="DB",
        help="choose the least hardware within this loss (default: 0.1)",
    )
    parser.add_argument(
        "--max-errors",
        type=count,
        default=100,
        metavar="N",
        help="errors for each measurement (default: 100)",
    )
    parser.add_argument("--config", metavar="FILE", help="start from this configuration")
    parser.add_argument("--rule", choices=RULES, help="try only this check rule (default: both)")
    parser.add_argument(
        "--bpsk",
        action="store_true",
        help="tune level 0 as a binary code, as for a matrix file or a standard's code",
    )
    add_seed(parser)
    add_workers(parser)


def _word_lengths(text: str) -> list[tuple[int, int, int]]:
    lengths = []
    for word in text.split(","):
        if not (found := re.fullmatch(r"(\d\d?)(?:/(\d\d?)/(\d\d?))?", word.strip())):
            raise argparse.ArgumentTypeError(f"{word!r} is neither a number of bits nor like 5/5/7")
        bits = int(found[1])
        lengths.append((bits, int(found[2] or bits), int(found[3] or bits + 2)))
    return list(dict.fromkeys(lengths))


def _tune(args: argparse.Namespace) -> None:
    from dprime.golden.decode.config import FixedConfig
    from dprime.sim.results.losses import REFERENCE
    from dprime.sim.wer.tuning import cheapest, tune

    start = FixedConfig.load(args.config) if args.config else None
    check_outputs(args, "output")
    options = {
        name: getattr(args, name) for name in ("wer", "max_errors", "bpsk", "seed", "jobs", "scheduler")
    }
    rules = [args.rule] if args.rule else RULES
    candidates = tune(args.lattice, args.bits, start=start, rules=rules, progress=True, **options)
    chosen = cheapest(candidates, args.max_loss)
    header = [
        "",
        *(["LUTs", "block RAMs"] if chosen.luts else ["memory bits"]),
        "loss dB",
        "of the rule",
        "floor",
    ]
    for level in range(len(chosen.level_loss_db)):
        header += [f"level {level}", "step", "rule", "loss alone"]
    text = table(header, [["*" * (each is chosen), *_cells(each, bool(chosen.luts))] for each in candidates])
    limits = [level.max_iterations for level in chosen.config.levels[: len(chosen.level_loss_db)]]
    text += (
        f"\nLosses are against {REFERENCE} at WER {args.wer:g}. Both are layered, with {limits[0]} iterations"
    )
    text += f" ({'/'.join(map(str, limits))} for the levels alone)" * (len(set(limits)) > 1)
    text += f".\n* is the choice for --max-loss {args.max_loss:g}"
    if args.output:
        chosen.config.save(args.output)
        text += f", written to {args.output}"
    rows = [
        asdict(each) | {"config": each.config.to_content(), "cost": each.cost, "chosen": each is chosen}
        for each in candidates
    ]
    report(args, rows, text + ".")


def _cells(candidate: "Candidate", hardware: bool) -> list[str]:
    def shown(loss: float | None) -> str:
        return "never" if loss is None else f"{loss:+.3f}"

    sizes = (candidate.luts, candidate.block_rams) if hardware else (candidate.memory_bits,)
    cells = ["" if size is None else f"{size:,}" for size in sizes]
    cells += [shown(candidate.loss_db), shown(candidate.rule_loss_db)]
    cells.append(f"{candidate.floor_wer:.0e}" if candidate.floor_wer else "none seen")
    for level, loss in zip(candidate.config.levels, candidate.level_loss_db, strict=False):
        offset = (
            "m"
            + f"·{level.normalisation}/16" * (level.normalisation < 16)
            + f" − {level.offset}" * (level.offset > 0)
        )
        cells += [
            f"{level.channel_bits}/{level.message_bits}/{level.posterior_bits}",
            f"{level.llr_step:g}",
            offset if level.rule == "offset" else level.rule,
            shown(loss),
        ]
    return cells
