"""The innermost loop of coarse-graining in three dimensions: the energies in small slabs, into a histogram."""

from libc.math cimport cos, fabs, sin

cdef enum:
    MOST_NODES = 192
    TERMS = 8


def add_slabs(double[:, ::1] moments, double[:, :, :, :, ::1] corners, double[:, ::1] centres, double[::1] scales,
              int[:, ::1] orders, double[::1] band, double[:, ::1] nodes, double[:, ::1] weights) -> None:
    """Add scale × ∫ d³k δ(E − ε_k) over each slab, the trilinear image of a cube with `corners[slab, s, u, v]`.

    Corners are relative to `centres`, and within 0.4 of it on each axis. With x, y, z for the cosines of k and c for
    `band`, ε = c₀ + c₁ (x + y) + c₂ x y + [c₃ + c₄ (x + y) + c₅ (x − y)²] z, in units in which bin i is centred on
    i + ½. `moments[bin]` sums the powers 0, 1 and 2 of the distance from that centre. `orders[slab]` are the points
    along s, and along u and v. Row n of `nodes` and `weights` is the n-point rule on [0, 1].
    """
    cdef Py_ssize_t slab, axis, end, i, j, along, across
    cdef double series[3][TERMS]
    cdef double point[2][3]
    cdef double by_u[2][3]
    cdef double by_v[2][3]
    cdef double volume[3]
    cdef double u, v, first, twist, scale
    if nodes.shape[1] > MOST_NODES:
        raise ValueError("the rules are too long")
    with nogil:
        for slab in range(corners.shape[0]):
            along, across = orders[slab, 0], orders[slab, 1]
            for axis in range(3):
                _expand_cosine(centres[slab, axis], series[axis])
            for i in range(across):
                for j in range(across):
                    u, v = nodes[across, i], nodes[across, j]
                    for end in range(2):
                        for axis in range(3):
                            first = corners[slab, end, 0, 0, axis]
                            by_u[end][axis] = corners[slab, end, 1, 0, axis] - first
                            by_v[end][axis] = corners[slab, end, 0, 1, axis] - first
                            twist = corners[slab, end, 1, 1, axis] - first - by_u[end][axis] - by_v[end][axis]
                            by_v[end][axis] += u * twist
                            point[end][axis] = first + u * by_u[end][axis] + v * by_v[end][axis]
                            by_u[end][axis] += v * twist
                    for axis in range(3):
                        point[1][axis] -= point[0][axis]
                    scale = scales[slab] * weights[across, i] * weights[across, j]
                    volume[0] = scale * _triple(point[1], by_u[0], by_v[0])
                    volume[1] = scale * (_triple(point[1], by_u[0], by_v[1]) + _triple(point[1], by_u[1], by_v[0]))
                    volume[2] = scale * _triple(point[1], by_u[1], by_v[1])
                    _add_line(&moments[0, 0], point[0], point[1], volume, series, &band[0], along, &nodes[along, 0],
                              &weights[along, 0])


cdef inline void _add_line(double* moments, double* start, double* step, double* volume, double[TERMS]* series,
                           double* band, Py_ssize_t count, double* nodes, double* weights) noexcept nogil:
    """The points k = start + s × step. The Jacobian is `volume` in the basis (1 − s)², s (1 − s), s²."""
    cdef double shares[MOST_NODES]
    cdef double offsets[MOST_NODES]
    cdef int places[MOST_NODES]
    cdef double s, x, y, z, energy
    cdef double* target
    cdef Py_ssize_t i
    for i in range(count):
        s = nodes[i]
        x = _summed(series[0], start[0] + s * step[0])
        y = _summed(series[1], start[1] + s * step[1])
        z = _summed(series[2], start[2] + s * step[2])
        energy = band[0] + band[1] * (x + y) + band[2] * x * y
        energy += (band[3] + band[4] * (x + y) + band[5] * (x - y) * (x - y)) * z
        places[i] = <int> energy
        offsets[i] = energy - places[i] - 0.5
        shares[i] = weights[i] * fabs((1 - s) * ((1 - s) * volume[0] + s * volume[1]) + s * s * volume[2])
    for i in range(count):
        target = moments + 3 * places[i]
        target[0] += shares[i]
        target[1] += shares[i] * offsets[i]
        target[2] += shares[i] * offsets[i] * offsets[i]


cdef inline void _expand_cosine(double centre, double* series) noexcept nogil:
    cdef int power
    series[0], series[1] = cos(centre), -sin(centre)
    for power in range(2, TERMS):
        series[power] = -series[power - 2] / (power * (power - 1))


cdef inline double _summed(double* series, double r) noexcept nogil:
    cdef double value = series[TERMS - 1]
    cdef int power
    for power in range(TERMS - 2, -1, -1):
        value = value * r + series[power]
    return value


cdef inline double _triple(double* a, double* b, double* c) noexcept nogil:
    return a[0] * (b[1] * c[2] - b[2] * c[1]) + a[1] * (b[2] * c[0] - b[0] * c[2]) + a[2] * (b[0] * c[1] - b[1] * c[0])
