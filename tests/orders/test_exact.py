"""Isolated clusters in a field on each order, against exact diagonalisation."""

import numpy as np
import pytest

from dcaqmc.analysis.limits.extrapolation import extrapolate
from orders.exact_orders import ExactOrder
from support import EXACT_MODELS, assert_measures, keys_of_model, places

ORDERED = [name for name, case in EXACT_MODELS.items() if "order" in case]


def compared(result, case):
    exact, rows = case["exact"], places(result["K"], case["K"])
    times = np.abs(result["tau"] - np.array(case["tau"])[:, None]) < 1e-9
    found = {
        name: (result[name], result.error(name), np.squeeze(exact[theirs]), largest)
        for name, theirs, largest in (
            ("order_parameter", "order_parameter", 0.012),
            ("density", "filling", 6e-3),
            ("double_occupancy", "orbital_double_occupancy", 3e-3),
            ("kinetic_energy", "kinetic_energy", 0.015),
        )
    }
    value, error = (part[rows][:, times.any(axis=0)] for part in (result["g_tau"], result.error("g_tau")))
    return found | {"g_tau": (value, error, np.array(exact["g_tau"])[:, 0, times.any(axis=1)], 6e-3)}


def keys_of(case):
    return keys_of_model(case) | {"order": case["order"], "field": case["field"]}


@pytest.mark.parametrize("name", ORDERED)
def test_continuous_time(solve, name):
    case = EXACT_MODELS[name]
    result = solve(**keys_of(case), solver="ct-aux", final_sweeps=8000)
    for value, error, exact, largest in compared(result, case).values():
        assert_measures(value, error, exact, largest, slack=largest / 50)


@pytest.mark.parametrize("name", ["antiferromagnet4", "ferromagnet5", "charge6"])
def test_hirsch_fye(solve, name):
    case = EXACT_MODELS[name]
    scan = solve(**keys_of(case), slices=[12, 24], final_sweeps=4000)
    coarse, fine = (compared(point, case) for point in scan.points())
    for quantity, (*_, exact, largest) in fine.items():
        fit = extrapolate(scan["dtau"], *np.swapaxes([coarse[quantity][:2], fine[quantity][:2]], 0, 1))
        assert_measures(fit.value, fit.error, exact, 2 * largest, slack=largest / 4)


def ring(sites, mu):
    return -(np.roll(np.eye(sites), 1, 0) + np.roll(np.eye(sites), -1, 0)) - mu * np.eye(sites)


@pytest.mark.parametrize(
    ("order", "sites", "U", "mu", "solver"),
    [
        ("antiferromagnet", 4, 4, 0, "ct-aux"),
        ("antiferromagnet", 4, 3, 0, "hirsch-fye"),
        ("ferromagnet", 3, -3, 0.4, "ct-aux"),
        ("ferromagnet", 3, -3, 0.4, "hirsch-fye"),
        ("charge", 4, 3, -0.4, "ct-aux"),
        ("s-wave", 3, -4, 0.4, "ct-aux"),
        ("s-wave", 4, 3, 0, "ct-aux"),
    ],
)
def test_anomalous_part_and_correlations_for_either_sign_of_U(solve, order, sites, U, mu, solver):
    keys = {"slices": 32, "final_sweeps": 2500} if solver == "hirsch-fye" else {"final_sweeps": 20000}
    if (order, solver) == ("antiferromagnet", "ct-aux"):
        keys["final_sweeps"] *= 2  # the square of a large moment is taken off the spin correlation
    keys |= {"lattice": "chain", "nc": sites, "embedding": "none", "solver": solver}
    result = solve(U=U, mu=mu, beta=1.5, order=order, field=-0.4, **keys)
    exact, tau = ExactOrder(ring(sites, mu), np.arange(sites)[:, None], U, 1.5, order, -0.4), result["tau"]
    slack = 2.5e-3 if solver == "hirsch-fye" else 1e-4  # the time step
    wanted = [exact.anomalous(k, tau) for k in result["K"]]
    assert np.abs(wanted).max() > 0.03
    assert_measures(result["anomalous_g_tau"], result.error("anomalous_g_tau"), wanted, 5e-3, slack=slack)
    for name, spin in (("spin_tau", -1), ("charge_tau", 1)):
        wanted = [exact.connected(k, spin, tau) for k in result["K"]]
        assert_measures(result[name], result.error(name), wanted, 0.05, slack=3 * slack)


@pytest.mark.parametrize(("order", "U"), [("ferromagnet", 4), ("antiferromagnet", 4), ("s-wave", -4)])
@pytest.mark.parametrize("as_table", [False, True])
def test_beside_an_uncorrelated_orbital(solve, order, U, as_table):
    keys = {"hamiltonian": "anderson", "lattice": "chain", "hybridization": 0.8, "ef": 0.3, "U": U}
    if as_table:
        keys = {"hoppings": {(0,): [[0.3, 0.8], [0.8, 0]]} | {(x,): [[0, 0], [0, -1]] for x in (1, -1)}}
        keys["orbital_U"] = [U, 0]
    keys |= {"nc": 2, "embedding": "none", "solver": "ct-aux", "final_sweeps": 3000}
    result = solve(mu=-0.2, beta=2, order=order, field=0.3, **keys)
    hopping = np.block([[0.3 * np.eye(2), 0.8 * np.eye(2)], [0.8 * np.eye(2), ring(2, 0)]])
    exact = ExactOrder(hopping + 0.2 * np.eye(4), [[0], [1]], U, 2, order, 0.3, driven=4 if as_table else 2)
    kinetic = hopping - np.diag([0.3, 0.3, 0, 0]) * (not as_table)
    for name, operator in (
        ("order_parameter", exact.operator),
        ("kinetic_energy", exact.model.bilinear(kinetic)),
        ("filling", exact.model.site_operator([1] * 4)),
    ):
        assert_measures(result[name], result.error(name), exact.mean(operator) / 2, 0.012, slack=1e-4)
