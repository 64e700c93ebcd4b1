from numpy.random cimport bitgen_t

from dcaqmc.solvers.ct_aux.averages cimport Averages
from dcaqmc.solvers.ct_aux.piece cimport Piece


cdef class Moves:
    cdef public double sign
    cdef long long proposed, accepted, sites_proposed, sites_accepted
    cdef double empty_rate
    cdef int legs
    cdef bint is_squared
    cdef double[:, ::1] weights
    cdef int[::1] sides
    cdef double deltas[2][3]
    cdef object generator
    cdef bitgen_t* random

    cdef double uniform(self) noexcept
    cdef void draw_fields(self, Piece piece, Averages averages, bint stir) noexcept
    cdef void draw_pairs(self, Piece piece, Averages averages, bint stir) noexcept
    cdef int draw(self, double* weights, int old, bint stir, double* share) noexcept
    cdef void shift_kinks(self, Piece piece, int site, int earliest, int attempts) noexcept
    cdef void weigh_walls(self, Piece piece, int wall, int side, int count) noexcept
    cdef void flip_site(self, Piece piece, int site) noexcept
