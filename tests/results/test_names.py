"""No name of a file loses a result, and no two inputs share one."""

import os
import shutil
from pathlib import Path

import netCDF4
import pytest

import dcaqmc
from dcaqmc import InputError, Stopped, open_result
from dcaqmc.analysis.lattice import analyse
from dcaqmc.log import Log
from dcaqmc.parameters.study import parse_study, read_study
from dcaqmc.running.preflight import checked_study
from support import REFERENCE, run_dca, write_input

KEYS = {"U": 2, "beta": 1, "slices": 4, "sweeps": 16, "warmup": 2, "iterations": 1, "probes": 0}
ODD = os.fsdecode(b"M\xfcller \\'#[a]%41\n\xe6\x97\xa5")


def test_the_commands_take_any_name(folder):
    name = write_input(ODD + ".nml", **KEYS | {"beta": [1, 2], "slices": 8, "sweeps": 64})
    assert run_dca(name).returncode in (0, 3)
    scan = open_result(ODD + ".nc")
    assert scan["file"][0] == ODD + "_beta1_slices8.nc"
    assert scan.points()[1].settings == read_study(Path(name)).points[1]
    assert run_dca("spectra", ODD + ".nc", "--points", 41, "--resamples", 2).returncode == 0
    analyse(scan.points()[0], "bilinear", Log(speaks=False))
    assert open_result(ODD + "_beta1_slices8.lattice.nc").attributes["source"].startswith("M\\xfcller")
    assert open_result(ODD + "_beta2_slices8.spectra.nc").settings.model.beta == 2
    with netCDF4.Dataset(shutil.copy(ODD + ".nc", "plain.nc")) as file:
        assert file["file"][0].startswith("M%FCller") and parse_study(file.input).points[0] == scan.settings


@pytest.mark.parametrize("name", [ODD, "a\\b", "file:", " x\t\ufffd"])
def test_folders_outputs_and_starts_take_any_name(folder, solve, name):
    first = solve(**KEYS, output=Path(name, name + ".nc"))
    second = solve(**KEYS, start=first.path)
    assert os.listdir(name) == [name + ".nc"] and second.settings.loop.start == str(first.path)


@pytest.mark.parametrize(
    ("name", "output"), [("in_U4.0", "in_U4.0.nc"), ("in.U4", "in.U4.nc"), ("U4.5.nml", "U4.5.nc"), ("in", "in.nc")]
)
def test_only_an_ending_of_letters_is_dropped(folder, name, output):
    assert checked_study(Path(write_input(name, **KEYS)), 1, 1).output == Path(output)


def output_of(name, **keys):
    return str(checked_study(Path(write_input(name, **KEYS | keys)), 1, 1).output)


@pytest.mark.parametrize(
    ("sample", "left"), [("format1.nc", "in_U4.nc"), ("format1.nc.checkpoint", "in_U4.nc.checkpoint")]
)
def test_a_run_under_the_short_name_goes_to_its_own_input(folder, sample, left):
    shutil.copy(REFERENCE / sample, left)
    text = (REFERENCE / "regression.nml").read_text()
    assert "output" not in text
    Path("in_U4.0").write_text(text)
    assert checked_study(Path("in_U4.0"), 1, 1).output == Path("in_U4.nc")
    assert output_of("in_U4.5") == "in_U4.5.nc"


def test_a_scan_under_the_short_name_goes_to_its_own_input(folder):
    with pytest.raises(Stopped):
        dcaqmc.run(**KEYS | {"beta": [1, 2]}, output="in.nc", walltime=0.001, quiet=True)
    assert (output_of("in.1", beta=[1, 2]), output_of("in.2", beta=[1, 2], U=3)) == ("in.nc", "in.2.nc")
    dcaqmc.run(**KEYS | {"beta": [1, 2]}, output="in.nc", quiet=True)
    assert [output_of("in.1", beta=betas) for betas in ([1, 2], [1, 2, 3], [2, 3])] == ["in.nc", "in.nc", "in.1.nc"]


def test_a_name_that_is_too_long_is_refused_at_once(folder):
    with pytest.raises(InputError, match="too long"):
        output_of("x" * 250)
