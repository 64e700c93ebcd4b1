from cython cimport floating

from dcaqmc.solvers.ct_aux.points cimport Points


cdef class Bare:
    cdef double[:, :, ::1] cubics
    cdef int[:, :, ::1] starts
    cdef int shift


cdef void look_up(Bare bare, Points points, int first, int step, int end, int site, int time, bint outgoing,
                  floating* target) noexcept nogil
