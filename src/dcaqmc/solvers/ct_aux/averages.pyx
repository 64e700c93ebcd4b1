"""The estimators of M, G, n and D, each averaged exactly over the three values of one field.

At a point p, let Z be the sum of the sizes of the three weights, and c the row of W that p has when it is empty.
Then the averages are all bounded by the cavity's quantities over Z:

    M_pp = U (½ − n_−σ)/Z        M_pj = c_j M_pp        n = (n↑ + n↓)/Z        D = n↑ n↓/Z        1 = 1/Z

each summed over the points, and times the sign with p empty. The last is the weight that all the others are divided by,
which cancels the noise in the number of points. Columns of M are treated as its rows are. Where both ends of a vertex
are in one matrix, M_pp is a 2 × 2 matrix, with −U ⟨c c†⟩/Z off its diagonal.

M gives G = 𝒢 − 𝒢M𝒢, which in an insulator is a small difference of large terms. So the same rows are also summed as
S_pj = c_j/Z, which gives the Green function that starts at p directly: G = (1 + S) 𝒢. That is small wherever G is.
"""

from cython cimport floating
from libc.math cimport fabs
from libc.string cimport memset

from dcaqmc.solvers.fields.thin cimport multiply
from dcaqmc.solvers.ct_aux.points cimport BITS, TICKS

import numpy as np

from dcaqmc.arrays import aligned_zeros
from dcaqmc.tally import SERIES


