"""The search for fixed-point configurations, and what each costs in dB and on a chip.

Each level is tuned alone, at the noise where it has the wanted error rate, always on the same frames. Losses are
against layered sum-product with the same iteration limit.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

from dprime.golden._support.errors import DprimeError, whole_number
from dprime.golden._support.files import PathLike
from dprime.golden._support.progress import Wait
from dprime.golden.channels.experiment import Link
from dprime.golden.decode.config import FixedConfig, LevelConfig
from dprime.golden.decode.options import RULES
from dprime.golden.lattices.base import AnyLattice
from dprime.sim.results.counts import Result
from dprime.sim.results.losses import REFERENCE
from dprime.sim.wer.engine import run_links
from dprime.sim.wer.subjects import Size, Subject
from dprime.sim.wer.target import Target, find_target

WORD_LENGTHS = (4, 4, 6), (5, 5, 7), (5, 6, 8)
_STEP_RATIO = 1.12
# A scale that is best in the waterfall often has a floor just below it, so errors there count too.
_DEEP_DECADES, _DEEP_FRAMES, _DEEP_WEIGHT = 1.5, 3, 4
# A floor is looked for where the waterfall alone would leave no error in so many times a point's frames.
_FLOOR_DECADES, _FLOOR_FRAMES = 3.5, 10


@dataclass(frozen=True)
class Candidate:
    """A `config`, and what it costs.

    Attributes:
        memory_bits: one frame's channel values, posteriors and messages.
        loss_db, level_loss_db: the loss of the whole, and of each level alone; None if the WER is never reached.
        rule_loss_db: the part of `loss_db` that remains with long words.
        luts, block_rams: the generator's estimate for the default decoder on an ECP5; None if it makes none.
        floor_wer: the WER well past the waterfall, if it is clearly above that of sum-product there.
    """

    config: FixedConfig
    memory_bits: int
    loss_db: float | None
    level_loss_db: tuple[float | None, ...]
    rule_loss_db: float | None = None
    luts: int | None = None
    block_rams: int | None = None
    floor_wer: float | None = None

    @property
    def worst_loss_db(self) -> float:
        """Upper levels set the error floor, so their own losses matter although the lattice's hides them."""
        return max(math.inf if loss is None else loss for loss in (self.loss_db, *self.level_loss_db))

    @property
    def cost(self) -> int:
        """What `tune` minimises: LUTs, with each block RAM as 400 of them; without hardware, `memory_bits`."""
        return Size(self.memory_bits, self.luts, self.block_rams).cost


