"""Spectra of runs whose data leave much open."""

import shutil

import numpy as np
import pytest

from dcaqmc.errors import InputError
from dcaqmc.plots import draw
from dcaqmc.results.result import open_result
from dcaqmc.spectra.files import continue_file
from dcaqmc.spectra.options import Options

FEW = Options(resamples=8, points=101)
SATURATED = {"lattice": "chain", "U": 4, "order": "ferromagnet", "field": 2, "solver": "ct-aux", "sweeps": 200}


def test_a_saturated_moment_has_no_spin_spectrum_and_all_the_rest(solve):
    scan = solve(**SATURATED, beta=[0.5, 10])
    summary = continue_file(scan.path, Options(model="previous", resamples=8, points=101))
    cold = open_result(scan.path.with_name(summary["result"][1]).with_suffix(".spectra.nc"))
    assert "spin_loss" not in cold and any("spin spectrum is left out" in warning for warning in cold.warnings)
    assert cold["gap_ratio"] < 0.01 and draw("dos", [cold])
    assert np.isfinite(summary["spin_loss"][0]).all() and np.isnan(summary["spin_loss"][1]).all()
    assert 3 * cold.error("resistivity") > cold["resistivity"] > 1e3  # nothing scatters, so it rests on the grid's step


def test_spectra_tests_its_outputs_before_the_work(solve, monkeypatch):
    scan = solve(U=0, beta=[0.5, 1], sweeps=8, bins=4)
    monkeypatch.setattr("dcaqmc.spectra.analysis.ClusterSpectra", lambda *_: pytest.fail("the work began"))
    point = scan.path.with_name(scan["file"][1])
    with pytest.raises(InputError, match="cannot write"):
        continue_file(shutil.copy(point, point.with_name("x" * 240 + ".nc")))
    with pytest.raises(InputError, match="cannot write"):
        continue_file(point, output=point.with_name("missing") / "x.nc")
    point.with_suffix(".spectra.nc").write_text("notes")
    with pytest.raises(InputError, match="will not be overwritten"):
        continue_file(scan.path)


@pytest.mark.long
def test_seeds_agree_on_the_resistivity_of_a_hot_metal(solve):
    """At β = 1 the lowest Matsubara frequency is π, so Im Σ(0) leans on the default model."""
    keys = {"lattice": "bilayer", "tperp": 0.5, "U": 3, "J": 0.4, "beta": 1, "filling": 1.7}
    spectra = [continue_file(solve(**keys, seed=seed).path) for seed in range(1, 7)]
    values, errors = np.transpose([(each["resistivity"], each.error("resistivity")) for each in spectra])
    assert np.all(np.abs(values - values.mean()) < 1.5 * errors) and errors.max() < 0.12


@pytest.mark.long
def test_default_models_agree_on_the_half_gap_of_the_tutorial(solve):
    result = solve(U=8, beta=4, nc=8, solver="ct-aux", sweeps=2000, final_sweeps=48000, bins=128)
    for model in ("gaussian", "perturbation"):
        spectra = continue_file(result.path, Options(model=model))
        assert abs(spectra["half_gap"] - 4) < max(0.3, 2 * spectra.error("half_gap"))
