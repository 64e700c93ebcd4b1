cdef void follow_flips(int size, double* matrix, double* ratios) noexcept nogil
cdef int draw_wall(int walls, double* weights, double chance) noexcept nogil
