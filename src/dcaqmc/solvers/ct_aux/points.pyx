"""A list of points in space and time, each with a field. A point whose field is 0 is empty, and any other a vertex."""

import numpy as np

TICKS_IN_BETA = TICKS


cdef class Points:
    """Times are whole numbers, so that their differences are exact."""

    def __init__(self, sites=(), times=(), fields=()):
        self.table = np.zeros((3, 0), np.intc)
        for site, time, field in zip(sites, times, fields, strict=True):
            self.append(site, time, field)

    @property
    def array(self) -> np.ndarray:
        """A view of the sites, the times and the fields, as three rows."""
        return self.table[:, : self.count]

    cdef int append(self, int site, int time, int field) except -1:
        cdef int[:, ::1] table
        if self.count == self.capacity:
            self.capacity = 2 * self.count + 64
            table = np.zeros((3, self.capacity), np.intc)
            np.asarray(table)[:, : self.count] = self.table
            self.table = np.asarray(table)
            self.sites, self.times, self.fields = &table[0, 0], &table[1, 0], &table[2, 0]
        self.sites[self.count], self.times[self.count], self.fields[self.count] = site, time, field
        self.count += 1
        return 0

    cdef void put(self, int place, Points source, int index) noexcept:
        self.sites[place], self.times[place] = source.sites[index], source.times[index]
        self.fields[place] = source.fields[index]
