from dcaqmc.solvers.ct_aux.piece cimport Piece
from dcaqmc.solvers.ct_aux.points cimport Points
from dcaqmc.solvers.ct_aux.scattering cimport Scattering


cdef class Averages:
    cdef readonly object histogram_array, local_array, moments_array
    cdef double[:, :, :, ::1] histogram
    cdef double[:, ::1] local, moments
    cdef int[:, :, ::1] starts
    cdef double[::1] pattern, strengths, shares
    cdef double series[4]
    cdef double unit, mode_unit
    cdef int shift, others, legs
    cdef bint mirrored, has_holes, is_apart
    cdef object storage
    cdef Py_ssize_t area
    cdef double* outward[2]
    cdef double* inward[2]
    cdef double* within[2][2]

    cdef int begin(self, Piece piece, Points vertices) except -1
    cdef void add_point(self, Piece piece, int point, double weight, double up, double down) noexcept
    cdef void add_pair(self, Piece piece, int first, int second, double weight, double* cavity, double* undo) noexcept
    cdef void add_local(self, Piece piece, int point, double weight, double one, double other, double both) noexcept
    cdef int finish(self, Piece piece, Points vertices, Scattering up, Scattering down) except -1
    cdef void end_sweep(self, Points vertices, double sign) noexcept
