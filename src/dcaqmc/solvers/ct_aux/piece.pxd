from dcaqmc.solvers.ct_aux.points cimport Points


cdef class Piece:
    cdef Points points
    cdef int matrices, held, filled, stride
    cdef double inverses[2][3]
    cdef object reals, integers
    cdef double* values[2]
    cdef double* square
    cdef double* work
    cdef double* kept[2]
    cdef double* mixed[2]
    cdef double* occupied
    cdef double* column
    cdef double* row
    cdef double* wall_weights
    cdef int* slots
    cdef int* before
    cdef int* order
    cdef int* chosen
    cdef int* pivots
    cdef int* targets
    cdef int* in_turn

    cdef int prepare(self) except -1
    cdef void set_field(self, int point, int field) noexcept
    cdef double cavity(self, int spin, int point) noexcept
    cdef void pair_cavity(self, int first, int second, double* cavity, double* undo) noexcept
    cdef void change(self, int point, int field) noexcept
    cdef double flip_ratio(self, int spin, int count, double* log_size) noexcept
    cdef void follow_flips(self, int spin, int count, double* ratios) noexcept
    cdef void flip(self, int count) noexcept
    cdef double occupy(self, int spin) noexcept
    cdef int list_changes(self) noexcept
    cdef int broadcast(self, team) except -1
