"""Every Python example of the manual runs as it is printed."""

import re
import shutil

import numpy as np
import pytest

import dcaqmc
from dcaqmc.spectra.files import continue_file
from dcaqmc.spectra.options import Options
from maxent.synthetic import green_function, matsubara_susceptibility
from support import ROOT

SHORT = {"sweeps": 64, "final_sweeps": 256, "iterations": 2, "probes": 0, "quiet": True}
EXAMPLES = {
    f"{page.name}:{number}": code
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    for number, code in enumerate(re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text()), start=1)
}


@pytest.fixture(scope="module")
def tutorial_files(tmp_path_factory):
    """A folder with small versions of the files that the tutorials leave behind."""
    folder = tmp_path_factory.mktemp("manual")
    (folder / "run").mkdir()
    result = dcaqmc.run(U=4, beta=2, output=folder / "run" / "spectra.nc", **SHORT)
    continue_file(result.path, Options(resamples=2, points=61))
    np.savetxt(folder / "chi.dat", np.column_stack(matsubara_susceptibility("three peaks", beta=20)))
    return folder


def readers_bins():
    """Return the arrays that docs/maxent.md expects the reader to bring."""
    tau, green = green_function("gap", beta=10, slices=40)
    signed_sums = green + 1e-3 * np.random.default_rng(0).normal(size=(64, len(tau)))
    return {"tau": tau, "beta": 10, "signed_sums": signed_sums, "sign_sums": np.ones(64)}


def test_the_examples_are_found():
    assert "python.md:1" in EXAMPLES and len(EXAMPLES) >= 8


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs_and_prints_only_numbers_that_are_finite(name, tutorial_files, folder, monkeypatch, capsys):
    shutil.copytree(tutorial_files, folder, dirs_exist_ok=True)
    run = dcaqmc.run
    monkeypatch.setattr(dcaqmc, "run", lambda **keys: run(**keys | SHORT))
    exec(compile(EXAMPLES[name], name, "exec"), readers_bins())
    assert not re.search(r"\b(nan|inf)\b", capsys.readouterr().out)
