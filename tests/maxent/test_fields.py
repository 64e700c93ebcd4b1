"""Columns of words and of complex numbers, as other programs print them."""

import numpy as np
import pytest

from dcaqmc.errors import InputError
from dcaqmc.maxent import Hints, read_functions
from maxent.synthetic import BETA, matsubara_green

FREQUENCIES, GREEN = matsubara_green("asymmetric")
STYLES = {
    "C++": "({0.real:.10g},{0.imag:.10g})",
    "Fortran": "( {0.real:.10E} , {0.imag:.10E} )",
    "Python": "({0.real:.10g}{0.imag:+.10g}j)",
    "old NumPy": "({0.real:.10e}+{0.imag:.10e}j)",
    "MATLAB": "{0.real:.10g}{0.imag:+.10g}i",
}


def read(folder, lines, **hints):
    (folder / "G.dat").write_text("\n".join(lines))
    return read_functions(folder / "G.dat", BETA, Hints(error=1e-5, **hints))


def values_of(data):
    return [1, 1j] @ data.values.reshape(2, -1)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("separator", [" ", ", "])
def test_complex_numbers(tmp_path, style, separator):
    lines = [f"{omega:.10f}{separator}{STYLES[style].format(g)}" for omega, g in zip(FREQUENCIES, GREEN, strict=True)]
    (data,) = read(tmp_path, lines).functions
    assert values_of(data) == pytest.approx(GREEN, abs=1e-9)


@pytest.mark.parametrize("line", ["{spin} {omega} {g.real} {g.imag}", "{omega} {g.real} {g.imag} {spin}"])
def test_a_column_of_words_tells_the_functions_apart(tmp_path, line):
    functions = {"up": GREEN, "down": matsubara_green("gap")[1]}
    rows = [(spin, *row) for spin, values in functions.items() for row in zip(FREQUENCIES, values, strict=True)]
    table = read(tmp_path, [line.format(spin=spin, omega=omega, g=g) for spin, omega, g in rows])
    assert table.labels == ["up", "down"]
    assert np.allclose([values_of(data) for data in table.functions], list(functions.values()))


def test_a_word_among_numbers_is_still_refused_with_its_line(tmp_path):
    lines = [f"{omega} {g.real} {g.imag}" for omega, g in zip(FREQUENCIES, GREEN, strict=True)]
    lines[20] = f"{FREQUENCIES[20]} failed {GREEN[20].imag}"
    with pytest.raises(InputError, match="line 21"):
        read(tmp_path, lines)
