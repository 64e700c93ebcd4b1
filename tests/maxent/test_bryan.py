import numpy as np
import pytest

from dcaqmc.maxent.alpha import classic_weights, scan_alpha
from dcaqmc.maxent.grid import frequency_grid, quadrature_weights
from dcaqmc.maxent.problem import consistent_problem
from maxent.synthetic import white_data

DATA = white_data("asymmetric", seed=0, noise=1e-3)
OMEGA = frequency_grid(-8, 8, DATA.beta, 101)
MODEL_MASS = quadrature_weights(OMEGA) / 16


@pytest.fixture(scope="module")
def scan():
    return scan_alpha(consistent_problem(DATA, OMEGA)[0], MODEL_MASS)


def test_solution_is_stationary_in_the_full_space(scan):
    solution = scan.solutions[np.abs(np.log(scan.alphas / 100)).argmin()]
    kernel = DATA.kernel(OMEGA) / 1e-3
    misfit = kernel @ solution.mass - DATA.values / 1e-3
    assert solution.chi_squared == pytest.approx(misfit @ misfit, rel=1e-5)
    assert np.log(solution.mass / MODEL_MASS) == pytest.approx(-misfit @ kernel / solution.alpha, abs=1e-3)


def test_classic_rule_lies_at_the_largest_evidence(scan):
    alpha = classic_weights(scan) @ scan.alphas
    assert 0.5 < alpha / scan.alphas[scan.log_evidence.argmax()] < 2
