"""The two moves: draw one point's field anew, and flip all the vertices of a site."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport exp, expm1, fabs, fmin


cdef class Moves:
    """Given all the points, a field has the weight λ if it is 0, and otherwise (κ/2) Π_σ (1 + n_σ Δ_σ).

    n_σ is the density there without it. Where one matrix stands for both spins the product is e^{−γs} (1 + nΔ)².
    Moves go by the size of the weight, and `sign` follows its sign. Each draws one random number.
    """

    def __init__(self, problem, double empty_rate, generator):
        cdef int spin, field
        self.generator, self.empty_rate, self.interaction, self.sign = generator, empty_rate, problem.interaction, 1
        self.random = <bitgen_t*>PyCapsule_GetPointer(generator.capsule, "BitGenerator")
        for field in (-1, 1):
            self.weights[field + 1] = problem.vertex_rate / 2 * exp(-field * problem.coupling * (problem.matrices == 1))
            for spin in range(2):
                self.deltas[spin][field + 1] = expm1((1 - 2 * spin) * field * problem.coupling)

    cdef double uniform(self) noexcept:
        return self.random.next_double(self.random.state)

    cdef void draw_fields(self, Piece piece, Averages averages, bint stir) noexcept:
        """One pass over the points, in an order that does not depend on their fields.

        To `stir` is to use the heat bath. Otherwise a field is changed as often as detailed balance allows.
        """
        cdef int turn, point, field, old, last = piece.matrices - 1
        cdef double weights[3]
        cdef double up, down, total
        weights[1] = self.empty_rate
        for turn in range(piece.points.count):
            point = piece.order[turn]
            old, up, down = piece.points.fields[point], -piece.cavity(0, point), -piece.cavity(last, point)
            for field in range(0, 3, 2):
                weights[field] = (
                    self.weights[field] * (1 + up * self.deltas[0][field]) * (1 + down * self.deltas[last][field])
                )
            total = fabs(weights[0]) + weights[1] + fabs(weights[2])
            if weights[old + 1] < 0:
                self.sign = -self.sign
            if averages is not None:
                averages.add_point(piece, point, self.sign / total, up, down)
            field = heat_bath(weights, self.uniform()) if stir else another(weights, old, self.uniform())
            if weights[field + 1] < 0:
                self.sign = -self.sign
            if field != old:
                piece.change(point, field)
                self.accepted += 1
        self.proposed += piece.points.count

    cdef void flip_site(self, Piece piece, int site) noexcept:
        """By the heat bath, for a site whose vertices are all in the piece."""
        cdef int turn, point, spin, count = 0
        cdef double log_size = 0, sign = 1, ratio, chance = self.uniform()
        for turn in range(piece.points.count):
            point = piece.order[turn]
            if piece.points.fields[point] and piece.points.sites[point] == site:
                piece.chosen[count] = point
                count += 1
        if not count:
            return
        for spin in range(piece.matrices):
            sign *= piece.flip_ratio(spin, count, &log_size)
        if piece.matrices == 1:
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
