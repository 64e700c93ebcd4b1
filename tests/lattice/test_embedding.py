import numpy as np
import pytest
from scipy.integrate import quad_vec, simpson
from scipy.interpolate import CubicSpline
from scipy.special import roots_legendre

from dcaqmc.lattice import levels
from dcaqmc.lattice.embedding import Embedding
from support import settings_of


def chain(z, half_width):
    """∫ dk/2π 1/(z − half_width cos k)."""
    return 1 / (np.sqrt(z - half_width) * np.sqrt(z + half_width))


def coarse_grained(beta, **keys):
    embedding = Embedding(settings_of(U=0, beta=beta, **keys))
    z = np.linspace(-5, 5, 41) + 1j * np.pi / beta
    return embedding, z, embedding.coarse_grain(z, np.zeros((embedding.cluster.size, len(z)), complex))


@pytest.mark.parametrize("keys", [{"nc": 1}, {"nc": 8}, {"nc": 10}, {"a1": (3, 1), "a2": (0, 4)}])
def test_the_square_lattice_at_low_temperature(keys):
    _, z, green = coarse_grained(50, tprime=-0.2, **keys)
    exact = quad_vec(lambda k: chain(z + 2 * np.cos(k), 2 - 0.8 * np.cos(k)), 0, np.pi, epsabs=1e-9)[0] / np.pi
    assert np.abs(green.mean(axis=0) - exact).max() < 2e-6


def test_each_cell_of_the_plaquette_at_low_temperature():
    embedding, z, green = coarse_grained(50, nc=4)
    nodes, weights = np.polynomial.legendre.leggauss(700)
    for momentum, row in zip(embedding.cluster.momenta, green, strict=True):
        along = [-2 * np.cos(component + nodes * np.pi / 2) for component in momentum]
        exact = [weights @ (1 / (point - along[0][:, None] - along[1])) @ weights / 4 for point in z[::4]]
        assert np.abs(row[::4] - exact).max() < 2e-6


def test_cells_are_the_points_nearest_to_each_momentum():
    embedding, z, green = coarse_grained(2, a1=(3, 1), a2=(0, 2))
    k = 2 * np.pi * np.outer(np.arange(400000), [0.7548776662466927, 0.5698402909980532])  # quasi-random
    cells, values = embedding.cluster.nearest(k), 1 / (z[17] + 2 * np.cos(k).sum(axis=1))
    assert np.abs(green[:, 17] - [values[cells == cell].mean() for cell in range(6)]).max() < 5e-4


@pytest.mark.parametrize(
    "keys",
    [
        {"lattice": "cubic", "nc": 8},
        {"lattice": "cubic", "a1": (2, 1, 0), "a2": (0, 2, 1), "a3": (1, 0, 2)},
        {"tperp": 0.4, "nc": 8},
    ],
)
def test_three_dimensions_against_the_closed_sum_over_kz(keys):
    _, z, green = coarse_grained(10, **keys)
    x, y = np.meshgrid(*[np.cos((np.arange(150) + 0.5) * np.pi / 150)] * 2)
    half_width = 0.8 * (x - y) ** 2 if "tperp" in keys else 2
    exact = [chain(point + 2 * (x + y), half_width).mean() for point in z]
    assert np.abs(green.mean(axis=0) - exact).max() < 1e-5


def midpoint_cosines(count):
    return np.meshgrid(*[np.cos((np.arange(count) + 0.5) * np.pi / count)] * 2, sparse=True)


@pytest.mark.parametrize(
    ("beta", "keys"),
    [
        (200, {"lattice": "cubic"}),
        (200, {"lattice": "cubic", "a1": (1, 1, 0), "a2": (1, 0, 1), "a3": (0, 1, 1), "tprime": -0.2}),
        (60, {"lattice": "cubic", "a1": (3, 1, 0), "a2": (0, 1, 1), "a3": (1, -1, 2), "tprime": 0.25}),
        (100, {"tperp": 0.4, "nc": 10, "tprime": -0.2}),
    ],
)
def test_cold_lattices_in_three_dimensions_against_the_closed_sum_over_kz(beta, keys):
    embedding = Embedding(settings_of(U=0, beta=beta, **keys))
    z = np.array([-5.2, -2, -0.8, 0, 1.3, 2.4]) + 1j * np.pi / beta * np.array([[1], [5], [70]])
    green = embedding.coarse_grain(z.ravel(), np.zeros((embedding.cluster.size, z.size), complex))
    (x, y), tprime = midpoint_cosines(1000), keys.get("tprime", 0)
    half_width = 0.8 * (x - y) ** 2 if "tperp" in keys else 2 + 4 * tprime * (x + y)
    for stride, points, values in zip((1, 5, 25), z, green.mean(axis=0).reshape(z.shape), strict=True):
        part = (slice(stride // 2, None, stride),) * 2  # which is a midpoint rule too
        shift = (2 * (x + y) + 4 * tprime * x * y)[part]
        exact = [chain(point + shift, half_width[part]).mean() for point in points]
        assert np.abs(values - exact).max() < 3e-6


def test_each_cell_of_the_cold_cube_against_the_product_of_three_chains():
    embedding, z, green = coarse_grained(200, lattice="cubic", nc=8)
    nodes, weights = roots_legendre(1000)
    times, step = np.linspace(0, 1200, 60001, retstep=True)
    # 1/(z − ε) = −i ∫ dt e^{i(z − ε)t}, and at each t the average over a box is a product.
    slow = np.exp(1j * np.outer(times[::5], 2 * np.cos(nodes[500:] * np.pi / 2) - 1)) @ weights[500:]
    factor = CubicSpline(times[::5], slow)(times) * np.exp(1j * times)
    for cell in embedding.cluster.wedge:
        row, turned = green[cell], np.count_nonzero(embedding.cluster.momenta[cell])
        integrand = np.exp(1j * np.outer(z[::4], times)) * factor ** (3 - turned) * factor.conj() ** turned
        assert np.abs(row[::4] + 1j * simpson(integrand, dx=step)).max() < 1e-5


def test_slabs_and_simplices_agree_on_each_cell_of_a_skew_cluster(monkeypatch):
    keys, greens = {"lattice": "cubic", "a1": (3, 1, 0), "a2": (0, 1, 1), "a3": (1, -1, 2), "tprime": -0.3}, []
    for most in (0, np.inf):
        monkeypatch.setattr(levels, "_MOST_POINTS", most)
        greens.append(coarse_grained(3, **keys)[2])
    assert 0 < np.abs(greens[0] - greens[1]).max() < 1e-5


def test_the_chain():
    _, z, green = coarse_grained(50, lattice="chain", nc=6)
    assert np.abs(green.mean(axis=0) - chain(z, 2)).max() < 2e-6


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"nc": 1}, True),
        ({"nc": 10, "tperp": 0.3}, True),
        ({"nc": 5}, False),
        ({"nc": 1, "embedding": "none"}, False),
    ],
)
def test_particle_hole_symmetry_is_found_where_it_holds(keys, expected):
    assert (coarse_grained(2, **keys)[0].particle_hole_partners() is not None) == expected
