"""Monte-Carlo runs whose counts depend on the seed alone.

Batches are counted in the order of their frames, and a run ends at the very frame that brings the last
error wanted. Batch sizes, threads and workers therefore change only the time that it takes.
"""

import math
import sys
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from numbers import Real
from operator import add
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from dprime.golden.decode.config import FixedConfig
from dprime.golden.errors import DprimeError, whole_number
from dprime.golden.family import AnyLattice
from dprime.golden.files import PathLike
from dprime.golden.lattice_links import lattice_link
from dprime.golden.link import Link
from dprime.golden.noise import MAX_FRAME, MAX_SEED
from dprime.sim.results import AXES, MAX_LISTED_FAILURES, Result, frame_counts
from dprime.sim.results_file import Row, append_row, distinct, open_for_appending
from dprime.sim.workers import Workers, start_workers

__all__ = ["run_links", "simulate"]

MAX_POINTS = 10_000
_BATCH_SECONDS = 0.5
_MAX_BATCH = 1 << 18


def simulate(
    lattice: AnyLattice,
    vnr_db: float | Iterable[float],
    decoders: str | Sequence[str] | None = None,
    *,
    config: FixedConfig | None = None,
    max_iterations: int | None = None,
    **options: Any,
) -> list[Result]:
    """The WER of random lattice points for each decoder and VNR. `options` are those of `run_links`."""
    names = [decoders] if isinstance(decoders, str) else decoders or [lattice.default_decoder]
    links = [lattice_link(lattice, name, config=config, max_iterations=max_iterations) for name in names]
    return run_links(links, vnr_db, **options)


def run_links(
    links: Sequence[Link],
    points_db: float | Iterable[float],
    *,
    max_errors: int = 100,
    max_frames: int = 1_000_000,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    progress: bool = False,
) -> list[Result]:
    """Run each link at each noise level until it has `max_errors` word errors or `max_frames` frames.

    Batches run on `jobs` threads (by default one for each core), or on the Dask cluster at `scheduler`.
    Counts are appended to the CSV `output`, and those that it holds for this seed are not run again.
    """
    points = _checked_points(points_db)
    goal = _Goal(
        whole_number("max_errors", max_errors, 1, MAX_FRAME),
        whole_number("max_frames", max_frames, 1, MAX_FRAME),
    )
    whole_number("the seed", seed, 0, MAX_SEED)
    results = []
    with start_workers(jobs, scheduler) as workers:
        stored = [] if output is None else distinct(open_for_appending(output))
        for link in {Result.empty(link, 0, seed).key: link for link in links}.values():
            shared = workers.share(link)
            for point_db in points:
                empty = Result.empty(link, point_db, seed)
                done = [row for row in stored if _same_point(row.result, empty)]
                total = reduce(add, (row.result for row in done), empty)
                rows = _new_rows(workers, shared, total, [row.frames for row in done], goal)
                results.append(_record_rows(rows, total, goal, output, progress))
    return results


