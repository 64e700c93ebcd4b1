from numpy.random cimport bitgen_t

from dcaqmc.solvers.hirsch_fye.green cimport Green


cdef class Moves:
    cdef public double sign
    cdef public long long proposed, accepted, sites_proposed, sites_accepted
    cdef int matrices
    cdef bint heat_bath, attractive
    cdef double deltas[2][2]
    cdef double factors[2]
    cdef object generator
    cdef bitgen_t* random
    cdef double[::1] square
    cdef int[::1] pivots

    cdef void set_coupling(self, double coupling) noexcept
    cdef bint accept(self, double ratio, bint heat_bath) noexcept
    cdef int flip_fields(self, Green up, Green down, int start, signed char* fields, int count,
                         bint use_blas, bint stir) except -1
    cdef bint accept_site(self, Green up, Green down, signed char* fields, bint is_alone) noexcept
