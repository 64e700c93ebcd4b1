"""Tables that hold a matrix. Each is a known pair of spectra in a rotated basis."""

import numpy as np
import pytest

from dcaqmc.errors import InputError
from dcaqmc.maxent import Hints, read_functions
from dcaqmc.plots import draw
from dcaqmc.spectra.files import continue_file
from dcaqmc.spectra.options import Options
from maxent.synthetic import BETA, OMEGA, WEIGHTS, complex_noise, green_function, matsubara_green, spectrum
from support import REFERENCE, assert_measures

NAMES = ("gap", "asymmetric")
FEW = Options(resamples=4, points=201)


def rotated(diagonal, phase=1.0):
    """Return [row, column, point] from the functions of the two eigenvectors."""
    cosine, sine = np.cos(0.6), np.sin(0.6)
    rotation = np.array([[cosine, -sine * np.conj(phase)], [sine * phase, cosine]])
    return np.einsum("am,mp,bm->abp", rotation, np.array(diagonal), rotation.conj())


def write_matsubara(path, functions, frequencies):
    functions = functions + 1e-5 * complex_noise(0, *functions.shape)
    parts = [part for function in functions for part in (function.real, function.imag)]
    np.savetxt(path, np.column_stack([frequencies, *parts]))
    return path


def assert_spectral_matrix(found, phase=1.0):
    exact = rotated([spectrum(name) for name in NAMES], phase)
    for row, column in np.ndindex(2, 2):
        element = np.interp(OMEGA, found["omega"], found["spectral_matrix"][row, column], 0, 0)
        assert np.abs(element - exact[row, column]) @ WEIGHTS < 0.08
    assert np.abs(exact[0, 1]) @ WEIGHTS > 0.25  # so that a zero or a wrong sign would fail
    assert np.linalg.eigvalsh(np.moveaxis(found["spectral_matrix"], -1, 0)).min() > -1e-12


@pytest.mark.parametrize("phase", [1.0, np.exp(1j)])
def test_a_green_function_with_all_its_elements(tmp_path, phase):
    frequencies = matsubara_green("gap")[0]
    matrix = rotated([matsubara_green(name)[1] for name in NAMES], phase)
    path = write_matsubara(tmp_path / "G.dat", matrix.reshape(4, -1), frequencies)
    found = continue_file(path, FEW, beta=BETA, error=1e-5)
    assert list(found["block"]) == ["element 1,1", "element 2,2"] and found.warnings == []
    assert_spectral_matrix(found, phase)


def test_a_triangle_in_time(tmp_path):
    tau = green_function("gap")[0]
    triangle = rotated([green_function(name)[1] for name in NAMES])[np.triu_indices(2)]
    np.savetxt(tmp_path / "G.dat", np.column_stack([tau, *triangle + 1e-5 * complex_noise(0, 3, len(tau)).real]))
    found = continue_file(tmp_path / "G.dat", FEW, beta=BETA, hints=Hints(error=1e-5, matrix="upper"))
    assert_spectral_matrix(found)


def test_a_self_energy_has_its_weight_on_both_elements_of_the_diagonal(tmp_path):
    path = REFERENCE / "tables" / "matrix.dat"
    found = continue_file(path, FEW, beta=20, error=1e-4, output=tmp_path / "S.spectra.nc")
    assert_measures(found["weight"], found.error("weight"), 4, 0.005)
    assert found["sigma_matrix"][0, 0] == pytest.approx(found["sigma"][0])
    assert found["sigma_static_matrix"].diagonal() == pytest.approx(found["sigma_static"])
    off_diagonal = draw("spectral_matrix", [found]).axes[1].lines[0].get_ydata()
    assert np.allclose(off_diagonal, found["spectral_matrix_re"][0, 1])


def test_four_separate_functions_are_not_taken_for_a_matrix(tmp_path):
    frequencies = matsubara_green("gap")[0]
    functions = np.array([matsubara_green(name)[1] for name in (*NAMES, *NAMES[::-1])])
    table = read_functions(write_matsubara(tmp_path / "G.dat", functions, frequencies), BETA, Hints(error=1e-5))
    assert table.matrix is None and len(table.functions) == 4
    with pytest.raises(InputError, match="needs 3, 6, 10"):
        read_functions(tmp_path / "G.dat", BETA, Hints(error=1e-5, matrix="upper"))
