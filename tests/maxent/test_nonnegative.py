import itertools

import numpy as np
import pytest

from dcaqmc.maxent.nonnegative import by_active_set, least_nonnegative

pytestmark = pytest.mark.parametrize("solver", [by_active_set, least_nonnegative])


@pytest.mark.parametrize("shape", [(7, 5), (4, 7)])
def test_no_choice_of_columns_fits_better(solver, shape):
    generator = np.random.default_rng(1)
    for _ in range(8):
        matrix, target = generator.normal(size=shape), generator.normal(size=shape[0])
        choices = (matrix[:, list(kept)] for kept in itertools.product((False, True), repeat=shape[1]) if any(kept))
        fits = [(columns, np.linalg.lstsq(columns, target, rcond=None)[0]) for columns in choices]
        misfits = [np.linalg.norm(columns @ x - target) for columns, x in fits if x.min() >= 0]
        found = solver(matrix, target)
        assert found.min() >= 0
        assert np.linalg.norm(matrix @ found - target) == pytest.approx(min([np.linalg.norm(target), *misfits]))


def test_precise_data_are_fitted_as_well_as_by_the_true_spectrum(solver):
    tau, omega = np.linspace(0, 10, 41)[:, None], np.linspace(-8, 8, 201)
    kernel, mass = 1e8 * np.exp(-tau * omega) / (1 + np.exp(-10 * omega)), np.exp(-((omega - 1) ** 2)) / 22
    noise = np.random.default_rng(2).normal(size=len(tau))
    found = solver(kernel, kernel @ mass + noise)
    assert found.min() >= 0 and np.linalg.norm(kernel @ (found - mass) - noise) < np.linalg.norm(noise)
