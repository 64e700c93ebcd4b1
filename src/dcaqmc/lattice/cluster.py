"""The geometry and symmetry of a periodic cluster."""

import itertools
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from dcaqmc.arrays import Integer, Real
from dcaqmc.crystal.crystal import Crystal, reduced, whole_crystal
from dcaqmc.crystal.named import named_table
from dcaqmc.crystal.symmetry import Operation
from dcaqmc.parameters.settings import Settings


def _span(generators: Integer, modulus: int) -> list[tuple[int, ...]]:
    """The sorted group that the rows generate under addition modulo `modulus`."""
    group = np.zeros((1, len(generators)), dtype=np.int64)
    for generator in generators:
        multiples = np.unique(np.arange(modulus)[:, None] * generator % modulus, axis=0)
        group = np.unique((group[:, None] + multiples).reshape(-1, len(generators)) % modulus, axis=0)
    return [tuple(member) for member in group]


class Cluster:
    """The lattice modulo the superlattice that the rows of `vectors` span.

    Sites x and momenta K = 2πκ/Nc are both labelled by whole numbers modulo Nc, so all look-ups are exact.
    Site 0 is the origin, and momentum 0 the zone centre. A site is a unit cell of the `crystal`, which is the chain,
    the square or the cube unless given, and momenta are 2π times the coordinates in its reciprocal cell.
    """

    def __init__(self, vectors: Sequence[Sequence[int]] | Integer, crystal: Crystal | None = None) -> None:
        self.vectors: Integer = np.array(vectors, dtype=np.int64)
        self.dimension = len(self.vectors)
        self.crystal = crystal or _hypercubic(self.dimension)
        self.size = round(abs(np.linalg.det(self.vectors)))
        self._dual = np.rint(np.linalg.inv(self.vectors) * self.size).astype(np.int64)
        self._site_labels = np.array(_span(self._dual, self.size))
        self._labels = np.array(_span(self._dual.T, self.size))
        self.sites: Integer = self._site_labels @ self.vectors // self.size
        folded = np.where(2 * self._labels > self.size, self._labels - self.size, self._labels)
        self.momenta: Real = 2 * np.pi * folded / self.size

    def _find(self, table: Integer, labels: Integer) -> Integer:
        digits = self.size ** np.arange(self.dimension)[::-1]
        return np.searchsorted(table @ digits, labels % self.size @ digits).astype(np.int64)

    def site_of(self, vectors: Integer) -> Integer:
        """The site at each of the lattice's vectors[..., dimension]."""
        return self._find(self._site_labels, vectors @ self._dual)

    @cached_property
    def basis(self) -> Real:
        """The shortest vectors that span the lattice of the K, as rows."""
        return reduced(2 * np.pi * self._dual.T / self.size, self.crystal.to_cartesian)

    @cached_property
    def separations(self) -> Integer:
        """[i, j] is the site x_i − x_j."""
        return self._find(self._site_labels, self._site_labels[:, None] - self._site_labels)

    @cached_property
    def sums(self) -> Integer:
        """[a, b] is the momentum K_a + K_b."""
        return self._find(self._labels, self._labels[:, None] + self._labels)

    @cached_property
    def opposite(self) -> Integer:
        """[a] is the momentum −K_a."""
        return self._find(self._labels, -self._labels)

    @cached_property
    def phases(self) -> Real:
        """[a, i] is K_a · x_i."""
        return 2 * np.pi * (self._labels @ self.sites.T % self.size) / self.size

    @cached_property
    def symmetries(self) -> list[Operation]:
        """Those of the crystal that map the superlattice onto itself."""
        return [x for x in self.crystal.operations if not np.any(self.vectors @ x.rotation.T @ self._dual % self.size)]

    @cached_property
    def operations(self) -> list[Integer]:
        """What those do to momenta, each also with k → −k, since the hoppings are real. The identity is the first."""
        return [sign * symmetry.rotation.T for sign, symmetry in self.sources]

    @cached_property
    def sources(self) -> list[tuple[int, Operation]]:
        """A sign and a symmetry for each of the `operations`, which acts on momenta as the inverse of that does."""
        found: dict[bytes, tuple[int, Operation]] = {}
        for symmetry, sign in itertools.product(self.symmetries, (1, -1)):
            found.setdefault((sign * symmetry.rotation).tobytes(), (sign, symmetry))
        return list(found.values())

    @cached_property
    def images(self) -> Integer:
        """[g, a] is the momentum that operation g makes of K_a."""
        return np.array([self._find(self._labels, self._labels @ operation.T) for operation in self.operations])

    @cached_property
    def wedge(self) -> Integer:
        """One momentum of each class of equivalent ones."""
        return np.unique(self.images.min(axis=0))

    @cached_property
    def classes(self) -> Integer:
        """[a] is the place in `wedge` of the momentum equivalent to K_a."""
        return np.searchsorted(self.wedge, self.images.min(axis=0)).astype(np.int64)

    @cached_property
    def _cosines(self) -> Real:
        return np.cos(self.phases)[self.images].mean(axis=0)

    def to_momentum(self, values: np.ndarray) -> np.ndarray:
        """f(K) = Σ_x e^{−iK·x} f(x) along the last axis but one, averaged over the point group."""
        return (self._cosines[self.wedge] @ values)[..., self.classes, :]

    def to_sites(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `to_momentum`, for symmetric functions."""
        return self._cosines.T @ values / self.size

    def nearest(self, k: Real) -> Integer:
        """The cluster momentum in whose cell each k[..., dimension] lies."""
        if not self.crystal.is_cubic:
            _, lengths, places = self._neighbours(np.asarray(k))
            return np.where(lengths == lengths.min(axis=-1, keepdims=True), places, self.size).min(axis=-1)
        distances = np.zeros(1)
        for axis in range(self.dimension):
            offsets = np.abs(np.asarray(k)[..., axis, None] % (2 * np.pi) - self.momenta[:, axis] % (2 * np.pi))
            distances = distances + np.minimum(offsets, 2 * np.pi - offsets) ** 2
        return np.argmin(np.round(distances, 12), axis=-1)

    def offsets(self, k: Real) -> Real:
        """k less that momentum, within the cell."""
        offsets, distances, places = self._neighbours(k)
        own = np.where(places == self.nearest(k)[..., None], distances, np.inf).argmin(axis=-1)
        return np.take_along_axis(offsets, own[..., None, None], -2)[..., 0, :]

    def _neighbours(self, k: Real) -> tuple[Real, Real, Integer]:
        """The way to k from each of the momenta around it, its length, and which momentum that is."""
        steps = np.array(list(itertools.product((0, 1, -1), repeat=self.dimension)))
        near = (np.rint(k @ np.linalg.inv(self.basis))[..., None, :] + steps) @ self.basis
        offsets, labels = k[..., None, :] - near, np.rint(near * self.size / (2 * np.pi)).astype(np.int64)
        return (
            offsets,
            np.linalg.norm(offsets @ self.crystal.to_cartesian, axis=-1).round(9),
            self._find(self._labels, labels),
        )

    def stabiliser(self, k: Real) -> list[int]:
        """The places in `operations` of those that leave k, and its nearest cluster momentum, where they are."""
        moved, cell = np.exp(1j * (np.array(self.operations) @ k - k)), self.nearest(k)
        return np.flatnonzero((np.abs(moved - 1).max(axis=1) < 1e-7) & (self.images[:, cell] == cell)).tolist()

    @property
    def corner(self) -> int:
        """The momentum nearest to the zone's corner, which is (π, π, …) on the square lattice and its like."""
        return int(self.nearest(self.crystal.corner))

    @property
    def has_corner(self) -> bool:
        """Whether the corner is one of the momenta. On the square lattice that makes the cluster bipartite."""
        return bool(np.allclose(np.cos(self.vectors @ self.crystal.corner), 1))

    def warnings(self) -> list[str]:
        found = []
        kept, full = len(self.symmetries), len(self.crystal.operations)
        if kept < full:
            found.append(
                f"this cluster breaks the lattice's point group: it keeps {kept} of the {full} operations, "
                "and only those are averaged over"
            )
        if self.size > 1 and self.crystal.is_cubic and not self.has_corner:
            found.append("this cluster frustrates antiferromagnetism: the zone corner is not among its momenta")
        return found


def _hypercubic(dimension: int) -> Crystal:
    return whole_crystal(named_table(("chain", "square", "cubic")[dimension - 1], 1.0, 0.0, 0.0), (0.0,), (False,))


def cluster_of(settings: Settings) -> Cluster:
    return _cluster_of(tuple(settings.cluster.vectors), settings.crystal)


@lru_cache(maxsize=4)
def _cluster_of(vectors: tuple[tuple[int, ...], ...], crystal: Crystal) -> Cluster:
    """One object for each tile, so that its tables are made once."""
    return Cluster(crystal.own_vectors(vectors), crystal)


def momentum_name(k: Real) -> str:
    """A momentum in units of π, as in `(0.5,1)pi`."""
    return "(" + ",".join(f"{component / np.pi + 0.0:.3g}" for component in k) + ")pi"
