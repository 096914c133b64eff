"""Decoding one binary code: given LLRs and a syndrome s, find a word c with H·c ≡ s mod 2."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dprime.golden._support.errors import DprimeError, whole_number
from dprime.golden._support.frames import bit_frames, integer_frames, real_frames, shaped_frames
from dprime.golden._support.pages import work_space
from dprime.golden._support.simd import vector_bits
from dprime.golden.decode.config import MAX_ITERATIONS, LevelConfig
from dprime.golden.decode.kernel.arrays import clip_llrs, native
from dprime.golden.decode.kernel.check_rules import (
    ADJUSTED_MIN_SUM,
    FLOODING_SUM_PRODUCT,
    LAYERED_SUM_PRODUCT,
    MIN_SUM,
    Rule,
)
from dprime.golden.decode.kernel.demap import NO_BYTES, NO_WORDS, Samples
from dprime.golden.decode.kernel.frames import decode_frames, space_ends
from dprime.golden.decode.kernel.lanes import count_lanes
from dprime.golden.decode.kernel.layout import pass_graph, serial_graph
from dprime.golden.decode.kernel.single import decode_frame
from dprime.golden.decode.kernel.waves import Waves, lay_out_waves
from dprime.golden.decode.options import DEFAULT_ITERATIONS, MAX_FLOAT_ITERATIONS, decoder_meant
from dprime.golden.decode.passes import passes
from dprime.golden.gf2 import masks
from dprime.golden.gf2.circulants import circulant_size
from dprime.golden.gf2.triangular import binary
from dprime.golden.lattices.code import MAX_EDGES, MAX_LENGTH, Code

MIN_SUM_OFFSET = 0.4
LLR_LIMIT = 1e4
_KINDS = {
    "spa": FLOODING_SUM_PRODUCT,
    "spa-layered": LAYERED_SUM_PRODUCT,
    "min-sum": MIN_SUM,
    "min-sum-adjusted": ADJUSTED_MIN_SUM,
    "fixed": MIN_SUM,
}
DECODERS = tuple(_KINDS)
_MOST_WIDE_EDGES = 1 << 19  # past this the memory sets the speed, and wide vectors only take more of it
_MOST_SINGLE_FRAMES = 8
_HUGE_PAGE_VISITS = 1 << 21  # to edges, in one iteration of all frames: about a millisecond's work in all


@dataclass(frozen=True)
class CosetDecoded:
    """`words` and `posteriors` are (frames, n); `converged` and `iterations` are (frames,)."""

    words: np.ndarray
    converged: np.ndarray
    iterations: np.ndarray
    posteriors: np.ndarray | None = None


class MaskResult(NamedTuple):
    words: np.ndarray  # as masks
    converged: np.ndarray
    iterations: np.ndarray
    posteriors: np.ndarray  # of the watched frames


class CosetDecoder:
    """A decoder for a `Code`, or for any sparse matrix, whose rows may be dependent. Threads may share it.

    `fixed` needs `config` and takes integer LLRs. Every frame gets at least one iteration, and
    without `early_stop` all of `max_iterations`.
    """

    def __init__(
        self,
        code: Code | Any,
        decoder: str | None = None,
        *,
        config: LevelConfig | None = None,
        max_iterations: int | None = None,
        early_stop: bool = True,
    ) -> None:
        decoder = decoder_meant(decoder, config)
        check_name(decoder, DECODERS)
        checks, z = (code.checks, code.z) if isinstance(code, Code) else (check_matrix(code), 1)
        # A plain matrix is updated check by check, but any circulants in it speed up the syndrome test.
        test_z = z if isinstance(code, Code) else circulant_size([checks])
        self.m, self.n = map(int, checks.shape)
        self.config = config if decoder == "fixed" else None
        if decoder != "fixed":
            limits = np.array([LLR_LIMIT, np.inf, MIN_SUM_OFFSET, 16], np.float32)
            usual, most = DEFAULT_ITERATIONS, MAX_FLOAT_ITERATIONS
            self._graph = serial_graph(checks, test_z)
        elif not isinstance(config, LevelConfig):
            raise DprimeError("the fixed decoder of a single code needs a LevelConfig as its `config`")
        else:
            limits, usual, most = _fixed_limits(config), config.max_iterations, MAX_ITERATIONS
            light = (config.posterior_limit - 1 - config.channel_limit) // config.corrections[-1]
            if z > 1:
                self._graph = pass_graph(checks, z, passes(code, config), light)
            elif len(config.layer_order or range(self.m)) != self.m or (
                config.layer_order and len(set(config.layer_order)) != self.m
            ):
                raise DprimeError(f"layer_order must hold each of 0 to {self.m - 1} once")
            else:
                self._graph = serial_graph(checks, test_z, config.layer_order or None, light)
        self.max_iterations = whole_number(
            f"the iteration limit of {decoder}", usual if max_iterations is None else max_iterations, 1, most
        )
        self.number_type = limits.dtype
        kind = ADJUSTED_MIN_SUM if self.config and self.config.rule == "adjusted" else _KINDS[decoder]
        self._in_passes = bool(self.config) and z > 1
        self._rule = Rule(
            kind,
            limits,
            self.max_iterations,
            bool(early_stop),
            full_bytes=True if limits.dtype == np.int8 and limits[1] == 127 else None,
            wide=True if self.config and vector_bits() == 512 and checks.nnz <= _MOST_WIDE_EDGES else None,
            unrolled=True if self.config and kind == MIN_SUM and limits[3] == 16 else None,
        )
        self._lanes = count_lanes(8 * self.number_type.itemsize, bool(self._rule.wide))

    def decode(
        self, llrs: ArrayLike, syndromes: ArrayLike | None = None, *, posteriors: bool = False
    ) -> CosetDecoded:
        """Decode (frames, n) `llrs`, ln p(0)/p(1), in the cosets of (frames, m) `syndromes`, or in the code.

        With `posteriors`, the result also holds the final LLRs.
        """
        inputs = self._inputs(llrs)
        bits = None if syndromes is None else bit_frames(syndromes, self.m, "syndromes")
        if bits is not None and len(bits) != len(inputs):
            raise DprimeError(f"there are {len(inputs)} frames of LLRs but {len(bits)} syndromes")
        if self.prefers_single(len(inputs)):
            rows = np.zeros((len(inputs), self.m), np.uint8) if bits is None else np.array(bits, order="C")
            words, converged, iterations, beliefs = map(
                np.array, zip(*map(self.decode_single, inputs, rows), strict=True)
            )
            return CosetDecoded(
                words, converged, iterations.astype(np.int32), beliefs if posteriors else None
            )
        frames = np.arange(len(inputs))
        cosets = masks.zeros(len(inputs), self.m) if bits is None else masks.pack(bits)
        result = self.decode_masks(inputs, cosets, watch=frames if posteriors else None)
        return CosetDecoded(
            masks.pick(result.words, frames), *result[1:3], result.posteriors if posteriors else None
        )

    def prefers_single(self, frames: int) -> bool:
        """Whether `decode_single` on each of so many `frames` is quicker than one batch with idle lanes."""
        return 0 < frames <= _MOST_SINGLE_FRAMES and frames <= self._single_speedup

    def decode_single(
        self, llrs: np.ndarray, syndrome: np.ndarray
    ) -> tuple[np.ndarray, bool, int, np.ndarray]:
        """One frame's `llrs` and `syndrome`, unchecked: (word, converged, iterations, posteriors)."""
        word = np.empty(self.n, np.uint8)
        converged, iterations, posteriors = decode_frame(self._waves, self._rule, llrs, syndrome, word)
        return word, converged, iterations, posteriors

    @cached_property
    def _waves(self) -> Waves:
        return lay_out_waves(self._graph, self._lanes, self._in_passes)

    @cached_property
    def _single_speedup(self) -> float:
        """Measured: a piece costs about three edges of min-sum, and an edge of sum-product about eight."""
        edge = 8 if self._rule.kind > ADJUSTED_MIN_SUM else 1
        single = edge * len(self._waves.slots) + 3 * len(self._waves.pieces)
        return edge * len(self._graph.slots) / max(single, 1)

    def _inputs(self, llrs: ArrayLike) -> np.ndarray:
        given = native(shaped_frames(llrs, self.n, "LLRs"))
        limit = self.config.channel_limit if self.config else LLR_LIMIT
        if given.itemsize == 1 and limit > 127:
            given = given.astype(np.int16)
        top = np.array([limit], given.dtype)
        inputs = np.empty(given.shape, self.number_type)
        if not clip_llrs(given.ravel(), top, bool(self.config) and given.dtype.kind == "f", inputs.ravel()):
            (integer_frames if self.config else real_frames)(llrs, self.n, "LLRs")  # names the fault
        return inputs

    def decode_masks(
        self, inputs: np.ndarray | Samples, syndromes: np.ndarray, watch: np.ndarray | None = None
    ) -> MaskResult:
        """`decode_frames`, unchecked. `watch` lists the frames whose posteriors are wanted.

        `inputs` are (frames, n) LLRs of `number_type`, or samples to demap. `syndromes` are masks of m bits.
        """
        no_llrs = np.zeros((0, 0), self.number_type)
        if isinstance(inputs, Samples):
            frames, source = len(inputs.words) or len(inputs.low_bytes), (no_llrs, inputs)
        else:
            nothing = NO_WORDS, NO_BYTES, np.zeros((0, 0, 0), np.uint32), no_llrs.ravel()
            frames, source = len(inputs), (inputs, Samples(*nothing, 0, 0))
        watched = np.full(frames, -1)
        if watch is not None:
            watched[watch] = np.arange(len(watch))
        result = MaskResult(
            masks.zeros(frames, self.n),
            np.zeros(frames, bool),
            np.zeros(frames, np.int32),
            np.zeros((0 if watch is None else len(watch), self.n), self.number_type),
        )
        size = space_ends(self._graph, self.m, self._lanes)[-1]
        space = work_space(size, self.number_type, huge=frames * len(self._graph.slots) > _HUGE_PAGE_VISITS)
        decode_frames(self._graph, self._rule, *source, syndromes, *result[:3], watched, result[3], space)
        return result


