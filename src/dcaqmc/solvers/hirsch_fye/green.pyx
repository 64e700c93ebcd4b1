"""The Green function of one spin in a configuration of fields, and its updates."""

from cython cimport floating
from libc.string cimport memcpy

from dcaqmc.solvers.fields cimport small
from dcaqmc.solvers.fields.blas cimport gemm, ger, invert

import numpy as np

from dcaqmc.arrays import aligned_zeros

from dcaqmc.solvers.fields.team import shares


cdef void* address(array) except? NULL:
    return <void*><size_t>array.ctypes.data


cdef class Green:
    """A size × size matrix, of which this rank holds the columns from `first` on: G[i, j] = array[j − first, i].

    `capacity` is the most fields that one matrix product changes. With a `team` every method is collective.
    In a piece, the first `finished` rows and columns will not be read again, and `change` leaves them stale.
    """

    def __init__(self, int size, int capacity, bint single=False, team=None):
        dtype = np.float32 if single else np.float64
        self.size, self.capacity, self.single, self.team = size, capacity, single, team
        self.bounds = shares(size, team)
        rank = team.rank if team else 0
        self.first, self.columns = self.bounds[rank], self.bounds[rank + 1] - self.bounds[rank]
        # A stride that is a large power of two would put a whole row in a few sets of the cache.
        self.stride = (size + 7) // 8 * 8 + (16 if size % 128 == 0 else 0)
        self.array = aligned_zeros(self.columns, self.stride, dtype)
        self.panel_array = aligned_zeros(capacity, self.stride, dtype)
        self.row_array = aligned_zeros(2 * capacity, self.columns, dtype)
        self.scratch = aligned_zeros(3, capacity * capacity, np.float64)
        self.data, self.panel, self.rows = address(self.array), address(self.panel_array), address(self.row_array)
        self.kernel = <double*>address(self.scratch[0])
        self.work = <double*>address(self.scratch[1])
        self.pivots = <int*>address(self.scratch[2])

    cdef double diagonal(self, int index) except? -7:
        cdef Py_ssize_t place = <Py_ssize_t>(index - self.first) * self.stride + index
        cdef void* source = self.data
        if self.team is not None:
            self.gather_columns(1, &index)
            source, place = self.panel, index
        return (<float*>source)[place] if self.single else (<double*>source)[place]

    cdef int read_piece(self, Green source, int start, int size) except -1:
        """Become the square piece of `source` that begins at (start, start). Pieces are whole, and double."""
        cdef int i, j
        cdef Py_ssize_t place
        cdef double* column
        self.size = self.columns = size
        self.finished = 0
        for j in range(max(start, source.first), min(start + size, source.first + source.columns)):
            place = <Py_ssize_t>(j - source.first) * source.stride + start
            column = <double*>self.data + <Py_ssize_t>(j - start) * self.stride
            if source.single:
                for i in range(size):
                    column[i] = (<float*>source.data)[place + i]
            else:
                memcpy(column, <double*>source.data + place, size * sizeof(double))
        if source.team is not None:
            source.team.share_rows(self.array[:size], np.clip(source.bounds - start, 0, size))
        return 0

    cdef int gather_columns(self, int count, int* indices) except -1:
        """panel ← G[:, indices], for ascending indices."""
        cdef Py_ssize_t length = self.stride * (sizeof(float) if self.single else sizeof(double))
        cdef int a, column
        for a in range(count):
            column = indices[a] - self.first
            if 0 <= column < self.columns:
                memcpy(<char*>self.panel + a * length, <char*>self.data + column * length, length)
        if self.team is not None:
            self.team.share_rows(self.panel_array[:count], np.searchsorted(<int[:count]>indices, self.bounds))
        return 0

    cdef int flip(self, int index, double factor, bint use_blas) except -1:
        """G ← G + factor × (G − 1)[:, index] G[index, :], the paper's update for one field."""
        if not use_blas and not self.single and self.team is None and self.size <= small.SMALL:
            flip_small(<double*>self.data, self.stride, self.size, index, factor)
            return 0
        self.gather_columns(1, &index)
        if self.single:
            add_outer(self, <float*>self.data, index, <float>factor)
        else:
            add_outer(self, <double*>self.data, index, factor)
        return 0

    cdef double change(self, int count, int* indices, double* deltas) except? -7:
        """G ← G + (G − 1)[:, F] Δ A⁻¹ G[F, :], with A = 1 + (1 − G[F, F]) Δ. Returns the sign of det A.

        F are the ascending `indices`, and Δ = exp(V′ − V) − 1 their `deltas`.
        """
        cdef double sign = 1
        cdef int start = 0, step
        while start < count:
            step = min(self.capacity, count - start)
            self.gather_columns(step, indices + start)
            if self.single:
                sign *= add_product(self, <float*>self.data, step, indices + start, deltas + start)
            else:
                sign *= add_product(self, <double*>self.data, step, indices + start, deltas + start)
            start += step
        return sign

    cdef int transpose_rows(self, int offset, int width, void* target) except -1:
        """target[c × stride + i] ← G[first + offset + c, i], for c below `width` or to this rank's last."""
        if self.team is None:
            self.transpose_into(target, self.stride, offset, min(width, self.columns - offset))
            return 0
        cdef Py_ssize_t item = sizeof(float) if self.single else sizeof(double), rank, c, start, count
        cdef const long long[::1] bounds = self.bounds.astype(np.longlong)
        cdef int ranks = len(bounds) - 1
        outgoing = np.empty((ranks, width, self.columns), dtype=self.array.dtype)
        incoming = np.empty((self.size, width), dtype=self.array.dtype)
        cdef char* sent = <char*>address(outgoing)
        cdef char* received = <char*>address(incoming)
        for rank in range(ranks):
            start = bounds[rank] + offset
            count = min(width, bounds[rank + 1] - start)
            self.transpose_into(sent + rank * width * self.columns * item, self.columns, start, count)
        self.team.exchange_rows(outgoing, incoming, self.bounds)
        for rank in range(ranks):
            start, count = bounds[rank], bounds[rank + 1] - bounds[rank]
            for c in range(width):
                memcpy(<char*>target + (c * self.stride + start) * item, received + (start * width + c * count) * item,
                       count * item)
        return 0

    cdef void transpose_into(self, void* target, Py_ssize_t stride, int row, int rows) noexcept:
        """target[c × stride + j] ← G[row + c, first + j]."""
        if self.single:
            transpose(<float*>self.data + row, self.stride, <float*>target, stride, self.columns, rows)
        else:
            transpose(<double*>self.data + row, self.stride, <double*>target, stride, self.columns, rows)

    def set_bare(self, double[:, :, ::1] bare) -> None:
        """G ← 𝒢, from bare[i, j, l] = 𝒢_ij(τ_l) and antiperiodicity. Double precision only."""
        cdef double[:, ::1] matrix = self.array
        cdef int slices = bare.shape[2], column, i, j, early, late
        for column in range(self.columns):
            j, early = (self.first + column) // slices, (self.first + column) % slices
            for i in range(bare.shape[0]):
                for late in range(early):
                    matrix[column, i * slices + late] = -bare[i, j, slices + late - early]
                for late in range(early, slices):
                    matrix[column, i * slices + late] = bare[i, j, late - early]


