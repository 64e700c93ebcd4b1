"""Scans over sizes, couplings and fillings, from the input to the pictures."""

import os
from pathlib import Path

import numpy as np
import pytest

import dcaqmc
from dcaqmc.analysis.lattice import analyse
from dcaqmc.analysis.limits.lines import split_lines
from dcaqmc.errors import DcaError, InputError
from dcaqmc.log import Log
from dcaqmc.parameters.given import write_keywords
from dcaqmc.parameters.study import parse_study
from dcaqmc.plots import draw
from dcaqmc.running.point import Point
from dcaqmc.running.shares import shares_of
from dcaqmc.spectra.files import continue_file
from dcaqmc.spectra.options import Options
from support import EXACT_MODELS, assert_measures, keys_of_model

QUICK = {"sweeps": 16, "bins": 8, "warmup": 4, "iterations": 0, "output": "x.nc", "quiet": True}


def study_of(**keys):
    return parse_study(write_keywords({"output": "x.nc", "solver": "ct-aux", **keys}))


def starts(points):
    return {Path(point.job.output).stem: Path(point.loop.start).stem for point in points}


def test_each_point_has_its_own_name_and_noise_and_starts_from_the_nearest():
    study = study_of(U=4, filling=[1, 0.98], nc=[12, 4], beta=[1, 4])
    assert list(starts(study.points).items())[:6] == [
        ("x_filling1_nc4_beta1", "perturbation"),
        ("x_filling1_nc4_beta4", "x_filling1_nc4_beta1"),
        ("x_filling1_nc12_beta1", "x_filling1_nc4_beta1"),
        ("x_filling1_nc12_beta4", "x_filling1_nc4_beta4"),
        ("x_filling0.98_nc4_beta1", "x_filling1_nc4_beta1"),
        ("x_filling0.98_nc4_beta4", "x_filling1_nc4_beta4"),
    ]
    assert len({point.qmc.seed for point in study.points}) == 4
    assert parse_study(study.namelist()).points == study.points


def test_what_follows_from_a_scanned_key_follows_each_value():
    study = study_of(lattice="bilayer", U=[3, 5], J=0.5, beta=1)
    assert [point.model.Uprime for point in study.points] == [2, 4]
    assert parse_study(study.namelist()).points == study.points


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("U = 4 filling = 0,9 /", "decimal point"),
        ("U = 4 mu = -1,5 /", "decimal point"),
        ("U = 4 filling = 0.9, 2.5 /", "one band"),
        ("U = 4, 4.0000001 /", "two values of U"),
        ("U = 4 / &cluster nc = 4, 8 a1 = 2, 0 a2 = 0, 2 /", "vectors fix the size"),
    ],
)
def test_bad_lists(text, words):
    with pytest.raises(InputError, match=words):
        parse_study("&model beta = 1 " + text)


def test_a_scan_grows_by_values_and_by_keys_and_shrinks_again(folder):
    def written():
        return {name: os.stat(name).st_mtime_ns for name in os.listdir() if "beta" in name}

    dcaqmc.run(U=6, beta=[1, 2], slices=8, **QUICK)
    first = written()
    dcaqmc.run(U=[2, 6], beta=[1, 2], slices=8, **QUICK)
    scan = dcaqmc.run(U=[2, 5.5, 6], beta=[1, 2], slices=8, **QUICK)
    assert list(scan["U"]) == [2, 2, 5.5, 5.5, 6, 6] and list(scan["file"][-2:]) == sorted(first)
    assert starts(point.settings for point in scan.points())["x_U5.5_beta2_slices8"] == "x_beta2_slices8"
    everything = written()
    assert first.items() <= everything.items() and len(everything) == 6
    narrow = dcaqmc.run(U=2, beta=[1, 2], slices=8, **QUICK)
    assert written() == everything and np.array_equal(narrow["energy"], scan["energy"][:2])
    with pytest.raises(InputError, match="another input: U is 2"):
        dcaqmc.run(U=[7, 8], beta=[3, 4], slices=8, **QUICK)


def test_a_line_that_fails_does_not_hold_up_the_others(folder, monkeypatch):
    def write(point, final, whole=Point.write):
        if (point.settings.model.U, point.settings.model.beta) == (2, 2):
            raise DcaError("no sign")
        return whole(point, final)

    monkeypatch.setattr(Point, "write", write)
    with pytest.raises(DcaError, match=r"x_U2_beta2_slices4\.nc failed.*no sign"):
        dcaqmc.run(U=[2, 3], beta=[1, 2, 3], slices=4, **QUICK)
    scan = dcaqmc.open_result("x.nc")
    assert list(scan["beta"]) == [1, 1, 2, 3] and "no sign" in scan.warnings[0]
    gaps = continue_file("x.nc", Options(resamples=2, points=41))
    assert [len(line["dos"]) for line in split_lines(gaps)] == [1, 3] and list(gaps["U"]) == [2, 3]
    assert np.array_equal(gaps["dos"][1, 2], dcaqmc.open_result("x_U3_beta3_slices4.spectra.nc")["dos"])
    assert [axes.get_title() for axes in draw("cooling", [gaps]).axes] == ["$U$ = 2", "$U$ = 3"]


