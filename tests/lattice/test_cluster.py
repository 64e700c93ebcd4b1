import numpy as np
import pytest

from dcaqmc.lattice.cluster import Cluster


@pytest.mark.parametrize(
    ("vectors", "operations", "classes", "warnings"),
    [
        ([(1, 0), (0, 1)], 8, 1, []),
        ([(2, 2), (-2, 2)], 8, 4, []),
        ([(4, 0), (0, 4)], 8, 6, []),
        ([(4, 0), (12, 4)], 8, 6, []),
        ([(3, 1), (-1, 3)], 4, 4, ["point group"]),
        ([(4, 0), (0, 2)], 4, 6, ["point group"]),
        ([(3, 0), (0, 3)], 8, 3, ["frustrates"]),
        ([(3, 1), (0, 4)], 2, 7, ["point group"]),
        ([(5,)], 2, 3, ["frustrates"]),
        ([(2, 0, 0), (0, 2, 0), (0, 0, 2)], 48, 4, []),
    ],
)
def test_symmetry(vectors, operations, classes, warnings):
    cluster = Cluster(vectors)
    assert (len(cluster.operations), len(cluster.wedge), len(cluster.warnings())) == (
        operations,
        classes,
        len(warnings),
    )
    assert all(word in text for word, text in zip(warnings, cluster.warnings(), strict=True))


@pytest.mark.parametrize("vectors", [[(2, 1), (-1, 2)], [(0, 3), (2, 1)], [(2, 1, 0), (0, 2, 1), (1, 0, 2)]])
def test_tables_are_those_of_plane_waves(vectors):
    cluster = Cluster(vectors)
    waves = np.exp(1j * cluster.momenta @ cluster.sites.T)
    np.testing.assert_allclose(np.exp(1j * cluster.momenta @ np.transpose(vectors)), 1, atol=1e-12)
    np.testing.assert_allclose(waves @ waves.conj().T, cluster.size * np.eye(cluster.size), atol=1e-12)
    np.testing.assert_allclose(np.exp(1j * cluster.phases), waves, atol=1e-12)
    np.testing.assert_allclose(waves[cluster.sums], waves[:, None] * waves, atol=1e-12)
    np.testing.assert_allclose(waves[:, cluster.separations], waves[:, :, None] / waves[:, None], atol=1e-12)
