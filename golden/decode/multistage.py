"""Multistage decoding of a Construction D′ lattice: each level in the coset that the lower ones select."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dprime.golden._support.errors import DprimeError, positive_number
from dprime.golden._support.frames import integer_frames, real_frames, shaped_frames
from dprime.golden.channels.mod2 import mod2_table
from dprime.golden.decode.config import FixedConfig
from dprime.golden.decode.coset import LLR_LIMIT, CosetDecoder, MaskResult, check_name
from dprime.golden.decode.kernel.arrays import (
    level_inputs,
    masks_to_points,
    native,
    quantise,
    round_to_points,
)
from dprime.golden.decode.kernel.demap import NO_BYTES, NO_WORDS, Samples
from dprime.golden.decode.options import decoder_meant
from dprime.golden.gf2 import masks
from dprime.golden.lattices.base import Decoded
from dprime.golden.lattices.multilevel import Multilevel

FLOAT_FRACTION_BITS = 14  # floating-point decoders look the exact LLR up at this resolution
_CHUNK_SYMBOLS = 1 << 24


def decode(
    lattice: Multilevel,
    samples: ArrayLike,
    sigma: float,
    decoder: str | None = None,
    *,
    config: FixedConfig | None = None,
    max_iterations: int | None = None,
) -> Decoded:
    """Decode (frames, n) real `samples`. Like the hardware, `fixed` uses its configuration's σ and not `sigma`.

    `decoder`, `config` and `max_iterations` are as in `Lattice.decode`.
    """
    sigma = positive_number("sigma", sigma)
    received = shaped_frames(samples, lattice.n, "samples")
    receiver = receiver_for(lattice, decoder_meant(decoder, config), config, max_iterations)
    words = np.empty(received.shape, np.int32)
    if receiver.config:
        clipped = quantise(
            native(received).ravel(), receiver.fraction_bits, receiver.word_range[1], words.ravel()
        )
        if clipped < 0:
            real_frames(received, lattice.n, "samples")  # names the fault
        return receiver.decode(words, sigma, clipped)
    # Far samples would overflow a word, so whole periods of the coded levels are set aside.
    received, period = real_frames(received, lattice.n, "samples"), 1 << len(lattice.levels)
    far = np.empty(received.shape, np.int32)
    for chunk in _chunks(*received.shape):
        wide = np.floor(np.multiply(received[chunk], 1 << FLOAT_FRACTION_BITS, dtype=float)).astype(np.int64)
        words[chunk], far[chunk] = (
            wide & (period << FLOAT_FRACTION_BITS) - 1,
            wide >> FLOAT_FRACTION_BITS & -period,
        )
    decoded = receiver.decode(words, sigma)
    words += far
    return decoded


def decode_words(
    lattice: Multilevel,
    words: ArrayLike,
    *,
    config: FixedConfig | None = None,
    max_iterations: int | None = None,
) -> Decoded:
    """`fixed` on the hardware's input: (frames, n) signed words of `config.sample_bits` bits.

    `max_iterations` replaces the configuration's limit at every level.
    """
    given = integer_frames(words, lattice.n, "sample words")
    receiver = receiver_for(lattice, "fixed", config, max_iterations)
    low, high = receiver.word_range
    if given.size and not low <= given.min() <= given.max() <= high:
        raise DprimeError(f"sample words must lie from {low} to {high}, not {given.min()} to {given.max()}")
    return receiver.decode(np.array(given, np.int32, order="C"), 1.0)


class Receiver:
    """The decoders of all levels. They take sample words: floor(y·2^fraction_bits), as int32."""

    def __init__(
        self, lattice: Multilevel, decoder: str, config: FixedConfig | None, max_iterations: int | None
    ) -> None:
        self.lattice, self.decoder, self.config = lattice, decoder, config
        self.fraction_bits = config.fraction_bits if config else FLOAT_FRACTION_BITS
        half = 1 << (config.sample_bits if config else 25) - 1
        self.word_range = -half, half - 1
        rule = "spa-layered" if decoder == "spa-osd" else decoder
        self.stages = [
            CosetDecoder(
                code, rule, config=config.levels[level] if config else None, max_iterations=max_iterations
            )
            for level, code in enumerate(lattice.levels)
        ]
        self._tables = [
            config.llr_table(level).astype(stage.number_type)
            for level, stage in enumerate(self.stages)
            if config
        ]
        # Then `decode_level` needs only each word's low byte, and a quarter of the memory traffic.
        self.takes_bytes = lattice.n >= 64 and all(
            stage.number_type == np.int8 and self.fraction_bits + len(self.stages) <= 8
            for stage in self.stages
        )

    def identity(self) -> dict[str, Any]:
        """What the results depend on, besides the lattice."""
        limits = [stage.max_iterations for stage in self.stages]
        return {"decoder": self.decoder, "iterations": limits, "config": self.config and self.config.digest}

    def decode(self, words: np.ndarray, sigma: float, clipped: int = 0) -> Decoded:
        """The (frames, n) `words` are overwritten, to become the points."""
        shape = len(words), len(self.stages)
        decoded = Decoded(words, np.empty(shape, bool), np.empty(shape, np.int32), clipped)
        if self.decoder != "spa-osd" and self.stages[0].prefers_single(len(words)):
            for frame in range(len(words)):
                self._decode_single(decoded, frame, sigma)
            return decoded
        for chunk in _chunks(*words.shape):
            levels, results = self.decode_levels(words[chunk], sigma)
            masks_to_points(words[chunk], levels, self.fraction_bits)
            for level, result in enumerate(results):
                decoded.converged[chunk, level], decoded.iterations[chunk, level] = result[1:3]
        return decoded

    def _decode_single(self, decoded: Decoded, frame: int, sigma: float) -> None:
        words, coded = decoded.points[frame], np.zeros(self.lattice.n, np.uint8)
        for level, (code, stage) in enumerate(zip(self.lattice.levels, self.stages, strict=True)):
            matrix = code.matrix.indptr, code.matrix.indices, code.matrix.data
            inputs = level_inputs(words, coded, *self._demapping(level, sigma), level, *matrix)
            word, decoded.converged[frame, level], decoded.iterations[frame, level], _ = stage.decode_single(
                *inputs
            )
            coded = coded + word * (1 << level) if level else word
        round_to_points(words, coded, self.fraction_bits, len(self.stages))

    def decode_levels(
        self, words: np.ndarray, sigma: float, watch: np.ndarray | None = None
    ) -> tuple[np.ndarray, list[MaskResult]]:
        """The masks of all coded levels, and each level's result."""
        levels = masks.zeros(len(words), self.lattice.n, len(self.stages))
        results = []
        for level in range(len(levels)):
            result = self.decode_level(words, levels[:level], sigma, watch)
            levels[level] = result.words
            results.append(result._replace(words=levels[level]))
        return levels, results

    def decode_level(
        self, words: np.ndarray, lower: np.ndarray, sigma: float, watch: np.ndarray | None = None
    ) -> MaskResult:
        """The level that follows the masks in `lower`."""
        level = len(lower)
        code = self.lattice.levels[level]
        syndromes = masks.zeros(len(words), code.m)
        for _, groups in masks.pieces(len(words) if level else 0):
            syndromes[groups] = masks.from_planes(code.syndrome_plane(masks.to_planes(lower[:, groups])))
        result = self.stages[level].decode_masks(self._samples(words, lower, sigma), syndromes, watch)
        if self.decoder == "spa-osd" and len(failed := np.flatnonzero(~result.converged)):
            from dprime.golden.decode.osd import reprocess

            bits = masks.pick(result.words, np.arange(len(words)))
            bits[failed] = reprocess(
                code, self.llrs(words, lower, sigma, failed), masks.pick(syndromes, failed)
            )
            result = result._replace(words=masks.pack(bits))
        return result

    def llrs(self, words: np.ndarray, lower: np.ndarray, sigma: float, frames: np.ndarray) -> np.ndarray:
        """The channel LLRs that `decode_level` gives some of the frames."""
        *_, table, fraction_bits, shift = self._samples(words, lower, sigma)
        peeled = words[frames] - (masks.values(lower, frames).astype(np.int32) << fraction_bits)
        return table.take(peeled >> shift & len(table) - 1)

    def points(self, words: np.ndarray, coded: np.ndarray) -> np.ndarray:
        """The points for (frames, n) `words` and the `coded` levels' sums."""
        points = words.copy()
        round_to_points(points.ravel(), coded.ravel(), self.fraction_bits, len(self.stages))
        return points

    def _samples(self, words: np.ndarray, lower: np.ndarray, sigma: float) -> Samples:
        whole, low = (NO_WORDS, words) if words.dtype == np.uint8 else (words, NO_BYTES)
        return Samples(whole, low, lower, *self._demapping(len(lower), sigma))

    def _demapping(self, level: int, sigma: float) -> tuple[np.ndarray, int, int]:
        """The table, fraction bits and shift of `Samples`."""
        if self.config:
            return self._tables[level], self.fraction_bits, 0
        return _exact_table(sigma / 2**level), self.fraction_bits, level


