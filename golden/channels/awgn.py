"""Random lattice points through Gaussian noise with no power constraint, against VNR."""

from typing import Any

import numpy as np

from dprime.golden._support.compiled import compiled
from dprime.golden._support.errors import DprimeError, whole_number
from dprime.golden._support.simd import (
    FLOAT,
    INT32,
    INT64,
    Memory,
    Value,
    Variable,
    constant,
    span,
    vectorised,
    when,
)
from dprime.golden.channels import noise
from dprime.golden.channels.experiment import Axis, Link, Outcomes, in_chunks
from dprime.golden.decode.config import FixedConfig
from dprime.golden.decode.coset import check_name
from dprime.golden.decode.multistage import Receiver, chunk_frames, receiver_for
from dprime.golden.decode.options import decoder_meant
from dprime.golden.gf2 import masks
from dprime.golden.lattices.base import AnyLattice
from dprime.golden.lattices.d_prime import Lattice
from dprime.golden.lattices.software import SoftwareLattice

_LANES = 16
_WATCH_EVERY = 128  # saturation inside the decoder is counted in the frames that are multiples of this


def lattice_link(
    lattice: AnyLattice,
    decoder: str | None = None,
    *,
    config: FixedConfig | None = None,
    max_iterations: int | None = None,
    level: int | None = None,
) -> "LatticeLink":
    """The link for a `lattice` of any family, or for one `level` alone.

    `decoder`, `config` and `max_iterations` are those of the lattice's `decode`.
    """
    decoder = decoder_meant(decoder, config)
    if isinstance(lattice, Lattice):
        settings = lattice, decoder, config, max_iterations
        return _MultistageLink(*settings) if level is None else _LevelLink(level, *settings)
    if level is not None:
        raise DprimeError(
            f"only a Construction D′ lattice can run one level alone, and {lattice.name} is not one"
        )
    if isinstance(lattice, SoftwareLattice) and decoder == "fixed":
        lattice.checked_decoder(decoder, config)
    return LatticeLink(lattice, decoder, max_iterations)


class LatticeLink(Link):
    """Any `lattice` under its `decoder`, with at most `max_iterations`. `lattice_link` may give a faster link."""

    axis: Axis = "vnr"
    _sample_type: type = np.float64

    def __init__(self, lattice: AnyLattice, decoder: str, max_iterations: int | None = None) -> None:
        check_name(decoder, lattice.decoders)
        self.lattice, self.decoder, self.name, self.n = lattice, decoder, lattice.name, lattice.n
        self.max_iterations, self.modulus = lattice.iteration_limit(max_iterations), lattice.modulus

    def identity(self) -> dict[str, Any]:
        # Stored results write the family's own limit as None.
        limit = None if self.max_iterations == self.lattice.max_iterations else self.max_iterations
        return {"lattice": self.lattice.digest, "decoder": self.decoder, "iterations": limit}

    def former_identities(self) -> list[dict[str, Any]]:
        """Other identities under which an earlier release stored these very counts."""
        return [self.identity() | {"iterations": self.max_iterations}]

    def limits(self) -> dict[str, float]:
        return {"log2_volume": float(self.lattice.log2_volume), "modulus": self.modulus}

    def transmit(self, point_db: float, seed: int, frames: range) -> tuple[np.ndarray, np.ndarray]:
        """The (frames, n) points sent and samples received at VNR `point_db`, as `run` has them for `seed`."""
        added = noise.normal(seed, frames, self.n) * np.float32(self.lattice.sigma(point_db))
        points = self._points(seed, frames)
        return points, added + points.astype(self._sample_type)

    def run(self, point_db: float, seed: int, frames: range) -> Outcomes:
        return in_chunks(lambda chunk: self._run(point_db, seed, chunk), frames, chunk_frames(self.n))

    def _points(self, seed: int, frames: range) -> np.ndarray:
        messages = [self.lattice.random_messages(1, noise.generator(seed, frame)) for frame in frames]
        return self.lattice.encode(np.vstack(messages))

    def _run(self, point_db: float, seed: int, frames: range) -> Outcomes:
        points, samples = self.transmit(point_db, seed, frames)
        sigma = self.lattice.sigma(point_db)
        decoded = self.lattice.decode(samples, sigma, self.decoder, max_iterations=self.max_iterations)
        symbol_errors = np.count_nonzero(decoded.points != points, axis=1)
        first_wrong = self.lattice.first_wrong_level(points, decoded.points) if self.lattice.levels else None
        return Outcomes(symbol_errors, decoded.converged, decoded.iterations, first_wrong)