class _Goal(NamedTuple):
    errors: int
    frames: int

    def expected_frames(self, total: Result) -> int:
        return min(self.frames, total.frames * self.errors // total.errors) if total.errors else self.frames


class _Batch(NamedTuple):
    """Row i of `sums` holds the counts up to and with failure i. The last row holds those of all frames."""

    names: list[str]
    sums: np.ndarray
    failures: np.ndarray
    seconds: float


def _record_rows(
    rows: Iterable[Row], total: Result, goal: _Goal, output: PathLike | None, progress: bool
) -> Result:
    """`total` plus `rows`, each of which is stored and shown as soon as it comes."""
    with _progress_bar(total, goal, progress) as bar:
        for row in rows:
            if output is not None:
                append_row(output, row)
            total += row.result
            bar.total = goal.expected_frames(total)
            bar.set_postfix_str(f"{total.errors} errors, WER {total.wer:.2e}", refresh=False)
            bar.update(len(row.frames))
    return total


def _run_batch(link: Link, point_db: float, seed: int, frames: range, max_errors: int) -> _Batch:
    started = time.perf_counter()
    counts = frame_counts(link.run(point_db, seed, frames))
    failures = np.flatnonzero(counts["errors"])[:max_errors]
    ends = np.append(failures, len(frames) - 1)
    sums = np.stack([np.cumsum(column, dtype=np.int64)[ends] for column in counts.values()], axis=1)
    return _Batch(list(counts), sums, frames.start + failures, time.perf_counter() - started)


def _new_rows(workers: Workers, link: Any, total: Result, done: list[range], goal: _Goal) -> Iterator[Row]:
    """The rows that bring `total` to the goal, from the lowest frames that are not `done`."""
    assert total.seed is not None
    gaps = deque(_gaps(done))
    size = smallest = min(max(2**19 // total.n // 8 * 8, 8), 256)
    pending: deque[tuple[range, Any]] = deque()
    planned, clock = total.frames, time.perf_counter()
    try:
        while total.errors < goal.errors and total.frames < goal.frames:
            window, wanted = workers.window(), goal.errors - total.errors
            # Work past the expected end is probably wasted, so batches shrink as it comes near.
            horizon = min(goal.expected_frames(total) + smallest * window, goal.frames)
            while len(pending) < window and planned < horizon:
                share = max((horizon - total.frames) // window, smallest)
                frames = gaps[0][: min(size, share, goal.frames - planned)]
                gaps[0] = gaps[0][len(frames) :]
                if not gaps[0]:
                    gaps.popleft()
                planned += len(frames)
                pending.append(
                    (frames, workers.submit(_run_batch, link, total.point_db, total.seed, frames, wanted))
                )
            frames, future = pending.popleft()
            batch: _Batch = future.result()
            fitting = int(len(frames) * _BATCH_SECONDS / max(batch.seconds, 1e-6))
            size = max(min(fitting, 4 * size, _MAX_BATCH) // smallest, 1) * smallest

            sums = batch.sums[min(wanted - 1, len(batch.failures))].tolist()
            now = time.perf_counter()
            result = replace(
                total,
                counts=dict(zip(batch.names, sums, strict=True)),
                seconds=now - clock,
                failed_frames=tuple(
                    batch.failures[: min(wanted, MAX_LISTED_FAILURES - len(total.failed_frames))].tolist()
                ),
            )
            total, clock = total + result, now
            yield Row(frames[: result.frames], result)
    finally:
        for _, future in pending:
            future.cancel()


def _gaps(done: list[range]) -> list[range]:
    starts = [0, *(frames.stop for frames in done)]
    stops = [*(frames.start for frames in done), MAX_FRAME]
    return [gap for gap in map(range, starts, stops) if gap]


def _same_point(left: Result, right: Result) -> bool:
    return (left.key, left.point_db, left.seed) == (right.key, right.point_db, right.seed)


def _checked_points(points_db: float | Iterable[float]) -> list[float]:
    points = list(points_db) if isinstance(points_db, Iterable) else [points_db]
    if not 1 <= len(points) <= MAX_POINTS:
        raise DprimeError(f"a run takes 1 to {MAX_POINTS:,} noise levels, not {len(points):,}")
    for point in points:
        if not isinstance(point, Real) or not math.fabs(point) <= 100:
            raise DprimeError(f"a noise level must lie between -100 and 100 dB, not {point!r}")
    return list(dict.fromkeys(round(float(point), 9) for point in points))


def _progress_bar(total: Result, goal: _Goal, shown: bool) -> tqdm:
    live = shown and sys.stderr.isatty()
    return tqdm(
        desc=f"{total.decoder} at {AXES[total.axis]} {total.point_db:g} dB",
        initial=total.frames,
        total=goal.expected_frames(total),
        bar_format="{desc}: {n_fmt} frames{postfix}, {rate_noinv_fmt}, {remaining} left" + " |{bar}|" * live,
        unit="",
        unit_scale=True,
        mininterval=0.2 if live else 5,
        miniters=1,
        delay=0 if live else 2,
        leave=not live,
        disable=not shown,
    )
