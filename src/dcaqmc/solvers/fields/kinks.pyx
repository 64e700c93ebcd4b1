"""The move that shifts a kink: a time at which a site's moment, and with it the fields, turns over.

At strong coupling the fields follow the moment, so single flips only let a kink diffuse, a field at a time. Then the
chain takes hundreds of sweeps to pass between a frozen moment and a screened one. This move picks one of the walls
between successive fields, and draws a second wall by the heat bath; all fields between the two are flipped. If a
kink stood at the first wall it jumps to the second, and otherwise a pair is made. Starting from the second wall gives
the same set of configurations, so detailed balance holds.

Flipping the first l fields of a row multiplies a determinant by the leading minor of order l of one matrix. So one
Gaussian elimination gives the weights of all the walls on one side.
"""

from libc.math cimport fabs


cdef void follow_flips(int size, double* matrix, double* ratios) noexcept nogil:
    """Multiply ratios[l] by the ratio of the leading minors of orders l + 1 and l. The `matrix` is overwritten."""
    cdef int step, i, j
    cdef double factor
    cdef double* column
    cdef double* other
    for step in range(size):
        column = matrix + step * size
        ratios[step] *= column[step]
        if column[step] == 0:  # the weights beyond are then taken as 0
            return
        for j in range(step + 1, size):
            other = matrix + j * size
            factor = other[step] / column[step]
            for i in range(step + 1, size):
                other[i] -= factor * column[i]


cdef int draw_wall(int walls, double* weights, double chance) noexcept nogil:
    """Return one of the walls, with a probability in proportion to the size of its weight."""
    cdef int wall
    cdef double total = 0
    for wall in range(walls):
        total += fabs(weights[wall])
    chance *= total
    for wall in range(walls - 1):
        chance -= fabs(weights[wall])
        if chance < 0:
            return wall
    return walls - 1
