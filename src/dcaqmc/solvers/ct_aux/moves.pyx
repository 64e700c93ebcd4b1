"""The moves: draw one point's field anew, shift a kink, and flip all the vertices of a site."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport exp, expm1, fabs, fmin

from dcaqmc.solvers.fields.kinks cimport draw_wall

import numpy as np


cdef class Moves:
    """Given all the points, a field has the weight λ if it is 0, and otherwise (κ/2) Π_σ (1 + n_σ Δ_σ).

    n_σ is the density there without it. Where one matrix stands for both spins the product is e^{−γs} (1 + nΔ)².
    Moves go by the size of the weight, and `sign` follows its sign. Each draws one random number.
    """

    def __init__(self, problem, double empty_rate, generator):
        cdef int spin, field
        self.generator, self.empty_rate, self.sign = generator, empty_rate, 1
        self.random = <bitgen_t*>PyCapsule_GetPointer(generator.capsule, "BitGenerator")
        self.legs, self.is_squared = problem.kinds.legs, problem.is_squared
        is_charge = (problem.kinds.strengths < 0) | problem.is_squared
        self.weights = problem.vertex_rates[:, None] / 2 * np.exp(np.outer(is_charge, [1, 0, -1]) * problem.coupling)
        self.sides = np.where(problem.kinds.strengths < 0, 1, -1).astype(np.intc)
        for field in (-1, 1):
            for spin in range(2):
                self.deltas[spin][field + 1] = expm1(field * problem.couplings[spin])

    cdef double uniform(self) noexcept:
        return self.random.next_double(self.random.state)

    cdef void draw_fields(self, Piece piece, Averages averages, bint stir) noexcept:
        """One pass over the points, in an order that does not depend on their fields.

        To `stir` is to use the heat bath. Otherwise a field is changed as often as detailed balance allows.
        """
        cdef int turn, point, field, old, last = piece.matrices - 1
        cdef double weights[3]
        cdef double* own
        cdef double up, down, share
        for turn in range(piece.points.count):
            point = piece.order[turn]
            old, up, down = piece.points.fields[point], -piece.cavity(0, point), -piece.cavity(last, point)
            own = &self.weights[piece.points.sites[point], 0]
            for field in range(0, 3, 2):
                weights[field] = own[field] * (1 + up * self.deltas[0][field]) * (1 + down * self.deltas[last][field])
            field = self.draw(weights, old, stir, &share)
            if averages is not None:
                averages.add_point(piece, point, share, up, down)
            if field != old:
                piece.change(point, field)

    cdef void draw_pairs(self, Piece piece, Averages averages, bint stir) noexcept:
        """The same for vertices of two legs in one matrix. The second leg has the field times the kind's side."""
        cdef int turn, first, second, kind, field, old
        cdef double weights[3]
        cdef double cavity[4]
        cdef double undo[4]
        cdef double one, other, share
        for turn in range(0, piece.points.count, 2):
            first, second = piece.order[turn], piece.order[turn + 1]
            old, kind = piece.points.fields[first], piece.points.sites[first] // 2
            piece.pair_cavity(first, second, cavity, undo)
            for field in range(0, 3, 2):
                one, other = self.deltas[0][field], self.deltas[0][1 + self.sides[kind] * (field - 1)]
                weights[field] = self.weights[kind, field] * (
                    (1 - cavity[0] * one) * (1 - cavity[3] * other) - cavity[1] * cavity[2] * one * other
                )
            field = self.draw(weights, old, stir, &share)
            if averages is not None:
                averages.add_pair(piece, first, second, share, cavity, undo)
            if field != old:
                piece.change(first, field)
                piece.change(second, self.sides[kind] * field)

    cdef int draw(self, double* weights, int old, bint stir, double* share) noexcept:
        """The next field, from the weights of ±1. `share` becomes the sign without the vertex, over all the sizes."""
        cdef int field
        weights[1] = self.empty_rate
        if weights[old + 1] < 0:
            self.sign = -self.sign
        share[0] = self.sign / (fabs(weights[0]) + weights[1] + fabs(weights[2]))
        field = heat_bath(weights, self.uniform()) if stir else another(weights, old, self.uniform())
        if weights[field + 1] < 0:
            self.sign = -self.sign
        self.proposed += 1
        self.accepted += field != old
        return field

    cdef void shift_kinks(self, Piece piece, int site, int earliest, int attempts) noexcept:
        """Make the move of `fields.kinks` on a site's vertices in the piece, whose window begins at `earliest`."""
        cdef int turn, point, is_wrapped, first, second, _, points = 0, legs = self.legs
        for is_wrapped in range(2):  # the window may reach beyond β
            for turn in range(piece.points.count):
                point = piece.order[turn]
                if piece.points.fields[point] and piece.points.sites[point] // legs == site:
                    if (piece.points.times[point] < earliest) == is_wrapped:
                        piece.in_turn[points] = point
                        points += 1
        cdef int vertices = points // legs
        for _ in range(attempts):
            first = <int>((vertices + 1) * self.uniform())
            piece.wall_weights[first] = 1
            self.weigh_walls(piece, first, 1, vertices - first)
            self.weigh_walls(piece, first, -1, first)
            second = draw_wall(vertices + 1, piece.wall_weights, self.uniform())
            if second == first:
                continue
            if piece.wall_weights[second] < 0:
                self.sign = -self.sign
            points = abs(second - first) * legs
            for turn in range(points):
                piece.chosen[turn] = piece.in_turn[min(first, second) * legs + turn]
            piece.flip(points)

    cdef void weigh_walls(self, Piece piece, int wall, int side, int count) noexcept:
        """Find the weights of the `count` walls on one `side` of a wall, relative to its own."""
        cdef int turn, spin, legs = self.legs
        cdef double* ratios = piece.column
        cdef double weight = 1
        for turn in range(count * legs):
            piece.chosen[turn] = piece.in_turn[wall * legs + (turn if side > 0 else -1 - turn)]
            ratios[turn] = 1
        for spin in range(piece.matrices):
            piece.follow_flips(spin, count * legs, ratios)
        for turn in range(count * legs):
            weight *= ratios[turn] * ratios[turn] if self.is_squared else ratios[turn]
            if turn % legs == legs - 1:
                piece.wall_weights[wall + side * (turn // legs + 1)] = weight

    cdef void flip_site(self, Piece piece, int site) noexcept:
        """By the heat bath, for a site whose vertices are all in the piece."""
        cdef int turn, point, spin, count = 0
        cdef double log_size = 0, sign = 1, ratio, chance = self.uniform()
        for turn in range(piece.points.count):
            point = piece.order[turn]
            if piece.points.fields[point] and piece.points.sites[point] // self.legs == site:
                piece.chosen[count] = point
                count += 1
        if not count:
            return
        for spin in range(piece.matrices):
            sign *= piece.flip_ratio(spin, count, &log_size)
        if self.is_squared:
            sign, log_size = 1, 2 * log_size
        ratio = exp(fmin(log_size, 100))
        self.sites_proposed += 1
        if chance * (1 + ratio) < ratio:
            piece.flip(count)
            self.sign *= sign
            self.sites_accepted += 1


cdef inline int heat_bath(double* weights, double chance) noexcept nogil:
    chance *= fabs(weights[0]) + weights[1] + fabs(weights[2])
    return (chance >= fabs(weights[0])) + (chance >= fabs(weights[0]) + weights[1]) - 1


cdef inline int another(double* weights, int old, double chance) noexcept nogil:
    """Go from the weight a to b with the probability b/(c + max(a, b)), where c is the third."""
    cdef int first = (old + 2) % 3, second = (old + 3) % 3
    cdef double a = fabs(weights[old + 1]), b = fabs(weights[first]), c = fabs(weights[second])
    cdef double share = b / (c + max(a, b)) if b else 0
    if chance < share:
        return first - 1
    return second - 1 if (chance - share) * (b + max(a, c)) < c else old
