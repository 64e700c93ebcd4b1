cdef extern from *:
    void prefetch "__builtin_prefetch"(const void* address) noexcept nogil


cdef class Green:
    cdef readonly int size, first, columns, stride, capacity
    cdef readonly bint single
    cdef readonly object array, bounds, team
    cdef int finished
    cdef void* data
    cdef object panel_array, row_array, scratch
    cdef void* panel
    cdef void* rows
    cdef double* kernel
    cdef double* work
    cdef int* pivots

    cdef double diagonal(self, int index) except? -7
    cdef int read_piece(self, Green source, int start, int size) except -1
    cdef int flip(self, int index, double factor, bint use_blas) except -1
    cdef double change(self, int count, int* indices, double* deltas) except? -7
    cdef int gather_columns(self, int count, int* indices) except -1
    cdef int transpose_rows(self, int offset, int width, void* target) except -1
    cdef void transpose_into(self, void* target, Py_ssize_t stride, int row, int rows) noexcept
