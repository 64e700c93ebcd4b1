"""Linear algebra on matrices of at most SMALL rows, where a call to BLAS costs more than its arithmetic.

Matrices are stored by columns, with a stride that is a multiple of 8 and zeros below the last row.
"""

from libc.math cimport fabs, log


cdef inline void add_columns(double* matrix, Py_ssize_t stride, int size, double* column, double* row,
                             int height) noexcept nogil:
    """With `height` a constant at the call, the compiler keeps the column in registers."""
    cdef double held[SMALL]
    cdef double scale
    cdef int i, j
    for i in range(height):
        held[i] = column[i] if i < size else 0
    for j in range(size):
        scale = row[j]
        for i in range(height):
            matrix[j * stride + i] += scale * held[i]


cdef void add_outer(double* matrix, int stride, int size, double* column, double* row) noexcept nogil:
    """A ← A + column rowᵀ."""
    if size <= 8:
        add_columns(matrix, stride, size, column, row, 8)
    elif size <= 16:
        add_columns(matrix, stride, size, column, row, 16)
    elif size <= 24:
        add_columns(matrix, stride, size, column, row, 24)
    elif size <= 32:
        add_columns(matrix, stride, size, column, row, 32)
    else:
        add_columns(matrix, stride, size, column, row, 40)


cdef void add_long_outer(double* matrix, int stride, int size, double* column, double* row) noexcept nogil:
    """The same at any size, in bands of rows. `column` too has zeros up to a multiple of 8."""
    cdef int top = 0
    while size - top > SMALL:
        add_band(matrix + top, stride, size, column + top, row, 32)
        top += 32
    if size - top <= 8:
        add_band(matrix + top, stride, size, column + top, row, 8)
    elif size - top <= 16:
        add_band(matrix + top, stride, size, column + top, row, 16)
    elif size - top <= 24:
        add_band(matrix + top, stride, size, column + top, row, 24)
    elif size - top <= 32:
        add_band(matrix + top, stride, size, column + top, row, 32)
    else:
        add_band(matrix + top, stride, size, column + top, row, 40)


cdef inline void add_band(double* matrix, Py_ssize_t stride, int size, double* column, double* row,
                          int height) noexcept nogil:
    cdef double held[SMALL]
    cdef double scale
    cdef int i, j
    for i in range(height):
        held[i] = column[i]
    for j in range(size):
        scale = row[j]
        for i in range(height):
            matrix[j * stride + i] += scale * held[i]


cdef double invert(int size, double* matrix, double* log_size) noexcept nogil:
    """A ← 1/A by Gauss-Jordan elimination with row pivoting, for an unpadded A. Returns the sign of det A.

    Adds log |det A| to `log_size` unless that is NULL.
    """
    cdef double work[SMALL * SMALL]
    cdef double column[SMALL]
    cdef double row[SMALL]
    cdef int pivots[SMALL]
    cdef int order[SMALL]
    cdef int stride = (size + 7) // 8 * 8, i, j, step, best
    cdef double determinant = 1, pivot
    for j in range(size):
        for i in range(stride):
            work[j * stride + i] = matrix[j * size + i] if i < size else 0
    for step in range(size):
        best = step
        for i in range(step + 1, size):
            if fabs(work[step * stride + i]) > fabs(work[step * stride + best]):
                best = i
        pivots[step], pivot = best, work[step * stride + best]
        determinant *= pivot if best == step else -pivot
        for j in range(size):
            row[j] = work[j * stride + best]
            work[j * stride + best] = work[j * stride + step]
            work[j * stride + step] = 0
        pivot = 1 / pivot
        for i in range(size):
            column[i] = -work[step * stride + i] * pivot
            work[step * stride + i] = 0
        column[step], row[step] = pivot, 1
        add_outer(work, stride, size, column, row)
    for j in range(size):
        order[j] = j
    for step in reversed(range(size)):
        order[step], order[pivots[step]] = order[pivots[step]], order[step]
    for j in range(size):
        for i in range(size):
            matrix[j * size + i] = work[order[j] * stride + i]
    if log_size:
        log_size[0] += log(fabs(determinant))
    return -1 if determinant < 0 else 1
