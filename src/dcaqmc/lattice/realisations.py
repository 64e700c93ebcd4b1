"""Realisations of the cluster's site energies."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import roots_legendre

from dcaqmc.arrays import Complex, Real
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.parameters.settings import Model

_LARGEST_ENUMERATED = 8


@dataclass(frozen=True)
class Realisations:
    """`energies[realisation, site]`. With `weights` they make up the whole distribution, and else are a sample."""

    energies: Real
    weights: Real | None = None


def enumerated(model: Model, cluster: Cluster) -> Realisations | None:
    """All realisations, up to translations, where they are few; on one site a Gauss rule does that for a box."""
    half = model.disorder / 2
    if model.distribution == "binary" and cluster.size <= _LARGEST_ENUMERATED:
        patterns = np.array(list(itertools.product((-1, 1), repeat=cluster.size)))
        canonical = [min(map(tuple, pattern[cluster.separations.T])) for pattern in patterns]
        distinct, counts = np.unique(canonical, axis=0, return_counts=True)
        return Realisations(half * distinct, counts / counts.sum())
    if cluster.size == 1:
        nodes, weights = roots_legendre(min(512, math.ceil(1.1 * model.disorder * model.beta) + 6))
        return Realisations(half * nodes[:, None], weights / 2)
    return None


def sampled(model: Model, cluster: Cluster, pairs: int, seeds: np.random.SeedSequence) -> Realisations:
    """Each realisation is followed by its negative, which cancels the noise of first order in the disorder."""
    uniform = np.random.default_rng(seeds).uniform(-1, 1, (pairs, 1, cluster.size))
    values = np.sign(uniform) if model.distribution == "binary" else uniform
    return Realisations(model.disorder / 2 * np.concatenate([values, -values], axis=1).reshape(-1, cluster.size))


def in_potential(cluster: Cluster, inverse: Complex, potential: Real) -> Complex:
    """G[i, j, ω] = [1/G(K, iω) in real space − diag(potential)]⁻¹."""
    matrix = np.moveaxis(cluster.to_sites(inverse)[cluster.separations], -1, 0)
    return np.moveaxis(np.linalg.inv(matrix - np.diag(potential)), 0, -1)
