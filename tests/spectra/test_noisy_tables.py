"""Tables whose error bars understate their noise, and very long ones."""

import numpy as np
import pytest

from dcaqmc.maxent import Hints
from dcaqmc.maxent.kernels import fermionic_kernel
from dcaqmc.maxent.scatter import with_measured_noise
from dcaqmc.spectra import from_errors, matsubara_from_errors
from dcaqmc.spectra.files import continue_file
from dcaqmc.spectra.options import Options
from maxent.synthetic import BETA, OMEGA, WEIGHTS, complex_noise, matsubara_data, matsubara_green, spectrum
from support import REFERENCE, assert_measures


def continued(path, folder, beta, error):
    output = folder / "table.spectra.nc"
    return continue_file(path, Options(resamples=8), beta=beta, hints=Hints(error=error), output=output)


def test_error_bars_that_are_too_small_do_not_inflate_the_weight(tmp_path):
    """The table is Σ = 1 + 1.5/(z − 2) + 1.5/(z + 3), with more noise than is stated."""
    found = continued(REFERENCE / "tables" / "error_too_small.dat", tmp_path, 10, 1e-3)
    assert_measures(found["weight"], found.error("weight"), 3, 0.03)
    assert found["sigma_static"] == pytest.approx(1, abs=0.01) and found["omega"][-1] < 25
    below = found["omega"] < 0
    assert found["omega"][below][found["dos"][below].argmax()] == pytest.approx(-3, abs=0.2)
    assert found["omega"][~below][found["dos"][~below].argmax()] == pytest.approx(2, abs=0.2)
    assert any("scatter by more than their error bars" in warning for warning in found.warnings)


def test_a_tail_whose_noise_grows_as_the_square_of_the_frequency(tmp_path):
    found = continued(REFERENCE / "tables" / "noisy_tail.dat", tmp_path, 20, 1e-3)
    assert_measures(found["weight"], found.error("weight"), 4, 0.03)
    assert found["dos_systematic"] == 0


def test_the_measured_noise_is_the_true_one():
    frequencies, green = matsubara_green("three peaks", count=400)
    noise = 1e-5 * (1 + frequencies**2 / 10)
    data = matsubara_from_errors(frequencies, BETA, green + noise * complex_noise(0, 400), 1e-5)
    ratios = with_measured_noise(data).errors[:400] / noise
    assert np.all((ratios[30:] > 0.75) & (ratios[30:] < 1.3)) and np.all((ratios > 0.3) & (ratios < 4))


@pytest.mark.parametrize("seed", range(5))
def test_true_error_bars_are_left_alone(seed):
    data = matsubara_data("gap", seed, count=200)
    assert with_measured_noise(data) is data


def test_the_kernel_of_a_long_table_is_interpolated_without_loss():
    tau, omega = np.linspace(0, BETA, 3001), np.linspace(-300, 300, 61)
    in_time = from_errors(tau, BETA, fermionic_kernel(tau, np.ones(1), BETA)[:, 0], 1e-3)
    for data in (in_time, matsubara_data("gap", 0, count=1500)):
        factored = data.factored_kernel(omega)
        assert len(factored.core) < 500
        assert np.abs(factored @ np.eye(61) - data.kernel(omega)).max() < 1e-10


def test_a_long_table_gives_its_spectrum(tmp_path):
    rows = 30_000
    tau = np.linspace(0, BETA, rows)
    green = fermionic_kernel(tau, OMEGA[::20], BETA) @ (20 * WEIGHTS * spectrum("asymmetric"))[::20]
    np.savetxt(tmp_path / "G.dat", np.column_stack([tau, green + 1e-3 * complex_noise(0, rows).real]))
    found = continued(tmp_path / "G.dat", tmp_path, BETA, 1e-3)
    assert np.abs(np.interp(OMEGA, found["omega"], found["dos"], 0, 0) - spectrum("asymmetric")) @ WEIGHTS < 0.15
