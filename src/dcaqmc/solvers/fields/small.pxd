cdef enum:
    SMALL = 40

cdef void add_outer(double* matrix, int stride, int size, double* column, double* row) noexcept nogil
cdef void add_long_outer(double* matrix, int stride, int size, double* column, double* row) noexcept nogil
cdef double invert(int size, double* matrix, double* log_size) noexcept nogil
