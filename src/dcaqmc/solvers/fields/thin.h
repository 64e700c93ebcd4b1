/* The tiles of thin.pyx, for one type REAL. They are in C because Cython has no vector types.
   Matrices are by columns, and a column may be read up to the next multiple of 32 bytes. */

#include <string.h>

#define LANES ((int)(32 / sizeof(REAL)))
#define TILE static inline __attribute__((always_inline)) void
typedef REAL NAME(vector) __attribute__((vector_size(32), aligned(sizeof(REAL)), may_alias));
typedef REAL NAME(half) __attribute__((vector_size(16)));
#define VECTOR NAME(vector)

/* `height` vectors by `width` columns of C = keep C + A B, which has `m` rows. B[l, j] = b[l down + j along]. */
TILE NAME(tile)(int height, int width, int m, int k, const REAL *a, long lda, const REAL *b, long down, long along,
                int keep, REAL *c, long ldc) {
    VECTOR sums[3][4] = {0};
    for (int l = 0; l < k; l++, a += lda, b += down) {
        __builtin_prefetch(a + 6 * LANES, 0, 2); /* for the bands below, which no processor foresees */
        __builtin_prefetch(a + 8 * LANES, 0, 2);
        for (int j = 0; j < width; j++)
            for (int i = 0; i < height; i++)
                sums[i][j] += ((const VECTOR *)a)[i] * b[j * along];
    }
    for (int j = 0; j < width; j++, c += ldc)
        for (int i = 0; i < height; i++) {
            VECTOR sum = sums[i][j];
            if (m >= (i + 1) * LANES && keep)
                ((VECTOR *)c)[i] += sum;
            else if (m >= (i + 1) * LANES)
                ((VECTOR *)c)[i] = sum;
            else
                for (int lane = 0, row = i * LANES; row < m; lane++, row++)
                    c[row] = keep ? c[row] + sum[lane] : sum[lane];
        }
}

TILE NAME(band)(int height, int m, int n, int k, const REAL *a, long lda, const REAL *b, long down, long along,
                int keep, REAL *c, long ldc) {
    for (; n >= 4; n -= 4, b += 4 * along, c += 4 * ldc)
        NAME(tile)(height, 4, m, k, a, lda, b, down, along, keep, c, ldc);
    if (n == 3)
        NAME(tile)(height, 3, m, k, a, lda, b, down, along, keep, c, ldc);
    else if (n == 2)
        NAME(tile)(height, 2, m, k, a, lda, b, down, along, keep, c, ldc);
    else if (n == 1)
        NAME(tile)(height, 1, m, k, a, lda, b, down, along, keep, c, ldc);
}

static void NAME(by_columns)(int m, int n, int k, const REAL *a, long lda, const REAL *b, long down, long along,
                             int keep, REAL *c, long ldc) {
    for (; m >= 3 * LANES; m -= 3 * LANES, a += 3 * LANES, c += 3 * LANES)
        NAME(band)(3, 3 * LANES, n, k, a, lda, b, down, along, keep, c, ldc);
    if (m > 2 * LANES)
        NAME(band)(3, m, n, k, a, lda, b, down, along, keep, c, ldc);
    else if (m > LANES)
        NAME(band)(2, m, n, k, a, lda, b, down, along, keep, c, ldc);
    else if (m)
        NAME(band)(1, m, n, k, a, lda, b, down, along, keep, c, ldc);
}

/* `height` by `width` elements of C = AᵀB, for k ≥ LANES. `fresh` is 0 where the last vector overlaps, else 1. */
TILE NAME(dots)(int height, int width, int k, const REAL *a, long lda, const REAL *b, long ldb, VECTOR fresh,
                REAL *c, long ldc) {
    VECTOR sums[4][3];
    for (int j = 0; j < width; j++) {
        VECTOR last = fresh * *(const VECTOR *)(b + j * ldb + k - LANES);
        for (int i = 0; i < height; i++)
            sums[i][j] = last * *(const VECTOR *)(a + i * lda + k - LANES);
    }
    for (int l = 0; l + LANES < k; l += LANES)
        for (int i = 0; i < height; i++)
            for (int j = 0; j < width; j++)
                sums[i][j] += *(const VECTOR *)(a + i * lda + l) * *(const VECTOR *)(b + j * ldb + l);
    for (int j = 0; j < width; j++)
        for (int i = 0; i < height; i++) {
            NAME(half) low, high;
            memcpy(&low, &sums[i][j], 16);
            memcpy(&high, (char *)&sums[i][j] + 16, 16);
            low += high;
            c[j * ldc + i] = low[0] + low[1];
            for (int lane = 2; lane < LANES / 2; lane += 2)
                c[j * ldc + i] += low[lane] + low[lane + 1];
        }
}

TILE NAME(row_of_dots)(int height, int n, int k, const REAL *a, long lda, const REAL *b, long ldb, VECTOR fresh,
                       REAL *c, long ldc) {
    for (; n >= 3 && n != 4; n -= 3, b += 3 * ldb, c += 3 * ldc)
        NAME(dots)(height, 3, k, a, lda, b, ldb, fresh, c, ldc);
    for (; n >= 2; n -= 2, b += 2 * ldb, c += 2 * ldc)
        NAME(dots)(height, 2, k, a, lda, b, ldb, fresh, c, ldc);
    if (n)
        NAME(dots)(height, 1, k, a, lda, b, ldb, fresh, c, ldc);
}

static void NAME(by_dots)(int m, int n, int k, const REAL *a, long lda, const REAL *b, long ldb, REAL *c, long ldc) {
    VECTOR fresh;
    for (int lane = 0; lane < LANES; lane++)
        fresh[lane] = lane >= (LANES - k % LANES) % LANES;
    for (; m >= 4; m -= 4, a += 4 * lda, c += 4)
        NAME(row_of_dots)(4, n, k, a, lda, b, ldb, fresh, c, ldc);
    for (; m; m--, a += lda, c++)
        NAME(row_of_dots)(1, n, k, a, lda, b, ldb, fresh, c, ldc);
}

#undef LANES
#undef TILE
#undef VECTOR
