"""Bits as the kernel holds them: (groups, positions) uint32, frame f in bit f mod 32 of group f // 32.

That is a bit plane transposed, so that one frame's positions lie side by side.
"""

import math

import numpy as np

from dprime.golden._support.compiled import compiled
from dprime.golden._support.simd import Memory, Value, transposed, vectorised

_TILE = 8
_PIECE = 1024


def zeros(frames: int, positions: int, *outer: int) -> np.ndarray:
    return np.zeros((*outer, -(-frames // 64) * 2, positions), np.uint32)


def pieces(frames: int) -> list[tuple[slice, slice]]:
    """Slices of frames and of their groups, few enough that their bit planes stay in the cache."""
    return [
        (slice(start, start + _PIECE), slice(start // 32, (start + _PIECE) // 32))
        for start in range(0, frames, _PIECE)
    ]


def from_planes(planes: np.ndarray) -> np.ndarray:
    return _transposed(planes.view(np.uint32))


def to_planes(masks: np.ndarray) -> np.ndarray:
    return _transposed(masks).view(np.uint64)


def _transposed(words: np.ndarray) -> np.ndarray:
    """With the last two axes swapped. NumPy's own copy is several times slower, as it walks whole columns."""
    *outer, rows, columns = words.shape
    count = math.prod(outer)
    result = np.empty((count, columns, rows), np.uint32)
    _transpose(np.ascontiguousarray(words).reshape(count, rows, columns), result)
    return result.reshape(*outer, columns, rows)


@vectorised
def _transpose_tile(
    source: Memory, target: Memory, row: Value, column: Value, rows: Value, columns: Value
) -> None:
    tile = [source.vectors(_TILE, 1)[(row + index) * columns + column] for index in range(_TILE)]
    for index, vector in enumerate(transposed(tile)):
        target.vectors(_TILE, 1)[(column + index) * rows + row] = vector


@compiled
def _transpose(sources: np.ndarray, targets: np.ndarray) -> None:
    _, rows, columns = sources.shape
    for index in range(len(sources)):
        source, target = sources[index], targets[index]
        if min(rows, columns) < _TILE:
            for row in range(rows):
                for column in range(columns):
                    target[column, row] = source[row, column]
            continue
        for strip in range(0, rows, 2 * _TILE):  # as high as a cache line is long
            for column in range(0, columns, _TILE):
                for row in range(strip, min(strip + 2 * _TILE, rows), _TILE):
                    # The last tile may overlap the one before.
                    _transpose_tile(
                        source, target, min(row, rows - _TILE), min(column, columns - _TILE), rows, columns
                    )


def pack(bits: np.ndarray) -> np.ndarray:
    """From (frames, positions) bits."""
    masks = zeros(*bits.shape)
    _pack(np.ascontiguousarray(bits, np.uint8), masks)
    return masks


@compiled
def _pack(bits: np.ndarray, masks: np.ndarray) -> None:
    for frame in range(len(bits)):
        row, group, bit = bits[frame], masks[frame >> 5], np.uint32(1 << (frame & 31))
        for position in range(len(row)):
            group[position] |= bit if row[position] else np.uint32(0)


def pick(masks: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The (frames, positions) bits of the frames with these numbers."""
    bits = np.empty((len(frames), masks.shape[1]), np.uint8)
    _pick(np.ascontiguousarray(masks), np.ascontiguousarray(frames, np.int64), bits)
    return bits


@compiled
def _pick(masks: np.ndarray, frames: np.ndarray, bits: np.ndarray) -> None:
    for index, frame in enumerate(frames):
        row, group, bit = bits[index], masks[frame >> 5], np.uint32(1 << (frame & 31))
        for position in range(len(row)):
            row[position] = np.uint32(group[position] & bit) != 0


def values(levels: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The integers whose bits, lowest first, are the masks in `levels`."""
    total = np.zeros((len(frames), levels.shape[-1]), np.uint8)
    for level, masks in enumerate(levels):
        total += pick(masks, frames) * np.uint8(1 << level)
    return total


def differing(left: np.ndarray, right: np.ndarray, frames: int) -> np.ndarray:
    """Whether each frame differs anywhere."""
    groups = np.empty(left.shape[:-1], np.uint32)
    _differences(
        *(np.ascontiguousarray(each).reshape(-1, left.shape[-1]) for each in (left, right)), groups.ravel()
    )
    return np.unpackbits(groups.view(np.uint8), axis=-1, count=frames, bitorder="little").astype(bool)


@compiled
def _differences(left: np.ndarray, right: np.ndarray, groups: np.ndarray) -> None:
    for group in range(len(groups)):
        found = np.uint32(0)
        for position in range(left.shape[1]):
            found = np.uint32(found | left[group, position] ^ right[group, position])
        groups[group] = found


def count_differences(left: np.ndarray, right: np.ndarray, frames: int) -> np.ndarray:
    """In how many positions each frame differs. Quick where few frames do."""
    counts, wrong = np.zeros(frames, np.int64), np.flatnonzero(differing(left, right, frames))
    counts[wrong] = np.count_nonzero(pick(left ^ right, wrong), axis=1)
    return counts