cdef class Averages:
    """Sums over sweeps, in which every point is drawn `passes` times.

    `histogram_array[labels[i, j], l]` has the sums of M_ij/β and of M_ji/β over i ≠ j and over the matrices, shared
    linearly between the two nodes l around τ_i − τ_j, and then the same two for S. `local_array[:, kind]` has 1, the
    densities of its two ends, their product, the ⟨c c†⟩ between them, and the number of all vertices.
    """

    def __init__(self, problem, int passes, pattern):
        labels, nodes, kinds = problem.place_labels, problem.nodes, problem.kinds
        self.strengths, self.legs, self.mirrored = kinds.strengths, kinds.legs, problem.sublattice is not None
        self.unit, self.shift = 1 / (problem.beta * passes), BITS - (nodes.bit_length() - 1)
        self.mode_unit = 1 / (problem.beta * (problem.vertex_rates + np.abs(kinds.strengths) / 2).sum() or 1)
        self.histogram = self.histogram_array = np.zeros((len(problem.green), nodes + 1, 2, 2))
        self.shares = kinds.end_shares.ravel()
        self.local = self.local_array = np.zeros((6, len(kinds.strengths)))
        self.moments = self.moments_array = np.zeros((len(SERIES), len(SERIES)))
        self.starts = np.ascontiguousarray(labels * (nodes + 1), dtype=np.intc)
        self.has_holes, self.is_apart, self.storage = kinds.has_holes, len(labels) > 1, np.zeros((8, 0))
        self.pattern = pattern[kinds.place_sites] * (1.0 - (1 if kinds.has_holes else 2) * kinds.place_spins)

    cdef int begin(self, Piece piece, Points vertices) except -1:
        """Column p of `outward` turns the piece's first rows into the average row p, and `inward` does so for columns.

        `within` has the average rows, and the average columns, among the piece's own points. Two matrices share
        the first, unless they have labels of their own. Each of these arrays is that of M, followed by that of S.
        """
        cdef double[:, ::1] storage
        cdef int index, area = 2 * piece.stride * piece.stride
        self.area = piece.stride * piece.stride
        self.others = vertices.count - piece.held
        if area >= self.storage.shape[1]:
            storage = self.storage = aligned_zeros(8, 2 * area + 8, np.float64)
            for index in range(2):
                self.outward[index], self.inward[index] = &storage[index, 0], &storage[2 + index, 0]
                self.within[index][0], self.within[index][1] = &storage[4 + index, 0], &storage[6 + index, 0]
        for index in range(2):
            memset(self.outward[index], 0, area * sizeof(double))
            memset(self.inward[index], 0, area * sizeof(double))
            memset(self.within[0][index], 0, area * sizeof(double))
            memset(self.within[1][index], 0, self.is_apart * area * sizeof(double))
        return 0

    cdef void add_point(self, Piece piece, int point, double weight, double up, double down) noexcept:
        """`weight` is the sign over Z, and `up` and `down` are the densities, all with the point empty."""
        cdef int spin, i, site = piece.points.sites[point], size = piece.points.count, stride = piece.stride
        cdef Py_ssize_t start = point * stride
        cdef double factors[2]
        cdef double* matrix
        cdef double** within
        weight *= self.unit
        down = 1 - up if self.mirrored else down
        self.add_local(piece, point, weight, up, down, up * down)
        for spin in range(piece.matrices):
            matrix, within = piece.values[spin], self.within[spin * self.is_apart]
            factors[1] = weight / matrix[start + point] if piece.points.fields[point] else weight
            factors[0] = factors[1] * self.strengths[site] * (0.5 - (up if spin else down))
            for i in range(size):
                piece.row[i] = matrix[i * stride + point]
            add_line(self.outward[spin] + start, within[0] + start, piece.row, piece, spin, point, factors)
            add_line(self.inward[spin] + start, within[1] + start, matrix + start, piece, spin, point, factors)

    cdef void add_pair(self, Piece piece, int first, int second, double weight, double* cavity, double* undo) noexcept:
        """The same for two legs, with what `Piece.pair_cavity` gives."""
        cdef int a, b, i, kind = piece.points.sites[first] // 2, stride = piece.stride
        cdef int legs[2]
        cdef double mean[4]
        cdef double outward[2]
        cdef double inward[2]
        cdef double strength = self.strengths[kind], occupied = piece.occupied[first]
        cdef double* matrix = piece.values[0]
        weight *= self.unit
        self.add_local(piece, first, weight, -cavity[0], -cavity[3], cavity[0] * cavity[3] - cavity[1] * cavity[2])
        self.local[4, kind] += weight * (cavity[1] + cavity[2]) / 2
        mean[0], mean[1], mean[2], mean[3] = 0.5 + cavity[3], -cavity[1], -cavity[2], 0.5 + cavity[0]
        legs[0], legs[1] = first, second
        piece.occupied[first] = piece.occupied[second] = 0  # what lies between the two is local
        for b in range(2):
            for i in range(piece.points.count):
                piece.row[i] = matrix[i * stride + legs[b]]
            for a in range(2):
                outward[0] = weight * strength * (mean[2 * a] * undo[b] + mean[2 * a + 1] * undo[2 + b])
                inward[0] = weight * strength * (undo[2 * b] * mean[a] + undo[2 * b + 1] * mean[2 + a])
                outward[1] = weight * self.shares[2 * kind + a] * undo[2 * a + b]
                inward[1] = weight * self.shares[2 * kind + a] * undo[2 * b + a]
                i = legs[a] * stride
                add_line(self.outward[0] + i, self.within[0][0] + i, piece.row, piece, 0, legs[b], outward)
                add_line(self.inward[0] + i, self.within[0][1] + i, matrix + legs[b] * stride, piece, 0, legs[b],
                         inward)
        piece.occupied[first] = piece.occupied[second] = occupied

    cdef void add_local(self, Piece piece, int point, double weight, double one, double other, double both) noexcept:
        cdef int kind = piece.points.sites[point] // self.legs
        self.local[0, kind] += weight
        self.local[1, kind] += weight * one
        self.local[2, kind] += weight * other
        self.local[3, kind] += weight * both
        self.local[5, kind] += weight * ((self.others + piece.filled) // self.legs - (piece.points.fields[point] != 0))
        if self.has_holes:
            other, both = 1 - other, one - both
        self.series[0] += fabs(weight)
        self.series[1] += weight
        self.series[2] += weight * (one + other)
        self.series[3] += weight * both

    cdef int finish(self, Piece piece, Points vertices, Scattering up, Scattering down) except -1:
        """Add the piece's rows and columns to the histogram, before the matrices follow its changes."""
        cdef int first, end
        for first in range(1 + self.is_apart):
            end = first + 1 if self.is_apart else piece.matrices
            if up.single:
                finish(self, piece, vertices, up, down, first, end, <float*>up.spare[0])
            else:
                finish(self, piece, vertices, up, down, first, end, <double*>up.spare[0])
        return 0

    cdef void end_sweep(self, Points vertices, double sign) noexcept:
        """The sweep is one measurement of the `SERIES`, whose weight is 1 on average."""
        cdef double series[5]
        cdef double mode = 0
        cdef int a, b
        for a in range(vertices.count):
            mode += self.mode_unit * self.pattern[vertices.sites[a]] * vertices.fields[a]
        for a in range(4):
            series[a], self.series[a] = self.series[a] / self.local.shape[1], 0
        series[4] = sign * series[0] * mode * mode
        for a in range(5 if series[0] else 0):
            for b in range(5):
                self.moments[a, b] += series[a] * (series[b] / series[0])


cdef inline void add_line(double* outside, double* inside, double* line, Piece piece, int spin, int point,
                          double* factors) noexcept nogil:
    """Add the `line` of W that belongs to a `point`, times one of the `factors` for M and the other for S."""
    cdef double* mixed = piece.mixed[spin]
    cdef double* occupied = piece.occupied
    cdef double factor
    cdef int i, estimator
    for estimator in range(2):
        factor = factors[estimator]
        for i in range(piece.points.count):
            outside[i] += factor * line[i] * mixed[i]
        for i in range(piece.points.count):
            inside[i] += factor * line[i] * occupied[i]
        outside[point] += factor * piece.kept[spin][point]
        outside += piece.stride * piece.stride
        inside += piece.stride * piece.stride


cdef void finish(Averages self, Piece piece, Points vertices, Scattering up, Scattering down, int first, int end,
                 floating* rows) noexcept:
    """For the matrices from `first` to `end`, which have the same labels.

    The `rows` of M are followed, each a `panel` further on, by its columns, and by the rows and the columns of S.
    """
    cdef Points points = piece.points
    cdef Py_ssize_t panel = <floating*>up.spare[1] - rows
    cdef floating* kernel = <floating*>up.kernel
    cdef floating* sums
    cdef Scattering matrix
    cdef int size = points.count, stride = up.stride, spin, estimator, p, q
    cdef double** within = self.within[first]
    for spin in range(first, end if up.size > piece.held else 0):
        matrix = down if spin else up
        for estimator in range(2):
            sums = rows + 2 * estimator * panel
            for p in range(size * piece.stride):
                kernel[p] = <floating>self.outward[spin][estimator * self.area + p]
            multiply(b"NN", up.owned(up.size), size, size, <floating*>matrix.rows, matrix.stride, kernel, piece.stride,
                     spin - first, sums, stride)
            for p in range(size * piece.stride):
                kernel[p] = <floating>self.inward[spin][estimator * self.area + p]
            multiply(b"NN", up.size, size, size, <floating*>matrix.columns, matrix.stride, kernel, piece.stride,
                     spin - first, sums + panel, stride)
    for p in range(size if up.size > piece.held else 0):
        for estimator in range(2):  # the piece's own vertices are counted below
            sums = rows + 2 * estimator * panel + p * stride
            for q in range(piece.held):
                sums[panel + piece.slots[q]] = 0
                if up.ranks == 1:
                    sums[piece.slots[q]] = 0
                elif piece.slots[q] % up.ranks == up.rank:
                    sums[piece.slots[q] // up.ranks] = 0
        deposit(self, vertices, up.rank, up.ranks, &self.starts[first, points.sites[p], 0], points.times[p],
                rows + p * stride, rows + panel + p * stride, 2 * panel)
    for p in range(size if up.rank == 0 else 0):
        q = p * piece.stride
        for estimator in range(2):
            within[0][estimator * self.area + q + p] = within[1][estimator * self.area + q + p] = 0
        deposit(self, points, 0, 1, &self.starts[first, points.sites[p], 0], points.times[p], within[0] + q,
                within[1] + q, self.area)


cdef void deposit(Averages self, Points points, int first, int step, const int* starts, int time, floating* row,
                  floating* column, Py_ssize_t to_second) noexcept nogil:
    """Add M(x, p) and M(p, x), for p in points[first::step]. `row` has only those p, and x has the `starts`.

    The row and the column of S stand `to_second` elements after those of M.
    """
    cdef double* histogram = &self.histogram[0, 0, 0, 0]
    cdef const int* sites = points.sites
    cdef const int* times = points.times
    cdef int shift = self.shift, low = (1 << self.shift) - 1, delay
    cdef Py_ssize_t i = first, end = points.count
    cdef double late, unit = 1.0 / (1 << self.shift)
    cdef double signs[2]
    signs[0], signs[1] = 1, -1
    while i < end:
        delay = time - times[i]
        late = signs[delay < 0] * unit * (delay & low)
        add_to_nodes(histogram + 4 * <Py_ssize_t>(starts[sites[i]] + ((delay & (TICKS - 1)) >> shift)),
                     signs[delay < 0] - late, late, row[0], column[i], row[to_second], column[to_second + i])
        row += 1
        i += step


cdef inline void add_to_nodes(double* node, double early, double late, double a, double b, double c,
                              double d) noexcept nogil:
    """Share four values between a node and the next. Written out, this compiles to two vector operations."""
    node[0] += early * a
    node[1] += early * b
    node[2] += early * c
    node[3] += early * d
    node[4] += late * a
    node[5] += late * b
    node[6] += late * c
    node[7] += late * d
