"""Wannier90's files: what they mean, the ways in which people save them, and what is refused."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dcaqmc
from dcaqmc.crystal.wannier import read_wannier
from dcaqmc.errors import InputError
from support import EXACT_MODELS, assert_same_run, hoppings_of, run_dca, settings_of, wannier_text, write_input

HOPPINGS = hoppings_of(EXACT_MODELS["two_orbital3"])
TEXT = wannier_text(HOPPINGS)
LINES = TEXT.splitlines()
SQUARE = {(x, y): -1.0 if x * y == 0 else 0.25 for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y}


def read(text, name="x_hr.dat"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_wannier(Path(name))


def with_line(number, line):
    return "\n".join([*LINES[: number - 1], line, *LINES[number:]])


def test_a_file_gives_its_sum_over_r_with_the_degeneracies_divided_out(folder):
    k = np.array([[0.3], [2.1]])
    expected = sum(np.exp(1j * k * cell)[..., None] * matrix for cell, matrix in HOPPINGS.items())
    np.testing.assert_allclose(read(wannier_text(HOPPINGS, degeneracy=4)).matrices(k), expected, atol=1e-12)


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-8-sig"),
        TEXT.replace("written", "écrit").encode("latin-1"),
        "\n".join("\t".join(line.split()) for line in LINES) + "\n\n",
        TEXT.replace("   -1.000000", "-1.0000D+000"),
        "\n" + "\n".join(LINES[1:]),
    ],
    ids=range(8),
)
def test_files_as_people_save_them_read_alike(folder, saved):
    assert read(saved) == read(TEXT, "plain_hr.dat")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n".join(LINES[:9]), "cut short: it ends after line 9"),
        ("", "cut short"),
        (with_line(2, "3"), "cut short"),
        (with_line(2, "1"), "line 6: the orbitals run from 1 to 1"),
        (with_line(2, "17"), "line 2: there are 17 orbitals, past the limit of 16"),
        (with_line(3, "2"), "line 4: .* is 2 the right number"),
        (with_line(3, "20001"), "line 3: .* past the limit of 20000"),
        (with_line(5, "-1 0 0 1 1 -1.2 0"), "line 5: .* not Hermitian"),
        (with_line(5, "-1 0 0 1 1 -1"), "line 5: a row has 7 numbers"),
        (with_line(5, "-1 0 0 1 1 NaN 0"), "line 5: expected numbers"),
        (with_line(6, LINES[4]), "line 6: this element already stands on line 5"),
        (TEXT + LINES[4], "line 17: .* more follow"),
        (wannier_text({(1,): 0.1j - 1, (-1,): -0.1j - 1}), "line [56]: .* complex hoppings"),
    ],
    ids=range(13),
)
def test_a_bad_file_is_refused_with_its_line_and_cause(folder, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@given(st.integers(0, len(TEXT)), st.integers(0, 12), st.text("0123456789 -.e\n", max_size=4))
def test_any_damage_gives_a_table_or_an_input_error(tmp_path_factory, start, length, text):
    try:
        table = read(TEXT[:start] + text + TEXT[start + length :], tmp_path_factory.getbasetemp() / "any_hr.dat")
    except InputError as error:
        assert "any_hr.dat" in str(error)
    else:
        assert np.array_equal(table.values, table.values[::-1].swapaxes(1, 2))


def test_imaginary_parts_that_are_a_band_codes_noise_are_dropped(folder):
    assert read(wannier_text({(1,): 2e-6j - 1, (-1,): -2e-6j - 1})).matrices(np.zeros((1, 1))) == -2


def test_the_files_beside_it_share_out_the_elements_and_give_the_cell_and_the_path(folder):
    Path("x_wsvec.dat").write_text("#\n1 0 0 1 1\n2\n0 0 0\n-1 1 0\n-1 0 0 1 1\n2\n0 0 0\n1 -1 0\n")
    Path("x.win").write_text(
        "Begin Unit_Cell_Cart\nBohr\n2 0 0\n0 2 0\n0 0 9 ! high\nEnd Unit_Cell_Cart\n"
        "begin kpoint_path\nG 0 0 0 Q 0.5 0.25 0\nend kpoint_path\n"
    )
    table = read(wannier_text({(1,): -2, (-1,): -2}))
    assert table.matrices(np.array([[0.4, 1.0]])) == pytest.approx(-2 * np.cos(0.4) - 2 * np.cos(1.0))
    assert table.axes == pytest.approx(1.0583544 * np.eye(2))
    assert settings_of(hoppings="x_hr.dat", U=1, beta=1).crystal.path == (("Γ", (0, 0)), ("Q", (0.5, 0.25)))


def test_a_bad_file_ends_with_status_2_before_any_work(folder):
    Path("x_hr.dat").write_text(TEXT[:300])
    finished = run_dca(write_input("x.nml", hoppings="x_hr.dat", U=1, beta=1))
    assert finished.returncode == 2 and "x_hr.dat, line" in finished.stderr and not list(folder.glob("*.nc*"))


def test_the_square_lattice_as_a_file_or_a_dict_is_the_named_one(folder, solve):
    Path("x_hr.dat").write_text(wannier_text(SQUARE))
    keys = {"U": 4, "beta": 1, "nc": 5, "filling": 0.9, "slices": 4, "sweeps": 40, "iterations": 2, "probes": 0}
    named = solve(tprime=-0.25, **keys)
    for hoppings in ("x_hr.dat", SQUARE):
        other = solve(hoppings=hoppings, **keys)
        other.variables = {name: value for name, value in other.variables.items() if not name.startswith("hopping")}
        assert_same_run(named, other)


def test_a_result_needs_its_file_no_more_and_a_change_is_noticed(folder):
    Path("x_hr.dat").write_text(TEXT)
    keys = {"hoppings": "x_hr.dat", "U": 1, "beta": 1, "sweeps": 32, "iterations": 1, "probes": 0, "quiet": True}
    before = dcaqmc.run(**keys, final_sweeps=64)
    Path("x_hr.dat").write_text(TEXT.replace("0.400000", "0.410000"))
    with pytest.raises(InputError, match="other hoppings"):
        dcaqmc.run(**keys, final_sweeps=128)
    Path("x_hr.dat").write_text(TEXT.replace("\n", "\r\n"))
    assert dcaqmc.run(**keys, final_sweeps=128)["bin_sweeps"].sum() == 128
    Path("x_hr.dat").unlink()
    assert run_dca("lattice", before.path).returncode == 0


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"hoppings": {(1,): -1}}, "not Hermitian"),
        ({"hoppings": {(1,): [1, 2]}}, "square matrix"),
        ({"hoppings": {(0.5,): 1}}, "whole numbers"),
        ({"hoppings": SQUARE, "t": 2}, "t belongs to a named lattice"),
        ({"hoppings": "none_hr.dat"}, "cannot read none_hr.dat"),
        ({"lattice": "kagome", "levels": [0, 1]}, "2 values, and the model 3 orbitals"),
        ({"lattice": "honeycomb", "filling": 4.5}, "2 orbitals hold less than 4"),
        ({"lattice": "honeycomb", "disorder": 1}, "disorder is not supported"),
        ({"lattice": "honeycomb", "tperp": 1}, "tperp"),
        ({"lattice": "bilayer", "J": 0.2, "solver": "hirsch-fye"}, "use 'ct-aux'"),
        ({"Uprime": 1}, "there are not two"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(solve, keys, cause):
    with pytest.raises(InputError, match=cause):
        solve(U=1, beta=1, **keys)
