"""The Markov chain over the vertices: sweeps made piece by piece, and the refresh of M."""

from libc.math cimport log
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from dcaqmc.solvers.ct_aux.averages cimport Averages
from dcaqmc.solvers.ct_aux.bare cimport Bare
from dcaqmc.solvers.ct_aux.moves cimport Moves
from dcaqmc.solvers.ct_aux.piece cimport Piece
from dcaqmc.solvers.ct_aux.points cimport TICKS, Points
from dcaqmc.solvers.ct_aux.scattering cimport Scattering

import numpy as np

from dcaqmc.solvers.ct_aux.meter import Meter


cdef double now() noexcept:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


cdef inline long long rank_of(Points points, int point) noexcept:
    """By time, and then by place, so that the legs of a vertex stand together."""
    return (<long long>points.times[point] << 32) + points.sites[point]


cdef class Walker:
    """Draws from the NumPy bit `generator`. Call `refresh` before anything else.

    A piece is the vertices of a few kinds in a window of time, and empty points that are scattered over that window
    at the rate λ. Its fields are drawn anew, and the points that end up empty are dropped.
    """

    cdef readonly object problem, plan, team, generator
    cdef readonly Points vertices
    cdef readonly Scattering up, down
    cdef Scattering workspace
    cdef Moves moves
    cdef Piece piece
    cdef Bare bare, down_bare
    cdef long long sweeps, changed
    cdef double spacing, flip_seconds, measure_seconds
    cdef int sites, group, windows, passes, kink_shifts, rounds, origin, legs
    cdef bint site_flips, is_free, is_squared

    def __init__(self, problem, plan, state, generator, bint single, team=None):
        self.problem, self.plan, self.team, self.generator = problem, plan, team, generator
        self.sites, self.group, self.windows, self.passes = plan.kinds, plan.group, plan.windows, plan.passes
        self.site_flips, self.is_free = plan.site_flips, not problem.interaction
        self.bare, self.down_bare = problem.bares[0], problem.bares[len(problem.bares) - 1]
        self.spacing, self.legs, self.is_squared = TICKS / plan.empty_points, plan.legs, problem.is_squared
        self.rounds, self.kink_shifts = plan.rounds, plan.kink_shifts
        self.vertices = Points() if self.is_free else Points(*state.places, state.fields)
        self.moves = Moves(problem, plan.empty_points / problem.beta, generator)
        self.piece = Piece(problem.couplings, problem.matrices)
        self.up = Scattering(single, team)
        self.down = Scattering(single, team) if problem.matrices == 2 else self.up
        if single:
            self.workspace = Scattering(False, team)

    @property
    def sign(self) -> float:
        return self.moves.sign

    def configuration(self) -> dict[str, np.ndarray]:
        return {"places": self.vertices.array[:2].copy(), "fields": self.vertices.array[2].astype(np.int8)}

    def meter(self, pairs, pattern, int left) -> Meter:
        return Meter(self.problem, self.plan, pairs, pattern, left)

    def aside(self) -> np.random.Generator:
        """Random numbers for a measurement, which leave the chain's own as they are."""
        return np.random.default_rng(self.generator.state["state"]["state"])

    def counts(self) -> np.ndarray:
        """The running totals that `dcaqmc.tally.COUNTS` names."""
        cdef Moves moves = self.moves
        return np.array(
            [self.sweeps, moves.proposed, moves.accepted, self.changed, moves.sites_proposed, moves.sites_accepted]
        )

    def refresh(self) -> float:
        """Rebuild M in double precision, by adding the vertices a block at a time.

        Returns the drift: the largest change in a sample of the elements, over max(1, largest element). A sign
        that was followed wrongly counts as a drift of 1.
        """
        cdef Scattering matrix
        cdef double sign = 1, drift = 0, largest = 1
        sample = slice(0, None, self.vertices.count // 32 + 1)
        for spin in range(self.piece.matrices):
            matrix = self.down if spin else self.up
            old = matrix.array[:, sample].copy()
            sign *= self.rebuild(self.workspace if matrix.single else matrix, spin)
            if matrix.single:
                matrix.assign(self.workspace)
            new = matrix.array[:, sample]
            if old.size:
                drift = max(drift, np.nan_to_num(np.abs(new - old).max(), nan=np.inf))
                largest = max(largest, np.abs(new).max())
        if self.team is not None:
            drift, largest = self.team.largest(drift), self.team.largest(largest)
        sign = 1 if self.is_squared else sign
        drift = max(drift / largest, sign != self.moves.sign)
        self.moves.sign = sign
        return drift

    def sweep(self, int count, meter=None) -> dict[str, float]:
        """Make `count` sweeps, measuring if there is a `meter`. Returns the seconds that each phase took."""
        cdef Averages averages = None if meter is None else meter.averages
        cdef int _, wait = 0 if meter is None else meter.wait
        cdef double began, first = now()
        self.flip_seconds = self.measure_seconds = 0
        for _ in range(count):
            for _ in range(self.rounds - 1):
                self.visit_all(None)
                self.exchange()
            self.visit_all(averages)
            if averages is not None:
                averages.end_sweep(self.vertices, self.moves.sign)
                if not wait:
                    began = now()
                    wait = meter.correlate(self)
                    self.measure_seconds += now() - began
                wait -= 1
        if meter is not None:
            meter.wait = wait
        self.sweeps += count
        updating = now() - first - self.flip_seconds - self.measure_seconds
        return {"flips": self.flip_seconds, "update": updating, "measure": self.measure_seconds}

    cdef int visit_all(self, Averages averages) except -1:
        cdef int start = 0, end, site
        cdef long long window
        self.origin = <int>(TICKS * self.moves.uniform())
        while start < self.sites:
            end = min(start + self.group, self.sites)
            for site in range(start, end if self.site_flips and self.windows > 1 else start):
                self.flip_site(site)
            for window in range(self.windows):
                self.visit(start, end, window * TICKS // self.windows, (window + 1) * TICKS // self.windows, averages)
            start += self.group
        return 0

    cdef int exchange(self) except -1:
        others, gain = self.problem.exchanges.attempt(self.vertices, np.random.Generator(self.generator))
        gain -= log(1 - self.moves.uniform())
        self.moves.sites_proposed += 1
        if (gain if self.team is None else self.team.largest(gain)) > 0:
            self.vertices = others
            self.moves.sites_accepted += 1
            self.refresh()
        return 0

    cdef double rebuild(self, Scattering matrix, int spin) except? -7:
        cdef Piece piece = self.piece
        cdef Points vertices = self.vertices
        cdef int point, count, block = self.plan.block
        cdef double sign = 1
        matrix.size = piece.held = 0
        matrix.reserve(vertices.count, block)
        while matrix.size < vertices.count:
            piece.points.count, count = 0, min(block, vertices.count - matrix.size)
            for point in range(matrix.size, matrix.size + count):
                piece.points.append(vertices.sites[point], vertices.times[point], 0)
            piece.prepare()
            matrix.read(piece, spin, vertices, self.down_bare if spin else self.bare, None)
            for point in range(count):
                piece.set_field(point, vertices.fields[matrix.size + point])
                piece.chosen[point], piece.targets[point] = point, matrix.size + point
            sign *= piece.occupy(spin)
            matrix.apply(piece, spin, count, matrix.size + count)
        return sign

    cdef int flip_site(self, int site) except -1:
        """For a site that is too long for one piece."""
        self.read(site, site + 1, 0, TICKS, False)
        self.moves.flip_site(self.piece, site)
        return self.write()

    cdef int visit(self, int start, int end, int early, int late, Averages averages) except -1:
        cdef int turn, site
        cdef double began, moved
        self.read(start, end, early, late, True)
        began = now()
        if averages is not None:
            averages.begin(self.piece, self.vertices)
        for turn in range(self.passes):
            if self.site_flips and self.windows == 1 and turn == self.passes // 2:
                for site in range(start, end):
                    self.moves.flip_site(self.piece, site)
            for site in range(start, end if self.kink_shifts else start):
                self.moves.shift_kinks(self.piece, site, (early + self.origin) & (TICKS - 1), self.kink_shifts)
            if self.legs == 1:
                self.moves.draw_fields(self.piece, averages, turn == 0)
            else:
                self.moves.draw_pairs(self.piece, averages, turn == 0)
        moved = now()
        self.flip_seconds += moved - began
        if averages is not None:
            averages.finish(self.piece, self.vertices, self.up, self.down)
            self.measure_seconds += now() - moved
        return self.write()

    cdef int read(self, int start, int end, int early, int late, bint scatter) except -1:
        """Make the piece for the kinds from `start` to `end` and the times from `early` to `late`."""
        cdef Piece piece = self.piece
        cdef Points vertices = self.vertices, points = piece.points
        cdef int i, j, kind, first = start * self.legs, last = end * self.legs
        cdef double time
        points.count = 0
        for i in range(vertices.count):
            if first <= vertices.sites[i] < last and early <= self.phase(vertices.times[i]) < late:
                points.append(vertices.sites[i], vertices.times[i], vertices.fields[i])
        piece.held = points.count
        for kind in range(start, end if scatter else start):
            time = early
            while not self.is_free and (time := time - self.spacing * log(1 - self.moves.uniform())) < late:
                self.scatter(kind, (<int>time + self.origin) & (TICKS - 1))
            if self.is_free:  # nothing fluctuates, so a single point says all
                self.scatter(kind, 0)
        piece.prepare()
        j = 0
        for i in range(vertices.count):
            piece.slots[j] = i
            j += (first <= vertices.sites[i] < last) & (early <= self.phase(vertices.times[i]) < late)
        for i in range(points.count):
            j = i
            while j and rank_of(points, piece.order[j - 1]) > rank_of(points, i):
                piece.order[j] = piece.order[j - 1]
                j -= 1
            piece.order[j] = i
        self.up.read(piece, 0, vertices, self.bare, None)
        if self.down is not self.up:
            self.down.read(piece, 1, vertices, self.down_bare, self.up if self.down_bare is self.bare else None)
        return 0

    cdef int scatter(self, int kind, int time) except -1:
        """Add an empty vertex to the piece. Two legs are known as a pair by their time, so no other may have that."""
        cdef Points points = self.piece.points
        cdef int i
        for i in range(points.count if self.legs > 1 else 0):
            if points.times[i] == time and points.sites[i] == 2 * kind:
                return 0
        for i in range(self.legs):
            points.append(kind * self.legs + i, time, 0)
        return 0

    cdef inline int phase(self, int time) noexcept:
        """The windows count from an `origin` that is drawn anew for each sweep."""
        return (time - self.origin) & (TICKS - 1)

    cdef int write(self) except -1:
        """Follow the piece's changes. New vertices take the places of those gone, and the last fill the rest."""
        cdef Piece piece = self.piece
        cdef Points vertices = self.vertices, points = piece.points
        cdef int a, point, spin, count, free
        if self.team is not None:
            piece.broadcast(self.team)
            self.moves.sign = self.team.largest(self.moves.sign if self.team.rank == 0 else -1)
        count = free = piece.list_changes()
        if not count:
            return 0
        while free and not points.fields[piece.chosen[free - 1]]:
            free -= 1
        for a in range(free):
            point = piece.chosen[a]
            if point < piece.held:
                piece.targets[a] = piece.slots[point]
            elif free < count:
                piece.targets[a] = piece.slots[piece.chosen[free]]
                free += 1
            else:
                piece.targets[a] = vertices.count
                vertices.append(0, 0, 0)
            vertices.put(piece.targets[a], points, point)
        for spin in range(piece.matrices):
            (self.down if spin else self.up).apply(piece, spin, count, vertices.count)
        for a in reversed(range(free, count)):
            self.drop(piece.slots[piece.chosen[a]])
        self.changed += count
        return 0

    cdef int drop(self, int slot) except -1:
        cdef int spin, last = self.vertices.count - 1
        self.vertices.put(slot, self.vertices, last)
        for spin in range(self.piece.matrices if slot < last else 0):
            (self.down if spin else self.up).move(last, slot)
        self.vertices.count = self.up.size = self.down.size = last
        return 0
