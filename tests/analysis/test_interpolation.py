import numpy as np
import pytest

from dcaqmc.analysis.one_particle.interpolation import Interpolation
from dcaqmc.analysis.zone import ZoneMesh, symmetry_path
from dcaqmc.errors import InputError
from dcaqmc.lattice.cluster import Cluster

CLUSTERS = {
    "one site": [(1, 0), (0, 1)],
    "ring": [(6,)],
    "tilted 8": [(2, 2), (-2, 2)],
    "tilted 10": [(3, 1), (-1, 3)],
    "square 16": [(4, 0), (0, 4)],
    "oblique": [(4, 0), (1, 3)],
    "bcc 16": [(2, 2, 0), (2, 0, 2), (0, 2, 2)],
    "fcc 32": [(-2, 2, 2), (2, -2, 2), (2, 2, -2)],
}


@pytest.mark.parametrize("method", ["smooth", "bilinear"])
@pytest.mark.parametrize("name", CLUSTERS)
def test_rough_values_keep_their_nodes_range_symmetry_and_period(name, method):
    cluster, random = Cluster(CLUSTERS[name]), np.random.default_rng(1)
    values = -(random.random((len(cluster.wedge), 20)) ** 6)[cluster.classes]
    k = random.uniform(-np.pi, np.pi, (100, cluster.dimension))
    found = Interpolation(cluster, k, method)(values)
    assert np.allclose(Interpolation(cluster, cluster.momenta, method)(values), values, atol=1e-12)
    assert (found <= values.max(axis=0) + 1e-14).all() and (found >= values.min(axis=0) - 1e-14).all()
    for operation in cluster.operations[:: 1 + len(cluster.operations) // 9 * 3]:
        moved = k @ operation.T + 2 * np.pi * np.eye(cluster.dimension)[0]
        assert np.allclose(Interpolation(cluster, moved, method)(values), found, atol=1e-12)


def test_bilinear_is_the_textbook_formula():
    cluster = Cluster([(2, 0), (0, 2)])
    centre, side, corner = 1.0, 5.0, -2.0
    values = np.array([centre, side, corner])[cluster.classes]
    u, v = 0.3, 0.8
    expected = centre * (1 - u) * (1 - v) + side * (u + v - 2 * u * v) + corner * u * v
    assert Interpolation(cluster, np.pi * np.array([[u, -v]]), "bilinear")(values) == pytest.approx(expected)


@pytest.mark.parametrize("vectors", [[(4, 0), (0, 4)], [(4, 4), (-4, 4)]])
def test_smooth_follows_a_smooth_function_better_than_bilinear(vectors):
    cluster, k = Cluster(vectors), np.random.default_rng(2).uniform(-np.pi, np.pi, (500, 2))
    errors = [
        (Interpolation(cluster, k, method)(np.cos(cluster.momenta).sum(axis=1)) - np.cos(k).sum(axis=1)).std()
        for method in ("smooth", "bilinear")
    ]
    assert errors[0] < min(0.05, errors[1] / 2)


def test_smooth_has_no_kink_at_the_edge_of_a_cell():
    cluster = Cluster([(4, 0), (0, 4)])
    values = np.random.default_rng(3).random(len(cluster.wedge))[cluster.classes]
    k = np.array([[np.pi / 2 + step, 0.4] for step in (-1e-6, 0, 1e-6)])
    smooth, bilinear = (np.diff(Interpolation(cluster, k, m)(values), 2) / 1e-6 for m in ("smooth", "bilinear"))
    assert abs(smooth) < 1e-4 and abs(bilinear) > 0.01


def test_a_step_does_not_ring():
    cluster, k = Cluster([(12,)]), np.linspace(0, np.pi, 200)[:, None]
    values = np.array([0, 0.1, 0.11, 0.9, 0.91, 0.92, 2])[cluster.classes]
    assert (np.diff(Interpolation(cluster, k)(values)) >= 0).all()


def test_an_unknown_method_is_named():
    with pytest.raises(InputError, match="akima"):
        Interpolation(Cluster([(2,)]), np.zeros((1, 1)), "akima")


def test_the_square_path_has_its_corners_at_the_ticks():
    path = symmetry_path(Cluster([[1, 0], [0, 1]]).crystal, 4)
    assert path.labels == ("Γ", "X", "M", "Γ")
    assert np.allclose(path.ticks / np.pi, [0, 1, 2, 2 + 2**0.5])
    assert np.allclose(path.momenta[np.isin(path.distance, path.ticks)] / np.pi, [[0, 0], [1, 0], [1, 1], [0, 0]])


def test_the_mesh_uses_only_the_symmetry_that_the_cluster_keeps():
    def chiral(x, y):
        return np.cos(2 * x + y) + np.cos(2 * y - x)

    mesh = ZoneMesh(Cluster(CLUSTERS["tilted 10"]), 6)
    assert np.allclose(mesh.unfold(chiral(*mesh.wedge.T)), chiral(mesh.axis[:, None], mesh.axis))
    assert len(mesh.wedge) < 12**2 / 3
