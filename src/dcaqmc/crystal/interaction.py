"""The density-density interactions within one cell."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dcaqmc.arrays import Real


@dataclass(frozen=True, eq=False)
class Interaction:
    """Σ U (n − ½)(n′ − ½) over pairs of spin-orbitals. `correlated` lists the orbitals that take part.

    `opposite[a, b]` and `equal[a, b]` are U between those, for opposite and for equal spins. With nothing to interact,
    all count as correlated. A plain n n′ is the same with each orbital's level raised by its `shift`.
    """

    correlated: tuple[int, ...]
    opposite: Real
    equal: Real
    shift: Real

    @classmethod
    def of(cls, strengths: tuple[float, ...], between: float, hund: float, is_centred: bool) -> "Interaction":
        correlated = tuple(np.flatnonzero(strengths).tolist()) or tuple(range(len(strengths)))
        others = 1 - np.eye(len(correlated))
        opposite, equal = np.diag(np.take(strengths, correlated)) + between * others, (between - hund) * others
        return cls(correlated, opposite, equal, (opposite + equal).sum(axis=1) / 2 * (not is_centred))

    def __bool__(self) -> bool:
        return bool(self.opposite.any())

    @property
    def on_site(self) -> Real:
        return self.opposite.diagonal()

    @cached_property
    def pairs(self) -> list[tuple[int, int, int, int, float]]:
        """(orbital, spin, other orbital, its spin, U) of each pair once; first those within one orbital."""
        found = [(a, 0, a, 1, float(strength)) for a, strength in enumerate(self.on_site)]
        for (a, b), spin, other in itertools.product(itertools.combinations(range(len(found)), 2), (0, 1), (0, 1)):
            if strength := float((self.equal if spin == other else self.opposite)[a, b]):
                found.append((a, spin, b, other, strength))
        return found

    @property
    def is_on_site(self) -> bool:
        """Whether there is only a U on each orbital, all of one sign."""
        return len(self.pairs) == len(self.correlated) and len(set(np.sign(self.on_site))) == 1

    @property
    def largest(self) -> float:
        """The U of the greatest size, with its sign."""
        return float(self.opposite.flat[np.abs(self.opposite).argmax()])

    @property
    def width(self) -> float:
        """The range of the energies that the others give one electron."""
        return float((np.abs(self.opposite) + np.abs(self.equal)).sum(axis=1).max())

    def hartree(self, densities: Real) -> Real:
        """[..., orbital], from the densities of both spins, without the shift."""
        return (densities - 1) @ (self.opposite + self.equal) / 2
