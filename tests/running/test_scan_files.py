"""What a scan makes of earlier files, what it warns of, and what it costs to check."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import dcaqmc
from dcaqmc.analysis.lattice import analyse
from dcaqmc.analysis.limits.extrapolation import extrapolate
from dcaqmc.errors import InputError
from dcaqmc.log import Log
from dcaqmc.results.netcdf import write_netcdf
from dcaqmc.running.forecast import forecast
from dcaqmc.running.preflight import checked_study
from dcaqmc.solvers.direct.poles import Poles
from dcaqmc.solvers.flex.solver import most_poles
from support import REFERENCE, write_input

QUICK = {"sweeps": 16, "bins": 8, "warmup": 4, "iterations": 0, "output": "x.nc", "quiet": True}
SINGLE = {"lattice": "chain", "U": 4, "beta": 1, "slices": 6}
SILENT = Log(speaks=False)


@pytest.mark.parametrize(("name", "values"), [("beta", [0.5, 1]), ("U", [2, 4]), ("slices", [4, 6])])
def test_a_single_run_becomes_a_point_of_a_scan(folder, name, values):
    single = dcaqmc.run(**SINGLE, **QUICK)
    written = os.stat("x.nc").st_mtime_ns
    write_netcdf(Path("x.lattice.nc"), single.derived("lattice"))
    scan = dcaqmc.run(**SINGLE | {name: values}, **QUICK)
    assert scan.kind == "scan"
    assert scan["energy"][1] == single["energy"]
    assert os.stat(scan["file"][1]).st_mtime_ns == written
    assert not os.path.exists("x.lattice.nc")
    assert os.path.exists(scan["file"][1].replace(".nc", ".lattice.nc"))
    assert np.array_equal(dcaqmc.run(**SINGLE | {name: values}, **QUICK)["energy"], scan["energy"])


def test_an_unfinished_run_of_an_earlier_release_becomes_one_too(folder):
    sample = dcaqmc.open_result(REFERENCE / "format2.nc.checkpoint")
    shutil.copy(sample.path, "regression.nc.checkpoint")
    interaction = f"U = {sample.settings.model.U:g}"
    text = (REFERENCE / "regression.nml").read_text()
    assert interaction in text
    Path("regression.nml").write_text(text.replace(interaction, f"{interaction}, 0"))
    resumed = dcaqmc.run("regression.nml", quiet=True).points()[0]
    assert np.array_equal(resumed["history_mu"][: len(sample["history_mu"])], sample["history_mu"])
    assert not list(folder.glob("*.checkpoint"))


@pytest.mark.parametrize("change", [{"beta": [2, 3]}, {"beta": [1, 2], "tprime": 0.1}])
def test_a_run_that_is_no_point_of_the_scan_is_left_alone(folder, change):
    dcaqmc.run(**SINGLE, **QUICK)
    with pytest.raises(InputError, match="cannot become a point of this scan"):
        dcaqmc.run(**SINGLE | change, **QUICK)
    assert os.listdir() == ["x.nc"]


def test_a_value_that_is_not_known_leaves_the_others_their_limit():
    steps = np.array([0.3, 0.2, 0.1])
    values = np.column_stack([2 + 5 * steps**2, np.full(3, np.nan), [1, np.nan, 1]])
    fit = extrapolate(steps, values, 0.01 * values)
    np.testing.assert_allclose([fit.value, fit.slope], [[2, np.nan, np.nan], [5, np.nan, np.nan]])


def test_time_steps_are_extrapolated_beside_an_orbital_without_u(folder):
    scan = dcaqmc.run(lattice="emery", orbital_U=[2, 0, 0], beta=1, slices=[6, 8], **QUICK)
    coarse, fine = scan["orbital_double_occupancy"][:, 0]
    limit = (64 * fine - 36 * coarse) / (64 - 36)
    np.testing.assert_allclose(scan["orbital_double_occupancy_extrapolated"], [[limit, np.nan, np.nan]])


def test_a_cold_start_is_warned_of_only_if_the_entropy_is_wanted(folder, capsys):
    keys = SINGLE | QUICK | {"U": 0, "beta": [2, 3], "quiet": False}
    usual = dcaqmc.run(**keys).warnings
    assert "entropy" not in capsys.readouterr().out
    (warning,) = set(dcaqmc.run(**keys, entropy=True).warnings) - set(usual)
    assert "hot enough" in warning


def test_lattice_tests_its_outputs_before_the_work(folder, monkeypatch):
    scan = dcaqmc.run(**SINGLE | {"beta": [0.5, 1]}, **QUICK)
    monkeypatch.setattr("dcaqmc.analysis.lattice.add_single_particle", lambda *_: pytest.fail("the work began"))
    long_name = shutil.copy(scan["file"][0], "x" * 240 + ".nc")
    with pytest.raises(InputError, match="cannot write"):
        analyse(dcaqmc.open_result(long_name), "bilinear", SILENT)
    Path(scan["file"][1].replace(".nc", ".lattice.nc")).write_text("notes")
    with pytest.raises(InputError, match="will not be overwritten"):
        analyse(scan, "bilinear", SILENT)
    assert not list(folder.glob("*.attempt"))


def test_the_check_of_a_long_scan_builds_a_basis_for_only_a_few_points(folder, monkeypatch):
    built = []
    monkeypatch.setattr("dcaqmc.solvers.direct.solver.Poles", lambda *size: built.append(size) or Poles(*size))
    path = Path(write_input("x.nml", U=2, beta=np.linspace(1, 2, 40).round(3).tolist(), solver="flex"))
    forecast(checked_study(path, None, 1), 1, SILENT)
    assert 0 < len(built) <= 4


@pytest.mark.parametrize("reach", [1, 100, 6e4])
def test_the_bound_on_the_size_of_that_basis_is_close(reach):
    size = Poles(1, reach).size
    assert size <= most_poles(1, reach) < 1.4 * size
