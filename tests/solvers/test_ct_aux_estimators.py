"""CT-AUX's two estimators of G, and the cold Mott insulator that needs the direct one."""

import numpy as np
import pytest

from dcaqmc.bath import Bath
from dcaqmc.lattice.ordered_blocks import blocks_for
from dcaqmc.loop.host import Host
from dcaqmc.results.jackknife import jackknife_error, resampled_ratio
from dcaqmc.results.restart import get_state
from dcaqmc.tally import signs_of
from support import EXACT_MODELS, assert_measures, keys_of_model, measure, settings_of


@pytest.mark.parametrize("name", EXACT_MODELS)
def test_the_two_estimators_have_the_same_mean(solve, name):
    """Away from half filling G𝒢⁻¹ is no symmetric matrix, so a row that is taken for a column shows here."""
    case = EXACT_MODELS[name]
    keys = keys_of_model(case) | {key: case[key] for key in ("order", "field") if key in case}
    result = solve(**keys, solver="ct-aux", final_sweeps=640, bins=32)
    bins = get_state(result).final.bins
    sums = blocks_for(result.settings).gathered(bins["green_difference"][:, 0] + 1j * bins["green_difference"][:, 1])
    samples = resampled_ratio(sums[..., 0], signs_of(bins))
    for part in (np.real, np.imag):
        assert_measures(part(samples[0]), part(jackknife_error(samples)), 0, 0.02, sigmas=5)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_cold_atom_has_its_exact_self_energy(seed):
    """Σ = U²/4iω. At the first frequency G is 1/1200 of 𝒢, which 𝒢 − 𝒢M𝒢 alone cannot resolve."""
    settings = settings_of(U=11, beta=20, solver="ct-aux", final_sweeps=1000, seed=seed)
    host = Host(settings)
    omega = host.grid.omega
    estimate, _ = measure(host, settings, Bath(0.0, 1 / (1j * omega[None])))
    ratio, error = (x[0, :8].imag * omega[:8] / (-(11**2) / 4) for x in (estimate["sigma"], estimate.error("sigma")))
    assert_measures(ratio, np.abs(error), 1, 0.03)


@pytest.mark.long
def test_seeds_agree_on_a_cold_mott_insulator_on_defaults(solve):
    """Hirsch-Fye has Im Σ = −101(2) and −15.5(2), with an error of 4% from its time step."""
    results = [solve(U=11, beta=20, solver="ct-aux", seed=seed) for seed in (1, 2)]
    for result in results:
        assert result.attributes["converged"] and not result.doubts
        sigma, error = result["sigma"][0].imag, result.error("sigma")[0].imag
        assert_measures(sigma[0], error[0], -101, 0.05 * 101, slack=5)
        assert_measures(sigma[3], error[3], -15.5, 0.5, slack=0.7)
    energies, errors = np.transpose([(one["kinetic_energy"], one.error("kinetic_energy")) for one in results])
    assert_measures(energies[0], np.hypot(*errors), energies[1], 0.01)
