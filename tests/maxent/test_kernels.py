import numpy as np
import pytest
from scipy.integrate import simpson

from dcaqmc.maxent.kernels import bosonic_kernel, fermionic_kernel

TAU = np.linspace(0, 3, 401)
OMEGA = np.array([-2.0, -0.3, 0.7, 4.0])


def test_fermionic_kernel_transforms_to_a_pole():
    frequency = np.pi / 3
    integrand = np.exp(1j * frequency * TAU)[:, None] * fermionic_kernel(TAU, OMEGA, 3.0)
    assert simpson(integrand, x=TAU, axis=0) == pytest.approx(1 / (1j * frequency - OMEGA), abs=1e-7)


def test_bosonic_kernel_transforms_to_an_oscillator():
    frequency = 2 * np.pi / 3
    integrand = np.cos(frequency * TAU)[:, None] * bosonic_kernel(TAU, OMEGA, 3.0)
    assert simpson(integrand, x=TAU, axis=0) == pytest.approx(OMEGA**2 / (OMEGA**2 + frequency**2), abs=1e-7)


def test_kernels_do_not_overflow_at_beta_200():
    ends, omega = np.array([0.0, 200.0]), np.array([-50.0, 0.0, 50.0])
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        assert fermionic_kernel(ends, omega, 200.0) == pytest.approx(np.array([[0, -0.5, -1], [-1, -0.5, 0]]))
        assert bosonic_kernel(ends, omega, 200.0) == pytest.approx(np.array([[25, 1 / 200, 25]] * 2))
