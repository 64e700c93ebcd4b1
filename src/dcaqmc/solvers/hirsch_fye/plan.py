"""The sizes of blocks and intervals. They follow from the problem alone, so that runs are reproducible."""

import math
from dataclasses import dataclass

from dcaqmc.solvers.fields.segments import sweeps_between_segments

_RUN_LENGTH = 40  # a piece of this size fits in the first-level cache, for both spins
_SMALL = 32
_SINGLE_FROM = 96
_STRETCH_OPERATIONS = 1.5e12


@dataclass(frozen=True)
class Plan:
    """How one sweep is made.

    A sweep visits the sites in turn. At each it may propose to flip the whole site, and then makes `passes`
    passes over each run of `run_length` slices. That order defines the chain; all else only sets its cost.
    """

    sites: int
    slices: int
    passes: int = 1
    site_flips: bool = False
    heat_bath: bool = False
    rank1: bool = False
    mixed: bool = False
    sweeps_to_grow = 0

    @property
    def fields(self) -> int:
        return self.sites * self.slices

    @property
    def run_length(self) -> int:
        return math.ceil(self.slices / math.ceil(self.slices / _RUN_LENGTH))

    @property
    def is_direct(self) -> bool:
        """Whether each flip goes straight to G, with no sub-matrix."""
        return self.rank1 or self.fields <= _SMALL or self.fields == self.run_length

    @property
    def is_single(self) -> bool:
        """Whether sweeps start out in single precision, which gains nothing on a small matrix."""
        return self.mixed and self.fields >= _SINGLE_FROM

    @property
    def group(self) -> int:
        """Sites that are decided before G is updated. A wider `gemm` runs faster but has more overhead."""
        return max(1, round(min(self.fields / 8, 3.5 * self.fields**0.5, 256) / self.slices))

    @property
    def has_group_piece(self) -> bool:
        """Whether a group's moves are gathered on a piece of their own, between the run's piece and G."""
        has_parts = self.site_flips or self.group * self.slices > self.run_length
        return has_parts and self.sites > 2 and not self.is_direct

    @property
    def capacity(self) -> int:
        """Most fields in one matrix product."""
        return min(self.fields, max(64, min(256, self.fields // 8 + 16)))

    @property
    def measure_every(self) -> int:
        """Sites between measurements, which cost N² where a sweep costs N³."""
        groups = math.ceil(self.sites / self.group)
        return self.group * math.ceil(groups / min(4, max(1, self.fields // 256)))

    @property
    def operations(self) -> float:
        """Floating-point operations of a sweep, roughly, with fixed costs counted at their equivalent."""
        return 2.0 * self.fields**3 + 300.0 * self.fields**2 + 2e4 * self.fields

    @property
    def segments_every(self) -> int:
        if self.sites > 1:
            return 0
        return sweeps_between_segments(self.slices, self.slices, self.operations)

    def two_particle_operations(self, window: int) -> float:
        """The same for one two-particle measurement with `window` positive frequencies."""
        return 1.5e7 + (window * self.sites) ** 2 * (4000 + 150 * self.sites)

    def two_particle_every(self, window: int) -> int:
        """Sweeps between those: so that they add half to the cost, but no more than decorrelation needs."""
        return min(3, math.ceil(2 * self.two_particle_operations(window) / self.operations))

    def longest_stretch(self, ranks: int) -> int:
        """Most sweeps between refreshes: about a minute's work, since a checkpoint can fall only on one."""
        return int(min(max(_STRETCH_OPERATIONS * ranks / self.operations, 12), max(256, 2e9 / self.operations)))

    def memory(self, ranks: int) -> float:
        """Bytes per rank. Two matrices in single precision and one in double take what two in double do."""
        matrices = 2 * self.fields**2 / ranks
        panels = 2 * self.capacity * self.fields * (1 + 2 / ranks)
        pieces = 4 * (self.group * self.slices) ** 2
        return 8 * (matrices + panels + pieces + 4 * self.sites * self.fields)