def test_a_warning_of_many_points_is_given_once(folder):
    scan = dcaqmc.run(U=0, mu=-1, nc=5, beta=[0.1, 0.2, 0.3, 0.4], slices=4, **QUICK)
    (warning,) = [warning for warning in scan.warnings if "frustrates" in warning]
    assert warning.startswith("x_beta0.1_slices4.nc and 3 more: ")


def test_the_entropy_of_two_orbitals_is_the_exact_one(solve):
    case = EXACT_MODELS["two_orbital3"]
    keys = keys_of_model(case) | {"beta": [0.2, 0.5, 0.9, case["beta"]]}
    scan = solve(**keys, solver="ct-aux", final_sweeps=1200, bins=32, entropy=True)
    assert_measures(scan["entropy"][-1], scan.error("entropy")[-1], case["exact"]["entropy"], 0.06, sigmas=3)
    assert not [warning for warning in scan.warnings if "hot enough" in warning]


def test_free_electrons_have_their_entropy_at_every_size_and_step(folder):
    scan = dcaqmc.run(U=0, mu=-1, lattice="chain", nc=[3, 4], beta=[1.5, 2], slices=[8, 12], entropy=True, **QUICK)
    filled = 1 / (1 + np.exp(np.outer([1.5, 2], 1 - 2 * np.cos((np.arange(200) + 0.5) * np.pi / 200))))
    exact = -2 * (filled * np.log(filled) + (1 - filled) * np.log(1 - filled)).mean(axis=1)
    assert_measures(scan["entropy_infinite"], scan.error("entropy_infinite"), exact, 0.1, sigmas=2)
    assert scan["density_infinite"] == pytest.approx(2 * filled.mean(axis=1), abs=1e-4)
    assert list(scan["nc_extrapolated"]) == [3, 3, 4, 4] and list(scan["beta_infinite"]) == [1.5, 2]
    assert ["hot enough" in scan.warnings[-2], "too small to tell" in scan.warnings[-1]] == [True, True]
    table = np.genfromtxt("x.txt", names=True)
    assert table["entropy"][np.isinf(table["nc"])] == pytest.approx(scan["entropy_infinite"], rel=1e-5)
    limit = draw("size", [scan]).axes[0].containers[2].lines[0]
    assert limit.get_xydata().tolist() == [[0, scan["density_infinite"][0]]]


@pytest.mark.long
def test_the_neel_temperature_against_the_coupling(folder):
    keys = QUICK | {"sweeps": 100, "iterations": 2, "probes": 0, "warmup": 20, "two_particle": True}
    scan = dcaqmc.run(U=[3, 5], beta=[2.5, 4, 6], **keys)
    analyse(scan, "bilinear", Log(speaks=False))
    found = dcaqmc.open_result("x.lattice.nc")
    assert found["eigenvalue_af"][1, 2] == dcaqmc.open_result(scan["file"][-1][:-2] + "lattice.nc")["eigenvalue_af"]
    assert 0.1 < found["t_neel_eigenvalue"][0] < 0.23 < found["t_neel_eigenvalue"][1] < 0.4  # 0.23 is that of U = 4
    drawn = draw("phase_diagram", [found]).axes[0].containers[0].lines[0]
    assert np.array_equal(drawn.get_xydata().T, [[3, 5], found["t_neel_eigenvalue"]])
    assert len(draw("transitions", [found]).axes[0].containers) == 2
    assert len(draw("coupling", [scan]).axes[0].containers) == 3 and draw("doping", [scan]) is None


def test_ranks_are_split_where_that_pays_and_go_where_the_work_is(folder):
    study = study_of(U=[2, 4, 6, 8], nc=[16, 32], beta=[2, 4])
    assert len(shares_of(study, 2, 1)) == 1
    shares = shares_of(study, 512, 1)
    ranks = [share.ranks for share in shares]
    assert len(ranks) > 1 and sum(ranks) == 512 and len(shares[-1].lines) < len(shares[0].lines)
    four = [share.ranks for share in shares_of(study_of(U=[2, 4, 6, 8], nc=[16, 32], beta=[2, 4], groups=4), 512, 1)]
    assert four == sorted(four) and four[-1] > 2 * four[0]
    assert [place for share in shares for line in share.lines for place in line] == list(range(16))
    blocks = shares_of(study_of(U=4, mu=[-1, -2, -3], beta=2, block_size=2, groups=3), 8, 1)
    assert sorted(share.ranks for share in blocks) == [2, 2, 4]
