"""Thin, GIL-free wrappers of SciPy's BLAS and LAPACK. Matrices are stored by columns."""

from cython cimport floating
from libc.math cimport fabs, log
from scipy.linalg.cython_blas cimport cgemm, dgemm, dger, sgemm, sger
from scipy.linalg.cython_lapack cimport dgetrf, dgetri

from dcaqmc.solvers.fields cimport small

import numpy as np


cdef void gemm(int m, int n, int k, floating* a, int lda, floating* b, int ldb,
               floating keep, floating* c, int ldc) noexcept nogil:
    """C ← keep × C + A B."""
    multiply(b"NN", m, n, k, a, lda, b, ldb, keep, c, ldc)


cdef void multiply(char* forms, int m, int n, int k, floating* a, int lda, floating* b, int ldb,
                   floating keep, floating* c, int ldc) noexcept nogil:
    """The same, where a `T` in place of an `N` in `forms` transposes that factor."""
    cdef floating one = 1
    if floating is float:
        sgemm(forms, forms + 1, &m, &n, &k, &one, a, &lda, b, &ldb, &keep, c, &ldc)
    else:
        dgemm(forms, forms + 1, &m, &n, &k, &one, a, &lda, b, &ldb, &keep, c, &ldc)


cdef void ger(int m, int n, floating factor, floating* x, floating* y, floating* a, int lda) noexcept nogil:
    """A ← A + factor × x yᵀ."""
    cdef int step = 1
    if floating is float:
        sger(&m, &n, &factor, x, &step, y, &step, a, &lda)
    else:
        dger(&m, &n, &factor, x, &step, y, &step, a, &lda)


cdef double determinant(int n, double* a, int* pivots, double* log_size) noexcept nogil:
    """Returns the sign of det A, and adds log |det A| to `log_size`. A is overwritten."""
    return small.invert(n, a, log_size) if n <= small.SMALL else factorise(n, a, pivots, log_size)


cdef double factorise(int n, double* a, int* pivots, double* log_size) noexcept nogil:
    cdef int info, i
    cdef double sign = 1
    dgetrf(&n, &n, a, &n, pivots, &info)
    for i in range(n):
        if (a[i * n + i] < 0) != (pivots[i] != i + 1):
            sign = -sign
        if log_size:
            log_size[0] += log(fabs(a[i * n + i]))
    return sign


cdef double invert(int n, double* a, int* pivots, double* work) noexcept nogil:
    """A ← 1/A, with n² of `work`. Returns the sign of det A."""
    if n <= small.SMALL:
        return small.invert(n, a, NULL)
    cdef int info, room = n * n
    cdef double sign = factorise(n, a, pivots, NULL)
    dgetri(&n, a, &n, pivots, work, &room, &info)
    return sign


def product(floating[::1, :] a, floating[::1, :] b) -> np.ndarray:
    """A B, for Fortran-ordered arrays."""
    if a.shape[1] != b.shape[0]:
        raise ValueError("the matrices do not fit")
    cdef floating[::1, :] c = np.empty((a.shape[0], b.shape[1]), dtype=np.asarray(a).dtype, order="F")
    gemm(a.shape[0], b.shape[1], a.shape[1], &a[0, 0], a.shape[0], &b[0, 0], b.shape[0], 0, &c[0, 0], c.shape[0])
    return np.asarray(c)


def inverse(double[:, :] matrix) -> tuple[np.ndarray, float]:
    """1/A and the sign of det A."""
    cdef double[::1, :] a = np.array(matrix, order="F")
    cdef double[::1] work = np.empty(a.size)
    cdef int[::1] pivots = np.empty(a.shape[0], dtype=np.intc)
    cdef double sign = invert(a.shape[0], &a[0, 0], &pivots[0], &work[0])
    return np.asarray(a), sign


def complex_product(float complex[:, ::1] a, float complex[:, ::1] b) -> np.ndarray:
    """A B by `cgemm`, for C-ordered arrays in single precision."""
    if a.shape[1] != b.shape[0]:
        raise ValueError("the matrices do not fit")
    cdef int m = b.shape[1], n = a.shape[0], k = a.shape[1]
    cdef float complex one = 1, zero = 0
    cdef float complex[:, ::1] c = np.empty((n, m), dtype=np.complex64)
    with nogil:
        cgemm(b"N", b"N", &m, &n, &k, &one, &b[0, 0], &m, &a[0, 0], &k, &zero, &c[0, 0], &m)
    return np.asarray(c)
