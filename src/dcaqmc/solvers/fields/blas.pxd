from cython cimport floating

cdef void gemm(int m, int n, int k, floating* a, int lda, floating* b, int ldb,
               floating keep, floating* c, int ldc) noexcept nogil
cdef void multiply(char* forms, int m, int n, int k, floating* a, int lda, floating* b, int ldb,
                   floating keep, floating* c, int ldc) noexcept nogil
cdef void ger(int m, int n, floating factor, floating* x, floating* y, floating* a, int lda) noexcept nogil
cdef double determinant(int n, double* a, int* pivots, double* log_size) noexcept nogil
cdef double invert(int n, double* a, int* pivots, double* work) noexcept nogil
