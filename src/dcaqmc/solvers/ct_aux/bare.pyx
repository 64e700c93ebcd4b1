"""The look-up of the bare Green function between two points."""

from cython cimport floating

from dcaqmc.solvers.ct_aux.points cimport BITS, TICKS, Points

import numpy as np


cdef class Bare:
    """⟨T c c†⟩ without interaction, as a cubic in each of 2ⁿ intervals. At equal times it has its value at 0⁺.

    `values[labels[i, j]]` runs from 0⁺ to β⁻ in even steps, three to an interval.
    """

    def __init__(self, values, labels):
        intervals = values.shape[1] // 3
        nodes = values[:, 3 * np.arange(intervals)[:, None] + np.arange(4)]
        self.shift = BITS - (intervals.bit_length() - 1)
        powers = np.linalg.inv(np.vander(np.arange(4) / 3, increasing=True)).T / 2.0 ** (self.shift * np.arange(4))
        self.cubics = np.ascontiguousarray(nodes @ powers)
        self.starts = np.ascontiguousarray([labels.T * intervals, labels * intervals], dtype=np.intc)

    def between(self, Points late, Points early) -> np.ndarray:
        """The matrix whose rows are the `late` points."""
        cdef double[:, ::1] matrix = np.empty((late.count, early.count))
        cdef int i
        for i in range(late.count if early.count else 0):
            look_up(self, early, 0, 1, early.count, late.sites[i], late.times[i], True, &matrix[i, 0])
        return np.asarray(matrix)


cdef void look_up(Bare bare, Points points, int first, int step, int end, int site, int time, bint outgoing,
                  floating* target) noexcept nogil:
    """𝒢(x, p) if `outgoing` and else 𝒢(p, x), for x = (site, time) and p in points[first:end:step]."""
    cdef const double* cubics = &bare.cubics[0, 0, 0]
    cdef const double* cubic
    cdef const int* starts = &bare.starts[outgoing, site, 0]
    cdef const int* sites = points.sites
    cdef const int* times = points.times
    cdef int shift = bare.shift, low = (1 << bare.shift) - 1, direction = 1 if outgoing else -1, delay
    cdef Py_ssize_t i = first
    cdef double x
    cdef double signs[2]
    signs[0], signs[1] = 1, -1
    while i < end:
        delay = direction * (time - times[i])
        cubic = cubics + 4 * <Py_ssize_t>(starts[sites[i]] + ((delay & (TICKS - 1)) >> shift))
        x = delay & low
        target[0] = <floating>(signs[delay < 0] * (cubic[0] + x * (cubic[1] + x * (cubic[2] + x * cubic[3]))))
        target += 1
        i += step
