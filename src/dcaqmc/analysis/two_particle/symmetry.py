"""Form factors, and the symmetry sectors that they stand for."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dcaqmc.analysis.two_particle.momenta import Transfer, is_borrowed
from dcaqmc.arrays import Integer, Real
from dcaqmc.crystal.crystal import Crystal, reduced
from dcaqmc.lattice.cluster import Cluster

# Of the direction of a bond. x is along the shortest lattice vector.
_HARMONICS: dict[str, Callable[[Real, Real], Real]] = {
    "extended_s": lambda x, y: 1 + 0 * x,
    "p": lambda x, y: x,
    "d": lambda x, y: x**2 - y**2,
    "dxy": lambda x, y: x * y,
    "f": lambda x, y: x * (x**2 - 3 * y**2),
}


@dataclass(frozen=True, eq=False)
class FormFactor:
    """g(k) = Σ c (cos k·δ + sin k·δ) over the lattice vectors δ, the `bonds`. Only one of the two sums is left."""

    bonds: Integer
    amplitudes: Real

    def __call__(self, k: Real) -> Real:
        return np.sin(k @ self.bonds.T + np.pi / 4) @ self.amplitudes * 2**0.5

    def overlap(self, rotation: Integer) -> float:
        """With itself, after the bonds are rotated."""
        is_same = ((self.bonds @ rotation.T)[:, None] == self.bonds).all(axis=-1)
        return float(self.amplitudes @ is_same @ self.amplitudes / (self.amplitudes @ self.amplitudes))


@lru_cache(maxsize=64)
def form_factor(crystal: Crystal, shape: str) -> FormFactor:
    """On the shortest bonds that can have the shape. The square's are 1, cos kx + cos ky, sin kx, cos kx − cos ky, …"""
    size = crystal.dimension
    if shape == "s":
        return FormFactor(np.zeros((1, size), np.int64), np.ones(1))
    basis = reduced(np.eye(size, dtype=np.int64), crystal.axes)
    basis = basis[np.argsort(np.linalg.norm(basis @ crystal.axes, axis=1).round(9), kind="stable")]
    bonds = np.array([step for step in itertools.product(range(-2, 3), repeat=size) if any(step)]) @ basis
    frame, triangle = np.linalg.qr((basis @ crystal.axes).T)
    vectors = np.pad(bonds @ crystal.axes @ frame * np.sign(triangle.diagonal()), ((0, 0), (0, 1)))
    lengths = np.linalg.norm(vectors, axis=1)
    values = _HARMONICS[shape](*(vectors.T[:2] / lengths)).round(9)
    shell = np.isclose(lengths, lengths[values != 0].min())
    return FormFactor(bonds[shell], values[shell] / np.abs(values[shell]).max() / 2)


def shapes_in(crystal: Crystal, names: tuple[str, ...]) -> list[str]:
    """Those that are worth telling apart: d needs a plane, and f a threefold axis."""
    lacking = ("d", "dxy") * (crystal.dimension == 1) + ("f",) * (not crystal.is_hexagonal)
    return [name for name in names if name not in lacking]


def sector(cluster: Cluster, shape: str, momentum: Real) -> Real:
    """The projector on functions of K that transform like the form factor, where `momentum` stays in place."""
    factor, unit = form_factor(cluster.crystal, shape), np.eye(cluster.size)
    terms = (factor.overlap(cluster.operations[g].T) * unit[cluster.images[g]] for g in cluster.stabiliser(momentum))
    basis = basis_of(sum(terms, 0 * unit))
    return basis @ basis.T


def exchange_sign(cluster: Cluster, shape: str, transfer: Transfer, is_odd: bool) -> int | None:
    """Returns 1 if the pair field of this shape is a singlet, and −1 if it is a triplet.

    By the Pauli principle that is the sign which the field takes under (k, ω) → (Q − k, −ω). It is None for spin and
    charge, and where the cluster's vertex is borrowed from another Q, which mixes the two.
    """
    if not transfer.is_pair or is_borrowed(cluster, transfer):
        return None
    factor = form_factor(cluster.crystal, shape)
    generic = np.sqrt([2.0, 3.0, 5.0])[: cluster.dimension]  # a momentum on no node of any form factor
    in_space = int(np.sign(factor(generic) * factor(transfer.momentum - generic)))
    return -in_space if is_odd else in_space


def basis_of(matrix: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span the range of a projector, or of a sum of such."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors[:, values > 1e-6]
