"""Quasi-cyclic lattices: a protograph, double circulants for full rank, and then shifts."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
from scipy import sparse

from dprime.golden._support.errors import DprimeError, positive_number, whole_number
from dprime.golden._support.progress import Wait
from dprime.golden.design.checks import check_rows
from dprime.golden.design.nesting import lift, split_block_rows
from dprime.golden.design.qc import protograph
from dprime.golden.design.qc.protograph import InfeasibleError, Request, RowSets, level_rows
from dprime.golden.design.qc.requests import requests, wide_requests
from dprime.golden.design.qc.selection import best_of, fewest_light_words
from dprime.golden.design.qc.shifts import search_shifts
from dprime.golden.design.qc.sizes import block_columns, choose_z, row_choices
from dprime.golden.gf2.block_triangular import block_form
from dprime.golden.gf2.circulants import Circulant, expand
from dprime.golden.gf2.triangular import independent_part
from dprime.golden.lattices.d_prime import Lattice
from dprime.golden.theory import density

_CANDIDATES = 3  # lattices to compare, at least
_SHIFT_CHOICES = 4  # of one protograph, compared by their light words
_CANDIDATE_BLOCKS = 12_000  # protographs compared, times their size
_ITERATIONS = 60  # of density evolution: a finite number favours protographs that converge soon


def design_qc(
    n: int,
    z: int | None = None,
    rows: Sequence[int] | None = None,
    *,
    levels: int | None = None,
    nest: str = "merge",
    column_weights: Sequence[int] | None = None,
    row_weights: Sequence[int] | None = None,
    row_sets: Sequence[RowSets] | None = None,
    gap: int | None = None,
    seed: int = 0,
    time_limit: float = 30,
) -> Lattice:
    """A lattice whose upper levels are sums of block rows of H₀, each level with whole blocks of parity.

    Several lattices are built, and simulation and their predicted floors choose one.

    Args:
        n: the dimension.
        z: the circulant size; by default the one that leaves about 24 block columns.
        rows: block rows of each level, level 0 first. With `z` alone they are for rates near 1/2 and 11/12,
            and else they are chosen too.
        levels: how many coded levels, where `rows` does not say; by default two.
        nest: "merge" designs H₀ and sums its block rows. "split" designs the top level, to which the
            weights and the gap then apply, and splits its checks.
        column_weights, row_weights: non-zero blocks of H₀, where a double circulant counts once.
        row_sets: for each level above 0, the sets of block rows (from 0) of the level below that it sums.
        gap: block rows of H₀ outside the triangle of its ALT form; by default the fewest that will do.
        seed: the same seed gives the same lattice.
        time_limit: seconds that one binary program may take.
    """
    free = all(each is None for each in (column_weights, row_weights, row_sets))
    if z is None and (rows is not None or not free):
        raise DprimeError("rows, weights and row sets count blocks, so they need the circulant size z too")
    sized = z is None or levels is not None
    z = choose_z(n) if z is None else z
    blocks = block_columns(n, z)
    choices = []
    if rows is None and sized and row_weights is None and not row_sets:
        choices = row_choices(blocks, 2 if levels is None else levels)
        rows = choices.pop(-1 if nest == "split" else 0)
    if nest not in ("merge", "split") or (nest == "split" and row_sets):
        raise DprimeError('nest must be "merge" or "split", and only "merge" takes row sets')
    if rows is None and nest == "split":
        rows = [blocks // 2, max(3, round(blocks / 12)) if row_weights is None else len(row_weights)]
    if rows is None:
        upper = (
            [len(sets) for sets in row_sets] if row_sets else [max(min(2, blocks // 3), round(blocks / 12))]
        )
        rows = [blocks // 2 if row_weights is None else len(row_weights), *upper]
    check_rows(rows, blocks, "block rows")
    if levels is not None and levels != len(rows):
        raise DprimeError(f"{levels} levels are asked for, but the rows or row sets make {len(rows)}")
    if nest == "split":
        weights = column_weights or [min(protograph.UPPER_WEIGHT, rows[-1])] * blocks
        top = design_qc(
            n,
            z,
            rows[-1:],
            column_weights=weights,
            row_weights=row_weights,
            gap=gap,
            seed=seed,
            time_limit=time_limit,
        )
        return split_qc(top, rows[:-1], seed=seed)
    seconds, rng = positive_number("the time limit", time_limit), np.random.default_rng(seed)
    gaps = range(1, min(rows[0], 4) + 1) if gap is None else [whole_number("the gap", gap, 0, rows[0])]
    shapes: list[Iterable[Request]] = [requests(blocks, rows, column_weights, row_weights, row_sets, gaps)]
    for each in [rows, *choices] if free else []:
        shapes += list(wide_requests(blocks, each, gaps)) or [requests(blocks, each, None, None, None, gaps)]
    lattices, rearranged = _candidates(shapes, z, rng, seconds)
    if rearranged and column_weights is not None:
        warnings.warn("the column weights cannot hold in the order given, and were rearranged", stacklevel=2)
    return best_of(lattices[::-1])  # the first sets the VNR, and a wide shape is seldom far from the best


def split_qc(lattice: Lattice, rows: Sequence[int], *, seed: int = 0) -> Lattice:
    """`lattice` with new levels of `rows` block rows, level 0 first, split off below its own.

    The same `seed` gives the same lattice.
    """
    z, rng = lattice.z, np.random.default_rng(seed)
    sizes = [*rows, *(code.m // z for code in lattice.levels)]
    check_rows(sizes, block_columns(lattice.n, z), "block rows")
    matrices = [code.checks for code in lattice.levels]
    for m in rows[::-1]:
        matrices.insert(0, split_block_rows(matrices[0], z, m, seed=rng))
    origin = _origin(z, sizes, lattice.n // z)
    try:
        return Lattice(matrices, z=z, origin=origin)
    except DprimeError:  # levels that moved up must now nest to a higher modulus
        return Lattice(lift(matrices), z=z, origin=origin)


def _origin(z: int, rows: Sequence[int], columns: int) -> dict[str, str]:
    return {"description": f"Quasi-cyclic, Z = {z}, block rows {', '.join(map(str, rows))} of {columns}"}


def _candidates(
    shapes: list[Iterable[Request]], z: int, rng: np.random.Generator, seconds: float
) -> tuple[list[Lattice], bool]:
    """Lattices for the strictest form of each shape that can be met, and whether weights were rearranged."""
    lattices: list[Lattice] = []
    failures, rearranged = [], False
    wanted = -(-_CANDIDATES // len(shapes))
    with Wait("Designing", wanted * len(shapes), "lattices") as wait:
        for index, shape in enumerate(shapes):
            for request in shape:
                try:
                    for lattice in islice(_realise(request, z, rng, seconds, len(shapes)), wanted):
                        lattices.append(lattice)
                        wait.done += 1
                    rearranged |= request.rearrange
                    break
                except DprimeError as error:
                    failures += [error] * (index == 0)
                    if not isinstance(error, InfeasibleError):  # out of time
                        break
            wait.done = wanted * (index + 1)
    if not lattices:
        raise DprimeError(str(failures[-1]))
    return lattices, rearranged


def _realise(
    request: Request, z: int, rng: np.random.Generator, seconds: float, shapes: int
) -> Iterator[Lattice]:
    """A lattice for each of the best protographs. The work is shared among so many `shapes`."""
    m, n = len(request.lightest_rows), len(request.column_weights)
    rows = level_rows(m, request.row_sets)
    tries = int(np.clip(_CANDIDATE_BLOCKS // (m * n), 4, 40) / shapes**0.7) + 2
    doubled = (
        _with_doubles(protograph.solve(request, rng, seconds), rows, request.gap) for _ in range(3 * tries)
    )
    bases, found = list(islice((base for base in doubled if base is not None), tries)), False
    for base in islice(_by_threshold(bases), 4):
        if lattices := list(islice(_lifts(base, rows, z, rng, 1 / max(shapes, _CANDIDATES)), _SHIFT_CHOICES)):
            found = True
            yield fewest_light_words(lattices)
    if not found:
        raise InfeasibleError(
            f"full rank cannot be had with these weights, a gap of {request.gap} and z = {z}; "
            "give more columns an odd weight, or raise the gap or z"
        )


def _lifts(
    base: np.ndarray, rows: np.ndarray, z: int, rng: np.random.Generator, share: float
) -> Iterator[Lattice]:
    """The lattices of full rank among the best shifts for a protograph."""
    m, n = base.shape
    row, column = np.divmod(np.repeat(np.arange(m * n), base.ravel()), n)
    sizes, upper = (rows.max(axis=1) + 1).tolist(), len(rows) - 1
    for shifts in search_shifts(rows[:, row], column, z, rng, share):
        places = [np.c_[level, column, shifts][level >= 0].tolist() for level in rows[:, row]]
        levels = [[Circulant(*place) for place in level] for level in places]
        columns = [range(n - m, n)] + [range(n)] * upper
        forms = (block_form(*level, z) for level in zip(levels, sizes, columns, strict=True))
        if len(set(levels[0])) == len(row) and all(forms):
            matrices = [expand(level, (size, n), z) for level, size in zip(levels, sizes, strict=True)]
            parity = [range((n - m) * z, n * z), *[None] * upper]
            yield Lattice(matrices, z=z, origin=_origin(z, sizes, n), parity_columns=parity)


def _with_doubles(base: np.ndarray, rows: np.ndarray, gap: int) -> np.ndarray | None:
    """Double blocks until each level, and H₀'s parity part, has full rank mod 2: no shifts can mend that."""
    m, n = base.shape
    merges = [np.arange(level.max() + 1)[:, None] == level for level in rows[1:]]

    def deficiency() -> int:
        parts = [base[:, n - m :], *(merge @ base for merge in merges)]
        return sum(len(independent_part(sparse.csr_array(part))[1]) for part in parts)

    places = [(row, column) for row, column in np.argwhere(base) if row >= m - gap or column != n - m + row]
    places.sort(key=lambda place: (base[:, place[1]].sum(), -place[1], -place[0]))
    lacking = deficiency()
    for place in places:
        if lacking and base[place[0]].max() == 1:  # two doubles in a row would make cycles of length 8
            base[place] = 2
            if (now := deficiency()) < lacking:
                lacking = now
            else:
                base[place] = 1
    return None if lacking else base


def _by_threshold(bases: list[np.ndarray]) -> Iterator[np.ndarray]:
    """Protographs from the best threshold down. One trial dismisses most."""
    while bases:
        best, record = 0, 0.0
        for index, base in enumerate(bases if bases[0].sum(axis=0).max() > 1 else []):
            ensemble = density.Protograph(base)
            if not record or density.converges(ensemble, record + 2e-4, max_iterations=_ITERATIONS):
                best, record = index, density.threshold(ensemble, max_iterations=_ITERATIONS, tolerance=2e-4)
        yield bases.pop(best)
