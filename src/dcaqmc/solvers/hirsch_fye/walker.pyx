"""The Markov chain over the fields: sweeps with delayed updates, and the refresh of G."""

from libc.string cimport memcpy
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from dcaqmc.solvers.hirsch_fye.green cimport Green
from dcaqmc.solvers.hirsch_fye.measure cimport Meter
from dcaqmc.solvers.hirsch_fye.moves cimport Moves

import numpy as np


cdef double now() noexcept:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


cdef class Level:
    """The matrices of both spins over the fields from `start` on, and the fields that they were made for.

    Flips are decided on a small piece, which is cheap to update. What has changed in the end goes to the level
    above in one matrix product.
    """

    cdef readonly Green up, down
    cdef int start
    cdef signed char[::1] before

    def __init__(self, int size, int capacity, int matrices, bint single=False, team=None):
        self.up = Green(size, capacity, single, team)
        self.down = Green(size, capacity, single, team) if matrices == 2 else self.up
        self.before = np.zeros(size, dtype=np.int8)

    cdef int read(self, Level source, int start, int size, signed char* fields) except -1:
        self.start = start
        memcpy(&self.before[0], fields + start, size)
        self.up.read_piece(source.up, start - source.start, size)
        if self.down is not self.up:
            self.down.read_piece(source.down, start - source.start, size)
        return 0


