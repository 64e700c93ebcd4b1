from dcaqmc.solvers.ct_aux.bare cimport Bare
from dcaqmc.solvers.ct_aux.piece cimport Piece
from dcaqmc.solvers.ct_aux.points cimport Points


cdef class Scattering:
    cdef readonly bint single
    cdef readonly int size, rank, ranks
    cdef int stride, width, item
    cdef object team, storage, panels
    cdef void* data
    cdef void* columns
    cdef void* rows
    cdef void* spare[4]
    cdef void* kernel

    cdef int owned(self, int size) noexcept
    cdef int reserve(self, int size, int width) except -1
    cdef int read(self, Piece piece, int spin, Points vertices, Bare bare, Scattering lender) except -1
    cdef int apply(self, Piece piece, int spin, int count, int size) except -1
    cdef int move(self, int source, int target) except -1