def check_name(decoder: str, known: tuple[str, ...]) -> None:
    if decoder not in known:
        raise DprimeError(f"unknown decoder {decoder!r}; choose from {', '.join(known)}")


def _fixed_limits(config: LevelConfig) -> np.ndarray:
    """In bytes if the kernel is exact in them: either no sum can overflow, or saturating is what is meant."""
    most, top = config.message_limit, config.posterior_limit
    offset, factor = (config.offset, config.normalisation) if config.rule == "offset" else (0, 16)
    small = (top + 2 * most < 127 or (top == 127 and most < 64)) and (
        factor == 16 or most * factor + 8 <= 255
    )
    adjustments = [len(config.adjustments), *chain(*config.adjustments)]
    return np.array([most, top, offset, factor, *adjustments], np.int8 if small else np.int16)


def check_matrix(matrix: Any) -> sparse.csr_array:
    """A user's matrix mod 2."""
    try:
        given = sparse.coo_array(matrix)
        whole = given.ndim == 2 and (given.data % 1 == 0).all()
    except (TypeError, ValueError):
        whole = False
    if not whole or not min(given.shape):
        raise DprimeError("a check matrix must be a two-dimensional array of whole numbers")
    if max(given.shape) > MAX_LENGTH or given.nnz > MAX_EDGES:
        raise DprimeError(f"the matrix is past the limit of {MAX_LENGTH:,} columns and {MAX_EDGES:,} entries")
    return binary(sparse.csr_array(given.astype(np.int64)))