cdef void flip_small(double* matrix, int stride, int size, int index, double factor) noexcept nogil:
    cdef double row[small.SMALL]
    cdef int j
    for j in range(size):
        row[j] = factor * matrix[j * stride + index]
    small.add_outer(matrix, stride, size, matrix + index * stride, row)
    for j in range(size):
        matrix[j * stride + index] -= row[j]


cdef void add_outer(Green green, floating* matrix, int index, floating factor) noexcept:
    cdef floating* column = <floating*>green.panel
    cdef floating* row = <floating*>green.rows
    cdef Py_ssize_t j
    column[index] -= 1
    for j in range(green.columns):
        row[j] = matrix[j * green.stride + index]
    ger(green.size, green.columns, factor, column, row, matrix, green.stride)


cdef double add_product(Green green, floating* matrix, int count, int* indices, double* deltas) noexcept:
    cdef floating* panel = <floating*>green.panel
    cdef floating* rows = <floating*>green.rows
    cdef floating* weighted = rows + <Py_ssize_t>green.capacity * green.columns
    cdef floating* kernel = <floating*>green.work
    cdef Py_ssize_t a, b, j, stride = green.stride
    for b in range(count):
        panel[b * stride + indices[b]] -= 1
        for a in range(count):
            green.kernel[b * count + a] = (a == b) - panel[b * stride + indices[a]] * deltas[b]
    cdef double sign = invert(count, green.kernel, green.pivots, green.work)
    for b in range(count):
        for a in range(count):
            kernel[b * count + a] = <floating>(deltas[a] * green.kernel[b * count + a])
    cdef int skip = green.finished, columns = green.columns - skip
    matrix += skip * stride
    for j in range(columns):
        if j + 8 < columns:
            for a in range(indices[0], indices[count - 1] + 1, 8):
                prefetch(matrix + (j + 8) * stride + a)
        for a in range(count):
            rows[j * count + a] = matrix[j * stride + indices[a]]
    gemm(count, columns, count, kernel, count, rows, count, 0, weighted, count)
    gemm(green.size - skip, columns, count, panel + skip, green.stride, weighted, count, 1, matrix + skip, green.stride)
    return sign


cdef void transpose(floating* source, Py_ssize_t step, floating* target, Py_ssize_t stride,
                    int length, int width) noexcept nogil:
    cdef Py_ssize_t i, c, part, start = 0
    while start + 8 <= length:
        for i in range(start + 8, min(start + 16, length)):
            for c in range(0, width, 8):
                prefetch(source + i * step + c)
        for c in range(width):
            for part in range(8):
                target[c * stride + start + part] = source[(start + part) * step + c]
        start += 8
    for i in range(start, length):
        for c in range(width):
            target[c * stride + i] = source[i * step + c]
