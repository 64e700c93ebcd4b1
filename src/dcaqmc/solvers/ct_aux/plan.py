"""The sizes of pieces and intervals. They follow from the problem alone, so that runs are reproducible."""

import math
from dataclasses import dataclass

from dcaqmc.solvers.fields.segments import sweeps_between_segments

_EMPTY_RATE = 0.08  # λ/|U|
_FEWEST_EMPTY = 2  # of each kind
# All is measured at the points, so a sweep with none would leave a bin empty. With this mean the chance is 10⁻¹¹.
_FEWEST_EMPTY_IN_A_SWEEP = 25
_PIECE = 64
_PIECE_OF_ONE_KIND = 24  # one site with U alone has a small matrix, so small pieces waste little
_CORRELATION_SHARE, _RAREST_CORRELATIONS = 0.12, 16
_MARK_SPACING = 3  # in units of 1/|U|; G(τ) of the atom falls by a factor e in a time 2/|U|
_SINGLE_FROM = 40
_STRETCH_OPERATIONS = 1.5e12


def vertex_rate(is_on_site: bool, sites: int) -> float:
    """Return κ/|U|. A smaller one gives fewer vertices, but stronger fields.

    Those give rare large M where several kinds act on one electron. On a single site they also freeze the moment,
    which has no neighbour to exchange with, and Σ of an insulator then rests on too few of its reversals.
    """
    return 0.005 if is_on_site and sites > 1 else 0.04


@dataclass(frozen=True)
class Plan:
    """How one sweep is made: it visits the kinds of vertices `group` at a time, or else each in `windows` of time.

    There are `pairs` kinds for each site, with a mean `interaction`, and each vertex is `legs` points.
    `frequencies` is the number that the bath has. They reach ten times the width of the spectrum. `labels` counts
    the pairs of sites whose 𝒢 differs, if those are more than the sites.
    """

    sites: int
    beta: float
    interaction: float
    frequencies: int
    mixed: bool = True
    labels: int = 0
    pairs: float = 1
    legs: int = 1
    is_on_site: bool = True
    is_ordered: bool = False
    sweeps_to_grow = 12

    @property
    def kinds(self) -> int:
        return round(self.sites * self.pairs)

    @property
    def order(self) -> float:
        """An estimate of the mean size of M. A kind has β (κ + U (n/2 − D)) vertices for U > 0."""
        points = vertex_rate(self.is_on_site, self.sites) + (0.4 if self.is_on_site else 0.5)
        return self.kinds * self.beta * abs(self.interaction) * points * (self.legs if self.is_on_site else 1)

    @property
    def empty_points(self) -> float:
        """λβ, their mean number of one kind."""
        if not self.interaction:
            return 1
        fewest = max(_FEWEST_EMPTY, _FEWEST_EMPTY_IN_A_SWEEP / self.kinds)
        return max(_EMPTY_RATE * abs(self.interaction) * self.beta, fewest)

    @property
    def passes(self) -> int:
        """A pass costs the same at any order, and the update after it grows as its square."""
        vertices = self.order / (self.legs if self.is_on_site else 1)
        return max(4, min(6, 2 + round(vertices / 40))) if self.rounds == 1 else 2

    @property
    def kink_shifts(self) -> int:
        """Attempts to shift a kink of each site, before each pass."""
        return 2 if self.is_on_site else 0

    @property
    def rounds(self) -> int:
        """Visits of every kind in a sweep, of which the last is measured. Where several kinds hold each electron in
        its place, one visit moves it little."""
        return 1 + int(self.pairs // 2)

    @property
    def site_flips(self) -> bool:
        """On one site with U > 0 the flip would only swap the spins, which the measurements average over."""
        return self.is_on_site and (self.sites > 1 or self.interaction < 0 or self.is_ordered)

    @property
    def windows(self) -> int:
        longest = _PIECE if self.kinds > 1 else _PIECE_OF_ONE_KIND
        return math.ceil(self._site_points / max(longest, 1.5 * self._best_points))

    @property
    def group(self) -> int:
        return min(self.kinds, max(1, round(self._best_points / self._site_points)))

    @property
    def block(self) -> int:
        """Vertices that a refresh adds at a time."""
        return max(32, min(96, int(self.order / 16)))

    @property
    def intervals(self) -> int:
        """Even steps in β at which correlations are measured. A step is about 1.25 over the width of the spectrum."""
        return 2 * math.ceil(self.frequencies / 4)

    @property
    def is_single(self) -> bool:
        """Whether sweeps start out in single precision, which gains nothing on a small matrix."""
        return self.mixed and self.order >= _SINGLE_FROM

    @property
    def operations(self) -> float:
        """Floating-point operations of a sweep, roughly, with fixed costs counted at their equivalent."""
        order, piece, points = self.order, self._points, self.kinds * self._site_points
        moves = (15 + 3 * self.kink_shifts) * self.passes * piece**2
        by_vertex = 9 * order**2 + 20 * order * piece + 700 * order + moves + 2e4
        exchange = 4e7 + 2 * order**3
        return self.rounds * points / self.legs * by_vertex + (self.rounds - 1) * exchange

    @property
    def correlate_every(self) -> int:
        """Sweeps between measurements of the spin and charge correlations."""
        points = self.sites * math.sqrt(2 * self.intervals)
        # A single site has no correlations in space, so there they get a smaller share of the time.
        operations = (3e7 if self.kinds == 1 else 1e7) + 4 * points * (self.order + 200) * (self.order + points)
        return min(_RAREST_CORRELATIONS, math.ceil(operations / (_CORRELATION_SHARE * self.operations)))

    @property
    def marks(self) -> int:
        """Even steps in β at which `fields.segments` measures G(τ)."""
        return 2 * math.ceil(abs(self.interaction) * self.beta / _MARK_SPACING / 2)

    @property
    def segments_every(self) -> int:
        if self.kinds > 1 or self.legs > 1:
            return 0
        return sweeps_between_segments(self.order, self.order + self.marks, self.operations)

    def two_particle_operations(self, window: int) -> float:
        """The same for one two-particle measurement with `window` positive frequencies."""
        legs = 2 * window * self.sites
        return (
            2e7 + (window * self.sites) ** 2 * (4000 + 150 * self.sites) + 4 * legs * self.order * (legs + self.order)
        )

    def two_particle_every(self, window: int) -> int:
        """Sweeps between those, so that they cost what the sweeps do."""
        return math.ceil(self.two_particle_operations(window) / self.operations)

    def longest_stretch(self, ranks: int) -> int:
        """Most sweeps between refreshes: about a minute's work, since a checkpoint can fall only on one."""
        return int(min(max(_STRETCH_OPERATIONS * ranks / self.operations, 12), max(256, 2e9 / self.operations)))

    def memory(self, ranks: int) -> float:
        """Bytes per rank, at an order well above the mean."""
        order = 1.2 * self.order + 4 * math.sqrt(self.order) + self._points
        piece = max(self._points, self.block, self.site_flips * self.order / self.sites)
        tables = 76 * (self.labels or self.sites) * self.frequencies + 2 * self.sites**2 * self.frequencies
        return 8 * (
            2 * order**2 / ranks + 10 * order * piece + 16 * piece**2 + tables + 8 * self.sites**2 * self.intervals
        )

    @property
    def _site_points(self) -> float:
        return self.order / self.kinds + self.legs * self.empty_points

    @property
    def _best_points(self) -> float:
        """A larger piece makes the matrix products run faster, and its own moves slower."""
        return max(16, min(self.order / 10, 4 * math.sqrt(self.order)))

    @property
    def _points(self) -> float:
        return self._site_points * self.group / self.windows
