"""How the symmetries act on functions f[K, a, b] of two lines, at K and K + Q, and the sectors that follow."""

from collections.abc import Iterator

import numpy as np

from dcaqmc.analysis.two_particle.momenta import Transfer
from dcaqmc.analysis.two_particle.responses import MODE_SHAPES, SPINS
from dcaqmc.analysis.two_particle.symmetry import basis_of, form_factor, shapes_in
from dcaqmc.arrays import Complex, Integer, Real
from dcaqmc.crystal.symmetry import Operation
from dcaqmc.lattice.blocks import Blocks
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.parameters.settings import Settings

Action = tuple[Integer, Complex]
"""f goes to phases × f[places]."""


def staggering(settings: Settings) -> tuple[str, Real]:
    """The place in the zone and the weights of the orbitals that superexchange favours: the antiferromagnet.

    Only the bonds between the orbitals of the largest |U| count. Where those do not decide, it is the corner, and even.
    """
    crystal, strengths = settings.crystal, np.abs(settings.model.strengths)
    table, own = crystal.table, np.flatnonzero(strengths == strengths.max())
    found: tuple[float, str, Real] = (np.inf, "", strengths)
    for place, momentum in (("corner", crystal.corner), ("centre", 0 * crystal.corner)):
        waves = np.exp(1j * table.cells @ np.pad(momentum, (0, int(crystal.is_layered)), constant_values=momentum[0]))
        values, vectors = np.linalg.eigh(np.tensordot(waves.real, table.bonds[:, own[:, None], own] ** 2, 1))
        lowest = vectors[:, values <= values[0] + 1e-3 * table.largest_hopping**2]
        vector = next(x for x in (lowest @ lowest.sum(axis=0), *(lowest @ lowest.T)) if np.linalg.norm(x) > 1e-3)
        weights = np.zeros(len(strengths))
        weights[own] = vector / np.linalg.norm(vector) * len(own) ** 0.5
        if values[0] < found[0] - 1e-3 * table.largest_hopping**2:
            found = values[0], place, weights
    return found[1], found[2]


def actions(blocks: Blocks, transfer: int, offset: Real | None = None) -> list[tuple[Operation, Action]]:
    """Of the symmetries that leave Q in place, and also the `offset` of a lattice momentum from it."""
    cluster, own, found = blocks.cluster, np.array(blocks.orbitals), []
    for symmetry in cluster.symmetries:
        earlier = cluster.nearest(cluster.momenta @ symmetry.rotation)
        if earlier[transfer] == transfer and (offset is None or np.allclose(offset @ symmetry.rotation, offset)):
            sources = np.argsort(np.searchsorted(own, symmetry.orbitals[own]))
            first = symmetry.signs[own[sources]] * np.exp(-1j * cluster.momenta @ symmetry.shifts[own[sources]].T)
            places = (earlier[:, None, None] * blocks.size + sources[:, None]) * blocks.size + sources
            phases = first[:, :, None] * first[cluster.sums[transfer], None].conj()
            found.append((symmetry, (places.ravel(), phases.ravel())))
    return found


def carried_back(cluster: Cluster, matrices: Complex, operation: int, momentum: Real) -> Complex:
    """χ[..., a, b] between the densities of the orbitals at a momentum, from that at its image under the operation."""
    sign, symmetry = cluster.sources[operation]
    waves, sources = np.exp(-1j * symmetry.shifts @ momentum), np.argsort(symmetry.orbitals)
    return ((matrices.conj() if sign > 0 else matrices) * np.outer(waves, waves.conj()))[..., sources[:, None], sources]


def sectors(blocks: Blocks, transfer: Transfer, staggered: Real, swapped: Integer) -> Iterator[tuple[str, Complex]]:
    """The words for each symmetry, and orthonormal columns over (sign of ω, channel).

    A shape's sector transforms as its form factor does on every orbital alike, or with the `staggered` weights.
    `swapped` are the channels with the two electrons of a pair exchanged.
    """
    cluster, unit = blocks.cluster, np.eye(blocks.count)
    cell, offset = int(cluster.nearest(transfer.momentum)), cluster.offsets(transfer.momentum)
    symmetries, parts = zip(*actions(blocks, cell, offset), strict=True)
    matrices = np.array([phases[:, None] * unit[places] for places, phases in parts])
    seeds = (blocks.on_diagonal(weights)[:, 0] for weights in (np.ones(blocks.size), staggered[list(blocks.orbitals)]))
    even, odd = (matrices @ seed @ seed / (seed @ seed) for seed in seeds)
    bases = {}
    for ending, overlaps in (("", even), (" staggered", odd))[: 1 + (not np.allclose(even, odd))]:
        for shape in shapes_in(cluster.crystal, MODE_SHAPES):
            own = [form_factor(cluster.crystal, shape).overlap(symmetry.rotation) for symmetry in symmetries]
            bases[shape + ending] = basis_of(np.tensordot((own * overlaps).conj(), matrices, 1))
    images = np.hstack(matrices @ np.hstack(list(bases.values())))
    named = basis_of(images @ images.conj().T)
    bases["other"] = basis_of(unit - named @ named.conj().T)
    swap = np.kron([[0, 1], [1, 0]], unit[swapped])
    for words, basis in bases.items():
        basis = np.kron(np.eye(2), basis)
        for spin, sign in SPINS.items() if transfer.is_pair else [("", 0)]:
            yield f"{words} {spin}".strip(), basis @ basis_of(basis.conj().T @ (basis + sign * swap @ basis))