cdef class Walker:
    """Changes `fields` in place, drawing from the NumPy bit `generator`. Call `refresh` before anything else."""

    cdef readonly Moves moves
    cdef readonly Level whole
    cdef readonly object problem, team
    cdef long long sweeps, changed
    cdef double update_seconds
    cdef Level group_piece, site_piece, run_piece
    cdef Green workspace
    cdef readonly object field_array
    cdef signed char[::1] fields
    cdef int[::1] indices
    cdef double[::1] deltas, coupling
    cdef double[:, ::1] flips
    cdef int sites, slices, passes, run_length, group, measure_every, matrices
    cdef bint site_flips, direct, rank1

    def __init__(self, problem, plan, fields, generator, bint single, team=None):
        self.problem, self.team, self.matrices = problem, team, problem.matrices
        self.fields = self.field_array = fields
        self.sites, self.slices, self.passes = plan.sites, plan.slices, plan.passes
        self.run_length, self.group, self.measure_every = plan.run_length, plan.group, plan.measure_every
        self.site_flips, self.direct, self.rank1 = plan.site_flips, plan.is_direct, plan.rank1
        self.moves = Moves(self.matrices, problem.is_attractive, self.slices, plan.heat_bath, generator)
        self.whole = Level(plan.fields, plan.capacity, self.matrices, single, team)
        if single:
            self.workspace = Green(plan.fields, plan.capacity, False, team)
        if plan.has_group_piece:
            self.group_piece = Level(self.group * self.slices, min(self.slices, 64), self.matrices)
        self.site_piece = Level(self.slices, 1, self.matrices)
        self.run_piece = Level(self.run_length, 1, self.matrices)
        self.indices = np.empty(plan.fields, dtype=np.intc)
        self.deltas, self.coupling = np.empty(plan.fields), problem.coupling
        self.flips = np.expm1(np.outer([2, -2], problem.coupling))

    def refresh(self) -> float:
        """Rebuild G from 𝒢 in double precision, by turning the fields on a block at a time.

        Returns the drift: the largest change in a sample of the elements, over max(1, largest element). A sign
        that was followed wrongly counts as a drift of 1.
        """
        cdef Green green, fresh
        cdef double sign = 1, drift = 0, largest = 1
        cdef int size = self.sites * self.slices
        np.asarray(self.indices)[:] = np.arange(size)
        sample = slice(0, size, size // 32 * 2 + 1)
        for spin in range(self.matrices):
            green = self.whole.down if spin else self.whole.up
            fresh = self.workspace if green.single else green
            old = green.array[:, sample].copy()
            fresh.set_bare(self.problem.down if spin and self.problem.down is not None else self.problem.bare)
            np.expm1(self.problem.sides[spin] * self.problem.coupling * self.field_array, out=np.asarray(self.deltas))
            sign *= fresh.change(size, &self.indices[0], &self.deltas[0])
            if fresh is not green:
                green.array[:] = fresh.array
            new = green.array[:, sample]
            drift = max(drift, np.nan_to_num(np.abs(new - old).max(), nan=np.inf))
            largest = max(largest, np.abs(new).max())
        if self.team is not None:
            drift, largest = self.team.largest(drift), self.team.largest(largest)
        sign = sign if self.matrices == 2 else 1
        drift = max(drift / largest, sign != self.moves.sign)
        self.moves.sign = sign
        return drift

    def configuration(self) -> dict[str, np.ndarray]:
        return {"fields": self.field_array.copy()}

    def meter(self, pairs, pattern, int left) -> Meter:
        return Meter(self.problem, pairs, pattern)

    def counts(self) -> np.ndarray:
        """The running totals that `dcaqmc.tally.COUNTS` names."""
        cdef Moves moves = self.moves
        return np.array(
            [self.sweeps, moves.proposed, moves.accepted, self.changed, moves.sites_proposed, moves.sites_accepted]
        )

    def sweep(self, int count, Meter meter=None) -> dict[str, float]:
        """Make `count` sweeps, measuring if there is a `meter`. Returns the seconds that each phase took."""
        cdef int start, end, _
        cdef bint is_free = self.coupling[0] == 0
        cdef double began, measuring = 0, first = now()
        self.update_seconds = 0
        for _ in range(count):
            start = 0
            while start < self.sites:
                end = min(start + self.group, self.sites)
                if not is_free:
                    self.visit_group(start, end)
                if meter is not None and (end % self.measure_every == 0 or end == self.sites):
                    began = now()
                    meter.measure(self.whole.up, self.whole.down, &self.fields[0], self.moves.sign)
                    measuring += now() - began
                start = end
        self.sweeps += count
        moving = now() - first - measuring - self.update_seconds
        return {"flips": moving, "update": self.update_seconds, "measure": measuring}

    cdef int visit_group(self, int start, int end) except -1:
        cdef Level level = self.whole if self.group_piece is None else self.group_piece
        cdef int site, first, last, size
        if level is not self.whole:
            level.read(self.whole, start * self.slices, (end - start) * self.slices, &self.fields[0])
        for site in range(start, end):
            first, last = site * self.slices, (site + 1) * self.slices
            self.moves.set_coupling(self.coupling[first])
            if self.site_flips:
                self.flip_site(level, first)
            while first < last:
                size = min(self.run_length, last - first)
                self.visit_run(level, first, size)
                first += size
                if level is not self.whole:
                    level.up.finished = level.down.finished = first - level.start
                if not self.direct and (level is self.whole or first < end * self.slices):
                    self.pass_up(self.run_piece, level)
        if level is not self.whole:
            self.pass_up(level, self.whole)
        return 0

    cdef int flip_site(self, Level level, int first) except -1:
        cdef int i
        self.site_piece.read(level, first, self.slices, &self.fields[0])
        if self.moves.accept_site(self.site_piece.up, self.site_piece.down, &self.fields[first], self.sites == 1):
            for i in range(first, first + self.slices):
                self.fields[i] = -self.fields[i]
            self.pass_up(self.site_piece, level)
        return 0

    cdef int visit_run(self, Level level, int first, int size) except -1:
        cdef long long accepted = self.moves.accepted
        cdef int turn
        if not self.direct:
            self.run_piece.read(level, first, size, &self.fields[0])
            level = self.run_piece
        for turn in range(self.passes):
            self.moves.flip_fields(level.up, level.down, first - level.start, &self.fields[first], size, self.rank1,
                                   0 < turn == self.passes - 1)
        if self.direct:
            self.changed += self.moves.accepted - accepted
        return 0

    cdef int pass_up(self, Level piece, Level level) except -1:
        """Update `level` for the fields that have changed since `piece` was read from it."""
        cdef int i, spin, side, field, count = 0
        cdef double began = now() if level is self.whole else 0
        if level is self.whole and self.team is not None:
            # Every rank has made the same decisions, unless their processors round differently.
            self.team.broadcast(self.field_array[piece.start : piece.start + piece.up.size])
        for i in range(piece.up.size):
            if piece.before[i] != self.fields[piece.start + i]:
                self.indices[count] = piece.start + i - level.start
                count += 1
        for spin in range(self.matrices):
            side = 0 if self.moves.attractive else spin
            for i in range(count):
                field = level.start + self.indices[i]
                self.deltas[i] = self.flips[side ^ (self.fields[field] < 0), field]
            (level.down if spin else level.up).change(count, &self.indices[0], &self.deltas[0])
        if level is self.whole:
            self.changed += count
            self.update_seconds += now() - began
        return 0
