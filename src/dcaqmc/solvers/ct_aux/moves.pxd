from numpy.random cimport bitgen_t

from dcaqmc.solvers.ct_aux.averages cimport Averages
from dcaqmc.solvers.ct_aux.piece cimport Piece


cdef class Moves:
    cdef public double sign
    cdef long long proposed, accepted, sites_proposed, sites_accepted
    cdef double empty_rate, interaction
    cdef double weights[3]
    cdef double deltas[2][3]
    cdef object generator
    cdef bitgen_t* random

    cdef double uniform(self) noexcept
    cdef void draw_fields(self, Piece piece, Averages averages, bint stir) noexcept
    cdef void flip_site(self, Piece piece, int site) noexcept
