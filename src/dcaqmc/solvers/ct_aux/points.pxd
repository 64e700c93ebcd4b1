cdef enum:
    BITS = 30
    TICKS = 1 << 30  # in β


cdef class Points:
    cdef readonly int count
    cdef int capacity
    cdef object table
    cdef int* sites
    cdef int* times
    cdef int* fields

    cdef int append(self, int site, int time, int field) except -1
    cdef void put(self, int place, Points source, int index) noexcept
