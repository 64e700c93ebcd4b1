"""The rule that is fine only near the Fermi surface, through the bubbles that use it."""

import numpy as np
import pytest

from dcaqmc.analysis.known_vertex.bubbles import SparseBubbles
from dcaqmc.lattice.cells import Cell
from dcaqmc.lattice.cluster import cluster_of
from dcaqmc.lattice.embedding import Embedding
from dcaqmc.lattice.panels import GradedRule
from dcaqmc.solvers.direct.poles import Poles
from support import settings_of

MU = -0.7


def free_bubbles(beta, **keys):
    embedding = Embedding(settings_of(U=0, mu=MU, beta=beta, solver="flex", **keys), width=1.0)
    poles = Poles(beta, 40)
    return SparseBubbles(embedding, poles, MU, np.zeros((embedding.cluster.size, len(poles.sparse_frequencies()))))


@pytest.mark.parametrize("keys", [{"lattice": "chain", "nc": 3}, {"nc": 5}, {"lattice": "cubic", "nc": 2}])
def test_the_weights_of_each_cell_sum_to_one(keys):
    def density(corners):
        distances = np.abs(corners[..., 0].mean(axis=1) - 0.3)
        return np.column_stack([0 * distances, 1 / (0.1 + distances)])

    totals = np.zeros(2)
    for batch in GradedRule(Cell(cluster_of(settings_of(U=0, beta=1, **keys)))).batches(density, 5000):
        np.add.at(totals, batch.cells, batch.weights[batch.panels].sum(axis=1))
    assert totals == pytest.approx(1, abs=1e-12)


def test_cold_free_bubbles_are_lindhard_functions():
    beta = 40
    bubbles = free_bubbles(beta, nc=5, tprime=-0.3)
    axis = np.arange(600) * 2 * np.pi / 600
    k = np.stack(np.meshgrid(axis + 0.001, axis + 0.0027), axis=-1)
    energies = bubbles.embedding.band.energy(k) - MU

    def lindhard(q):
        moved = bubbles.embedding.band.energy(k + q) - MU
        return np.mean((np.tanh(beta * moved / 2) - np.tanh(beta * energies / 2)) / (2 * (moved - energies)))

    momenta = np.array([[2.1, 0.4], [2.5, 2.5], [np.pi, 1.0]])
    assert bubbles.at_momenta(momenta, 0) == pytest.approx([lindhard(q) for q in momenta], rel=2e-5)
    assert bubbles.at_cluster_momenta(0)[1] == pytest.approx(lindhard(bubbles.cluster.momenta[1]), rel=2e-5)
    pairs = bubbles.summed(bubbles.pairs([lambda k: np.cos(k[..., 0]) ** 2]))
    cooper = np.mean(np.cos(k[..., 0]) ** 2 * np.tanh(beta * energies / 2) / (2 * energies))
    assert pairs == pytest.approx([cooper], rel=2e-5)


def test_the_work_grows_as_beta_and_not_as_its_square(monkeypatch):
    sizes = []

    def green(bubbles, tier, k, *rest, whole=SparseBubbles._green):
        sizes.append(k.size)
        return whole(bubbles, tier, k, *rest)

    def work(beta):
        sizes.clear()
        free_bubbles(beta, nc=4).at_momenta(np.array([[2.5, 2.5]]), 0)
        return sum(sizes)

    monkeypatch.setattr(SparseBubbles, "_green", green)
    assert work(300) < 3**1.25 * work(100)
