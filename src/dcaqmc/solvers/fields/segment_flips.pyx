"""The Green function across a segment of time whose fields are all flipped, for segments of every length."""

from libc.math cimport copysign, fabs, log

import numpy as np


def flip_segments(double[:, ::1] green, double[::1] deltas, Py_ssize_t[::1] starts,
                  Py_ssize_t[:, ::1] ends) -> np.ndarray:
    """Return four arrays [start, end]: the sign of R, ln |R|, G′(end, start) and G′(start, end).

    R is the ratio of the determinants. It grows exponentially with the segment, and would overflow at a large Uβ.

    The points stand on a ring in order of time, and `green` is G between them. A segment runs from one of the `starts`
    up to, but not including, one of the `ends` of that start, which follow it in order. Flipping the field of a point m
    multiplies the determinant by r = 1 + (1 − G_mm) Δ_m, and adds (G − 1)_im (Δ_m/r) G_mj to G_ij. Only the later
    points and the start are needed after that, so this is a Gaussian elimination with the start as its border.
    """
    cdef Py_ssize_t points = green.shape[0], segment, start, size, end, m, i, j
    cdef double[:, ::1] matrix = np.empty((points + 1, points + 1))
    cdef double[:, :, ::1] found = np.empty((4, ends.shape[0], ends.shape[1]))
    cdef double sign, log_size, delta, ratio, factor
    cdef double* row
    cdef double* pivot_row
    for segment in range(starts.shape[0]):
        start = starts[segment]
        size = (ends[segment, ends.shape[1] - 1] - start + points) % points + 1
        copy_with_border(green, start, size, matrix)
        sign = 1
        log_size = 0
        end = 0
        for m in range(size):
            if (start + m) % points == ends[segment, end]:
                found[0, segment, end] = sign
                found[1, segment, end] = log_size
                found[2, segment, end] = matrix[m, size]
                found[3, segment, end] = matrix[size, m]
                end += 1
            delta = deltas[(start + m) % points]
            if delta == 0:
                continue
            ratio = 1 + (1 - matrix[m, m]) * delta
            if ratio == 0:  # by rounding; only the product of the ratio and G′ is used, which stays finite
                ratio = 1e-16
            sign *= copysign(1, ratio)
            log_size += log(fabs(ratio))
            pivot_row = &matrix[m, 0]
            for i in range(m + 1, size + 1):
                row = &matrix[i, 0]
                factor = row[m] * delta / ratio
                for j in range(m + 1, size + 1):
                    row[j] += factor * pivot_row[j]
    return np.asarray(found)


cdef void copy_with_border(double[:, ::1] green, Py_ssize_t start, Py_ssize_t size, double[:, ::1] matrix) noexcept:
    """Copy G between the `size` points from `start` on, and then the start's column of G and its row of G − 1."""
    cdef Py_ssize_t i, j, points = green.shape[0], before_wrap = min(size, points - start)
    cdef double* source
    for i in range(size + 1):
        source = &green[(start + i) % points if i < size else start, 0]
        for j in range(before_wrap):
            matrix[i, j] = source[start + j]
        for j in range(before_wrap, size):
            matrix[i, j] = source[j - before_wrap]
        matrix[i, size] = source[start]
    matrix[size, 0] -= 1
