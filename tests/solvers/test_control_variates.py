"""Control variates lower the noise, and the errors still hold however few the bins are."""

import numpy as np
import pytest

from dcaqmc.results.jackknife import jackknife_error, resampled_ratio
from dcaqmc.solvers.fields.control_variates import control_by
from validation.calibration import calibrated
from validation.calibration_inputs import THREE_CHAINS


@pytest.mark.parametrize("bins", [4, 8, 12, 32, 256])
def test_the_stated_error_is_the_scatter_with_seven_controls(bins):
    """The result is the first control plus half as much noise of its own, so its variance falls from 1.25 to 0.25."""
    random, signs, found = np.random.default_rng(bins), np.ones(bins), []
    for _ in range(600):
        controls = random.normal(size=(7, bins))
        samples = resampled_ratio(control_by(controls, signs)(controls[0] + 0.5 * random.normal(size=bins)), signs)
        found.append((samples[0], jackknife_error(samples)))
    values, errors = np.transpose(found)
    assert np.sqrt(np.mean(values**2) / np.mean(errors**2)) == pytest.approx(1, abs=0.1)
    assert bins * np.mean(values**2) == pytest.approx(1.25 if bins < 8 else 0.28, rel=0.2)


@pytest.mark.long
def test_three_orbitals_on_eight_bins_scatter_as_their_errors_say(solve):
    """With all their controls fitted to these bins, n and D of the orbitals scatter by 2.5 to 4.6 errors."""
    results = [solve(**THREE_CHAINS.keys, seed=seed) for seed in range(12)]
    ratios = calibrated(THREE_CHAINS, results).ratios
    ratios = np.array([ratios[f"{name}{orbital}"] for name in "nD" for orbital in (1, 2, 3)])
    assert 0.6 < np.sqrt(np.mean(ratios**2)) < 1.5 and ratios.max() < 2
