"""The two moves: flip one field, and flip all the fields of a site."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport exp, expm1, fabs, fmin, log

from dcaqmc.solvers.fields.blas cimport determinant

import numpy as np


cdef class Moves:
    """Flipping the fields F multiplies the weight by R = Π_σ det[1 + (1 − G_σ[F, F]) Δ_σ], Δ = exp(V′ − V) − 1.

    Where one matrix stands for both spins, R = exp(−Σ(V′ − V)) det², and for U < 0 two have that factor too.
    Moves are accepted on |R|, and `sign` follows the sign of the weight.
    Every proposal draws one random number, whatever its outcome.
    """

    def __init__(self, int matrices, bint attractive, int slices, bint heat_bath, generator):
        self.matrices, self.heat_bath, self.generator = matrices, heat_bath, generator
        self.random = <bitgen_t*>PyCapsule_GetPointer(generator.capsule, "BitGenerator")
        self.square = np.empty(slices * slices)
        self.pivots = np.empty(slices, dtype=np.intc)
        self.sign, self.attractive = 1, attractive

    cdef void set_coupling(self, double coupling) noexcept:
        """That of the site to be visited. Its `deltas` go by spin, and by whether the field is +1 before the flip."""
        self.deltas[0][0] = self.deltas[1][not self.attractive] = expm1(2 * coupling)
        self.deltas[0][1] = self.deltas[1][self.attractive] = expm1(-2 * coupling)
        self.factors[0], self.factors[1] = exp(-2 * coupling), exp(2 * coupling)

    cdef bint accept(self, double ratio, bint heat_bath) noexcept:
        cdef double size = fabs(ratio), chance = self.random.next_double(self.random.state)
        if chance * (1 + size if heat_bath else 1) >= size:
            return False
        if ratio < 0:
            self.sign = -self.sign
        return True

    cdef int flip_fields(self, Green up, Green down, int start, signed char* fields, int count,
                         bint use_blas, bint stir) except -1:
        """One pass over `count` fields, which sit in the matrices from index `start` on.

        `stir` takes the heat bath for this pass. At weak coupling Metropolis accepts every flip, and by itself
        would only alternate between s and −s.
        """
        cdef int i, positive
        cdef double ratio_up, ratio_down, factor
        for i in range(count):
            positive = fields[i] > 0
            ratio_up = 1 + (1 - up.diagonal(start + i)) * self.deltas[0][positive]
            ratio_down = ratio_up
            if self.matrices == 2:
                ratio_down = 1 + (1 - down.diagonal(start + i)) * self.deltas[1][positive]
            factor = self.factors[positive] if self.attractive or self.matrices == 1 else 1
            if self.accept(ratio_up * (ratio_down * factor), self.heat_bath or stir):
                up.flip(start + i, self.deltas[0][positive] / ratio_up, use_blas)
                if self.matrices == 2:
                    down.flip(start + i, self.deltas[1][positive] / ratio_down, use_blas)
                fields[i] = -fields[i]
                self.accepted += 1
        self.proposed += count
        return 0

    cdef bint accept_site(self, Green up, Green down, signed char* fields, bint is_alone) noexcept:
        """Tell whether to flip a site, given its own pieces of G. The caller makes the change.

        A site that `is_alone` takes the heat bath. A symmetry may give its flip the ratio 1, and Metropolis would then
        turn it over in every sweep, in step with any measurement that is made at a fixed interval.
        """
        cdef int slices = up.size, spin, i, j, total = 0
        cdef double log_size = 0, sign = 1, delta
        cdef double* column
        for spin in range(self.matrices):
            for j in range(slices):
                column = <double*>(down.data if spin else up.data) + j * up.stride
                delta = self.deltas[spin][fields[j] > 0]
                for i in range(slices):
                    self.square[j * slices + i] = -column[i] * delta
                self.square[j * slices + j] += 1 + delta
            sign *= determinant(slices, &self.square[0], &self.pivots[0], &log_size)
        if self.matrices == 1:
            sign, log_size = 1, 2 * log_size
        for j in range(slices if self.attractive or self.matrices == 1 else 0):
            total += fields[j]
        log_size += total * log(self.factors[1])
        self.sites_proposed += 1
        if not self.accept(sign * exp(fmin(log_size, 100)), self.heat_bath or is_alone):
            return False
        self.sites_accepted += 1
        return True
