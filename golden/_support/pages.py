"""Working memory for kernels, on huge pages where the system has them.

Small pages cost a fault each, and fall unevenly on the sets of a cache, so that data of nearly its size do not fit.
"""

import mmap
from contextlib import suppress

import numpy as np
from numpy.typing import DTypeLike

_HUGE_PAGE, _CACHE_LINE = 1 << 21, 64


def work_space(count: int, number: DTypeLike, *, huge: bool) -> np.ndarray:
    """`count` zeros that start on a cache line. A `huge` page takes about 0.1 ms to clear."""
    size, block = count * np.dtype(number).itemsize, None
    if huge and hasattr(mmap, "MADV_HUGEPAGE"):
        alignment = _HUGE_PAGE
        block = mmap.mmap(-1, size + 2 * alignment, mmap.MAP_PRIVATE)
        with suppress(OSError):  # a kernel built without them
            block.madvise(mmap.MADV_HUGEPAGE)
    else:
        alignment = _CACHE_LINE
    spare = np.zeros(size + alignment, np.uint8) if block is None else np.frombuffer(block, np.uint8)
    return spare[-spare.ctypes.data % alignment :][:size].view(number)
