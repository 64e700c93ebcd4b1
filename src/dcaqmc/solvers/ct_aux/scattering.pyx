"""The matrix M of one spin over all vertices, and its update for the changes in a piece."""

from cython cimport floating
from libc.string cimport memcpy, memset

from dcaqmc.solvers.fields.thin cimport multiply
from dcaqmc.solvers.ct_aux.bare cimport look_up

import numpy as np

from dcaqmc.arrays import aligned_zeros


cdef void* address(array) except? NULL:
    return <void*><size_t>array.ctypes.data


cdef class Scattering:
    """M[i, j] = array[j // ranks, i], on the rank j % ranks. With a `team` every method is collective.

    After `read`, `columns` holds W[:, P] for the points P of the piece, and `rows` the transpose of this rank's part
    of W[P, :].
    """

    def __init__(self, bint single, team=None):
        self.single, self.team, self.item = single, team, sizeof(float) if single else sizeof(double)
        self.rank, self.ranks = (team.rank, team.size) if team else (0, 1)
        self.storage = np.zeros((0, 0), np.float32 if single else np.float64)
        self.reserve(1, 1)

    @property
    def array(self) -> np.ndarray:
        return self.storage[: self.owned(self.size), : self.size]

    def assign(self, Scattering source) -> None:
        self.reserve(source.size, 1)
        self.size = source.size
        self.array[:] = source.array

    cdef int owned(self, int size) noexcept:
        """How many of the first `size` columns this rank holds."""
        return (size - self.rank + self.ranks - 1) // self.ranks

    cdef int reserve(self, int size, int width) except -1:
        """Make room for `size` vertices and a piece of `width` points."""
        if size <= self.stride and width <= self.width:
            return 0
        if size > self.stride:
            # An odd number of cache lines, so that a row does not fall into a few sets of the cache.
            old, self.stride = self.array, ((size + size // 32) // 16 + 1 | 1) * 16
            self.storage = aligned_zeros(self.stride // self.ranks + 1, self.stride, old.dtype.type)
            self.array[:] = old
        self.width = max(self.width, width + 8)
        self.panels = aligned_zeros(7, self.width * max(self.stride, self.width), self.storage.dtype.type)
        self.data, self.columns, self.rows = address(self.storage), address(self.panels[0]), address(self.panels[1])
        for index in range(4):
            self.spare[index] = address(self.panels[2 + index])
        self.kernel = address(self.panels[6])
        return 0

    cdef int read(self, Piece piece, int spin, Points vertices, Bare bare, Scattering lender) except -1:
        """Fill the piece's W. The `lender`, if any, has just done so for the other spin, and has looked g up."""
        self.reserve(self.size + piece.points.count - piece.held, piece.stride)
        if self.single:
            return read(self, <float*>self.data, piece, spin, vertices, bare, lender)
        return read(self, <double*>self.data, piece, spin, vertices, bare, lender)

    cdef int apply(self, Piece piece, int spin, int count, int size) except -1:
        """Follow the changes of the `count` points F that the piece has `chosen`, and grow to `size`.

        With the diagonal matrices a = `kept` and b = `mixed`, and R for all other vertices,

            W′_FR = (a + W′_FF b) W_FR        W′_RF = W_RF (a + b W′_FF)        W′_RR = W_RR + W_RF b W′_FR.

        The piece has W′_FF, so nothing is inverted. Rows and columns of vertices that are gone are left as they fall.
        """
        if self.single:
            apply(self, <float*>self.data, piece, spin, count)
        else:
            apply(self, <double*>self.data, piece, spin, count)
        self.size = size
        return 0

    cdef int move(self, int source, int target) except -1:
        """Put one vertex's row and column in the place of another's."""
        cdef Py_ssize_t j, stride = self.stride, length = self.size * self.item
        cdef char* column = <char*>self.data + source // self.ranks * stride * self.item
        if self.team is not None:
            line = self.array[source // self.ranks].copy() if source % self.ranks == self.rank else None
            line = np.zeros(self.size, self.storage.dtype) if line is None else line
            self.team.add(line)
            column = <char*>address(line)
        if target % self.ranks == self.rank:
            memcpy(<char*>self.data + target // self.ranks * stride * self.item, column, length)
        for j in range(self.owned(self.size)):
            if self.single:
                (<float*>self.data)[j * stride + target] = (<float*>self.data)[j * stride + source]
            else:
                (<double*>self.data)[j * stride + target] = (<double*>self.data)[j * stride + source]
        return 0


cdef int read(Scattering self, floating* matrix, Piece piece, int spin, Points vertices, Bare bare,
              Scattering lender) except -1:
    cdef Points points = piece.points
    cdef Scattering holder = self if lender is None else lender
    cdef int size = self.size, own = self.owned(size), held = piece.held, empty = points.count - held, slot
    cdef int stride = self.stride, lent = holder.stride
    cdef Py_ssize_t p, q, j
    cdef floating* columns = <floating*>self.columns
    cdef floating* rows = <floating*>self.rows
    cdef floating* incoming = <floating*>holder.spare[0]
    cdef floating* outgoing = <floating*>holder.spare[1]
    cdef floating* product = <floating*>self.kernel
    cdef double* values
    for p in range(empty if lender is None else 0):
        q = held + p
        look_up(bare, vertices, self.rank, self.ranks, size, points.sites[q], points.times[q], False,
                incoming + p * lent)
        look_up(bare, vertices, 0, 1, size, points.sites[q], points.times[q], True, outgoing + p * lent)
        look_up(bare, points, held, 1, points.count, points.sites[q], points.times[q], False, piece.square + p * empty)
        piece.square[p * empty + p] -= 1
    for p in range(held):
        slot = piece.slots[p]
        if slot % self.ranks == self.rank:
            memcpy(columns + p * stride, matrix + <Py_ssize_t>(slot // self.ranks) * stride, size * sizeof(floating))
        else:
            memset(columns + p * stride, 0, size * sizeof(floating))
    for j in range(own):
        for p in range(held):
            rows[p * stride + j] = matrix[j * stride + piece.slots[p]]
    multiply(b"NN", size, empty, own, matrix, stride, incoming, lent, 0, columns + held * stride, stride)
    multiply(b"TN", own, empty, size, matrix, stride, outgoing, lent, 0, rows + held * stride, stride)
    if self.team is not None:
        self.team.add(self.panels[0, : points.count * stride])
    multiply(b"TN", empty, points.count, size, outgoing, lent, columns, stride, 0, product, max(empty, 1))
    for q in range(points.count):
        values = piece.values[spin] + q * piece.stride
        for p in range(held):
            values[p] = columns[q * stride + piece.slots[p]]
        for p in range(empty):
            values[held + p] = product[q * empty + p]
        for p in range(empty if q >= held else 0):
            values[held + p] += piece.square[(q - held) * empty + p]
        for p in range(points.count, piece.stride):
            values[p] = 0
    return 0


cdef void apply(Scattering self, floating* matrix, Piece piece, int spin, int count) noexcept:
    cdef int size = self.size, own = self.owned(size), stride = self.stride, staying = 0, slot
    cdef Py_ssize_t a, b, j
    cdef int* chosen = piece.chosen
    cdef int* targets = piece.targets
    cdef double* values = piece.values[spin]
    cdef double* kept = piece.kept[spin]
    cdef double* mixed = piece.mixed[spin]
    cdef floating* gathered = <floating*>self.spare[0]
    cdef floating* new_rows = <floating*>self.spare[1]
    cdef floating* new_columns = <floating*>self.spare[2]
    cdef floating* kernel = <floating*>self.kernel
    cdef floating* source
    cdef floating* target
    cdef floating scale
    while staying < count and piece.points.fields[chosen[staying]]:
        staying += 1

    for b in range(count):
        memcpy(gathered + b * stride, <floating*>self.rows + chosen[b] * stride, own * sizeof(floating))
        for a in range(count):
            kernel[b * count + a] = <floating>(values[chosen[b] * piece.stride + chosen[a]] * mixed[chosen[b]])
        kernel[b * count + b] = <floating>(
            kept[chosen[b]] + values[chosen[b] * (piece.stride + 1)] * mixed[chosen[b]]
        )
    multiply(b"NT", own, count, count, gathered, stride, kernel, count, 0, new_rows, stride)

    for b in range(count):
        source, scale = <floating*>self.columns + chosen[b] * stride, <floating>mixed[chosen[b]]
        for j in range(size):
            gathered[b * stride + j] = scale * source[j]
    for b in range(staying):
        for a in range(count):
            kernel[b * count + a] = <floating>values[chosen[b] * piece.stride + chosen[a]]
        kernel[b * count + b] = <floating>(
            values[chosen[b] * (piece.stride + 1)] + kept[chosen[b]] / mixed[chosen[b]]
        )
    multiply(b"NN", size, staying, count, gathered, stride, kernel, count, 0, new_columns, stride)
    multiply(b"NT", size, own, count, gathered, stride, new_rows, stride, 1, matrix, stride)

    for j in range(own):
        for a in range(staying):
            matrix[j * stride + targets[a]] = new_rows[a * stride + j]
    for b in range(staying):
        slot = targets[b]
        if slot % self.ranks == self.rank:
            target = matrix + <Py_ssize_t>(slot // self.ranks) * stride
            memcpy(target, new_columns + b * stride, size * sizeof(floating))
            for a in range(staying):
                target[targets[a]] = <floating>values[chosen[b] * piece.stride + chosen[a]]
