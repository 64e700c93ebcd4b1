"""Products with one short side. BLAS copies both factors into blocks first, which then takes longer than the sums."""

from cython cimport floating

from dcaqmc.solvers.fields cimport blas

cdef extern from * nogil:
    """
    #define REAL float
    #define NAME(name) name##_single
    #include "dcaqmc/solvers/fields/thin.h"
    #undef REAL
    #undef NAME
    #define REAL double
    #define NAME(name) name##_double
    #include "dcaqmc/solvers/fields/thin.h"
    """
    void by_columns_single(int, int, int, float*, long, float*, long, long, int, float*, long)
    void by_columns_double(int, int, int, double*, long, double*, long, long, int, double*, long)
    void by_dots_single(int, int, int, float*, long, float*, long, float*, long)
    void by_dots_double(int, int, int, double*, long, double*, long, double*, long)

cdef enum:
    SHORT = 40
    DEPTH = 48
    CACHED = 200000  # bytes


cdef void multiply(char* forms, int m, int n, int k, floating* a, int lda, floating* b, int ldb,
                   floating keep, floating* c, int ldc) noexcept nogil:
    """As `blas.multiply`, where `keep` is 0 or 1."""
    cdef long down = 1 if forms[1] == c"N" else ldb, along = ldb if forms[1] == c"N" else 1
    cdef int depth, adds, start = 0
    if forms[0] == c"T" and forms[1] == c"N" and not keep and k >= 8 and min(m, n) <= SHORT:
        if floating is float:
            by_dots_single(m, n, k, a, lda, b, ldb, c, ldc)
        else:
            by_dots_double(m, n, k, a, lda, b, ldb, c, ldc)
        return
    if forms[0] != c"N" or lda % 8 or (n > SHORT and (k > SHORT or <double>m * n * sizeof(floating) > CACHED)):
        blas.multiply(forms, m, n, k, a, lda, b, ldb, keep, c, ldc)
        return
    while start < k or not start:
        depth, adds = min(k - start, DEPTH), keep != 0 or start > 0
        if floating is float:
            by_columns_single(m, n, depth, a + start * lda, lda, b + start * down, down, along, adds, c, ldc)
        else:
            by_columns_double(m, n, depth, a + start * lda, lda, b + start * down, down, along, adds, c, ldc)
        start += DEPTH


def add_product(bytes forms, floating[::1, :] a, floating[::1, :] b, int keep, floating[::1, :] c) -> None:
    """`multiply` for whole arrays, of which `a` may have more rows than are used."""
    cdef int k = b.shape[0] if forms[1] == c"N" else b.shape[1]
    multiply(forms, c.shape[0], c.shape[1], k, &a[0, 0], a.shape[0], &b[0, 0], b.shape[0], keep, &c[0, 0], c.shape[0])
