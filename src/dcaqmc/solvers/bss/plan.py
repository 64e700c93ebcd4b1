"""The sizes of blocks. They follow from the input alone, so that runs are reproducible."""

import math
from dataclasses import dataclass, replace

_BLOCK_GROWTH = 12.0  # e-folds between the fastest and the slowest mode of a block; half more in mixed precision
_ORIGINS = 3  # odd, since G(a, l) at the delay β/2 then falls between the origins of G(l, a)
_STRETCH_OPERATIONS = 1e12


@dataclass(frozen=True)
class Plan:
    """Matrices have `size` orbitals, of which `sites` have a field. One slice spreads them by `growth` e-folds.

    A sweep proposes to flip `site_flips` whole sites, on average, and then visits each slice's fields in turn.
    """

    size: int
    sites: int
    slices: int
    growth: float
    site_flips: float = 0.0
    mixed: bool = False
    sweeps_to_grow = 0
    segments_every = 0  # an isolated site has no kinks

    @property
    def fields(self) -> int:
        return self.sites * self.slices

    @property
    def blocks(self) -> int:
        """Of slices that may be multiplied as they are."""
        length = max(1, math.floor(_BLOCK_GROWTH * (1 + self.is_single / 2) / max(self.growth, 1e-3) + 1e-6))
        return min(self.slices, max(_ORIGINS, math.ceil(self.slices / length)))

    @property
    def edges(self) -> list[int]:
        """The first slice of each block, and the end of the last."""
        return [block * self.slices // self.blocks for block in range(self.blocks + 1)]

    @property
    def origins(self) -> list[int]:
        """The blocks from whose first slice functions of τ are measured."""
        return sorted({origin * self.blocks // _ORIGINS for origin in range(_ORIGINS)})

    @property
    def delay(self) -> int:
        """Flips that go to G in one matrix product."""
        return min(32, max(4, self.size // 6))

    @property
    def is_single(self) -> bool:
        """Whether blocks are long, and measurements carry G through them in single precision."""
        return self.mixed and self.growth <= _BLOCK_GROWTH

    @property
    def operations(self) -> float:
        """Floating-point operations of a measured sweep, roughly, with fixed costs counted at their equivalent."""
        products = self.slices * (10 + self.site_flips) + self.blocks * (70 + 10 * self.site_flips)
        return products * (2.0 * self.size**3 + 40.0 * self.size**2 + 4e3)

    def two_particle_operations(self, window: int) -> float:
        """There is no such measurement, so this and the next only keep the forecast's ratios finite."""
        return 1.0

    def two_particle_every(self, window: int) -> int:
        return 1

    def longest_stretch(self, ranks: int) -> int:
        """Most sweeps between two chances of a checkpoint: under a minute's work."""
        return int(min(max(_STRETCH_OPERATIONS / self.operations, 1), max(256, 2e9 / self.operations)))

    def memory(self, ranks: int) -> float:
        """Bytes, for two spins. A chain may have to turn to double precision."""
        blocks = replace(self, mixed=False).blocks
        matrices = 2 * ((13 + 2 * _ORIGINS) * blocks + 42 + 6 * _ORIGINS) + 5 * _ORIGINS + 12
        return 8.0 * matrices * self.size**2
