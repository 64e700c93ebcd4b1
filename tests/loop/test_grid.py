import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from dcaqmc.grid import Grid


@pytest.mark.parametrize("beta", [0.5, 8, 200])
def test_poles_go_to_their_exponentials(beta):
    grid, poles, weights = (
        Grid(beta, 24, max(64, int(13 * beta))),
        np.array([-4.0, 0.3, 2.5]),
        np.array([0.2, 0.5, 0.3]),
    )
    exact = -np.exp(-np.outer(grid.tau[:-1], poles) - np.logaddexp(0, -beta * poles)) @ weights
    np.testing.assert_allclose(grid.to_time(1 / (1j * grid.omega[:, None] - poles) @ weights), exact, atol=2e-7)


def test_the_cubic_transform_is_that_of_scipys_periodic_spline():
    grid, values = Grid(3.0, 7, 20), np.random.default_rng(0).normal(size=7)
    spline = CubicSpline(np.linspace(0, 6, 15), [*values, *-values, values[0]], bc_type="periodic")
    tau = (np.arange(14000) + 0.5) * 3 / 14000
    expected = np.exp(1j * np.outer(grid.omega, tau)) @ spline(tau) * 3 / 14000
    np.testing.assert_allclose(grid.to_frequency(values, "cubic"), expected, atol=1e-7)


def test_the_cubic_spline_is_more_accurate_than_akimas():
    grid = Grid(4.0, 16, 64)
    smooth = np.cos(grid.omega[0] * grid.tau[:-1]) + 0.2 * np.sin(grid.omega[1] * grid.tau[:-1])
    exact = np.pad([2, 0.4j], (0, 62))
    cubic, akima = (np.abs(grid.to_frequency(smooth, spline) - exact).max() for spline in ("cubic", "akima"))
    assert cubic < akima < 5e-3


@pytest.mark.parametrize("intervals", [2, 3, 8, 9])
def test_simpson_is_exact_for_cubics_on_any_number_of_slices(intervals):
    weights = Grid(intervals, intervals, 1).simpson_weights
    assert weights @ np.arange(intervals + 1) ** 3 == pytest.approx(intervals**4 / 4)
