"""The warning that two-particle sums rest on a few configurations."""

import numpy as np
import pytest

from dcaqmc.solvers.fields.heavy_tails import effective_counts, tail_tally, tail_warnings
from dcaqmc.tally import stack, total
from support import analysed, assert_measures

HUND_ATOM = {"hoppings": {(0,): np.diag([0, 0.3])}, "mu": -0.9, "two_particle": True, "frequencies": 4}


def bins_of(values):
    return stack([total(map(tail_tally, part)) for part in np.split(values, 4)])


def test_a_gaussian_rests_on_a_third_of_its_measurements():
    bins = bins_of(5 + np.random.default_rng(0).normal(size=(4000, 3)))
    assert effective_counts(bins) == pytest.approx(4000 / 3, rel=0.1)
    assert tail_warnings(bins) == []


def test_a_tail_without_a_variance_is_named_and_a_constant_is_not():
    random = np.random.default_rng(0)
    warnings = []
    for _ in range(20):
        values = np.column_stack([np.full(800, 0.3), random.normal(size=800), random.pareto(1.1, 800)])
        warnings += tail_warnings(bins_of(values))
    assert len(warnings) >= 15 and all("of the pair susceptibilities" in warning for warning in warnings)


def test_a_cold_atom_with_hunds_coupling_is_warned_of(solve):
    """Two seeds in three are."""
    results = (solve(**HUND_ATOM, U=4, J=0.8, beta=3, final_sweeps=640, seed=seed) for seed in range(8))
    assert any("heavy tails" in warning for result in results for warning in result.warnings)


def test_a_hot_atom_is_not_and_has_curies_susceptibility(solve):
    beta = 0.5
    result = solve(**HUND_ATOM, U=2, J=0.4, beta=beta, final_sweeps=640)
    assert not any("heavy tails" in warning for warning in result.warnings)
    up, down = np.indices((2,) * 4).reshape(2, 2, -1) - 0.5
    energies = (np.array([0, 0.3]) + 0.9) @ (up + down) + 2 * (up * down).sum(axis=0)
    energies += 1.2 * (up * down[::-1]).sum(axis=0) + 0.8 * (up.prod(axis=0) + down.prod(axis=0))
    exact = beta * np.average((up - down).sum(axis=0) ** 2, weights=np.exp(-beta * energies))
    found = analysed(result)
    assert_measures(found["chi_spin"][0], found.error("chi_spin")[0], exact, 0.05 * exact, slack=0.01 * exact)
