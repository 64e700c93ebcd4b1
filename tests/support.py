"""What several test modules share."""

import dataclasses
import json
import subprocess
from pathlib import Path

import numpy as np

from dcaqmc.analysis.two_particle.susceptibilities import add_susceptibilities
from dcaqmc.loop.observables import Estimate
from dcaqmc.parallel.world import Ranks
from dcaqmc.parameters.given import write_keywords
from dcaqmc.parameters.study import parse_study
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.state import Measurement
from dcaqmc.solvers.fields import schedule
from dcaqmc.solvers.fields.ensemble import Ensemble
from dcaqmc.solvers.table import solver_of

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT / "tests" / "reference"
EXACT_CLUSTERS = {case["name"]: case for case in json.loads((REFERENCE / "exact_clusters.json").read_text())}
EXACT_MODELS = {case["name"]: case for case in json.loads((REFERENCE / "exact_models.json").read_text())}


def settings_of(**keys):
    return parse_study(write_keywords(keys)).points[0]


def write_input(name, **keys):
    Path(name).write_text(write_keywords(keys))
    return name


def command(*words, ranks=None):
    launcher = [ROOT / ".venv/bin/mpirun", "-n", ranks] if ranks else []
    return [str(word) for word in (*launcher, ROOT / "run_dca", *words)]


def run_dca(*words, ranks=None, **options):
    return subprocess.run(
        command(*words, ranks=ranks),
        capture_output=True,
        text=True,
        timeout=240,
        stdin=subprocess.DEVNULL,
        **options,
    )


def analysed(result):
    contents = Contents()
    add_susceptibilities(contents, result)
    return contents


def keys_of_cluster(case):
    keys = {name: case[name] for name in ("lattice", "t", "tprime", "U", "mu", "beta")}
    return keys | dict(zip(("a1", "a2"), case["vectors"], strict=False)) | {"embedding": "none"}


def places(momenta, wanted):
    """The row of `momenta` that equals each wanted one, modulo 2π."""
    distances = np.abs(np.exp(1j * np.asarray(momenta)) - np.exp(1j * np.asarray(wanted))[:, None]).sum(axis=-1)
    assert distances.min(axis=1).max() < 1e-6
    return distances.argmin(axis=1)


def assert_measures(value, error, exact, largest_error, sigmas=4.5, slack=1e-7):
    """Within a few error bars, and with error bars small enough for that to mean something."""
    assert np.max(error) < largest_error, np.max(error)
    assert np.all(np.abs(value - np.asarray(exact)) <= sigmas * error + slack), (value - exact, error)


def assert_same_run(first, second, tolerance=0.0):
    assert first.variables.keys() == second.variables.keys()
    for name, variable in first.variables.items():
        allowed = max(tolerance, 1e-5 * np.abs(variable.values).max()) if name.startswith("two_particle") else tolerance
        np.testing.assert_allclose(second[name], variable.values, rtol=0, atol=allowed, err_msg=name)


def measure(host, settings, bath, use_symmetry=True):
    """The final measurement in a given bath, by one chain. Returns the estimate and the chain."""
    ensemble, solver = Ensemble(bath, settings.qmc.final_sweeps, settings.qmc.bins), solver_of(settings)
    state = solver.fresh(np.random.SeedSequence(settings.qmc.seed))
    chain = solver.chain(schedule.deal([state], ensemble.part_sweeps, settings.qmc.warmup)[0], Ranks())
    list(chain.work(dataclasses.replace(solver.problem(bath.green), use_symmetry=use_symmetry)))
    return Estimate(host, solver, Measurement(bath, schedule.collected([chain.state], ensemble.bins))), chain


def hoppings_of(case):
    """The dict for a case of `EXACT_MODELS`."""
    table = {}
    for *cell, first, second, value in case["hoppings"]:
        table.setdefault(tuple(cell), np.zeros((case["orbitals"],) * 2))[first - 1, second - 1] += value
    return table


def keys_of_model(case):
    keys = {name: case[name] for name in ("mu", "beta", "Uprime", "J") if name in case}
    keys["orbital_U" if isinstance(case["U"], list) else "U"] = case["U"]
    keys |= dict(zip(("a1", "a2"), case["vectors"], strict=False))
    return keys | {"hoppings": hoppings_of(case), "embedding": "none"}


def wannier_text(hoppings, degeneracy=1):
    """An `_hr.dat` file of a dict of R to a matrix."""
    size = len(np.atleast_2d(next(iter(hoppings.values()))))
    lines = ["written by a test", str(size), str(len(hoppings))]
    lines += [f"{degeneracy:5d}" * min(15, len(hoppings) - start) for start in range(0, len(hoppings), 15)]
    for cell, matrix in hoppings.items():
        for second, first in np.ndindex(size, size):
            value = complex(np.atleast_2d(matrix)[first, second]) * degeneracy
            numbers = (*cell, *[0] * (3 - len(cell)), first + 1, second + 1)
            lines.append("".join(f"{x:5d}" for x in numbers) + f"{value.real:12.6f}{value.imag:12.6f}")
    return "\n".join(lines) + "\n"
