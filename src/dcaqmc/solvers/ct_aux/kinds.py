"""The kinds of vertices, one for each interacting pair of spin-orbitals, and the places where they have their legs."""

from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Integer, Real
from dcaqmc.crystal.interaction import Interaction


@dataclass(frozen=True, eq=False)
class Kinds:
    """Each has its `strengths` U, and the `sites` and `spins` [kind, 2] of its two ends.

    With only a U on each site, a vertex is one point, which has a row in the matrix of either spin. Otherwise both
    ends may have one spin. Then all rows are in one matrix, and a vertex is two points, its `legs`. What the engine
    calls a site is the place kind × legs + leg.

    `ends` are the rows of the problem's labels. In a superconductor, which `has_holes`, spin down is a hole: then
    U has the other sign, and the bath joins the two ends.
    """

    strengths: Real
    sites: Integer
    spins: Integer
    legs: int
    ends: Integer
    has_holes: bool

    @classmethod
    def of(cls, interaction: Interaction, sites: int, is_by_spin: bool = False, has_holes: bool = False) -> "Kinds":
        """`is_by_spin` if the labels run over (spin, site)."""
        size, pairs = len(interaction.correlated), np.array(interaction.pairs)
        orbitals, spins = pairs[:, [0, 2]].astype(np.int64), pairs[:, [1, 3]].astype(np.int64)
        places, cells = (np.arange(0, sites, size)[:, None, None] + orbitals).reshape(-1, 2), sites // size
        strengths, spins = np.tile(pairs[:, 4], cells) * (-1) ** has_holes, np.tile(spins, (cells, 1))
        legs = 1 if interaction.is_on_site and not has_holes else 2
        return cls(strengths, places, spins, legs, places + sites * is_by_spin * spins, has_holes)

    def of_electrons(self, occupations: Real) -> Real:
        """The first four of the `occupations` of `mean_field`, with any holes turned back."""
        weight, one, other, both = occupations[:4]
        return np.array([weight, one, weight - other, one - both]) if self.has_holes else occupations[:4]

    @property
    def place_sites(self) -> Integer:
        return self.sites[:, : self.legs].ravel()

    @property
    def place_spins(self) -> Integer:
        return self.spins[:, : self.legs].ravel()

    @property
    def end_shares(self) -> Real:
        """[kind, 2]: 1 over the number of kinds that end on the same spin-orbital. Each of them measures its G."""
        spin_orbitals = 2 * self.sites + self.spins
        return 1 / np.bincount(spin_orbitals.ravel())[spin_orbitals]

    def places_of(self, spin: int) -> Integer:
        """A place on each site, for that spin."""
        return self.legs * np.flatnonzero(self.sites[:, 0] == self.sites[:, 1]) + spin * (self.legs - 1)


def mean_field(kinds: Kinds, occupations: Real) -> tuple[tuple[Integer, Integer], Real]:
    """The terms of Hartree and Fock, averaged over spin: their two ends, and their values [term, ...].

    `occupations[5, kind, ...]` are the sums of 1, of the densities of the ends and their product, and of ⟨c c†⟩.
    """
    (weight, one, other, _, exchange), (first, second) = occupations[:5], kinds.ends.T
    halves = np.tile(kinds.strengths / 2, 4).reshape(-1, *[1] * (occupations.ndim - 2))
    sites = np.concatenate([first, second, first, second]), np.concatenate([first, second, second, first])
    return sites, halves * np.concatenate([other - weight / 2, one - weight / 2, exchange, exchange])


def mean_squares(kinds: Kinds, occupations: Real, signs: Real) -> Real:
    """[site, bin], the sums of the square of the potential Σ U (n − ½) that an electron there meets."""
    (weight, one, other, both), (first, second) = occupations[:4], (2 * kinds.sites + kinds.spins).T
    strengths = np.zeros((second.max() + 1,) * 2)
    strengths[first, second] = strengths[second, first] = kinds.strengths
    squares = (strengths**2).sum(axis=1)[:, None] * signs / 4
    squares += 2 * strengths[:, first] * strengths[:, second] @ (both - (one + other) / 2 + weight / 4)
    return (squares[::2] + squares[1::2]) / 2
