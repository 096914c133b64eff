"""The search for a two-level lattice: build, simulate, change one thing, and keep what lowers the VNR."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from dprime.golden._support.errors import DprimeError, positive_number, whole_number
from dprime.golden._support.progress import Progress, Wait, silent
from dprime.golden.decode.coset import check_name
from dprime.golden.decode.multistage import receiver_for
from dprime.golden.design.irregular.curves import (
    MAX_ITERATIONS,
    Curve,
    balance,
    measure,
    operating_point,
    predict,
    resolves,
)
from dprime.golden.design.irregular.degrees import optimise_degrees
from dprime.golden.design.irregular.graph import Graph, grow, thin
from dprime.golden.design.irregular.nesting import choose_labels, nested_matrix
from dprime.golden.lattices.d_prime import Lattice
from dprime.golden.theory.floors.sampling import LevelSampler
from dprime.golden.theory.floors.sets import find_sets

MIN_LENGTH, MAX_LENGTH = 96, 32_768
MIN_BLOCKS = 12
MAX_DEGREE = 50
_TWOS = 0.3, 1.1
_ERRORS = 200  # that end a simulation, at effort 1
_SYMBOLS = 25_000_000  # likewise
_TYPICAL = (1.09, 2.3, 0.8), (1.5, 2.8, 0.5)  # each level's curve, for the first guess at the rates
_SAMPLING = 0.4  # the effort of a predicted floor, at effort 1
_FINAL_CARE = 3  # times that, for the estimate that is recorded
_FLOOR_FREE = 3e-4
_ATTEMPTS = 30
_FEW_BLOCK_ROWS = 3  # in an H₁ whose blocks must hold several circulants


@dataclass(frozen=True)
class _Plan:
    """`rows` counts H₀'s block rows, and `twos` its block columns of degree 2 per block row."""

    rows: int
    highest: int
    twos: float
    weight: int  # that H₁'s columns should have


@dataclass(frozen=True)
class _Trial:
    plan: _Plan
    graph: Graph
    lattice: Lattice
    lower: Curve
    upper: Curve
    vnr_db: float


