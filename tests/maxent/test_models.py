import numpy as np
import pytest

from dcaqmc.errors import InputError
from dcaqmc.maxent.grid import Moments, frequency_grid, spectral_moments
from dcaqmc.maxent.models import flat_model, gaussian_model, tabulated_model

OMEGA = frequency_grid(-8, 10, beta=20)


def test_grid_spans_its_range_and_is_densest_at_zero():
    assert (OMEGA[0], OMEGA[-1]) == (-8, 10)
    assert abs(OMEGA[np.diff(OMEGA).argmin()]) < 0.02
    with pytest.raises(InputError, match="lower end first"):
        frequency_grid(1, -1, beta=20)


def test_models_have_their_moments():
    assert spectral_moments(OMEGA, flat_model(OMEGA)) == pytest.approx((1, 1, 18 / 12**0.5), abs=2e-3)
    gaussian = gaussian_model(OMEGA, Moments(3, 0.5, 1.2))
    assert spectral_moments(OMEGA, gaussian) == pytest.approx((1, 0.5, 1.2), abs=2e-3)


def test_tabulated_model_keeps_peaks_narrower_than_the_grid():
    table_omega = np.array([-1, 0, 1, 4.999, 5, 5.001])
    model = tabulated_model(OMEGA, table_omega, np.array([0, 1, 0, 0, 1000, 0.0]))
    assert model.min() > 0
    assert spectral_moments(OMEGA, model)[:2] == pytest.approx((1, 2.5), abs=0.03)


def test_model_outside_the_grid_is_refused():
    with pytest.raises(InputError, match="no weight"):
        tabulated_model(OMEGA, np.array([20.0, 30.0]), np.ones(2))