def receiver_for(
    lattice: Multilevel, decoder: str, config: FixedConfig | None = None, max_iterations: int | None = None
) -> Receiver:
    """A checked receiver. Floating-point decoders ignore `config`, and take their limit from the origin."""
    check_name(decoder, lattice.decoders)
    if decoder == "fixed":
        return _cached_receiver(lattice, decoder, FixedConfig.for_lattice(lattice, config), max_iterations)
    return _cached_receiver(lattice, decoder, None, lattice.iteration_limit(max_iterations))


_cached_receiver = lru_cache(maxsize=8, typed=True)(Receiver)


def chunk_frames(n: int, most: int = 2048) -> int:
    """How many frames to hold at once: enough to keep the lanes full, within 64 MB of samples."""
    return min(max(_CHUNK_SYMBOLS // n // 64 * 64, 32), most)


@lru_cache(maxsize=32)
def _exact_table(sigma: float) -> np.ndarray:
    # Past these noise levels every LLR is at its limit, or is the smallest that still has a sign.
    exact = mod2_table(min(max(sigma, 1e-6), 10), 1 << FLOAT_FRACTION_BITS)
    return np.copysign(np.clip(abs(exact), 1e-20, LLR_LIMIT), exact).astype(np.float32)


def _chunks(frames: int, n: int) -> list[slice]:
    size = chunk_frames(n)
    return [slice(start, start + size) for start in range(0, frames, size)]