def design_irregular(
    n: int,
    target_wer: float,
    *,
    z: int = 1,
    rows: Sequence[int] = (),
    max_degree: int | None = None,
    twos: float | None = None,
    draws: int = 3,
    effort: float = 1.0,
    decoder: str = "spa-layered",
    seed: int = 0,
    progress: Progress = silent,
) -> Lattice:
    """A two-level lattice of dimension `n` that reaches `target_wer` at a low VNR.

    Its `decoder` is "spa-layered" or "fixed".

    `z` is the circulant size. The `rows` (of H₀, or of both levels), H₀'s `max_degree` and its
    columns of degree 2 per row (`twos`) are searched for unless given. Each level is then built `draws` more times.
    `effort` scales the length of every simulation. The lattice's `origin` holds an estimate of the VNR.
    The same `seed` gives the same lattice. `progress` is given a line for each candidate.
    """
    n = whole_number("n", n, MIN_LENGTH, MAX_LENGTH)
    z = whole_number(f"z, which must leave {MIN_BLOCKS} block columns,", z, 1, n // MIN_BLOCKS)
    if n % z:
        raise DprimeError(f"z = {z} does not divide n = {n}")
    if not 1e-9 <= positive_number("the target WER", target_wer) <= 0.1:
        raise DprimeError(f"the target WER must lie between 1e-9 and 0.1, not {target_wer}")
    if not 0.01 <= positive_number("the effort", effort) <= 1000:
        raise DprimeError(f"the effort must lie between 0.01 and 1000, not {effort}")
    check_name(decoder, ("spa-layered", "fixed"))
    pinned: dict[str, Any] = {}
    if len(rows) > 2:
        raise DprimeError(f"give the rows of H0, or of H0 and H1, not {len(rows)} numbers")
    lower, upper = _row_choices(n // z), _upper_choices(n, z)
    limits = (lower[0] * z, lower[-1] * z), (upper[0], upper[-1])
    for level, count in enumerate(rows):
        if whole_number(f"the number of rows of H{level}", count, *limits[level]) % z:
            raise DprimeError(f"z = {z} does not divide the {count} rows of H{level}")
    if rows:
        pinned["rows"] = rows[0] // z
    if len(rows) == 2:
        upper = range(rows[1], rows[1] + 1)
    if max_degree is not None:
        pinned["highest"] = whole_number("the highest degree", max_degree, 3, MAX_DEGREE)
    if twos is not None:
        if not _TWOS[0] <= positive_number("twos", twos) <= _TWOS[1]:
            raise DprimeError(f"twos must lie between {_TWOS[0]} and {_TWOS[1]} for each row, not {twos}")
        pinned["twos"] = twos
    draws = whole_number("the number of draws", draws, 0, 1000)
    rng = np.random.default_rng(whole_number("the seed", seed, 0, 2**63 - 1))
    with Wait("Searching"):
        return _Search(n, z, target_wer, pinned, upper, effort, decoder, rng, progress).run(draws)


@dataclass
class _Search:
    n: int
    z: int
    wer: float
    pinned: dict[str, Any]  # fields of the plan
    upper_choices: range
    effort: float
    decoder: str
    rng: np.random.Generator
    progress: Progress

    def run(self, draws: int) -> Lattice:
        n, z = self.n, self.z
        lower, upper = (Curve(n, level, 0, *fit) for level, fit in enumerate(_TYPICAL))
        blocks = _row_choices(n // z)
        choices = range(blocks.start * z, blocks.stop * z, z * max(n // z // 64, 1))
        rows = balance(lower, upper, self.wer, choices, self.upper_choices)[0]
        # Degree 2 lifts the waterfall and makes the floor, and high degrees need room to avoid short cycles.
        twos = 1.17 + 0.065 * math.log10(self.wer)
        highest = round(0.7 * math.sqrt(rows))
        # Aiming at weight 3 leaves a long H₁ with so many columns of weight 2 that they form words.
        weight = 3 if self.wer > 3e-4 and n <= 4096 else 4
        plan = self._feasible(_Plan(rows // z, highest, twos, weight))
        best = self._trial(plan, lower, upper)

        step = max(n // z // 25, 1)
        for field, changes in (("rows", (step, -step)), ("twos", (-0.07, 0.07)), ("highest", (-3, 3))):
            for change in changes:
                start = best
                while True:
                    plan = self._feasible(replace(best.plan, **{field: getattr(best.plan, field) + change}))
                    if plan == best.plan:
                        break
                    trial = self._trial(plan, best.lower, best.upper)
                    if trial.vnr_db >= best.vnr_db:
                        break
                    best = trial
                if best is not start:
                    break
        for _ in range(draws):
            best = min(best, self._trial(best.plan, best.lower, best.upper), key=_vnr_db)
        for draw in range(draws):
            plan = replace(best.plan, weight=4) if draw == 0 and z == 1 else best.plan
            best = min(best, self._trial(plan, best.lower, best.upper, best.graph), key=_vnr_db)

        # The winner was also lucky in its noise, so it is measured afresh.
        lower, upper = self._measure(best.lattice, best.lower, best.upper, care=_FINAL_CARE)
        best.lattice.origin = {
            "description": f"Irregular two-level lattice for a WER of {self.wer:g}",
            "max_iterations": MAX_ITERATIONS,
            "target_wer": self.wer,
            "estimated_with": self.decoder,
            "estimated_vnr_db": round(operating_point(lower, upper, self.wer)[0], 2),
        }
        return best.lattice

    def _feasible(self, plan: _Plan) -> _Plan:
        plan, choices = replace(plan, **self.pinned), _row_choices(self.n // self.z)
        rows = min(max(plan.rows, choices[0]), choices[-1])
        highest = max(min(plan.highest, rows, MAX_DEGREE), 3)
        return _Plan(rows, highest, min(max(plan.twos, _TWOS[0]), _TWOS[1]), plan.weight)

    def _trial(self, plan: _Plan, lower: Curve, upper: Curve, graph: Graph | None = None) -> _Trial:
        """Build to `plan`, with as many rows in H₁ as the curves call for, and simulate. `graph` keeps H₀."""
        rows = plan.rows * self.z
        upper_rows = balance(lower, upper, self.wer, range(rows, rows + 1), self.upper_choices)[1]
        built, lattice = self._build(plan, upper_rows // self.z, graph)
        guesses = replace(lower, rows=rows), replace(upper, rows=lattice.levels[1].m)
        lower, upper = self._measure(lattice, *guesses, lower_is_known=built is graph)
        trial = _Trial(plan, built, lattice, lower, upper, operating_point(lower, upper, self.wer)[0])
        degrees = zip(*np.unique(built.column_degree, return_counts=True), strict=True)
        self.progress(
            f"{trial.vnr_db:.3f} dB: {rows} and {upper.rows} rows, degrees "
            + ",".join(f"{degree}x{count // self.z}" for degree, count in degrees)
        )
        return trial

    def _build(self, plan: _Plan, upper_rows: int, kept: Graph | None) -> tuple[Graph, Lattice]:
        z, columns = self.z, self.n // self.z
        degrees = _degrees(columns, plan.rows, plan.highest, round(plan.twos * plan.rows))
        for attempt in range(_ATTEMPTS):
            rows = upper_rows + attempt // (3 if z == 1 else 10)
            graph = kept or grow(degrees, plan.rows, z, self.rng, sweeps=1 if z == 1 else 4)
            # The hardware takes one pass over a block row for each circulant of its heaviest block.
            # A limit of just four would force in light columns, which make the floor.
            limit = plan.weight + (plan.weight > 3) if z > 1 and rows <= _FEW_BLOCK_ROWS else 0
            labels = choose_labels(graph, rows, self.rng, weight=plan.weight, limit=limit)
            if limit:
                graph = thin(graph, labels, limit, self.rng, sweeps=6)
            upper = nested_matrix(graph, labels, rows)
            if not _distinct_columns(upper) or (limit and upper.sum(axis=0).max() > limit + (limit > 3)):
                continue
            try:
                lattice = Lattice(
                    [graph.matrix(), upper], z=z, name=f"irregular-{self.n}", origin={"target_wer": self.wer}
                )
            except DprimeError:  # short of full rank
                continue
            if all(code.parity_blocks for code in lattice.levels):
                return graph, lattice
        raise DprimeError(
            f"found no matrices of full rank and distinct columns for n = {self.n} and z = {z}; "
            "try another seed or a smaller z"
        )

    def _measure(
        self, lattice: Lattice, lower: Curve, upper: Curve, lower_is_known: bool = False, care: float = 1
    ) -> tuple[Curve, Curve]:
        """Each level near its share of the target. Level 1's frames are the cheaper, so it gets more."""
        errors, frames = max(round(_ERRORS * self.effort), 20), round(_SYMBOLS * self.effort / self.n)
        sigma = operating_point(lower, upper, self.wer)[1]
        seed = int(self.rng.integers(2**61, 2**62))  # far from any seed that a user would measure with
        shares = [max(curve.at(sigma), self.wer / 10) for curve in (lower, upper)]

        def fitted(guess: Curve, errors: int, frames: int) -> Curve:
            code, share = lattice.levels[guess.level], shares[guess.level]
            # A long code's waterfall extrapolates well. Past it, and at level 1, the floor decides.
            waterfall = guess.level == 0 and share > _FLOOR_FREE
            if self.decoder != "fixed" and (waterfall or resolves(share, frames)):
                return measure(code.checks, guess, share, seed, errors, frames)
            effort = max(_SAMPLING * self.effort * care, 0.05)
            limit = None if self.decoder == "fixed" else MAX_ITERATIONS
            receiver, found = (
                receiver_for(lattice, self.decoder, None, limit),
                find_sets(code.checks, code.z, effort=effort),
            )
            return predict(LevelSampler(receiver, code.level, found, self.rng), guess, share, effort)

        return lower if lower_is_known else fitted(lower, errors, frames), fitted(
            upper, errors // 2, 2 * frames
        )


def _row_choices(columns: int) -> range:
    return range(max(columns // 4, 4), 7 * columns // 10 + 1)


def _upper_choices(n: int, z: int) -> range:
    """H₁'s rows, from the fewest that have plenty of distinct light columns."""
    fewest = next(rows for rows in range(4, 200) if math.comb(rows + 1, 4) >= 3 * n)
    first = math.ceil(fewest / z) * z
    return range(first, max(n // 5, first) + 1, z * max(n // z // 2000, 1))


@cache
def _degrees(columns: int, rows: int, highest: int, twos: int) -> np.ndarray:
    return optimise_degrees(columns, rows, highest=highest, twos=twos)


def _vnr_db(trial: _Trial) -> float:
    return trial.vnr_db


def _distinct_columns(matrix: sparse.csr_array) -> bool:
    """From each other and from zero, so that no word has weight 1 or 2."""
    columns = matrix.tocsc()
    patterns = {rows.tobytes() for rows in np.split(columns.indices, columns.indptr[1:-1])}
    return len(patterns - {b""}) == matrix.shape[1]
