import numpy as np
import pytest

from dcaqmc.analysis.limits.cooling import add_cooling
from dcaqmc.analysis.limits.transitions import Unsupported, eigenvalue_crossing, fit_power_law
from dcaqmc.results.netcdf import Contents

TEMPERATURES = np.array([0.11, 0.12, 0.14, 0.17, 0.2, 0.25])


def test_the_power_law_and_its_errors():
    exact, generator = 3 * (TEMPERATURES - 0.1) ** 1.4, np.random.default_rng(1)
    fits = [fit_power_law(TEMPERATURES, exact * (1 + 0.02 * generator.normal(size=6)), 0.02 * exact) for _ in range(60)]
    for name, value in (("temperature", 0.1), ("exponent", 1.4)):
        found, errors = np.transpose([getattr(fit, name) for fit in fits])
        assert abs(found.mean() - value) < 0.5 * errors.mean() and 0.6 < found.std() / errors.mean() < 1.3


def test_hot_points_off_the_power_law_are_left_out():
    inverse = (TEMPERATURES - 0.1) * np.where(TEMPERATURES > 0.22, 1.5, 1)
    fit = fit_power_law(TEMPERATURES, inverse, 0.002 * inverse)
    assert fit.points == 5 and fit.temperature[0] == pytest.approx(0.1)


def test_three_points_without_noise_do_not_fix_the_transition_exactly():
    """This 1/χ is no power law, though one passes through any three of its points."""
    value, error = fit_power_law(TEMPERATURES[2:5], np.log(TEMPERATURES[2:5] / 0.1), np.zeros(3)).temperature
    assert 1e-3 < abs(value - 0.1) < 2 * error < 0.03


@pytest.mark.parametrize(
    "inverse", [TEMPERATURES, 1 + TEMPERATURES, 1 - TEMPERATURES, np.exp(-0.3 / TEMPERATURES) + 0.2]
)
def test_curie_pauli_and_saturating_laws_are_no_transition(inverse):
    with pytest.raises(Unsupported):
        fit_power_law(TEMPERATURES, inverse, 0.01 * inverse)


@pytest.mark.parametrize("critical", [0.1, 0.15])
def test_the_crossing_of_a_logarithmic_eigenvalue(critical):
    value, error = eigenvalue_crossing(TEMPERATURES, 1 + 0.3 * np.log(critical / TEMPERATURES), np.full(6, 1e-3))
    assert value == pytest.approx(critical) and 1e-4 < error < 2e-3


@pytest.mark.parametrize("values", [0.5 - TEMPERATURES, 0.7 + TEMPERATURES, 0.9 - 0.1 * TEMPERATURES, 2 - TEMPERATURES])
def test_eigenvalues_that_show_no_crossing(values):
    with pytest.raises(Unsupported):
        eigenvalue_crossing(TEMPERATURES, values, np.full(6, 1e-3))


def crossing_of_scan(inverse, eigenvalues):
    scan, found, points = Contents(), Contents(), [Contents() for _ in TEMPERATURES]
    scan.add("beta", "point", 1 / TEMPERATURES, "")
    scan.add("dtau", "point", np.full(6, 0.1), "")
    for point, value, eigenvalue in zip(points, inverse, eigenvalues, strict=True):
        point.add("inverse_chi_d", "", value, "", 1e-3)
        point.add("eigenvalue_d", "", eigenvalue, "", 1e-4)
    add_cooling(found, scan, points)
    return found["t_c_eigenvalue"]


def test_an_eigenvalue_is_extrapolated_only_if_the_susceptibility_diverges_too():
    eigenvalues = 1 + 0.1 * np.log(0.1 / TEMPERATURES)
    assert crossing_of_scan(TEMPERATURES - 0.1, eigenvalues) == pytest.approx(0.1)
    assert np.isnan(crossing_of_scan(1 + TEMPERATURES, eigenvalues))


def test_a_reentrant_order_has_its_upper_transition():
    eigenvalues = np.minimum(1 + 0.1 * np.log(0.18 / TEMPERATURES), 0.55 + 4 * TEMPERATURES)
    assert crossing_of_scan(1 - eigenvalues, eigenvalues) == pytest.approx(0.18)
