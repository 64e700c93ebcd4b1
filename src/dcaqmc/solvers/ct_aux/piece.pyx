"""The few points on which moves are decided, and their part of the matrices.

Over vertices V and empty points E together, one matrix W holds all that a move needs:

    W_VV = M        W_VE = M g        W_EV = g M        W_EE = g + g M g

It maps u to v, where (u, v) is (x/Δ − gx, x) on a vertex and (x, gx) on an empty point. So a change of a field is a
change of variables u = `kept` u′ + `mixed` v′, from which W′ follows; see `Scattering.apply`.
"""

from libc.math cimport expm1
from libc.string cimport memcpy, memset

from dcaqmc.solvers.fields cimport kinks, small
from dcaqmc.solvers.fields.blas cimport determinant, gemm, invert

import numpy as np

from dcaqmc.arrays import aligned_zeros


cdef class Piece:
    """The first `held` of the `points` were vertices when the piece was read, and the rest were empty.
    `filled` of them are vertices now.

    `values[spin]` is W by columns, in double precision. `inverses[spin][field + 1]` is 1/Δ. `slots` are the points'
    places among all vertices, `before` their first fields, and `chosen` a list of points for the caller's use,
    as are `in_turn` and `wall_weights`.
    """

    def __init__(self, couplings, int matrices):
        cdef int spin, field
        self.points, self.matrices = Points(), matrices
        for spin in range(2):
            for field in (-1, 1):
                self.inverses[spin][field + 1] = 1 / expm1(field * couplings[spin])
        self.reals = np.zeros((0, 0))

    cdef int prepare(self) except -1:
        """Make room for the `points`, and take their fields as the first ones."""
        cdef double[:, ::1] reals
        cdef int[:, ::1] integers
        cdef int point, room
        self.stride = (self.points.count + 7) // 8 * 8
        if self.stride >= self.reals.shape[1]:
            room = self.stride + 8
            reals = self.reals = aligned_zeros(4 * room + 8, room, np.float64)
            integers = self.integers = np.zeros((7, room), np.intc)
            self.kept[0], self.kept[1] = &reals[0, 0], &reals[1, 0]
            self.mixed[0], self.mixed[1] = &reals[2, 0], &reals[3, 0]
            self.occupied, self.column, self.row = &reals[4, 0], &reals[5, 0], &reals[6, 0]
            self.values[0], self.values[1] = &reals[7, 0], &reals[7 + room, 0]
            self.square, self.work = &reals[7 + 2 * room, 0], &reals[7 + 3 * room, 0]
            self.wall_weights, self.in_turn = &reals[7 + 4 * room, 0], &integers[6, 0]
            self.slots, self.before, self.order = &integers[0, 0], &integers[1, 0], &integers[2, 0]
            self.chosen, self.pivots, self.targets = &integers[3, 0], &integers[4, 0], &integers[5, 0]
        self.filled = self.held
        for point in range(self.points.count):
            self.before[point] = self.points.fields[point]
            self.set_field(point, self.before[point])
        return 0

    cdef void set_field(self, int point, int field) noexcept:
        cdef int spin, before = self.before[point]
        cdef double old, new
        self.filled += (field != 0) - (self.points.fields[point] != 0)
        self.points.fields[point], self.occupied[point] = field, field != 0
        for spin in range(self.matrices):
            old, new = self.inverses[spin][before + 1], self.inverses[spin][field + 1]
            if field == before or (field and before):
                self.kept[spin][point], self.mixed[spin][point] = 1, old - new
            else:
                self.kept[spin][point], self.mixed[spin][point] = old, 1 if field else -1

    cdef double cavity(self, int spin, int point) noexcept:
        """−n at the point, were it empty."""
        cdef double value = self.values[spin][point * (self.stride + 1)]
        cdef int field = self.points.fields[point]
        return self.inverses[spin][field + 1] - 1 / value if field else value

    cdef void pair_cavity(self, int first, int second, double* cavity, double* undo) noexcept:
        """W on the two legs of a vertex, were it empty; and what turns their rows into those. Both are by rows."""
        cdef double* matrix = self.values[0]
        cdef double size
        cavity[0], cavity[1] = matrix[first * self.stride + first], matrix[second * self.stride + first]
        cavity[2], cavity[3] = matrix[first * self.stride + second], matrix[second * self.stride + second]
        undo[0], undo[1], undo[2], undo[3] = 1, 0, 0, 1
        if self.points.fields[first]:
            size = cavity[0] * cavity[3] - cavity[1] * cavity[2]
            undo[0], undo[1] = cavity[3] / size, -cavity[1] / size
            undo[2], undo[3] = -cavity[2] / size, cavity[0] / size
            cavity[0], cavity[1] = self.inverses[0][self.points.fields[first] + 1] - undo[0], -undo[1]
            cavity[2], cavity[3] = -undo[2], self.inverses[0][self.points.fields[second] + 1] - undo[3]

    cdef void change(self, int point, int field) noexcept:
        """Give one point another field."""
        cdef int spin, i, old = self.points.fields[point], size = self.points.count, stride = self.stride
        cdef double cavity, value, factor, mixed
        cdef double* matrix
        cdef double* column = self.column
        cdef double* row = self.row
        for spin in range(self.matrices):
            matrix, cavity = self.values[spin], self.cavity(spin, point)
            value = 1 / (self.inverses[spin][field + 1] - cavity) if field else cavity
            factor = (value if field else 1) / (matrix[point * (stride + 1)] if old else 1)
            mixed = 1 if field else -1
            if field and old:
                mixed = self.inverses[spin][old + 1] - self.inverses[spin][field + 1]
            for i in range(stride):
                column[i] = mixed * matrix[point * stride + i]
            for i in range(size):
                row[i] = factor * matrix[i * stride + point]
            # These two make the same product scale the point's own row and column by `factor`.
            column[point], row[point] = 1 - 1 / factor, (factor - 1) / mixed
            small.add_long_outer(matrix, stride, size, column, row)
            matrix[point * (stride + 1)] = value
        self.set_field(point, field)

    cdef double flip_ratio(self, int spin, int count, double* log_size) noexcept:
        """The sign of det A, where A = 1 + W δ over the `chosen` vertices, and δ is what flipping adds to 1/Δ."""
        fill_flip(self, spin, count)
        return determinant(count, self.square, self.pivots, log_size)

    cdef void follow_flips(self, int spin, int count, double* ratios) noexcept:
        """Multiply each of the `ratios` by what flipping one more of the `chosen` vertices does to det A."""
        fill_flip(self, spin, count)
        kinks.follow_flips(count, self.square, ratios)

    cdef void flip(self, int count) noexcept:
        """Flip the `chosen` vertices F at once: W ← W − W[:, F] δ A⁻¹ W[F, :]."""
        cdef int spin, a, i, size = self.points.count, stride = self.stride
        cdef double* matrix
        cdef double step
        for spin in range(self.matrices):
            matrix = self.values[spin]
            fill_flip(self, spin, count)
            invert(count, self.square, self.pivots, self.work)
            for i in range(size):
                for a in range(count):
                    self.column[a] = matrix[i * stride + self.chosen[a]]
                gemm(count, 1, count, self.square, count, self.column, count, 0, self.work + i * count, count)
            for a in range(count):
                step = self.row[a]
                for i in range(size):
                    self.square[a * size + i] = -step * matrix[self.chosen[a] * stride + i]
            gemm(size, size, count, self.square, size, self.work, count, 1, matrix, stride)
        for a in range(count):
            self.set_field(self.chosen[a], -self.points.fields[self.chosen[a]])

    cdef double occupy(self, int spin) noexcept:
        """W ← (1/Δ − W)⁻¹, for empty points whose fields have all been set. Returns the sign of the ratio."""
        cdef int i, j, size = self.points.count
        cdef double sign = 1, inverse
        for j in range(size):
            for i in range(size):
                self.square[j * size + i] = -self.values[spin][j * self.stride + i]
            inverse = self.inverses[spin][self.points.fields[j] + 1]
            self.square[j * size + j] += inverse
            sign = -sign if inverse < 0 else sign
        sign *= invert(size, self.square, self.pivots, self.work)
        memset(self.values[spin], 0, size * self.stride * sizeof(double))
        for j in range(size):
            memcpy(self.values[spin] + j * self.stride, self.square + j * size, size * sizeof(double))
        return sign

    cdef int list_changes(self) noexcept:
        """`chosen` ← the points whose fields have changed, those that are now vertices first. Returns their number."""
        cdef int point, gone, count = 0
        for gone in range(2):
            for point in range(self.points.count):
                self.chosen[count] = point
                count += (self.points.fields[point] != self.before[point]) & ((self.points.fields[point] == 0) == gone)
        return count

    cdef int broadcast(self, team) except -1:
        """Every rank has made the same decisions, unless their processors round differently."""
        team.broadcast(self.points.table[2])
        team.broadcast(self.reals[: 7 + self.matrices * self.reals.shape[1]])
        return 0


cdef void fill_flip(Piece piece, int spin, int count) noexcept:
    """`square` ← A, and `row` ← δ."""
    cdef int a, b, field
    cdef double* column
    for b in range(count):
        field, column = piece.points.fields[piece.chosen[b]], piece.values[spin] + piece.chosen[b] * piece.stride
        piece.row[b] = piece.inverses[spin][1 - field] - piece.inverses[spin][1 + field]
        for a in range(count):
            piece.square[b * count + a] = column[piece.chosen[a]] * piece.row[b]
        piece.square[b * count + b] += 1
