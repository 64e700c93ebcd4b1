"""Form factors, and the symmetry sectors that they stand for."""

import numpy as np

from dcaqmc.analysis.two_particle.bubbles import FormFactor
from dcaqmc.arrays import Real
from dcaqmc.lattice.cluster import Cluster

FORM_FACTORS: dict[str, FormFactor] = {
    "s": lambda k: np.ones(k.shape[:-1]),
    "extended_s": lambda k: np.cos(k).sum(axis=-1),
    "p": lambda k: np.sin(k[..., 0]),
    "d": lambda k: np.cos(k[..., 0]) - np.cos(k[..., 1]),
    "dxy": lambda k: np.sin(k[..., 0]) * np.sin(k[..., 1]),
}
_GENERIC = np.array([0.3, 0.8, 1.9])


def shapes_in(dimension: int, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if dimension > 1 or not name.startswith("d")]


def sector(cluster: Cluster, shape: str, momentum: Real) -> Real:
    """The projector on functions of K that transform like the form factor, where `momentum` stays in place."""
    factor, k = FORM_FACTORS[shape], _GENERIC[: cluster.dimension]
    unit, terms = np.eye(cluster.size), []
    for index in cluster.stabiliser(momentum):
        character = factor(cluster.operations[index] @ k) / factor(k)
        if np.isclose(abs(character), 1):
            terms.append(np.sign(character) * unit[cluster.images[index]])
    return np.mean(terms, axis=0)


def basis_of(projector: Real) -> Real:
    """Orthonormal columns that span a projector's range."""
    values, vectors = np.linalg.eigh(projector)
    return vectors[:, values > 0.5]