def tune(
    lattice: AnyLattice | PathLike,
    word_lengths: Sequence[tuple[int, int, int]] | None = None,
    *,
    wer: float = 1e-2,
    max_errors: int = 100,
    start: FixedConfig | None = None,
    rules: Sequence[str] = RULES,
    bpsk: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[Candidate]:
    """Configurations by rising cost, mixing `rules` and (channel, message, posterior) `word_lengths` by level.

    The usual lengths are 4/4/6, 5/5/7, 5/6/8 and those that each level starts with.
    `lattice` may be a name or a file. A matrix file or a standard's code is tuned over BPSK, and with `bpsk` so is a
    lattice's level 0. The sample format, σ, iteration limits and layer orders are those of `start`, or the defaults.
    Losses are taken at the rate `wer`, from `max_errors` errors a point, on other frames than the search saw.
    `seed`, `jobs`, `scheduler` and `progress` are as in `simulate`.
    """
    if not 1e-7 <= wer <= 0.2:
        raise DprimeError(f"the error rate to tune for must lie between 1e-7 and 0.2, not {wer}")
    if word_lengths is not None:
        whole_number("the number of word lengths", len(word_lengths), 1, 32)
    whole_number("the number of rules", len(rules), 1, len(RULES))
    subject = Subject(lattice, bpsk)
    base = subject.checked(start)
    firsts = [
        [
            _resized(settings, rule, *bits)
            for rule in rules
            for bits in word_lengths or _usual_lengths(settings)
        ]
        for settings in (base.levels[level] for level in subject.levels)
    ]
    workers = {"jobs": jobs, "scheduler": scheduler}
    search = _Search(subject, base, wer, whole_number("max_errors", max_errors, 5, 10**6), seed, workers)
    steps = (len(firsts) + 1) * (len(firsts[0]) + 1)
    with Wait("Tuning", steps, "steps", shown=progress) as wait, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the search measures what those warnings guess
        options = [search.tune_level(level, each, wait) for level, each in enumerate(firsts)]
        judge, candidates = search.judge(), []
        for mix in _mixes(options):
            candidates.append(judge(mix))
            wait.done += wait.done < steps
    for level in subject.levels:
        for option in options[level]:
            option.settings.warn_of_trap(level)
    return sorted(candidates, key=lambda candidate: candidate.cost)


def cheapest(candidates: Sequence[Candidate], max_loss_db: float) -> Candidate:
    """The least cost with no floor and no loss above `max_loss_db`; failing that, the least loss."""
    good = [each for each in candidates if each.worst_loss_db <= max_loss_db and each.floor_wer is None]
    if not good:
        warnings.warn(
            f"no configuration is within {max_loss_db:g} dB at every level and free of a floor; try more bits",
            stacklevel=2,
        )
        return min(candidates[::-1], key=lambda each: (each.floor_wer is not None, each.worst_loss_db))
    return min(good, key=lambda candidate: candidate.cost)


class _Option(NamedTuple):
    settings: LevelConfig
    cost: int  # of the starting configuration with these settings in it
    loss_db: float | None


@dataclass(frozen=True)
class _Search:
    subject: Subject
    base: FixedConfig
    wer: float
    errors: int
    seed: int
    workers: dict[str, Any]

    def tune_level(self, level: int, firsts: list[LevelConfig], wait: Wait) -> list[_Option]:
        exact = self._reference(level)
        wait.done += 1
        options, point_db = [], exact.db + exact.decade_db / 3
        for first in firsts:
            best = self._descend(level, first, point_db, point_db + _DEEP_DECADES * exact.decade_db)
            config = self._with(best, level=level)
            options.append(_Option(best, self.subject.size(config).cost, self._loss(config, level, exact)))
            wait.done += 1
        return options

    def judge(self) -> Callable[[Sequence[_Option]], Candidate]:
        """The function that measures a mix of one option for each level."""
        exact, frames = self._reference(None), _FLOOR_FRAMES * self.errors / self.wer
        floor_db = exact.db + _FLOOR_DECADES * exact.decade_db
        allowed = (
            3 * self._run(self._link(None, None), floor_db, self.errors, frames, self.seed).wer + 4 / frames
        )
        loss_of = cache(lambda config: self._loss(config, None, exact))

        def judged(mix: Sequence[_Option]) -> Candidate:
            config = self._with(*(option.settings for option in mix))
            loss, size = loss_of(config), self.subject.size(config)
            past = self._run(
                self._link(config, None), floor_db + max(loss or 0, 0), self.errors, frames, self.seed
            )
            return Candidate(
                config,
                loss_db=loss,
                level_loss_db=tuple(option.loss_db for option in mix),
                rule_loss_db=loss_of(self._with(*(_lengthened(option.settings) for option in mix))),
                floor_wer=past.wer if past.wer > allowed else None,
                **size._asdict(),
            )

        return judged

    def _with(self, *settings: LevelConfig, level: int = 0) -> FixedConfig:
        levels = self.base.levels
        return replace(self.base, levels=(*levels[:level], *settings, *levels[level + len(settings) :]))

    def _link(self, config: FixedConfig | None, level: int | None) -> Link:
        """Of `fixed`, or else of the reference. The whole lattice takes level 0's limit at every level."""
        limit = self.base.levels[level or 0].max_iterations
        return self.subject.link("fixed" if config else REFERENCE, config, limit, level)

    def _target(self, link: Link, start_db: float | None) -> Target | None:
        return find_target(
            link, self.wer, start_db=start_db, max_errors=self.errors, seed=self.seed, **self.workers
        )

    def _reference(self, level: int | None) -> Target:
        if not (exact := self._target(self._link(None, level), None)):
            part = self.subject.name if level is None else f"level {level}"
            raise DprimeError(f"{part} never crosses WER {self.wer:g}, even with {REFERENCE}")
        return exact

    def _loss(self, config: FixedConfig, level: int | None, exact: Target) -> float | None:
        found = self._target(self._link(config, level), exact.db)
        return found.db - exact.db if found else None

    def _run(self, link: Link, point_db: float, errors: int, frames: float, seed: int) -> Result:
        return run_links(
            [link], point_db, max_errors=errors, max_frames=int(frames), seed=seed, **self.workers
        )[0]

    def _descend(self, level: int, best: LevelConfig, point_db: float, deep_db: float) -> LevelConfig:
        """Move to a better neighbour until there is none. A trial ends as soon as it cannot win."""
        frames, seed = self.errors / self.wer, self.seed ^ 1

        def score(settings: LevelConfig, to_beat: int) -> int:
            link = self._link(self._with(settings, level=level), level)
            total = self._run(link, point_db, to_beat, frames, seed).errors
            if total < to_beat:
                allowed = -((total - to_beat) // _DEEP_WEIGHT)
                total += _DEEP_WEIGHT * self._run(link, deep_db, allowed, _DEEP_FRAMES * frames, seed).errors
            return total

        tried, lowest = {best}, score(best, 2**60)
        while lowest and (trial := next((each for each in _neighbours(best) if each not in tried), None)):
            tried.add(trial)
            if (result := score(trial, lowest)) < lowest:
                best, lowest = trial, result
        return best


def _usual_lengths(settings: LevelConfig) -> list[tuple[int, int, int]]:
    """With its own, or on heavy columns every candidate could be worse than the start."""
    own = settings.channel_bits, settings.message_bits, settings.posterior_bits
    return list(dict.fromkeys([*WORD_LENGTHS, own]))


def _resized(settings: LevelConfig, rule: str, channel: int, message: int, posterior: int) -> LevelConfig:
    """A first guess at other word lengths: a bit more widens the range, and refines the step, a little."""
    bits = {"channel_bits": channel, "message_bits": message, "posterior_bits": posterior}
    sized = replace(settings, rule=rule, offset=0, normalisation=16, **bits)  # type: ignore[arg-type]
    ratio = (settings.message_limit / sized.message_limit) ** 0.4
    offset = min(round(settings.offset / ratio), sized.message_limit - 1)
    return replace(sized, llr_step=_on_grid(settings.llr_step * ratio), offset=offset)


def _lengthened(settings: LevelConfig) -> LevelConfig:
    """The same rule and correction, with steps too fine and limits too far to matter."""
    finer = replace(
        settings, llr_step=settings.llr_step / 4, channel_bits=10, message_bits=9, posterior_bits=14, offset=0
    )
    return replace(finer, offset=min(4 * settings.offset, finer.message_limit // 4))


def _on_grid(step: float) -> float:
    return float(f"{_STEP_RATIO ** round(math.log(step, _STEP_RATIO)):.3g}")


def _neighbours(settings: LevelConfig) -> Iterator[LevelConfig]:
    step, offset, factor = settings.llr_step, settings.offset, settings.normalisation
    changes: list[dict[str, Any]] = [
        {"llr_step": _on_grid(step * _STEP_RATIO**power)} for power in (1, -1, 2, -2)
    ]
    if settings.rule == "offset":
        changes += [{"offset": offset + 1}, {"offset": offset - 1}]
        changes += [{"normalisation": factor - 2}, {"normalisation": factor + 2}]
        changes += [{"offset": offset - 1, "normalisation": factor - 2}]
    for change in changes:
        with suppress(DprimeError):  # out of range
            yield replace(settings, **change)


def _mixes(options: list[list[_Option]]) -> list[tuple[_Option, ...]]:
    """For each bound on a level's loss, the cheapest option of every level that keeps it, or its best.

    The longest words come too, since a mix that is as good in the waterfall may have a floor.
    """

    def loss(option: _Option) -> float:
        return math.inf if option.loss_db is None else option.loss_db

    def reach(option: _Option) -> float:
        return option.settings.llr_step * min(
            option.settings.message_limit, option.settings.posterior_limit / 4
        )

    mixes = [
        tuple(min(level, key=lambda option: (max(loss(option), bound), option.cost)) for level in options)
        for bound in sorted({loss(option) for level in options for option in level})
    ]
    return list(dict.fromkeys([*mixes, tuple(max(level, key=reach) for level in options)]))
