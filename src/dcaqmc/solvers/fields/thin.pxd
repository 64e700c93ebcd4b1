from cython cimport floating

cdef void multiply(char* forms, int m, int n, int k, floating* a, int lda, floating* b, int ldb,
                   floating keep, floating* c, int ldc) noexcept nogil