class _MultistageLink(LatticeLink):
    """Construction D′, with points held as bit masks and samples as words from end to end."""

    lattice: Lattice
    _sample_type = np.float32  # as in `_receive`

    def __init__(
        self, lattice: Lattice, decoder: str, config: FixedConfig | None, max_iterations: int | None
    ) -> None:
        super().__init__(lattice, decoder)
        self.receiver: Receiver = receiver_for(lattice, decoder, config, max_iterations)

    def identity(self) -> dict[str, Any]:
        return {"lattice": self.lattice.digest} | self.receiver.identity()

    def former_identities(self) -> list[dict[str, Any]]:
        return []

    def _points(self, seed: int, frames: range) -> np.ndarray:
        return masks.values(self._sent(seed, frames), np.arange(len(frames))).astype(np.int32)

    def _sent(self, seed: int, frames: range) -> np.ndarray:
        sent = masks.zeros(len(frames), self.n, len(self.lattice.levels))
        for piece, groups in masks.pieces(len(frames)):
            messages = noise.bit_plane(seed, frames[piece], self.lattice.k)
            sent[:, groups] = masks.from_planes(self.lattice.encode_planes(messages))
        return sent

    def run(self, point_db: float, seed: int, frames: range) -> Outcomes:
        size = chunk_frames(self.n, 8192 if self.receiver.takes_bytes else 2048)
        return in_chunks(lambda chunk: self._run(point_db, seed, chunk), frames, size)

    def _received(
        self, sent: np.ndarray, sigma: float, seed: int, frames: range, whole: bool = False
    ) -> tuple[np.ndarray, ...]:
        """As `_channel`. Unless `whole`, the words may be cut to the low bytes that the coded levels see."""
        size, number = len(frames) * self.n, np.uint8 if self.receiver.takes_bytes and not whole else np.int32
        words = np.empty(size + _LANES, number)
        sample_format = self.receiver.fraction_bits, self.receiver.word_range[1], words
        return _channel(sent, sigma, int(seed), frames.start, len(frames), *sample_format)

    def _run(self, point_db: float, seed: int, frames: range) -> Outcomes:
        receiver, sigma, count = self.receiver, self.lattice.sigma(point_db), len(frames)
        sent = self._sent(seed, frames)
        words, clipped, symbol_errors = self._received(sent, sigma, seed, frames)
        watch = np.arange(-frames.start % _WATCH_EVERY, count if receiver.config else 0, _WATCH_EVERY)
        found, results = receiver.decode_levels(words, sigma, watch)

        # With every coded level right, only the uncoded level's errors remain, which the channel counted.
        alone = np.vstack([masks.differing(found, sent, count), symbol_errors > 0])
        first_wrong = np.where(alone.any(axis=0), alone.argmax(axis=0), -1)
        failed = np.flatnonzero(alone[:-1].any(axis=0))
        points = masks.values(found, failed)
        if symbol_errors[failed].any():
            whole = (
                words if words.dtype == np.int32 else self._received(sent, sigma, seed, frames, whole=True)[0]
            )
            points = receiver.points(whole[failed], points)
        symbol_errors[failed] = np.count_nonzero(points != masks.values(sent, failed), axis=1)
        for level in range(1, len(sent)):
            if len(again := failed[first_wrong[failed] < level]):
                truth = np.stack([masks.pack(masks.pick(each, again)) for each in sent[: level + 1]])
                retried = receiver.decode_level(words[again], truth[:level], sigma)
                alone[level, again] = masks.differing(retried.words, truth[level], len(again))

        saturation = {}
        if receiver.config:
            saturation["samples"] = clipped, np.full(count, self.n)
            for level, settings in enumerate(receiver.config.levels):
                llrs = receiver.llrs(words, found[:level], sigma, watch)
                for name, values, limit in (
                    ("channel", llrs, settings.channel_limit),
                    ("posterior", results[level].posteriors, settings.posterior_limit),
                ):
                    saturated, seen = np.zeros((2, count), np.int64)
                    saturated[watch], seen[watch] = np.count_nonzero(abs(values) == limit, axis=1), self.n
                    saturation[f"{name}_{level}"] = saturated, seen
        converged = np.stack([result.converged for result in results], axis=1)
        iterations = np.stack([result.iterations for result in results], axis=1)
        return Outcomes(symbol_errors, converged, iterations, first_wrong, alone.T, saturation)


