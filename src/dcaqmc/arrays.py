"""Names for the array types in signatures, and aligned arrays."""

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Integer = NDArray[np.int64]


def aligned_zeros(rows: int, columns: int, dtype: type) -> np.ndarray:
    """Zeros that start on a cache line, so that vector code rounds the same way in every run."""
    size = rows * columns * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, dtype=np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(rows, columns)
