"""Bits to and from digits whose ranges are powers of two times one common odd number."""

import numpy as np


class BitPacking:
    """First come each digit's low bits, lowest first. Then the odd parts, a few digits to a 62-bit number."""

    def __init__(self, ranges: np.ndarray) -> None:
        self._low = np.log2(ranges & -ranges).astype(np.int64)
        self._odd = int(ranges[0] >> self._low[0])
        sizes = [size for size in range(1, 40) if self._odd**size < 2**62]
        size = max(sizes, key=lambda size: self._capacity(size) / size)
        self._groups = np.arange(0, len(ranges), size)
        self._group_of, place = np.divmod(np.arange(len(ranges)), size)
        self._weights = self._odd**place
        group_bits = [self._capacity(int(count)) for count in np.bincount(self._group_of)]
        self._widths = np.r_[self._low, group_bits]
        self._starts = np.cumsum(self._widths) - self._widths
        self.bits = int(self._widths.sum())

    def _capacity(self, digits: int) -> int:
        return int(self._odd**digits).bit_length() - 1

    def digits(self, bits: np.ndarray) -> np.ndarray:
        fields = np.zeros((len(bits), len(self._widths)), np.int64)
        for bit in range(self._widths.max()):
            wide = self._widths > bit
            fields[:, wide] |= bits[:, self._starts[wide] + bit].astype(np.int64) << bit
        low, grouped = np.hsplit(fields, [len(self._low)])
        return low | (grouped[:, self._group_of] // self._weights % self._odd) << self._low

    def to_bits(self, digits: np.ndarray) -> np.ndarray:
        grouped = np.add.reduceat((digits >> self._low) * self._weights, self._groups, axis=1)
        fields = np.hstack([digits, grouped])
        bits = np.empty((len(digits), self.bits), np.uint8)
        for bit in range(self._widths.max()):
            wide = self._widths > bit
            bits[:, self._starts[wide] + bit] = fields[:, wide] >> bit & 1
        return bits