class _LevelLink(_MultistageLink):
    """One level of the same frames, given the true lower levels."""

    def __init__(self, level: int, lattice: Lattice, *settings: Any) -> None:
        super().__init__(lattice, *settings)
        self.level = whole_number("the level", level, 0, len(lattice.levels) - 1)
        self.name = f"{lattice.name}, level {level} alone"

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"level": self.level}

    def limits(self) -> dict[str, float]:
        return {}

    def _run(self, point_db: float, seed: int, frames: range) -> Outcomes:
        sigma, sent = self.lattice.sigma(point_db), self._sent(seed, frames)
        words, *_ = self._received(sent, sigma, seed, frames)
        result = self.receiver.decode_level(words, sent[: self.level], sigma)
        bit_errors = masks.count_differences(result.words, sent[self.level], len(frames))
        return Outcomes(bit_errors, result.converged[:, None], result.iterations[:, None])


@vectorised
def _receive(
    words: Memory, sent: Memory, level_size: Value, bit: Value, normals: Memory, sigma: Memory, fraction_bits: Value,
    top: Value, levels: Value, n: Value,
) -> Value:  # fmt: skip
    """Quantise point + σ·normal, in whole vectors. Returns clipped samples·2^32 + uncoded errors."""
    words, sent, normals = (each.vectors(_LANES, 1) for each in (words, sent, normals))
    fraction, count, highest, place = (each.to(INT32) for each in (fraction_bits, levels, top, bit))
    one, deviation = constant(1, INT32), sigma[0]
    scale, counts = (one << fraction).to(FLOAT), Variable(n.like(0))
    # Less noise than this can neither clip a sample nor mislead the uncoded level.
    harmless = (one << count - 1).min((highest >> fraction) + 2 - (one << count)).to(FLOAT) * 0.99
    for start in span(n, step=_LANES):
        point = Variable(constant(0, INT32, _LANES))
        for level in span(levels):
            unset = (sent[level * level_size + start] & one << place).equals(0)
            point.value = unset.where(point.value, point.value | one << level.to(INT32))
        added = normals[start] * deviation
        scaled = (added + point.value.to(FLOAT)) * scale
        words[start] = scaled.floor().to(INT32).to(words.element)
        with when(((abs(added) < harmless).to_mask() ^ (1 << _LANES) - 1) > 0):
            exact = scaled.min(2.0**30).max(-(2.0**30)).floor().to(INT32)
            word = exact.min(highest).max(highest ^ -1)
            words[start] = word.to(words.element)
            uncoded = ((word >> fraction) - point.value + (one << count - 1)) >> count
            inside = (n.like(1) << (n - start).min(_LANES)) - 1
            clipped, wrong = (
                inside & (each.equals(0).to_mask(INT64) ^ -1) for each in (word ^ exact, uncoded)
            )
            counts.value += clipped.ones() << 32 | wrong.ones()
    return counts.value


@compiled
def _channel(
    sent: np.ndarray,
    sigma: float,
    seed: int,
    first: int,
    count: int,
    fraction_bits: int,
    top: int,
    words: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sample words, in the flat `words`; and by frame the samples clipped, and those wrong at the uncoded level."""
    levels, _, n = sent.shape
    padded = np.zeros((levels, n + _LANES), np.uint32)
    clipped, wrong = np.empty(count, np.int64), np.empty(count, np.int64)
    normals, deviation = np.empty(n + noise.ROW_PADDING, np.float32), np.full(1, sigma, np.float32)
    for frame in range(count):
        for level in range(levels if frame & 31 == 0 else 0):
            for index in range(n):
                padded[level, index] = sent[level, frame >> 5, index]
        noise.fill_normal(normals, n, seed, first + frame)
        both = _receive(
            words[frame * n :],
            padded,
            n + _LANES,
            frame & 31,
            normals,
            deviation,
            fraction_bits,
            top,
            levels,
            n,
        )
        clipped[frame], wrong[frame] = both >> 32, both & 0xFFFFFFFF
    return words[: count * n].reshape(count, n), clipped, wrong
