"""Other lattices and several orbitals, isolated, against exact diagonalisation."""

import numpy as np
import pytest
from scipy.special import exprel

from dcaqmc.analysis.limits.extrapolation import extrapolate
from diagonalisation import Exact
from support import EXACT_MODELS, analysed, assert_measures, keys_of_model, places

WITHOUT_ORDER = [name for name, case in EXACT_MODELS.items() if "order" not in case]


def compared(result, case):
    """Values and errors beside the exact ones, with the largest error that means anything."""
    exact, rows, has_orbitals = case["exact"], places(result["K"], case["K"]), case["orbitals"] > 1
    times = np.abs(result["tau"] - np.array(case["tau"])[:, None]) < 1e-9
    chosen = {
        "orbital_density" if has_orbitals else "density": ((), exact["orbital_density"], 4e-3),
        "orbital_double_occupancy" if has_orbitals else "double_occupancy": (
            (),
            exact["orbital_double_occupancy"],
            2e-3,
        ),
        "kinetic_energy": ((), exact["kinetic_energy"], 0.015),
        "chi_spin_cluster": (rows, np.array(exact["chi_spin_nu"])[:, 0], 0.08 * np.max(exact["chi_spin_nu"])),
        "chi_charge_cluster": (rows, np.array(exact["chi_charge_nu"])[:, 0], 0.06),
    }
    found = {name: (result[name][index], result.error(name)[index], *rest) for name, (index, *rest) in chosen.items()}
    value, error = (part[rows][..., times.any(axis=0)] for part in (result["g_tau"], result.error("g_tau")))
    return found | {
        "g_tau": (value, error, np.array(exact["g_tau"])[..., times.any(axis=1)].reshape(value.shape), 6e-3)
    }


@pytest.mark.parametrize("name", WITHOUT_ORDER)
def test_continuous_time(solve, name):
    case = EXACT_MODELS[name]
    result = solve(**keys_of_model(case), solver="ct-aux", final_sweeps=12000)
    for value, error, exact, largest in compared(result, case).values():
        assert_measures(value, error, exact, largest, slack=largest / 50)


@pytest.mark.parametrize("name", ["honeycomb3", "emery2"])
def test_hirsch_fye(solve, name):
    case = EXACT_MODELS[name]
    scan = solve(**keys_of_model(case), slices=[12, 24], final_sweeps=6000)
    coarse, fine = (compared(point, case) for point in scan.points())
    for quantity, (*_, exact, largest) in fine.items():
        fit = extrapolate(scan["dtau"], *np.swapaxes([coarse[quantity][:2], fine[quantity][:2]], 0, 1))
        assert_measures(fit.value, fit.error, exact, 1.5 * largest, slack=largest / 5)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        pytest.param("triangular6", {"slices": 20}, marks=pytest.mark.long),
        ("honeycomb3", {"solver": "ct-aux"}),
        pytest.param("two_orbital3", {}, marks=pytest.mark.long),
        pytest.param("bilayer3", {"slices": 24}, marks=pytest.mark.long),
    ],
)
def test_the_bethe_salpeter_path_gives_the_susceptibilities(solve, name, keys):
    case = EXACT_MODELS[name]
    found = analysed(solve(**keys_of_model(case), **keys, final_sweeps=8000, two_particle=True, frequencies=6))
    rows = places(found["Q"], case["K"])
    for channel in ("spin", "charge"):
        exact = np.array(case["exact"][f"chi_{channel}_nu"])[:, 0]
        value, error = found[f"chi_{channel}"][rows], found.error(f"chi_{channel}")[rows]
        assert_measures(value / exact, error / exact, 1, 0.1, slack=0.02)


@pytest.mark.long
def test_an_atom_with_hunds_coupling_has_its_poles_up_to_the_tail(solve):
    """Its states are those of six numbers. Different levels keep the exchanges of orbitals from all being accepted."""
    levels, beta, mu = np.repeat([0, 0.3, -0.5], 2), 1.5, 0.4
    result = solve(hoppings={(0,): np.diag(levels[::2])}, U=2.5, J=0.5, beta=beta, mu=mu, final_sweeps=6000)
    orbital, spin = np.divmod(np.arange(6), 2)
    pairs = np.where(orbital[:, None] == orbital, 2.5, 1.5 - 0.5 * (spin[:, None] == spin)) * (1 - np.eye(6))
    states = np.indices((2,) * 6).reshape(6, -1).T - 0.5
    weights = np.exp(-beta * (states @ (levels - mu) + (states @ pairs * states).sum(axis=1) / 2))
    weights, z = weights / weights.sum(), 1j * result["omega_n"] + mu
    assert_measures(result["orbital_density"], result.error("orbital_density"), 1 + 2 * weights @ states[:, ::2], 0.02)
    sigma = z - levels[:, None] - 1 / np.tensordot(weights, 1 / (z - (levels + states @ pairs)[..., None]), 1)
    value, error = (part[0].diagonal().T.imag / sigma[::2].imag for part in (result["sigma"], result.error("sigma")))
    assert_measures(value[:, 32:], -error[:, 32:], 1, 0.04, slack=2e-3)


@pytest.mark.parametrize("sweeps", [3000, pytest.param(16000, marks=pytest.mark.long)])
def test_a_rung_with_hunds_coupling_has_its_pair_and_spin_matrices_and_pairs_across(solve, sweeps):
    """One cell of two orbitals. Its singlet on the rung has opposite signs on the bonding and antibonding levels."""
    beta, mu, hopping = 2.0, -0.9, np.array([[0, -1.2], [-1.2, 0]])
    keys = {"U": 3, "Uprime": 0.8, "J": 0.6, "two_particle": True, "frequencies": 8, "final_sweeps": sweeps}
    found, modes = analysed(solve(hoppings={(0,): hopping}, beta=beta, mu=mu, **keys)), Exact(hopping, 2, 0, 1, 1)
    up, down = ([c.T @ c - np.eye(16) / 2 for c in spin] for spin in (modes.up, modes.down))
    energy = modes.bilinear(hopping - mu * np.eye(2)) + 3 * (up[0] @ down[0] + up[1] @ down[1])
    energy += 0.8 * (up[0] @ down[1] + up[1] @ down[0]) + 0.2 * (up[0] @ up[1] + down[0] @ down[1])
    levels, states = np.linalg.eigh(beta * energy)
    kernel = beta * np.exp(-levels) * exprel(levels - levels[:, None]) / np.exp(-levels).sum()

    def exact(operators):
        elements = states.T @ np.array(operators) @ states
        return np.einsum("amn,mn,bmn->ab", elements, kernel, elements)

    pairs = exact([modes.down[b] @ modes.up[a] for a in (0, 1) for b in (0, 1)])
    for name, value in (("pair_s", pairs), ("spin", exact(np.subtract(up, down)))):
        measured, error = found[f"orbital_chi_{name}"].real, found.error(f"orbital_chi_{name}").real
        assert_measures(measured, error, value, 0.1 * value.max(), slack=0.005 * value.max())
    assert "pair centre s± singlet" in found["mode_label"]
